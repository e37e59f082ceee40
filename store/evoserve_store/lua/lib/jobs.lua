-- uses: turns
-- A job's status, its events, and its place in the indexes and the schedule.

local STATE_FIELDS = {
  'id', 'labels', 'status', 'stop_reason', 'error', 'waiting', 'report', 'calls', 'hits', 'failed', 'pending',
  'created_at', 'started_at', 'finished_at', 'given', 'retried', 'changes', 'edited_at', 'edit_error', 'superseded',
}
local EVENT_BYTES, MOST_EVENTS = 1000000, 500
local PREVIEW_DELAY_MS = 500
local IDEMPOTENCY_MS = 7 * 86400000

-- How many jobs this script made due at once. The caller sends that many hints to the workers.
local woken = 0

local function job_state(id)
  local values, state = call('HMGET', job_key(id), unpack(STATE_FIELDS)), {}
  for i, name in ipairs(STATE_FIELDS) do
    if values[i] then
      table.insert(state, name)
      table.insert(state, values[i])
    end
  end
  return state
end

-- Events are numbered without gaps, which is how a reader notices that it missed some.
local function emit(id, kind, reason)
  local number = call('HINCRBY', job_key(id), 'last_event', 1)
  local size = 300 + call('HSTRLEN', job_key(id), 'report')
  local kept = math.max(5, math.min(MOST_EVENTS, math.floor(EVENT_BYTES / size)))
  local state = job_state(id)
  if reason then state = {'reason', reason, unpack(state)} end
  call('XADD', job_key(id, 'events'), 'MAXLEN', kept, number .. '-0', 'type', kind, unpack(state))
  call('PUBLISH', key('changes'), id .. ' ' .. call('HGET', job_key(id), 'owner'))
end

local function elapsed_ms(job)
  return tonumber(job.elapsed_ms or 0) + (job.running_since and now - job.running_since or 0)
end

-- The sorted sets that list a job whatever its status.
local function indexes_of(job)
  local indexes = {key('owner', job.owner, 'jobs')}
  for _, tag in ipairs(cjson.decode(job.labels).tags) do
    table.insert(indexes, key('owner', job.owner, 'tag', tag))
  end
  return indexes
end

local function idempotency_marker(job)
  return key('owner', job.owner, 'idempotency', job.idempotency_key)
end

-- Gives a job that is new to this store its number and its places in those indexes.
local function enrol(id)
  local job = read_job(id, 'owner', 'labels', 'created_at', 'idempotency_key', 'fingerprint')
  local sequence = call('INCR', key('sequence'))
  call('SET', key('format'), args.format, 'NX')
  call('HSET', job_key(id), 'sequence', sequence)
  for _, index in ipairs(indexes_of(job)) do call('ZADD', index, sequence, id) end
  if not job.idempotency_key then return end
  local earlier = call('HGET', idempotency_marker(job), 'id')
  if earlier and call('EXISTS', job_key(earlier)) == 1 then return end
  call('HSET', idempotency_marker(job), 'id', id, 'fingerprint', job.fingerprint)
  call('PEXPIREAT', idempotency_marker(job), job.created_at + IDEMPOTENCY_MS)
end

local function is_at_quota(owner)
  local active = 0
  for _, status in ipairs({'queued', 'running'}) do
    active = active + call('ZCARD', key('owner', owner, 'status', status))
  end
  return args.max_active_jobs and active >= args.max_active_jobs
end

local function list_status(id, job)
  call('ZADD', key('owner', job.owner, 'status', job.status), job.sequence, id)
  if job.status == 'running' then call('ZADD', key('running'), job.sequence, id) end
  count(1, 'jobs', job.status)
end

local function unlist_status(id, job)
  if not job.status then return end
  call('ZREM', key('owner', job.owner, 'status', job.status), id)
  call('ZREM', key('running'), id)
  count(-1, 'jobs', job.status)
end

