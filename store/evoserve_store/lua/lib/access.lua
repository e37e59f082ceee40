-- What decides whether a request is let in. `args.digest` is the hash of its key, if it has one.

-- The owner whom the request speaks for, or nil; and the facts for the API to judge by.
local function identify()
  local required = args.locked or call('EXISTS', key('api_keys')) == 1
  local stored = required and args.digest and call('HGET', key('api_keys'), args.digest)
  local record = stored and cjson.decode(stored) or {}
  if record.revoked_at then record = {} end
  if not required then record = {owner = args.keyless_owner, scope = 'full'} end
  local job = args.job_id and record.owner and read_job(args.job_id, 'owner', 'consumer') or {}
  local owns_job = job.owner ~= nil and job.owner == record.owner
  return record.owner, {
    keys_required = required, owner = record.owner, scope = record.scope, only_job = record.job_id,
    owns_job = owns_job, consumer = owns_job and job.consumer or nil,
    key_id = record.id, key_label = record.label,
  }
end
