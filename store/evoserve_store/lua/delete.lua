-- uses: jobs cache queue removal
-- flags: allow-oom
return {0, remove_job(args.id)}
