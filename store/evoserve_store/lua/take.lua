-- uses: jobs
-- Leases the job that has been due longest. A held job is due when its lease ends, and that is all of recovery.
local first = call('ZRANGE', key('due'), '-inf', now, 'BYSCORE', 'LIMIT', 0, 1, 'WITHSCORES')
local id = first[1]
if not id then return {0, false} end

observe(now - first[2], 'queue_wait')
if call('HSET', job_key(id), 'leased', 1) == 0 then
  call('HINCRBY', job_key(id), 'crashes', 1)
  count(1, 'recoveries')
end
local token = call('HINCRBY', job_key(id), 'token', 1)
call('ZADD', key('due'), now + args.lease_ms, id)
if call('HGET', job_key(id), 'status') == 'queued' then set_status(id, 'running') end

local job = read_job(id, 'status', 'crashes', 'elapsed_ms', 'running_since')
return {0, {id, token, job.status, tonumber(job.crashes or 0), elapsed_ms(job)}}
