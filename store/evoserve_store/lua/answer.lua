-- uses: jobs cache queue
-- Stores results, whoever holds their leases and however late they are. The first for a number stands.
local id = args.id
local job = queue_job(id)
if not job then return {0, false} end

local verdicts, accepted = {}, false
for i, result in ipairs(args.results) do
  local number, outcome = unpack(result)
  local ticket = read_ticket(id, number)
  if ticket then
    settle(id, job, number, ticket, outcome, false)
    if ticket.cache then
      cache_put(job, ticket.cache, outcome, call('HGET', job_key(id, 'designs'), number))
      share_with_waiters(job, ticket)
    end
    verdicts[i], accepted = 'accepted', true
  else
    verdicts[i] = call('HEXISTS', job_key(id, 'results'), number) == 1 and 'repeated' or 'unknown'
  end
end

if accepted then
  call('HSET', job_key(id), 'proven', 1)
  call('HDEL', job_key(id), 'doubted_since')
  call('DEL', job_key(id, 'suspects'))
  end_outage(id)
  -- A callback's concurrency has room again.
  if job.consumer == 'callback' then announce_work(id, job) end
  schedule(id)
end
return {woken, {job.status, verdicts}}
