-- uses: jobs cache queue expiry
-- flags: allow-oom
-- Takes back expired evaluation leases, and says how many due jobs have no hint on its way to a worker.
if not in_grace() then
  for _, consumer in ipairs(args.consumers) do
    for _, id in ipairs(call('SMEMBERS', key('pending', consumer))) do
      if call('ZCOUNT', job_key(id, 'leased'), '-inf', now) > 0 then expire_leases(id, queue_job(id)) end
    end
  end
end
local unhinted = call('ZCOUNT', key('due'), '-inf', now) - call('LLEN', args.hint_queue)
-- Busy slots go from job to job without hints. Those that are left over would only keep Celery busy.
if unhinted < 0 then call('LTRIM', args.hint_queue, -unhinted, -1) end
return {math.max(0, math.min(unhinted, 100)), false}
