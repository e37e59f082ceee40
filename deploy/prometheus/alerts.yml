# Thresholds to start from. Their unit tests are in tests/deploy/alert_cases.yml.
groups:
  - name: evoserve-alerts
    rules:
      - alert: EvoserveApiDown
        expr: absent(up{job="evoserve"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No API process answers, so no other alert can fire. Read the API's log.

      - alert: EvoserveApiProcessDown
        expr: up{job="evoserve"} == 0 and on (job) up{job="evoserve"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: One API process does not answer, though others do. Read its log.

      - alert: EvoserveStoreDown
        expr: cluster:evoserve_store_up:max == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The API cannot use Redis, and jobs stand still. Check Redis and its password.

      - alert: EvoserveNoWorker
        expr: cluster:evoserve_workers:max == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No worker is taking work. Start one, or read the workers' logs.

      - alert: EvoserveQueueSlow
        expr: cluster:evoserve_queue_oldest_wait_seconds:max > 60
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Jobs wait over a minute for a search slot. Add workers, and check that Redis is not full.

      # Formulas are left out: one that is undefined in part of its space is not the operator's concern.
      - alert: EvoserveEvaluationsFailing
        expr: |
          sum by (evaluator) (cluster:evoserve_evaluations:rate5m{outcome="failed", evaluator!="expression"})
            / sum by (evaluator) (cluster:evoserve_evaluations:rate5m) > 0.5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Over half of this evaluator's calls fail. The jobs' evaluations have the messages.

      - alert: EvoserveJobWaiting
        expr: cluster:evoserve_job_waiting:max == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A job waits for its evaluator to come back. Its `waiting` field says why.

      - alert: EvoserveWorkersCrashing
        expr: max(increase(evoserve_recoveries_total[30m])) > 5
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: Jobs keep being taken over from lost workers. Look for crashes and memory limits.

      # Probes and scrapes are left out, or they would drown the users' requests.
      - alert: EvoserveApiErrors
        expr: |
          sum(cluster:evoserve_http_requests:rate5m{status=~"5..", route!~"/(healthz|readyz|metrics)"})
            / sum(cluster:evoserve_http_requests:rate5m{route!~"/(healthz|readyz|metrics)"}) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over 5% of requests end in a server error. Read the API's log.
