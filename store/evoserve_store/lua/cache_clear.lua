-- uses: cache
-- flags: allow-oom
-- Removes one page of entries, so that clearing a large cache never holds up the store.
local page = call('HSCAN', cache_key(args.owner, 'entries'), args.cursor, 'MATCH', args.pattern, 'COUNT', 1000)
local removed = 0
for i = 1, #page[2], 2 do removed = removed + cache_remove(args.owner, page[2][i]) end
return {0, {page[1], removed}}
