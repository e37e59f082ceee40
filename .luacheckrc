-- Run scripts/check_lua.py: luacheck by itself does not see the libraries that a script uses.
std = 'lua51'
read_globals = {'ARGV', 'KEYS', 'bit', 'cjson', 'cmsgpack', 'redis', 'struct'}
-- The store's sandbox lacks these.
not_globals = {
  'arg', 'debug', 'dofile', 'getfenv', 'io', 'loadfile', 'module', 'newproxy', 'os', 'package', 'print',
  'require', 'setfenv',
}

-- These predate the linter. Any other file is checked, so the list must not grow.
local unchecked = {
  'admit.lua',
  'answer.lua',
  'cache_clear.lua',
  'cache_export.lua',
  'cache_get.lua',
  'cache_import.lua',
  'census.lua',
  'commit.lua',
  'commit_island.lua',
  'control.lua',
  'count.lua',
  'create.lua',
  'delete.lua',
  'hand_back.lua',
  'heartbeat.lua',
  'identify.lua',
  'lease.lua',
  'lib/access.lua',
  'lib/base.lua',
  'lib/cache.lua',
  'lib/commands.lua',
  'lib/contents.lua',
  'lib/expiry.lua',
  'lib/jobs.lua',
  'lib/queue.lua',
  'lib/removal.lua',
  'lib/turns.lua',
  'load.lua',
  'put_api_key.lua',
  'read.lua',
  'renew.lua',
  'restore.lua',
  'restore_api_key.lua',
  'retire.lua',
  'running.lua',
  'snapshot.lua',
  'stage.lua',
  'sweep.lua',
  'take.lua',
  'with_work.lua',
  'workers.lua',
}

exclude_files = {'.venv', 'node_modules'}
for _, name in ipairs(unchecked) do table.insert(exclude_files, 'store/evoserve_store/lua/' .. name) end
