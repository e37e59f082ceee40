-- Who gets the next search slot. A search is a job or one of its islands.
--
-- `due` says when each search next needs a worker. Until then it is also in `upcoming`, and from then on in
-- three nested lines: owners by the slot time that they have used, an owner's jobs in rotation, and a job's
-- searches in rotation. Change `due` only through `set_due` and `clear_due`, which keep these in step.

-- A turn is charged this much at once, or one owner would get every free slot. Its end corrects the charge.
local ADVANCE_MS = 1000
-- Time used while nobody else wanted it must not count against an owner for long.
local MOST_DEBT_MS = 60000
local MOST_ADMITTED = 100

local OWNERS, USAGE, UPCOMING = key('line'), key('usage'), key('upcoming')

-- The search's job and owner, and the lines that they have.
local function lines_of(search)
  local id = string.match(search, '^[^.]*')
  local owner = call('HGET', job_key(id), 'owner')
  return id, owner, key('owner', owner, 'line'), job_key(id, 'line')
end

-- With `par`, the usage of the owner that was served last. Nobody saves up time by being idle.
local function usage_of(owner)
  local usage = call('HMGET', USAGE, 'of:' .. owner, 'par')
  return tonumber(usage[1] or 0), tonumber(usage[2] or 0)
end

local function charge(owner, milliseconds)
  local used, par = usage_of(owner)
  used = math.min(used + milliseconds, par + MOST_DEBT_MS)
  call('HSET', USAGE, 'of:' .. owner, used)
  call('ZADD', OWNERS, 'XX', used, owner)
end

local function forget_usage(owner)
  call('HDEL', USAGE, 'of:' .. owner)
end

local function first_in(line)
  return call('ZRANGE', line, 0, 0)[1]
end

local function next_place(line)
  return (call('ZRANGE', line, -1, -1, 'WITHSCORES')[2] or 0) + 1
end

local function join_lines(search)
  local id, owner, jobs, searches = lines_of(search)
  call('ZREM', UPCOMING, search)
  call('ZADD', searches, 'NX', next_place(searches), search)
  call('ZADD', jobs, 'NX', next_place(jobs), id)
  local used = math.max(usage_of(owner))
  if call('ZADD', OWNERS, 'NX', used, owner) == 1 then call('HSET', USAGE, 'of:' .. owner, used) end
end

local function leave_lines(search)
  local id, owner, jobs, searches = lines_of(search)
  if call('ZREM', searches, search) == 0 or call('EXISTS', searches) == 1 then return end
  call('ZREM', jobs, id)
  if call('EXISTS', jobs) == 0 then call('ZREM', OWNERS, owner) end
end

local function set_due(search, time)
  call('ZADD', key('due'), time, search)
  if time <= now then return join_lines(search) end
  if call('ZADD', UPCOMING, time, search) == 1 then leave_lines(search) end
end

local function clear_due(search)
  if call('ZREM', key('due'), search) == 1 and call('ZREM', UPCOMING, search) == 0 then leave_lines(search) end
end

-- The search whose turn it is, if any is due. Its owner is charged, and its job goes to the back.
local function begin_turn()
  for _, search in ipairs(call('ZRANGE', UPCOMING, '-inf', now, 'BYSCORE', 'LIMIT', 0, MOST_ADMITTED)) do
    join_lines(search)
  end
  local owner = first_in(OWNERS)
  if not owner then return nil end
  local jobs = key('owner', owner, 'line')
  local id = first_in(jobs)
  call('ZADD', jobs, next_place(jobs), id)
  call('HSET', USAGE, 'par', (usage_of(owner)))
  charge(owner, ADVANCE_MS)
  return first_in(job_key(id, 'line'))
end

-- Takes the search from the worker that holds it, if any. Raising the token makes that worker's writes fail.
local function end_turn(search)
  local began = call('HGET', job_key(search), 'leased')
  if began then
    local _, owner = lines_of(search)
    local ended = math.min(now, call('ZSCORE', key('due'), search) or now)
    charge(owner, math.max(1, ended - began) - ADVANCE_MS)
  end
  call('HINCRBY', job_key(search), 'token', 1)
  call('HDEL', job_key(search), 'leased')
  clear_due(search)
end
