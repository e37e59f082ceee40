-- uses: cache
local outcomes = {}
for i, name in ipairs(args.names) do outcomes[i] = cache_get(args.owner, name, args.needs) or false end
return {0, outcomes}
