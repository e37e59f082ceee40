-- uses: jobs cache queue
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

-- A design is cleared of doubt, and so to blame, once the evaluator has answered another since it failed.
-- Until then each further design that fails makes an outage likelier, and doubles the time that we wait.
local function may_be_outage(number, ticket)
  local suspects = job_key(id, 'suspects')
  if ticket.suspected and call('SISMEMBER', suspects, number) == 0 then ticket.blamed = true end
  if ticket.blamed then return false end
  ticket.suspected = true
  call('SADD', suspects, number)
  call('HSETNX', job_key(id), 'doubted_since', now)
  local doubt = read_job(id, 'doubted_since', 'proven')
  local longest = doubt.proven and LONGEST_DOUBT_MS or LONGEST_FIRST_DOUBT_MS
  return now < doubt.doubted_since + math.min(longest, (2 ^ call('SCARD', suspects) - 2) * 1000)
end

local function count_attempt(number, ticket)
  local doubtful = args.blame == 'either' and may_be_outage(number, ticket)
  ticket.attempts, ticket.alone = ticket.attempts + 1, true
  if ticket.attempts <= tonumber(job.retries) then
    count(1, 'retries', job.evaluator)
    requeue(id, job, number, ticket, now + args.delay_ms)
  elseif doubtful then
    -- An outage is not held against the design.
    ticket.attempts, ticket.suspected = ticket.attempts - 1, nil
    requeue(id, job, number, ticket, now)
    wait_for_evaluator()
  else
    fail(id, job, number, ticket, args.message)
    end_outage(id)
  end
end

for _, number in ipairs(args.numbers) do
  local ticket = read_ticket(id, number)
  if ticket and ticket.holder and (not args.holder or ticket.holder == args.holder) then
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
return {woken, job.status}
