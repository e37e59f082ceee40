-- flags: allow-oom
-- A script, so that a key can be revoked even when the store is full.
return {0, call('HSET', key('api_keys'), args.digest, args.record)}
