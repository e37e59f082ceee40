-- uses: jobs
-- flags: no-writes
local states = {}
for i, id in ipairs(call('ZRANGE', key('running'), 0, args.most - 1)) do states[i] = job_state(id) end
return {0, states}
