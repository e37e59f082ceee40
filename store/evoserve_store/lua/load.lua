-- uses: jobs
-- flags: no-writes
-- All that a search is rebuilt from, at one instant. An island has its parent's definition.
local id = args.id
local job = read_job(args.parent, 'owner', 'definition', 'consumer')
local own = read_job(id, 'stop', 'islands')
if not (job.owner and own.stop) then return {0, false} end
local checkpoint = call('GET', job_key(id, 'checkpoint'))
local initial = not checkpoint and call('GET', job_key(id, 'initial'))
local islands = {}
for index, island in ipairs(islands_of(id, own)) do islands[index] = call('GET', job_key(island, 'checkpoint')) end
local sailing = call('SCARD', job_key(id, 'sailing'))
return {0, {job.owner, job.definition, own.stop, job.consumer, checkpoint, initial, inbox(id), islands, sailing}}
