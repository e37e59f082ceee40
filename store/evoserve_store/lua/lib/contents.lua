-- A key of any type as rows, each of which is the arguments of one command that writes it again.

local WRITE = {string = 'SET', hash = 'HSET', set = 'SADD', zset = 'ZADD', list = 'RPUSH', stream = 'XADD'}
local SIZE = {string = 'STRLEN', hash = 'HLEN', set = 'SCARD', zset = 'ZCARD', list = 'LLEN', stream = 'XLEN'}

local function kind_and_size(name)
  local kind = call('TYPE', name).ok
  return kind, SIZE[kind] and call(SIZE[kind], name)
end

local function rows_of(name, kind)
  local rows = {}
  if kind == 'string' then
    rows[1] = {call('GET', name)}
  elseif kind == 'hash' then
    local flat = call('HGETALL', name)
    for i = 1, #flat, 2 do table.insert(rows, {flat[i], flat[i + 1]}) end
  elseif kind == 'zset' then
    local flat = call('ZRANGE', name, 0, -1, 'WITHSCORES')
    for i = 1, #flat, 2 do table.insert(rows, {flat[i + 1], flat[i]}) end
  elseif kind == 'stream' then
    for i, entry in ipairs(call('XRANGE', name, '-', '+')) do rows[i] = {entry[1], unpack(entry[2])} end
  else
    local members = kind == 'set' and call('SMEMBERS', name) or call('LRANGE', name, 0, -1)
    for i, member in ipairs(members) do rows[i] = {member} end
  end
  return rows
end
