# Every API process reports the figures of the whole cluster, so a sum over instances would count them
# once for each. These rules take the maximum instead. Their series are safe to sum: build on them.
groups:
  - name: evoserve-recording
    rules:
      - record: cluster:evoserve_store_up:max
        expr: max(evoserve_store_up)
      - record: cluster:evoserve_workers:max
        expr: max(evoserve_workers)
      - record: cluster:evoserve_search_slots:max
        expr: max(evoserve_search_slots)
      - record: cluster:evoserve_jobs:max
        expr: max by (status) (evoserve_jobs)
      - record: cluster:evoserve_queue_depth:max
        expr: max(evoserve_queue_depth)
      - record: cluster:evoserve_queue_oldest_wait_seconds:max
        expr: max(evoserve_queue_oldest_wait_seconds)
      - record: cluster:evoserve_pending_evaluations:max
        expr: max by (evaluator, state) (evoserve_pending_evaluations)
      - record: cluster:evoserve_cache_entries:max
        expr: max(evoserve_cache_entries)
      - record: cluster:evoserve_job_progress_ratio:max
        expr: max by (job_id) (evoserve_job_progress_ratio)
      - record: cluster:evoserve_job_evaluations:max
        expr: max by (job_id) (evoserve_job_evaluations)
      - record: cluster:evoserve_job_waiting:max
        expr: max by (job_id) (evoserve_job_waiting)

      # The rate comes first: a maximum of counters would fall when the latest scrape's instance left.
      - record: cluster:evoserve_jobs_submitted:rate5m
        expr: max(rate(evoserve_jobs_submitted_total[5m]))
      - record: cluster:evoserve_recoveries:rate5m
        expr: max(rate(evoserve_recoveries_total[5m]))
      - record: cluster:evoserve_evaluations:rate5m
        expr: max by (evaluator, outcome) (rate(evoserve_evaluations_total[5m]))
      - record: cluster:evoserve_cache_hits:rate5m
        expr: max by (evaluator) (rate(evoserve_cache_hits_total[5m]))
      - record: cluster:evoserve_retries:rate5m
        expr: max by (evaluator) (rate(evoserve_retries_total[5m]))
      - record: cluster:evoserve_expired_leases:rate5m
        expr: max by (evaluator) (rate(evoserve_expired_leases_total[5m]))
      - record: cluster:evoserve_http_requests:rate5m
        expr: max by (method, route, status) (rate(evoserve_http_requests_total[5m]))
      - record: cluster:evoserve_queue_wait_seconds_bucket:rate5m
        expr: max by (le) (rate(evoserve_queue_wait_seconds_bucket[5m]))
      - record: cluster:evoserve_evaluation_seconds_bucket:rate5m
        expr: max by (evaluator, le) (rate(evoserve_evaluation_seconds_bucket[5m]))
      - record: cluster:evoserve_http_request_seconds_bucket:rate5m
        expr: max by (route, le) (rate(evoserve_http_request_seconds_bucket[5m]))
