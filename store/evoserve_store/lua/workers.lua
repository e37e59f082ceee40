-- flags: allow-oom
-- Optionally announces or retires a worker, and lists the live ones.
if args.name then
  call('ZADD', key('workers'), now + args.alive_ms, args.name)
  call('HSET', key('workers', 'info'), args.name, args.info)
end
for _, name in ipairs(call('ZRANGE', key('workers'), '-inf', now, 'BYSCORE')) do
  call('ZREM', key('workers'), name)
  call('HDEL', key('workers', 'info'), name)
end
return {0, args.name and {} or call('HVALS', key('workers', 'info'))}
