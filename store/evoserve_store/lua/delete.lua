-- uses: jobs
-- flags: allow-oom
local id = args.id
local job = read_job(id, 'owner', 'status', 'labels', 'consumer', 'islands')
if not job.status then return {0, 0} end

unlist_status(id, job)
call('ZREM', key('owner', job.owner, 'jobs'), id)
for _, tag in ipairs(cjson.decode(job.labels).tags) do call('ZREM', key('owner', job.owner, 'tag', tag), id) end
call('ZREM', key('due'), id)
call('ZREM', key('ended'), id)
for index = 0, tonumber(job.islands or 0) - 1 do
  call('ZREM', key('due'), id .. '.' .. index)
  call('UNLINK', job_key(id .. '.' .. index), job_key(id .. '.' .. index, 'checkpoint'))
end
call('UNLINK', job_key(id))
for _, part in ipairs(args.parts) do call('UNLINK', job_key(id, part)) end
announce_work(id, job)
call('PUBLISH', key('changes'), id .. ' ' .. job.owner)
return {0, 1}
