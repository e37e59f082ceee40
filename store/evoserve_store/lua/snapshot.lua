-- uses: jobs contents
-- flags: allow-oom
-- A job with its islands, at one instant. Only hashes grow with a job's age: a large one is copied to a
-- scratch key, to be read in pages while the job goes on.
local id = args.id
local job = read_job(id, 'status', 'islands')
if not job.status then return {0, false} end

local names, parts = {}, {}
for i, part in ipairs(args.parts) do names[i] = ':' .. part end
for _, island in ipairs(islands_of('', job)) do
  table.insert(names, island)
  table.insert(names, island .. ':checkpoint')
  table.insert(names, island .. ':record')
end
for _, name in ipairs(names) do
  local source = job_key(id) .. name
  local kind, size = kind_and_size(source)
  if kind == 'hash' and size > args.page then
    call('COPY', source, args.scratch .. name)
    call('PEXPIRE', args.scratch .. name, args.scratch_ms)
    table.insert(parts, {name, kind, size, false})
  elseif size then
    table.insert(parts, {name, kind, size, rows_of(source, kind)})
  end
end
return {0, {now, call('HGETALL', job_key(id)), parts}}
