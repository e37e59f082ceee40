-- Removes a job with every key and index entry that it has. `args.parts` names its keys.
local function remove_job(id)
  local job = read_job(id, 'owner', 'status', 'labels', 'consumer', 'islands', 'idempotency_key')
  if not job.status then return 0 end

  for _, number in ipairs(call('ZRANGE', job_key(id, 'leased'), 0, -1)) do
    drop_lease(id, job, number, read_ticket(id, number))
  end
  for _, island in ipairs(islands_of(id, job)) do
    end_turn(island)
    call('UNLINK', job_key(island), job_key(island, 'checkpoint'), job_key(island, 'record'))
  end
  end_turn(id)
  unlist_status(id, job)
  call('ZREM', key('ended'), id)
  for _, index in ipairs(indexes_of(job)) do call('ZREM', index, id) end
  if call('EXISTS', key('owner', job.owner, 'jobs')) == 0 then forget_usage(job.owner) end
  if job.idempotency_key and call('HGET', idempotency_marker(job), 'id') == id then
    call('DEL', idempotency_marker(job))
  end
  call('UNLINK', job_key(id))
  for _, part in ipairs(args.parts) do call('UNLINK', job_key(id, part)) end
  announce_work(id, job)
  call('PUBLISH', key('changes'), id .. ' ' .. job.owner)
  call('PUBLISH', key('endings'), id)
  return 1
end
