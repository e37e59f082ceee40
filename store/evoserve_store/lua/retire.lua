-- uses: jobs cache queue removal
-- flags: allow-oom
-- Removes a few of the jobs that ended too long ago. Resuming takes a job out of `ended`.
local expired = call('ZRANGE', key('ended'), '-inf', now - args.retention_ms, 'BYSCORE', 'LIMIT', 0, args.most)
for _, id in ipairs(expired) do remove_job(id) end
return {0, #expired}
