-- uses: jobs
-- flags: allow-oom
-- Moves a job to `args.status` if it is in one of `args.allowed`. Returns the status that it had.
local id = args.id
local status = call('HGET', job_key(id), 'status')
if not (status and args.allowed[status]) then return {0, status} end
if is_active(args.status) and not is_active(status) and is_at_quota(read_job(id, 'owner').owner) then
  return refusal('QUOTA', args.max_active_jobs)
end

if args.stop then call('HSET', job_key(id), 'stop', args.stop, 'max_ms', args.max_ms) end
call('HDEL', job_key(id), 'stop_reason', 'error', 'crashes')
set_status(id, args.status)
end_lease(id)
return {woken, status}
