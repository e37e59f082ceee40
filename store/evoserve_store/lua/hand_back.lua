-- uses: jobs cache queue
-- flags: allow-oom
-- Takes back evaluations that have no result. `args.blame` says whose fault that is: see `Blame`.
local id = args.id
local job = queue_job(id)
if not job then return {0, false} end

local function wait_for_evaluator()
  if not is_active(job.status) then return end
  call('HSET', job_key(id), 'retry_at', now + args.delay_ms)
  call('HINCRBY', job_key(id), 'outages', 1)
  set_waiting(id, args.message)
end

local LONGEST_DOUBT_MS, LONGEST_FIRST_DOUBT_MS = 86400000, 10000

-- A design is to blame once the evaluator has answered a request that was sent after the design failed.
-- Until then each further design that fails makes an outage likelier, and doubles the time that we wait.
local function may_be_outage(ticket)
  call('HSETNX', job_key(id), 'doubted_since', now)
  local doubt = read_job(id, 'doubted_since', 'suspects', 'answered_at', 'vouched_at')
  if ticket.failed_at and tonumber(doubt.vouched_at or 0) >= ticket.failed_at then return false end
  ticket.failed_at = ticket.failed_at or now
  -- One that was already out when the last answer came is no sign of an outage: failing may just take longer.
  if ticket.doubt ~= doubt.doubted_since and ticket.first_started >= tonumber(doubt.answered_at or 0) then
    ticket.doubt, doubt.suspects = doubt.doubted_since, call('HINCRBY', job_key(id), 'suspects', 1)
  end
  local wait = math.max(args.least_doubt_ms, (2 ^ tonumber(doubt.suspects or 0) - 2) * 1000)
  return now < doubt.doubted_since + math.min(wait, doubt.answered_at and LONGEST_DOUBT_MS or LONGEST_FIRST_DOUBT_MS)
end

local function count_attempt(number, ticket)
  local doubtful = args.blame == 'either' and may_be_outage(ticket)
  ticket.alone = true
  if ticket.attempts < tonumber(job.retries) then
    ticket.attempts = ticket.attempts + 1
    count(1, 'retries', job.evaluator)
    requeue(id, job, number, ticket, now + args.delay_ms)
  elseif doubtful then
    count(1, 'retries', job.evaluator)
    requeue(id, job, number, ticket, now)
    wait_for_evaluator()
  else
    give_up(id, job, number, ticket, args.message)
    end_outage(id)
  end
end

-- From a pull evaluator without a name, this may come from one whose lease ran out, and must not end
-- the lease of the next. If it came from that one after all, its lease runs out at no cost to the design.
local function note_doubtful_release(number, ticket)
  if ticket.expired then
    ticket.expired = nil
  else
    ticket.overtaken, ticket.released = ticket.overtaken - 1, ticket.holder and true
  end
  write_ticket(id, number, ticket)
end

if args.pause_ms > 0 then
  call('HSET', job_key(id), 'not_before', math.max(now + args.pause_ms, read_job(id, 'not_before').not_before or 0))
end
local lost = {}
for _, number in ipairs(args.numbers) do
  local ticket = read_ticket(id, number)
  if not ticket or (args.name and ticket.name ~= args.name) then
    table.insert(lost, number)
  elseif not args.holder and (ticket.expired or (not args.name and (ticket.overtaken or 0) > 0)) then
    note_doubtful_release(number, ticket)
  elseif ticket.holder and (not args.holder or ticket.holder == args.holder) then
    if args.blame == 'design' or args.blame == 'either' then
      count_attempt(number, ticket)
    else
      if args.blame ~= 'nobody' then count(1, 'retries', job.evaluator) end
      ticket.alone = ticket.alone or args.blame == 'batch'
      requeue(id, job, number, ticket, args.blame == 'evaluator' and now or nil)
    end
  end
end
if args.blame == 'evaluator' then wait_for_evaluator() end
if args.blame == 'batch' and call('HEXISTS', job_key(id), 'retry_at') == 1 then
  call('HSET', job_key(id), 'retry_at', now)
end
announce_work(id, job)
schedule(id)
return {woken, {job.status, lost}}
