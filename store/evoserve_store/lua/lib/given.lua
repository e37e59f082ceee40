-- Results and designs that users bring.

-- Each row is the text of its variables and that of its outcome. Returns the number of the first.
local function store_given(id, rows, after)
  local given = tonumber(read_job(id, 'given').given or 0)
  for i, row in ipairs(rows) do
    local design = string.format('{"variables":%s,"origin":"given","after":%d}', row[1], after)
    later('HSET', job_key(id, 'designs'), -given - i, design)
    later('HSET', job_key(id, 'results'), -given - i, '{"outcome":' .. row[2] .. ',"cached":false}')
  end
  if #rows > 0 then call('HSET', job_key(id), 'given', given + #rows) end
  return -given - 1
end

local function store_added(id, designs, after)
  for _, variables in ipairs(designs) do
    later('RPUSH', job_key(id, 'added'), string.format('{"variables":%s,"after":%d}', variables, after))
  end
end
