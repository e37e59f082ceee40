-- uses: jobs cache queue
-- Hands out up to `args.most` evaluations under one holder's name.
local id = args.id
local job = queue_job(id)
if not job then return {0, false} end
expire_leases(id, job)
local outage = read_job(id, 'retry_at', 'not_before', 'outages')

local function has_room()
  local out = call('ZCARD', job_key(id, 'leased'))
  if not args.concurrency or out < args.concurrency then return true end
  if out > (args.concurrency - 1) * args.most then return false end
  local holders, distinct = {}, 0
  for _, number in ipairs(call('ZRANGE', job_key(id, 'leased'), 0, -1)) do
    local holder = read_ticket(id, number).holder
    if not holders[holder] then holders[holder], distinct = true, distinct + 1 end
  end
  return distinct < args.concurrency
end

-- During an outage one request at a time looks whether the evaluator is back.
local may_lease = is_active(job.status) and now >= math.max(outage.retry_at or 0, outage.not_before or 0) and has_room()
local lease_ms = tonumber(job.lease_ms)
local leased, hits = {}, 0
while may_lease and #leased < args.most do
  local number = call('ZRANGE', job_key(id, 'ready'), '-inf', now, 'BYSCORE', 'LIMIT', 0, 1)[1]
  if not number then break end
  local ticket = read_ticket(id, number)
  if settle_from_cache(id, job, number, ticket) then
    hits = hits + 1
  elseif not await_claim(id, job, number, ticket) then
    if ticket.alone and #leased > 0 then break end
    ticket.holder, ticket.started, ticket.expired = args.holder, now, nil
    ticket.first_started = ticket.first_started or now
    hold(id, job, number, ticket, lease_ms)
    table.insert(leased, {number, call('HGET', job_key(id, 'designs'), number), ticket.attempts})
    if ticket.alone then break end
  end
end
if outage.retry_at and #leased > 0 then call('HSET', job_key(id), 'retry_at', now + lease_ms) end
if hits > 0 then schedule(id) end
return {woken, {job.status, leased, lease_ms, tonumber(outage.outages or 0)}}
