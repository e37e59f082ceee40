-- uses: jobs
-- flags: no-writes
-- All that a search is rebuilt from, at one instant.
local id = args.id
local job = read_job(id, 'owner', 'definition', 'stop', 'consumer')
if not job.owner then return {0, false} end
local checkpoint = call('GET', job_key(id, 'checkpoint'))
local initial = not checkpoint and call('GET', job_key(id, 'initial'))
return {0, {job.owner, job.definition, job.stop, job.consumer, checkpoint, initial, inbox(id)}}
