-- uses: jobs
local id, owner = args.id, args.fields.owner

if args.idempotency_key then
  local marker = key('owner', owner, 'idempotency', args.idempotency_key)
  local earlier = call('HMGET', marker, 'id', 'fingerprint')
  if earlier[1] and call('EXISTS', job_key(earlier[1])) == 1 then
    return {0, earlier[2] == args.fingerprint and earlier[1] or false}
  end
  call('HSET', marker, 'id', id, 'fingerprint', args.fingerprint)
  call('EXPIRE', marker, 7 * 24 * 3600)
end

local sequence = call('INCR', key('sequence'))
call('HSET', job_key(id), 'id', id, 'sequence', sequence, 'created_at', now, 'token', 0, 'needed', 0,
     'previewed', 0, 'calls', 0, 'hits', 0, 'failed', 0, 'pending', 0)
for field, value in pairs(args.fields) do call('HSET', job_key(id), field, value) end
if args.initial then call('SET', job_key(id, 'initial'), args.initial) end
call('ZADD', key('owner', owner, 'jobs'), sequence, id)
for _, tag in ipairs(args.tags) do call('ZADD', key('owner', owner, 'tag', tag), sequence, id) end
count(1, 'jobs_submitted')
set_status(id, 'queued')
schedule(id)
return {woken, id}
