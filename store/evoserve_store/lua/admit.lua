-- uses: access
-- flags: allow-oom
-- Identifies the caller, and counts the request against its owner's rate.
local owner, facts = identify()
if owner then
  -- Each request books its share of a second. The key holds when the bookings end, in microseconds.
  local moment, share, most = clock[1] * 1e6 + clock[2], 1e6 / args.rate, args.burst_seconds * 1e6
  local ahead = tonumber(call('GET', key('rate', owner)) or 0) - moment
  if ahead < 0 or ahead > most + 1 then ahead = 0 end  -- so far ahead only if the clock was set back
  local booked = ahead + share
  if booked > most + 1 then
    facts.too_fast = true
  else
    redis.set_repl(redis.REPL_NONE)  -- or every read would be a write to the log on disk
    call('SET', key('rate', owner), moment + booked, 'PX', args.burst_seconds * 1000)
  end
end
return {0, cjson.encode(facts)}
