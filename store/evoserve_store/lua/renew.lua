-- uses: jobs
-- flags: allow-oom
if not holds_lease(args.id, args.token) then return {0, 0} end
call('ZADD', key('due'), now + args.lease_ms, args.id)
return {0, 1}
