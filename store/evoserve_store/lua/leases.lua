-- flags: no-writes
-- The evaluations that are out, each with its ticket, its design and the end of its lease.
local leases, held = {}, call('ZRANGE', job_key(args.id, 'leased'), 0, -1, 'WITHSCORES')
for i = 1, #held, 2 do
  local ticket = call('HGET', job_key(args.id, 'open'), held[i])
  local design = call('HGET', job_key(args.id, 'designs'), cjson.decode(ticket).of or held[i])
  table.insert(leases, {held[i], ticket, design, held[i + 1]})
end
return {0, {now, leases}}
