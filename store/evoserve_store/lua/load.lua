-- uses: jobs
-- flags: no-writes
-- All that a search goes on from, at one instant. An island has its parent's definition.
local id = args.id
local job = read_job(args.parent, 'owner', 'definition', 'consumer', 'status')
local own = read_job(id, 'stop', 'islands')
if not (job.owner and own.stop) then return {0, false} end

-- A checkpoint of format 1 has the results in it, and no record beside it.
local function stored(search)
  local record = call('GET', job_key(search, 'record'))
  return {record, not (record and args.results_only) and call('GET', job_key(search, 'checkpoint'))}
end

local searches = {stored(id)}
for _, island in ipairs(islands_of(id, own)) do table.insert(searches, stored(island)) end
return {0, {
  {job.owner, job.definition, own.stop, job.consumer, job.status},
  call('HMGET', job_key(id), 'recorded_definition', 'written_algorithm', 'edited_at', 'rescore_from', 'version',
       'given', 'failed'),
  {call('HLEN', job_key(id, 'designs')), call('HLEN', job_key(id, 'retrying')), call('SCARD', job_key(id, 'sailing'))},
  searches, inbox(id), args.results_only and {} or call('HKEYS', job_key(id, 'open')),
}}
