-- uses: jobs cache queue
-- Like `commit`, for an island: its evaluations count for its parent, and its error fails that.
local island, id = args.id, args.parent
if not holds_lease(island, args.token) then return {0, false} end

store_search(island, ARGV[2], ARGV[3])
if args.rebuilt then emit(id, 'rebuilt', args.rebuilt) end
call('HDEL', job_key(island), 'crashes')
tally(id, queue_job(id), args.calls, 0, args.failed)
call('HSET', job_key(id), 'previewed', -1)  -- the parent's report is now behind

if args.ending and args.ending.error then
  call('HSET', job_key(id), 'error', args.ending.error)
  set_status(id, 'failed')
  end_lease(id)
elseif args.ending then
  halt_island(island)
  call('SREM', job_key(id, 'sailing'), island)
elseif not args.keep then
  end_lease(island)
end
schedule(id)
return {woken, args.keep and not args.ending and {}}
