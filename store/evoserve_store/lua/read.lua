-- uses: jobs
-- flags: no-writes
local states = {}
for _, id in ipairs(args.ids) do
  if call('HGET', job_key(id), 'owner') == args.owner then
    local state = job_state(id)
    for _, field in ipairs(args.also) do
      table.insert(state, field)
      table.insert(state, call('HGET', job_key(id), field))
    end
    table.insert(states, state)
  end
end
return {0, states}
