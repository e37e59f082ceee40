-- uses: jobs
-- Leases the search whose turn it is. A held one is due when its lease ends, and that is all of recovery.
local id = begin_turn()
if not id then return {0, false} end

observe(now - call('ZSCORE', key('due'), id), 'queue_wait')
if call('HSET', job_key(id), 'leased', now) == 0 then
  call('HINCRBY', job_key(id), 'crashes', 1)
  count(1, 'recoveries')
end
local token = call('HINCRBY', job_key(id), 'token', 1)
set_due(id, now + args.lease_ms)
if call('HGET', job_key(id), 'status') == 'queued' then set_status(id, 'running') end

local job = read_job(id, 'status', 'crashes', 'elapsed_ms', 'running_since')
return {0, {id, token, job.status, tonumber(job.crashes or 0), elapsed_ms(job)}}
