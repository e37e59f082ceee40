-- uses: commands
-- Comes first in every script. `args` is the caller's JSON object.
-- Users' JSON is only ever stored and concatenated: cjson would round its numbers to 14 digits.
local args = cjson.decode(ARGV[1])

-- Every deadline is on the store's clock, in milliseconds, so workers' clocks may differ.
local clock = call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function key(...)
  return 'evoserve:' .. table.concat({...}, ':')
end

-- For a script to return before it has written anything. The caller raises the error of this kind.
local function refusal(kind, detail)
  return redis.error_reply('EVOSERVE ' .. kind .. ' ' .. detail)
end

-- A newer version may have migrated the store under this process.
local stored_format = call('GET', key('format'))
if stored_format and tonumber(stored_format) ~= args.format then return refusal('FORMAT', stored_format) end

local function job_key(id, part)
  return part and 'evoserve:job:' .. id .. ':' .. part or 'evoserve:job:' .. id
end

-- The named fields of a job, as a table in which the missing ones are nil.
local function read_job(id, ...)
  local names, values, job = {...}, call('HMGET', job_key(id), ...), {}
  for i, name in ipairs(names) do job[name] = values[i] or nil end
  return job
end

local function is_active(status)
  return status == 'queued' or status == 'running'
end

local METRICS = key('metrics')

local function count(amount, ...)
  if amount ~= 0 then later('HINCRBY', METRICS, table.concat({...}, '|'), amount) end
end

local BUCKETS_MS = {5, 25, 100, 500, 2500, 10000, 60000, 300000, 1800000, 7200000, 86400000}

local function observe(milliseconds, ...)
  local series, bucket = table.concat({...}, '|'), 'inf'
  for i = #BUCKETS_MS, 1, -1 do
    if milliseconds <= BUCKETS_MS[i] then bucket = BUCKETS_MS[i] end
  end
  count(1, series, bucket)
  count(math.max(milliseconds, 0), series, 'sum')
end
