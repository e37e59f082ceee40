-- Takes back the evaluations whose leases have run out.

local SILENCE_MS, GRACE_MS = 3000, 4000

-- After the store or every worker was away, holders get a moment to renew before their leases count as lost.
local function in_grace()
  local last = call('HMGET', key('clock'), 'seen', 'grace_until')
  local grace_until = (last[1] and now - last[1] > SILENCE_MS) and now + GRACE_MS or tonumber(last[2] or 0)
  if not last[1] or now - last[1] > SILENCE_MS / 3 then
    call('HSET', key('clock'), 'seen', now, 'grace_until', grace_until)
  end
  return now < grace_until
end

local function expire_leases(id, job)
  local expired = call('ZRANGE', job_key(id, 'leased'), '-inf', now, 'BYSCORE')
  if #expired == 0 or in_grace() then return end
  count(#expired, 'expired_leases', job.evaluator)
  for _, number in ipairs(expired) do
    local ticket = read_ticket(id, number)
    if ticket.deferred then
      ticket.attempts = ticket.attempts + 1
    elseif not ticket.released then
      ticket.lost = ticket.lost + 1
    end
    if ticket.deferred and ticket.attempts > tonumber(job.retries) then
      give_up(id, job, number, ticket, 'timed out: the endpoint accepted the design but posted no result')
    elseif ticket.lost > tonumber(job.handovers) then
      give_up(id, job, number, ticket, 'timed out: the lease expired ' .. ticket.lost .. ' times without a result')
    else
      ticket.expired = true
      requeue(id, job, number, ticket)
    end
  end
  announce_work(id, job)
  schedule(id)
end
