-- uses: revisions
-- The pending queue. An evaluation has a ticket in `open` until it is settled, and is meanwhile either
-- `ready` (scored by when it may go out) or `leased` (scored by when the lease ends).

local CLAIM_RECHECK_MS = 1000
local FAILURES_KEPT = 100
-- A retry's ticket has a number of its own above this one, and the evaluation's in `of`. Its id thus differs,
-- and no repeated answer to the first try is taken for its result.
local FIRST_RETRY = 1000000000

local function queue_job(id)
  local job = read_job(id, 'status', 'owner', 'evaluator', 'consumer', 'scopes', 'needs', 'retries', 'handovers',
                       'lease_ms')
  if not job.status then return nil end
  job.needs = cjson.decode(job.needs)
  return job
end

local function read_ticket(id, number)
  local ticket = call('HGET', job_key(id, 'open'), number)
  return ticket and cjson.decode(ticket) or nil
end

-- By number, for those that are open.
local function read_tickets(id, numbers)
  local tickets = {}
  for i, ticket in ipairs(read_fields(job_key(id, 'open'), numbers)) do
    tickets[numbers[i]] = ticket and cjson.decode(ticket) or nil
  end
  return tickets
end

local function write_ticket(id, number, ticket)
  later('HSET', job_key(id, 'open'), number, cjson.encode(ticket))
end

-- A claim says that some job is paying for a design right now. It lasts as long as that job's lease.
local function claim_key(job, ticket)
  return 'evoserve:owner:' .. job.owner .. ':claim:' .. ticket.cache
end

local function hold(id, job, number, ticket, milliseconds)
  later('ZREM', job_key(id, 'ready'), number)
  later('ZADD', job_key(id, 'leased'), now + milliseconds, number)
  if ticket.cache then call('SET', claim_key(job, ticket), id .. ' ' .. number, 'PX', milliseconds) end
  write_ticket(id, number, ticket)
end

local function drop_lease(id, job, number, ticket)
  later('ZREM', job_key(id, 'leased'), number)
  if ticket.cache and call('GET', claim_key(job, ticket)) == id .. ' ' .. number then
    call('DEL', claim_key(job, ticket))
  end
end

-- Without `not_before` the evaluation goes by its number, and numbers sort before any time.
local function enqueue(id, number, ticket, not_before)
  write_ticket(id, number, ticket)
  later('ZADD', job_key(id, 'ready'), not_before or number, number)
end

local function requeue(id, job, number, ticket, not_before)
  drop_lease(id, job, number, ticket)
  ticket.holder, ticket.deferred, ticket.released = nil, nil, nil
  enqueue(id, number, ticket, not_before)
end

local function result_text(ticket, outcome, cached, source)
  local started = not cached and ticket.started or now
  return string.format('{"outcome":%s,"cached":%s,"started_at":%.0f,"finished_at":%.0f%s}', outcome,
                       tostring(cached), started, now, source and ',"source":' .. source or ''), started
end

local function store_result(id, number, ticket, outcome, cached, source)
  local result, started = result_text(ticket, outcome, cached, source)
  later('HSET', job_key(id, 'results'), number, result)
  if ticket.key then later('HSET', job_key(id, 'memory'), ticket.key, outcome) end
  return started
end

local function close_ticket(id, job, number, ticket)
  drop_lease(id, job, number, ticket)
  later('ZREM', job_key(id, 'ready'), number)
  later('HDEL', job_key(id, 'open'), number)
  later('HINCRBY', job_key(id), 'pending', -1)
end

-- Returns the number of the edit that asked for it.
local function end_retry(id, ticket)
  local change = tonumber(call('HGET', job_key(id, 'retrying'), ticket.of))
  call('HDEL', job_key(id, 'retrying'), ticket.of)
  return change
end

-- Ends a retry without a result, and says why in the `warnings` with which its entry in the log ends.
local function drop_retry(id, job, number, ticket, why)
  close_ticket(id, job, number, ticket)
  local change = end_retry(id, ticket)
  local start = string.match(call('LINDEX', job_key(id, 'changes'), change - 1), '^(.*)%]}$')
  if start then
    local comma = string.sub(start, -1) == '[' and '' or ','
    call('LSET', job_key(id, 'changes'), change - 1, start .. comma .. cjson.encode(why) .. ']}')
  end
  return change
