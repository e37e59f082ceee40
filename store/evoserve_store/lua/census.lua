-- flags: no-writes
-- The figures that are read off the store rather than counted as things happen.
local oldest = call('ZRANGE', key('due'), '-inf', now, 'BYSCORE', 'LIMIT', 0, 1, 'WITHSCORES')[2]
local pending = {}
for i, consumer in ipairs(args.consumers) do
  local ready, leased = 0, 0
  for _, id in ipairs(call('SMEMBERS', key('pending', consumer))) do
    ready = ready + call('ZCARD', job_key(id, 'ready'))
    leased = leased + call('ZCARD', job_key(id, 'leased'))
  end
  pending[i] = {ready, leased}
end
local due = call('ZCOUNT', key('due'), '-inf', now)
return {0, {due, oldest and now - oldest or 0, pending, call('HGETALL', key('metrics')), BUCKETS_MS}}
