-- uses: cache
-- Adds the entries that the cache lacks: name, value and time of last use follow ARGV[1]. It evicts nothing,
-- since a cache above its limit shrinks as it is used.
local owner, added = args.owner, 0
for i = 2, #ARGV, 3 do
  local name, scope = ARGV[i], scope_of(ARGV[i])
  if call('HSETNX', cache_key(owner, 'entries'), name, ARGV[i + 1]) == 1 then
    call('ZADD', cache_key(owner, 'used'), ARGV[i + 2], name)
    call('HINCRBY', cache_key(owner, 'sizes'), scope, 1)
    call('HSETNX', cache_key(owner, 'evaluators'), scope, args.evaluators[scope])
    added = added + 1
  end
end
count(added, 'cache_entries')
for name, amount in pairs(args.statistics) do call('HSETNX', cache_key(owner, 'statistics'), name, amount) end
return {0, added}
