-- uses: jobs given
local id, job = args.id, args.fields

if job.idempotency_key then
  local earlier = call('HMGET', idempotency_marker(job), 'id', 'fingerprint')
  if earlier[1] and call('EXISTS', job_key(earlier[1])) == 1 then
    return {0, earlier[2] == job.fingerprint and earlier[1] or false}
  end
end
if is_at_quota(job.owner) then return refusal('QUOTA', args.max_active_jobs) end

call('HSET', job_key(id), 'id', id, 'created_at', now, 'token', 0, 'needed', 0, 'previewed', 0,
     'calls', 0, 'hits', 0, 'failed', 0, 'pending', 0)
for field, value in pairs(job) do call('HSET', job_key(id), field, value) end
store_given(id, args.given, 0)
store_added(id, args.added, 0)
enrol(id)
count(1, 'jobs_submitted')
set_status(id, 'queued')
schedule(id)
return {woken, id}
