-- uses: contents
-- Adds rows to the scratch key for one part of a job that is being imported. Their values follow ARGV[1].
if call('EXISTS', job_key(args.id)) == 1 then return {0, false} end
local staged, first = args.scratch .. args.name, 2
for _, width in ipairs(args.widths) do
  call(WRITE[args.kind], staged, unpack(ARGV, first, first + width - 1))
  first = first + width
end
call('PEXPIRE', staged, args.scratch_ms)
return {0, false}