end

local function settle_retry(id, job, ticket, outcome, source, change)
  if cjson.decode(call('HGET', job_key(id, 'results'), ticket.of)).cached then
    call('HINCRBY', job_key(id), 'hits', -1)
    call('HINCRBY', job_key(id), 'calls', 1)
  end
  count(1, 'evaluations', job.evaluator, is_usable(outcome, job.needs) and 'succeeded' or 'failed')
  revise(id, job, ticket.of, ticket, (result_text(ticket, outcome, false, source)), change)
end

local function settle(id, job, number, ticket, outcome, cached, source)
  close_ticket(id, job, number, ticket)
  if ticket.of then return settle_retry(id, job, ticket, outcome, source, end_retry(id, ticket)) end
  local started = store_result(id, number, ticket, outcome, cached, source)
  later('SADD', job_key(id, 'inbox'), number)
  if cached then
    tally(id, job, 0, 1, 0)
  else
    local usable = is_usable(outcome, job.needs)
    if not usable then
      call('LPUSH', job_key(id, 'failures'), number)
      call('LTRIM', job_key(id, 'failures'), 0, FAILURES_KEPT - 1)
    end
    tally(id, job, 1, 0, usable and 0 or 1)
    observe(now - started, 'evaluation', job.evaluator)
  end
end

local function after_settling(id, job)
  if call('EXISTS', job_key(id, 'open')) == 0 then call('SREM', key('pending', job.consumer), id) end
  schedule(id)
end

-- The ticket is kept, in case the result comes after all.
local function give_up(id, job, number, ticket, message)
  if ticket.of then
    ticket.change = drop_retry(id, job, number, ticket, 'given up on, so the old result was kept: ' .. message)
    count(1, 'evaluations', job.evaluator, 'failed')
    demand_rebuild(id)  -- the search has been waiting for it
  else
    settle(id, job, number, ticket, cjson.encode({error = message}), false)
  end
  call('HSET', job_key(id, 'lapsed'), number, cjson.encode(ticket))
end

local function settle_from_cache(id, job, number, ticket)
  if ticket.of then return false end
  local outcome = ticket.cache and cache_get(job.owner, ticket.cache, job.needs)
  if outcome then settle(id, job, number, ticket, outcome, true) end
  return outcome ~= nil
end

-- If another job is paying for this design, waits for its result, and looks again soon in case none comes.
local function await_claim(id, job, number, ticket)
  local claimant = ticket.cache and not ticket.of and call('GET', claim_key(job, ticket))
  if not claimant or claimant == id .. ' ' .. number then return false end
  if not read_ticket(string.match(claimant, '(%S+) (%S+)')) then return false end  -- its job was deleted
  local waiters = claim_key(job, ticket) .. ':waiters'
  call('SADD', waiters, id .. ' ' .. number)
  call('PEXPIRE', waiters, call('PTTL', claim_key(job, ticket)) + 60000)
  call('ZADD', job_key(id, 'ready'), now + CLAIM_RECHECK_MS, number)
  return true
end

local function share_with_waiters(job, ticket)
  local waiters = claim_key(job, ticket) .. ':waiters'
  for _, waiter in ipairs(call('SMEMBERS', waiters)) do
    later('SREM', waiters, waiter)
    local id, number = string.match(waiter, '(%S+) (%S+)')
    local theirs = read_ticket(id, number)
    local their_job = theirs and not theirs.holder and queue_job(id)
    if their_job and settle_from_cache(id, their_job, number, theirs) then after_settling(id, their_job) end
  end
end

local function set_waiting(id, reason)
  if (call('HGET', job_key(id), 'waiting') or nil) == reason then return end
  if reason then call('HSET', job_key(id), 'waiting', reason) else call('HDEL', job_key(id), 'waiting') end
  emit(id, 'progress')
end

local function end_outage(id)
  call('HDEL', job_key(id), 'retry_at', 'outages')
  set_waiting(id, nil)
end
