-- An owner's shared cache. A name is `scope:design key`; an entry is the outcome, a newline, and the design.

local function cache_key(owner, part)
  return 'evoserve:owner:' .. owner .. ':cache:' .. part
end

local function is_numeric(value)
  if type(value) ~= 'table' then return type(value) == 'number' or type(value) == 'boolean' end
  for _, item in ipairs(value) do
    if not is_numeric(item) then return false end
  end
  return #value > 0
end

-- Whether the outcome has the outputs that a job needs. Agrees with `fault` in the engine.
local function is_usable(outcome, needs)
  local outputs = cjson.decode(outcome).outputs
  if not outputs then return false end
  for name, single in pairs(needs) do
    if not (type(outputs[name]) == 'number' or (not single and is_numeric(outputs[name]))) then return false end
  end
  return true
end

local function has_number(outcome)
  for _, value in pairs(cjson.decode(outcome).outputs or {}) do
    if is_numeric(value) then return true end
  end
  return false
end

-- A cached outcome that lacks a needed output is a miss: a failure is never served as a result.
local function cache_get(owner, name, needs)
  local entry = call('HGET', cache_key(owner, 'entries'), name)
  local outcome = entry and string.match(entry, '^[^\n]*')
  if not (outcome and is_usable(outcome, needs)) then return nil end
  later('ZADD', cache_key(owner, 'used'), now, name)
  return outcome
end

local function scope_of(name)
  return string.match(name, '^[^:]*')
end

local function cache_remove(owner, name)
  later('ZREM', cache_key(owner, 'used'), name)
  if call('HDEL', cache_key(owner, 'entries'), name) == 0 then return 0 end
  count(-1, 'cache_entries')
  if call('HINCRBY', cache_key(owner, 'sizes'), scope_of(name), -1) == 0 then
    call('HDEL', cache_key(owner, 'sizes'), scope_of(name))
    call('HDEL', cache_key(owner, 'evaluators'), scope_of(name))
  end
  return 1
end

-- `job.scopes` describes, for people, the evaluator behind each scope that the job uses.
local function cache_put(job, name, outcome, design)
  local usable = is_usable(outcome, job.needs)
  if not (usable or has_number(outcome)) then return end
  local owner, scope = job.owner, scope_of(name)
  -- What failed for this job may serve another, but not in place of what may be a full result.
  if not usable and call('HEXISTS', cache_key(owner, 'entries'), name) == 1 then return end
  if call('HSET', cache_key(owner, 'entries'), name, outcome .. '\n' .. design) == 1 then
    count(1, 'cache_entries')
    later('HINCRBY', cache_key(owner, 'sizes'), scope, 1)
    if scope ~= job.described then
      call('HSETNX', cache_key(owner, 'evaluators'), scope, cjson.decode(job.scopes)[scope])
      job.described = scope
    end
  end
  later('ZADD', cache_key(owner, 'used'), now, name)
end

-- Call it after putting. It takes two for one, so that a lowered limit is reached without one long pause.
local function cache_trim(owner, put)
  local excess = put > 0 and math.min(2 * put, call('ZCARD', cache_key(owner, 'used')) - args.cache_limit) or 0
  if excess <= 0 then return end
  for _, name in ipairs(call('ZRANGE', cache_key(owner, 'used'), 0, excess - 1)) do cache_remove(owner, name) end
  call('HINCRBY', cache_key(owner, 'statistics'), 'evictions', excess)
end

-- Counts evaluations in the job, in the cache's statistics and in the metrics.
local function tally(id, job, calls, hits, failed)
  local function add(name, field, amount)
    if amount > 0 then later('HINCRBY', name, field, amount) end
  end
  add(job_key(id), 'calls', calls)
  add(job_key(id), 'hits', hits)
  add(job_key(id), 'failed', failed)
  count(calls - failed, 'evaluations', job.evaluator, 'succeeded')
  count(failed, 'evaluations', job.evaluator, 'failed')
  count(hits, 'cache_hits', job.evaluator)
  if job.scopes ~= '{}' then
    add(cache_key(job.owner, 'statistics'), 'hits', hits)
    add(cache_key(job.owner, 'statistics'), 'misses', calls)
  end
end
