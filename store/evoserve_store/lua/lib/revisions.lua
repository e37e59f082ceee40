-- uses: jobs cache
-- Replacing a result, and having the job's search rebuilt from its results.

local function open_ticket(id, number)
  local ticket = call('HGET', job_key(id, 'open'), number)
  return ticket and cjson.decode(ticket)
end

-- The newest designs that no evaluator has ever taken were chosen without the edit. Their numbers are reused.
local function withdraw_untaken(id)
  local number = call('HLEN', job_key(id, 'designs')) - (read_job(id, 'given').given or 0) - 1
  local ticket = number >= 0 and open_ticket(id, number)
  while ticket and not ticket.first_started do
    call('HDEL', job_key(id, 'open'), number)
    call('HDEL', job_key(id, 'designs'), number)
    call('ZREM', job_key(id, 'ready'), number)
    later('HINCRBY', job_key(id), 'pending', -1)
    number = number - 1
    ticket = number >= 0 and open_ticket(id, number)
  end
end

-- Scores have changed for the history after `rescore_from` evaluations, if that is given.
-- It ends the lease, so a slice that began before the edit cannot commit.
local function demand_rebuild(id, rescore_from)
  withdraw_untaken(id)
  local job = read_job(id, 'calls', 'hits', 'rescore_from', 'consumer', 'status')
  call('HSETNX', job_key(id), 'edited_at', job.calls + job.hits)
  if rescore_from then
    call('HSET', job_key(id), 'rescore_from', math.min(rescore_from, job.rescore_from or rescore_from))
  end
  call('HDEL', job_key(id), 'edit_error', 'crashes')
  end_lease(id)
  announce_work(id, job)
end

-- Results are written with these fields in this order, and text inside them has its quotes escaped.
local function outcome_of(result)
  return string.match(result, '^{"outcome":(.*),"cached":')
end

local function set_superseded(id, design_key, by)
  local changed = by and call('HSET', job_key(id, 'superseded'), design_key, by)
    or call('HDEL', job_key(id, 'superseded'), design_key)
  if changed == 0 then return end
  call('HSET', job_key(id), 'superseded', call('HLEN', job_key(id, 'superseded')))
  emit(id, 'progress')
end

-- Marks the owner's other jobs that got one of the `old` outcomes from the cache or from this job, also by way of
-- other jobs. Those come first in the list, being older.
local function tell_other_jobs(id, job, names, old, outcome)
  local design_key = string.sub(names.cache or names.key, -20)
  local reached = {[id] = true}
  for _, other in ipairs(call('ZRANGE', key('owner', job.owner, 'jobs'), 0, -1)) do
    local theirs = read_job(other, 'scopes', 'initial_job')
    local shares = names.cache and string.find(theirs.scopes, scope_of(names.cache), 1, true)
    if other ~= id and (shares or reached[theirs.initial_job]) then
      reached[other] = true
      for _, stage in ipairs({'', 1, 2, 3, 4, 5, 6, 7, 8}) do
        local known = call('HGET', job_key(other, 'memory'), stage .. design_key)
        if known and (known == outcome or old[known]) then
          set_superseded(other, stage .. design_key, known ~= outcome and id or nil)
        end
      end
    end
  end
end

local function replace_in_cache(job, name, outcome, design)
  local entry = call('HGET', cache_key(job.owner, 'entries'), name)
  cache_remove(job.owner, name)
  job.described = nil
  cache_put(job, name, outcome, design)
  return entry and string.match(entry, '^[^\n]*')
end

-- Puts `result` in the place of an evaluation's own. `names` has its `key` in the memory and its `cache` name.
local function revise(id, job, number, names, result, change)
  local before, design = call('HGET', job_key(id, 'results'), number), call('HGET', job_key(id, 'designs'), number)
  local outcome, earlier = outcome_of(result), call('HGET', job_key(id, 'revisions'), number)
  local revision = string.format('{"result":%s,"change":%d,"replaced_at":%.0f}', before, change, now)
  call('HSET', job_key(id, 'revisions'), number, earlier and earlier .. '\n' .. revision or revision)
  call('HSET', job_key(id, 'results'), number, result)

  local old = {[outcome_of(before)] = has_number(outcome_of(before))}
  if names.cache then old[replace_in_cache(job, names.cache, outcome, design) or ''] = true end
  if names.key then
    -- Of a design with repeated rows, other jobs have the mean: from the same rows, or copied as one result.
    local remembered = outcome ~= outcome_of(before) and call('HGET', job_key(id, 'memory'), names.key)
    local mean = remembered and string.match(remembered, '^(.*),"samples":%d+,"standard_errors":')
    if mean then old[remembered], old[mean .. '}'] = true, true end
    call('HSET', job_key(id, 'memory'), names.key, outcome)
    set_superseded(id, names.key, nil)
    tell_other_jobs(id, job, names, old, outcome)
  end
  -- The late answer to a design that was given up on must not undo this in the cache.
  local lapsed = call('HGETALL', job_key(id, 'lapsed'))
  for i = 1, #lapsed, 2 do
    if (cjson.decode(lapsed[i + 1]).of or lapsed[i]) == number then call('HDEL', job_key(id, 'lapsed'), lapsed[i]) end
  end
  call('LREM', job_key(id, 'failures'), 0, number)
  if tonumber(number) >= 0 and not is_usable(outcome, job.needs) then
    call('LPUSH', job_key(id, 'failures'), number)
  end
  demand_rebuild(id, tonumber(number) >= 0 and tonumber(number) or cjson.decode(design).after)
end
