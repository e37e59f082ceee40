-- uses: cache
-- flags: no-writes
-- One page of an owner's cache, with the evaluators that it mentions.
local page = call('HSCAN', cache_key(args.owner, 'entries'), args.cursor, 'COUNT', args.page)
local entries, evaluators, described = {}, {}, {}
for i = 1, #page[2], 2 do
  local name, scope = page[2][i], scope_of(page[2][i])
  table.insert(entries, {name, page[2][i + 1], call('ZSCORE', cache_key(args.owner, 'used'), name)})
  if not described[scope] then
    described[scope] = true
    table.insert(evaluators, {scope, call('HGET', cache_key(args.owner, 'evaluators'), scope)})
  end
end
return {0, {page[1], entries, evaluators, call('HGETALL', cache_key(args.owner, 'statistics'))}}
