-- A key that is revoked, here or in the backup, stays revoked.
local present = call('HGET', key('api_keys'), args.digest)
if present and (cjson.decode(present).revoked_at or not cjson.decode(args.info).revoked_at) then return {0, 0} end
return {0, call('HSET', key('api_keys'), args.digest, args.info)}
