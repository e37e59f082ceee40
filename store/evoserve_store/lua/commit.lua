-- uses: jobs cache queue given
-- Saves a slice's work, all or nothing, if its worker still holds the job. ARGV[2] is the checkpoint and
-- ARGV[3] the record. Its islands' checkpoints follow, and then their records.
local id = args.id
if not holds_lease(id, args.token) then return {0, false} end
local job = queue_job(id)

store_search(id, ARGV[2], ARGV[3])
store_given(id, args.given, 0)
if args.rebuilt then
  call('HDEL', job_key(id), 'edited_at', 'rescore_from', 'recorded_definition', 'edit_error')
elseif args.ending and args.ending.error and read_job(id, 'edited_at').edited_at then
  call('HSET', job_key(id), 'edit_error', args.ending.error)
  call('PUBLISH', key('endings'), id)
end
if args.recounted ~= 0 then call('HINCRBY', job_key(id), 'failed', args.recounted) end
if args.report then call('HSET', job_key(id), 'report', args.report) end
-- A slice that broke down has nothing to report, and would do no better if it were run again.
local previewed = args.report and args.previewed or call('SCARD', job_key(id, 'inbox'))
call('HSET', job_key(id), 'needed', args.needed, 'previewed', previewed)
call('HDEL', job_key(id), 'crashes')
for _, number in ipairs(args.told) do later('SREM', job_key(id, 'inbox'), number) end

for design_key, outcome in pairs(args.memory) do later('HSET', job_key(id, 'memory'), design_key, outcome) end
for _, entry in ipairs(args.cache) do cache_put(job, unpack(entry)) end
cache_trim(job.owner, #args.cache)
tally(id, job, args.calls, args.hits, args.failed)

for _, order in ipairs(args.orders) do
  local ticket = {key = order.key, cache = order.cache, attempts = 0, lost = 0}
  later('HSET', job_key(id, 'designs'), order.number, order.design)
  later('HINCRBY', job_key(id), 'pending', 1)
  if not settle_from_cache(id, job, order.number, ticket) then
    enqueue(id, order.number, ticket)
    await_claim(id, job, order.number, ticket)
  end
end
if #args.orders > 0 then announce_work(id, job) end

for index, leg in ipairs(args.legs) do
  local island = id .. '.' .. (index - 1)
  store_search(island, ARGV[3 + index], ARGV[3 + #args.legs + index] or '')
  if leg.stop then
    call('HSET', job_key(island), 'status', 'running', 'stop', leg.stop, 'needed', 0)
    call('SADD', job_key(id, 'sailing'), island)
    schedule(island)
  end
end
if #args.legs > 0 then call('HSET', job_key(id), 'islands', #args.legs) end

if args.rebuilt then
  emit(id, 'rebuilt', args.rebuilt)
  call('PUBLISH', key('endings'), id)  -- for those who wait for an ended job to show its edit
end
if is_active(job.status) then
  if args.report and args.announce then emit(id, 'progress') end
  if args.ending then
    for field, value in pairs(args.ending) do
      if field ~= 'status' then call('HSET', job_key(id), field, value) end
    end
    set_status(id, args.ending.status)
  end
end

local can_go_on = is_active(job.status) and not args.ending and call('SCARD', job_key(id, 'inbox')) >= args.needed
if args.keep and can_go_on then return {woken, inbox(id)} end
end_lease(id)
return {woken, false}
