-- uses: access
-- flags: no-writes
local _, facts = identify()
return {0, cjson.encode(facts)}
