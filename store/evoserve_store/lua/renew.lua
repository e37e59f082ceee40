-- uses: jobs
-- flags: allow-oom
if not holds_lease(args.id, args.token) then return {0, 0} end
set_due(args.id, now + args.lease_ms)
return {0, 1}
