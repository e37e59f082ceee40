-- flags: no-writes
-- The jobs that have an evaluation ready for this kind of consumer.
local ids = {}
for _, id in ipairs(call('SMEMBERS', key('pending', args.consumer))) do
  local ready = call('ZRANGE', job_key(id, 'ready'), '-inf', now, 'BYSCORE', 'LIMIT', 0, 1)[1]
  if ready and now >= tonumber(call('HGET', job_key(id), 'retry_at') or 0) then table.insert(ids, id) end
end
return {0, ids}
