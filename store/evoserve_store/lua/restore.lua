-- uses: jobs cache queue contents
-- Makes a job of its staged parts, all at once. Its own fields and their values follow ARGV[1].
local id = args.id
if call('EXISTS', job_key(id)) == 1 then return {0, 'present'} end
for name, size in pairs(args.sizes) do
  if select(2, kind_and_size(args.scratch .. name)) ~= size then return {0, 'incomplete'} end
end

for name in pairs(args.sizes) do
  call('RENAME', args.scratch .. name, job_key(id) .. name)
  call('PERSIST', job_key(id) .. name)
end
call('HSET', job_key(id), unpack(ARGV, 2))
enrol(id)
local job = read_job(id, 'owner', 'status', 'sequence', 'consumer', 'finished_at', 'running_since')
list_status(id, job)
if job.finished_at then call('ZADD', key('ended'), job.finished_at, id) end
-- The time on the shelf does not count against `max_seconds`.
if job.running_since then call('HSET', job_key(id), 'running_since', job.running_since + now - args.taken_at) end

-- An evaluation whose lease has run out meanwhile goes out again, and that is not held against it.
local queue = queue_job(id)
local leases = call('ZRANGE', job_key(id, 'leased'), 0, -1, 'WITHSCORES')
for i = 1, #leases, 2 do
  local number, left_ms = leases[i], leases[i + 1] - now
  local ticket = read_ticket(id, number)
  if left_ms > 0 then
    hold(id, queue, number, ticket, left_ms)
  else
    ticket.expired = true
    requeue(id, queue, number, ticket)
  end
end
announce_work(id, job)

-- No worker of this store holds the job or its islands.
for _, search in ipairs({id, unpack(call('SMEMBERS', job_key(id, 'sailing')))}) do
  call('HDEL', job_key(search), 'leased', 'crashes')
  end_lease(search)
end
call('PUBLISH', key('changes'), id .. ' ' .. job.owner)
return {woken, 'restored'}
