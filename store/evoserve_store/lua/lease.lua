-- uses: jobs cache queue expiry
-- Makes up to `args.handouts` handouts of up to `args.most` evaluations, each under a holder's name of its own.
local id = args.id
local job = queue_job(id)
if not job then return {0, false} end
expire_leases(id, job)
local outage = read_job(id, 'retry_at', 'not_before', 'outages')
local lease_ms, hits = tonumber(job.lease_ms), 0

local function handouts_out()
  if args.most == 1 then return call('ZCARD', job_key(id, 'leased')) end
  local holders, distinct = {}, 0
  for _, number in ipairs(call('ZRANGE', job_key(id, 'leased'), 0, -1)) do
    local holder = read_ticket(id, number).holder
    if not holders[holder] then holders[holder], distinct = true, distinct + 1 end
  end
  return distinct
end

local function room()
  if not is_active(job.status) or now < math.max(outage.retry_at or 0, outage.not_before or 0) then return 0 end
  -- During an outage one request at a time looks whether the evaluator is back.
  local most = outage.retry_at and 1 or args.handouts
  return args.concurrency and math.min(most, args.concurrency - handouts_out()) or most
end

local most_handouts = room()

-- The front of the line, read a page at a time. Whatever is passed has left the line, or gone to its back.
local page, passed, tickets, designs = {}, 0

local function next_in_line()
  if passed == #page then
    local size = math.min(args.most * most_handouts, MOST_ITEMS)
    page, passed = call('ZRANGE', job_key(id, 'ready'), '-inf', now, 'BYSCORE', 'LIMIT', 0, size), 0
    tickets, designs = read_tickets(id, page), read_fields(job_key(id, 'designs'), page)
  end
  local number = page[passed + 1]
  return number, tickets[number], designs[passed + 1]
end

local function assignment(number, ticket, design)
  return {number, design or call('HGET', job_key(id, 'designs'), ticket.of or number), ticket.attempts, ticket.of or false}
end

-- What was leased under this name and has not gone to another since, also if its lease has run out.
local function take_back(holder)
  local numbers, leased = call('HKEYS', job_key(id, 'open')), {}
  table.sort(numbers, function(one, other) return tonumber(one) < tonumber(other) end)
  local open = read_tickets(id, numbers)
  for _, number in ipairs(numbers) do
    local ticket = open[number]
    if #leased < args.most and ticket.name == args.name and (ticket.holder or ticket.expired) then
      if ticket.expired then ticket.lost = math.max(0, ticket.lost - 1) end
      ticket.holder, ticket.expired, ticket.released = holder, nil, nil
      hold(id, job, number, ticket, lease_ms)
      table.insert(leased, assignment(number, ticket))
    end
  end
  return leased
end

local function hand_out(holder, leased)
  local full = #leased == args.most
  while not full do
    local number, ticket, design = next_in_line()
    if not number then break end
    if settle_from_cache(id, job, number, ticket) then
      hits = hits + 1
    elseif not await_claim(id, job, number, ticket) then
      if ticket.alone and #leased > 0 then break end
      if ticket.expired then ticket.overtaken = (ticket.overtaken or 0) + 1 end
      ticket.holder, ticket.name, ticket.started, ticket.expired = holder, args.name, now, nil
      ticket.first_started = ticket.first_started or now
      hold(id, job, number, ticket, lease_ms)
      table.insert(leased, assignment(number, ticket, design))
      full = ticket.alone or #leased == args.most
    end
    passed = passed + 1
  end
  return leased
end

local resumed = args.resume and (is_active(job.status) or job.status == 'paused') and take_back(args.holder .. 1) or {}
local handouts = #resumed > 0 and {{args.holder .. 1, resumed}} or {}
for i = 1, most_handouts do
  local leased = hand_out(args.holder .. i, i == 1 and resumed or {})
  if #leased == 0 then break end
  handouts[i] = {args.holder .. i, leased}
end
if outage.retry_at and #handouts > 0 then call('HSET', job_key(id), 'retry_at', now + lease_ms) end
if hits > 0 then after_settling(id, job) end
return {woken, {job.status, handouts, lease_ms, tonumber(outage.outages or 0)}}