-- Tells the consumers of the pending queue that this job may have work for them, or no longer wants them.
local function announce_work(id, job)
  if job.consumer == '' then return end
  if call('EXISTS', job_key(id, 'open')) == 1 and is_active(job.status) then
    call('SADD', key('pending', job.consumer), id)
  else
    call('SREM', key('pending', job.consumer), id)
  end
  call('PUBLISH', key('work', job.consumer), id)
end

-- An island is a job of its own, `parent.index`, with no owner, events or status but 'running'. Its parent
-- launches it on a leg, and waits until none is `sailing`. Halting one fences it, as for any job.
local function halt_island(island)
  end_turn(island)
  call('HDEL', job_key(island), 'crashes')
end

local function islands_of(id, job)
  local islands = {}
  for index = 1, tonumber(job.islands or 0) do islands[index] = id .. '.' .. (index - 1) end
  return islands
end

local function set_status(id, status)
  for _, island in ipairs(call('SMEMBERS', job_key(id, 'sailing'))) do halt_island(island) end
  call('DEL', job_key(id, 'sailing'))
  local job = read_job(id, 'owner', 'status', 'sequence', 'consumer', 'elapsed_ms', 'running_since')
  unlist_status(id, job)
  job.status = status
  list_status(id, job)
  call('HSET', job_key(id), 'status', status, 'elapsed_ms', elapsed_ms(job))
  call('HDEL', job_key(id), 'running_since', 'finished_at', 'waiting', 'retry_at', 'not_before', 'outages')
  call('ZREM', key('ended'), id)
  if status == 'running' then
    call('HSET', job_key(id), 'running_since', now)
    call('HSETNX', job_key(id), 'started_at', now)
  elseif status ~= 'queued' and status ~= 'paused' then
    call('HSET', job_key(id), 'finished_at', now)
    call('ZADD', key('ended'), now, id)
    call('PUBLISH', key('endings'), id)
  end
  announce_work(id, job)
  emit(id, 'status')
end

-- When a job that no worker holds next needs one, or nil if it does not.
local function next_due(id)
  local job = read_job(id, 'status', 'needed', 'previewed', 'max_ms', 'elapsed_ms', 'running_since',
                       'calls', 'hits', 'failed', 'edited_at', 'edit_error')
  if job.edited_at and not job.edit_error then return now end
  local arrived = call('SCARD', job_key(id, 'inbox'))
  local can_go_on = arrived >= tonumber(job.needed) and call('EXISTS', job_key(id, 'sailing')) == 0
  if job.status == 'queued' or (job.status == 'running' and can_go_on) then return now end
  if arrived > tonumber(job.previewed) then
    -- Too few results to go on, but they may hold a new best, or show that the evaluator only fails.
    local only_failures = tonumber(job.failed) == job.calls + job.hits
    return only_failures and now or now + PREVIEW_DELAY_MS
  end
  if job.status == 'running' and tonumber(job.max_ms) > 0 then return now + job.max_ms - elapsed_ms(job) end
end

local function schedule(id)
  if call('HEXISTS', job_key(id), 'leased') == 1 then return end
  local due = next_due(id)
  if not due or due >= tonumber(call('ZSCORE', key('due'), id) or math.huge) then return end
  set_due(id, due)
  if due <= now then woken = woken + 1 end
end

local function end_lease(id)
  end_turn(id)
  schedule(id)
end

local function holds_lease(id, token)
  return tonumber(call('HGET', job_key(id), 'token')) == token
end

-- Either may be empty, to keep the stored one. But no state is kept beside a newer record.
local function store_search(search, checkpoint, record)
  if record ~= '' then call('SET', job_key(search, 'record'), record) end
  if checkpoint ~= '' then
    call('SET', job_key(search, 'checkpoint'), checkpoint)
  elseif record ~= '' then
    call('UNLINK', job_key(search, 'checkpoint'))
  end
end

-- Numbers and results, alternating, that the search has not been told.
local function inbox(id)
  local arrived, numbers = {}, call('SMEMBERS', job_key(id, 'inbox'))
  for i, result in ipairs(read_fields(job_key(id, 'results'), numbers)) do
    arrived[2 * i - 1], arrived[2 * i] = numbers[i], result
  end
  return arrived
end
