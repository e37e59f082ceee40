-- uses: jobs cache queue
-- flags: allow-oom
-- Extends leases, and returns the numbers whose results are no longer wanted from this holder.
local id = args.id
local job = queue_job(id)
if not job then return {0, false} end

local lost = {}
for _, number in ipairs(args.numbers) do
  local ticket = read_ticket(id, number)
  if ticket and args.name and ticket.name ~= args.name then ticket = nil end
  local held = ticket and ticket.holder and (not args.holder or ticket.holder == args.holder)
  -- A lease that ran out is given back to its holder if nobody else has taken it.
  if held or (ticket and ticket.expired) then
    if not held then ticket.lost = math.max(0, ticket.lost - 1) end
    ticket.holder, ticket.expired, ticket.released = args.holder or ticket.holder or 'revived', nil, nil
    if args.defer_ms then ticket.deferred, ticket.defer_ms = true, args.defer_ms end
    hold(id, job, number, ticket, ticket.deferred and ticket.defer_ms or tonumber(job.lease_ms))
  else
    table.insert(lost, number)
  end
end
if args.defer_ms then end_outage(id) end
return {0, {job.status, lost}}
