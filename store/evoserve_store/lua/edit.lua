-- uses: jobs cache queue given
-- Applies one edit and logs it, all or nothing. Returns a verdict, and the number of its entry in the log.
local id = args.id
local job = queue_job(id)
if not job then return {0, false} end
local own = read_job(id, 'calls', 'hits', 'given', 'changes', 'version', 'labels', 'sequence', 'stop_reason')

local earlier = args.request and call('HGET', job_key(id, 'edit_keys'), args.request.key)
if earlier then
  local change, fingerprint = string.match(earlier, '(%S+) (%S+)')
  return {0, {fingerprint == args.request.fingerprint and 'repeated' or 'key_reused', tonumber(change)}}
end
if tonumber(own.version or 0) ~= args.version then return {0, {'outdated', 0}} end

local change, evaluations = (own.changes or 0) + 1, own.calls + own.hits
local facts = string.format('"at":%.0f,"evaluations":%d', now, evaluations)
-- A job that has ended by itself runs again for work that a user asks for, unless it could not hand that out.
local reopens = args.needs_evaluator and (job.status == 'failed' or job.status == 'succeeded')
  and not args.final_reasons[own.stop_reason or '']
if reopens and is_at_quota(job.owner) then return refusal('QUOTA', args.max_active_jobs) end

-- The number and the ticket of a retry of this evaluation, among the `open` or the `lapsed` ones.
local function retry_of(evaluation, part)
  local tickets = call('HGETALL', job_key(id, part))
  for i = 1, #tickets, 2 do
    local ticket = tonumber(tickets[i]) > FIRST_RETRY and cjson.decode(tickets[i + 1])
    if ticket and ticket.of == evaluation then return tickets[i], ticket end
  end
end

-- Each returns a verdict instead, before it has written anything, if there is nothing to do.
local edits = {}

function edits.correction()
  local before = call('HGET', job_key(id, 'results'), args.number)
  local confirms = args.names.key and call('HEXISTS', job_key(id, 'superseded'), args.names.key) == 1
  -- The answer to an earlier retry must not replace this, even if it only confirms the result.
  local retry, ticket = retry_of(args.number, 'open')
  if retry and tonumber(call('ZSCORE', job_key(id, 'leased'), retry) or 0) > now then return 'retry_out' end
  confirms = confirms or retry or retry_of(args.number, 'lapsed')
  if outcome_of(before) == args.outcome and not confirms then return 'unchanged' end
  if retry then drop_retry(id, job, retry, ticket, 'withdrawn, since the evaluation was corrected') end
  -- The times stay. The source, and coming from the cache, were true of the old outcome.
  local rest = string.gsub(string.sub(before, #'{"outcome":' + #outcome_of(before) + 1), ',"source":.*$', '}')
  rest = string.gsub(rest, '^,"cached":true', ',"cached":false')
  revise(id, job, args.number, args.names, '{"outcome":' .. args.outcome .. rest, change)
  facts = facts .. ',"before":' .. outcome_of(before)
end

function edits.retry()
  if call('HEXISTS', job_key(id, 'retrying'), args.number) == 1 then return 'unchanged' end
  if args.design then call('HSET', job_key(id, 'designs'), args.number, args.design) end
  local name = FIRST_RETRY + call('HINCRBY', job_key(id), 'retried', 1)
  call('HSET', job_key(id, 'retrying'), args.number, change)
  later('HINCRBY', job_key(id), 'pending', 1)
  local ticket = {of = args.number, key = args.names.key, cache = args.names.cache, attempts = 0, lost = 0}
  enqueue(id, name, ticket, -1)
  demand_rebuild(id)
end

function edits.designs()
  demand_rebuild(id)
  local requested = call('HLEN', job_key(id, 'designs')) - (own.given or 0)
  facts = facts .. string.format(',"first_given":%d', store_given(id, args.given, evaluations))
  store_added(id, args.added, requested)
end

local function withdraw_retries_outside()
  local tickets = next(args.outside) and call('HGETALL', job_key(id, 'open')) or {}
  for i = 1, #tickets, 2 do
    local ticket = cjson.decode(tickets[i + 1])
    if ticket.of and args.outside[ticket.of] and not ticket.first_started then
      drop_retry(id, job, tickets[i], ticket, "withdrawn, since the job's variables no longer allow the design")
    end
  end
end

function edits.definition()
  if args.rebuilds then
    withdraw_retries_outside()
    call('HSETNX', job_key(id), 'recorded_definition', call('HGET', job_key(id), 'definition'))
    demand_rebuild(id, args.rescore_from)
  end
  for _, index in ipairs(indexes_of({owner = job.owner, labels = own.labels})) do call('ZREM', index, id) end
  for field, value in pairs(args.fields) do call('HSET', job_key(id), field, value) end
  for _, index in ipairs(indexes_of(read_job(id, 'owner', 'labels'))) do call('ZADD', index, own.sequence, id) end
  call('HINCRBY', job_key(id), 'version', 1)
end

local verdict = edits[args.kind]()
if verdict then return {0, {verdict, tonumber(call('HGET', job_key(id, 'retrying'), args.number) or 0)}} end

call('HSET', job_key(id), 'changes', change)
call('RPUSH', job_key(id, 'changes'), '{' .. facts .. ',' .. string.sub(args.entry, 2))
if args.request then
  call('HSET', job_key(id, 'edit_keys'), args.request.key, change .. ' ' .. args.request.fingerprint)
end
if reopens then
  call('HDEL', job_key(id), 'stop_reason', 'error')
  set_status(id, 'queued')
  end_lease(id)
end
emit(id, 'edit', args.summary)
return {woken, {'applied', change}}
