-- uses: jobs cache queue
-- flags: allow-oom
-- Stores results, whoever holds their leases and however late they are. The first for a number stands.
-- A full store takes them too: they are paid for, and it orders no more, so they soon stop coming.
local id = args.id
local job = queue_job(id)
if not job then return {0, false} end

local numbers = {}
for i, result in ipairs(args.results) do numbers[i] = result[1] end
local tickets, designs, shared = read_tickets(id, numbers), read_fields(job_key(id, 'designs'), numbers), {}

local function share(ticket, outcome, design)
  if not ticket.cache then return end
  if not ticket.of then cache_put(job, ticket.cache, outcome, design) end  -- `revise` has put a retry's
  table.insert(shared, ticket)
end

-- A result for a design that we gave up on. It was paid for, so it is cached, and it takes the place of the
-- failure if the search has not heard of that yet.
local function answer_lapsed(number, ticket, outcome, design, source)
  call('HDEL', job_key(id, 'lapsed'), number)
  if ticket.of then
    settle_retry(id, job, ticket, outcome, source, ticket.change)
    return 'accepted'
  end
  share(ticket, outcome, design)
  local untold = call('SISMEMBER', job_key(id, 'inbox'), number) == 1 and not read_job(id, 'leased').leased
  if not (untold and is_usable(outcome, job.needs)) then return 'late' end
  store_result(id, number, ticket, outcome, false, source)
  call('HINCRBY', job_key(id), 'failed', -1)
  call('HSET', job_key(id), 'previewed', 0)
  call('LREM', job_key(id, 'failures'), 1, number)
  return 'accepted'
end

local verdicts, accepted, last_sent = {}, false, 0
for i, result in ipairs(args.results) do
  local number, outcome, source = unpack(result)
  local ticket = tickets[number]
  local lapsed = not ticket and call('HGET', job_key(id, 'lapsed'), number)
  if ticket then
    tickets[number] = nil
    settle(id, job, number, ticket, outcome, false, source)
    share(ticket, outcome, designs[i])
    verdicts[i], last_sent = 'accepted', math.max(last_sent, ticket.started or 0)
  elseif lapsed then
    verdicts[i] = answer_lapsed(number, cjson.decode(lapsed), outcome, designs[i], source)
  else
    local retry = number - FIRST_RETRY
    local retried = retry > 0 and retry <= tonumber(read_job(id, 'retried').retried or 0)
    verdicts[i] = (retried or call('HEXISTS', job_key(id, 'results'), number) == 1) and 'repeated' or 'unknown'
  end
  accepted = accepted or verdicts[i] == 'accepted'
end
for _, ticket in ipairs(shared) do share_with_waiters(job, ticket) end
cache_trim(job.owner, #shared)

if accepted then
  -- An answer vouches for the evaluator as of when its request was sent.
  local doubt = read_job(id, 'vouched_at', 'doubted_since')
  call('HSET', job_key(id), 'answered_at', now, 'vouched_at', math.max(last_sent, doubt.vouched_at or 0))
  if last_sent >= tonumber(doubt.doubted_since or 0) then call('HDEL', job_key(id), 'doubted_since', 'suspects') end
  end_outage(id)
  -- A callback's concurrency has room again.
  if job.consumer == 'callback' and call('EXISTS', job_key(id, 'ready')) == 1 then announce_work(id, job) end
  after_settling(id, job)
end
return {woken, {job.status, verdicts}}
