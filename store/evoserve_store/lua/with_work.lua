-- flags: no-writes
-- The jobs that have an evaluation ready for this kind of consumer.
local ids = {}
for _, id in ipairs(call('SMEMBERS', key('pending', args.consumer))) do
  local ready = call('ZRANGE', job_key(id, 'ready'), '-inf', now, 'BYSCORE', 'LIMIT', 0, 1)[1]
  local job = read_job(id, 'retry_at', 'not_before')
  if ready and now >= math.max(job.retry_at or 0, job.not_before or 0) then table.insert(ids, id) end
end
return {0, ids}
