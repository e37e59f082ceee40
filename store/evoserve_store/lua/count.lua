-- flags: allow-oom
for name, amount in pairs(args.counters) do count(amount, name) end
return {0, false}
