-- Commands to the store. Each costs far more than one of its items does, so writes to a key are gathered.

-- Lua passes no more than a few thousand arguments. It is even, so that pairs stay together.
local MOST_ITEMS = 1000

-- By key, the writes that have been put off: a command, and its items or the amounts for its fields.
local put_off = {}

local function catch_up(name)
  local writes = put_off[name]
  put_off[name] = nil
  if writes.command == 'HINCRBY' then
    for field, amount in pairs(writes.items) do redis.call('HINCRBY', name, field, amount) end
    return
  end
  for first = 1, #writes.items, MOST_ITEMS do
    redis.call(writes.command, name, unpack(writes.items, first, math.min(first + MOST_ITEMS - 1, #writes.items)))
  end
end

-- It sees all that was put off for its first key.
local function call(command, ...)
  if put_off[...] then catch_up(...) end
  return redis.call(command, ...)
end

-- Like `call`, for a write of one item or pair whose reply nobody needs.
local function later(command, name, item, value)
  if put_off[name] and put_off[name].command ~= command then catch_up(name) end
  put_off[name] = put_off[name] or {command = command, items = {}}
  local items = put_off[name].items
  if command == 'HINCRBY' then
    items[item] = (items[item] or 0) + value
  else
    items[#items + 1] = item
    items[#items + 1] = value
  end
end

-- The values of any number of a hash's fields, in their order. A missing one is false.
local function read_fields(name, fields)
  local values = {}
  for first = 1, #fields, MOST_ITEMS do
    local some = call('HMGET', name, unpack(fields, first, math.min(first + MOST_ITEMS - 1, #fields)))
    for i = 1, #some do values[first + i - 1] = some[i] end
  end
  return values
end

-- Every script's own text runs in this.
local function completely(script)
  local reply = script()
  for name in pairs(put_off) do catch_up(name) end
  return reply
end
