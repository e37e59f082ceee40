# For `promtool test rules`. Each case lists all the alerts that fire after twenty minutes.
rule_files:
  - ../../deploy/prometheus/recording.yml
  - ../../deploy/prometheus/alerts.yml
evaluation_interval: 1m
group_eval_order: [evoserve-recording, evoserve-alerts]

tests:
  - name: every API process is down
    interval: 1m
    input_series:
      - series: up{job="evoserve", instance="a"}
        values: 0x20
      - series: up{job="evoserve", instance="b"}
        values: 0x20
    promql_expr_test:
      - expr: &firing count by (alertname, instance, evaluator, job_id) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="EvoserveApiDown"}', value: 1}

  - name: every API container is gone
    interval: 1m
    input_series:
      - series: up{job="evoserve", instance="a"}
        values: 1x5 stale
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="EvoserveApiDown"}', value: 1}

  - name: the API restarts
    interval: 1m
    input_series:
      - series: up{job="evoserve", instance="a"}
        values: 1x18 0 0
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples: []

  - name: one API process of two is down
    interval: 1m
    input_series:
      - series: up{job="evoserve", instance="a"}
        values: 1x20
      - series: up{job="evoserve", instance="b"}
        values: 0x20
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="EvoserveApiProcessDown", instance="b"}', value: 1}

  - name: one API process of two restarts
    interval: 1m
    input_series:
      - series: up{job="evoserve", instance="a"}
        values: 1x20
      - series: up{job="evoserve", instance="b"}
        values: 1x17 0 0 0
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples: []

  - name: the store is down, which hides the workers
    interval: 1m
    input_series:
      - series: up{job="evoserve", instance="a"}
        values: 1x20
      - series: evoserve_store_up
        values: 1x10 0x10
      - series: evoserve_workers
        values: 2x10 stale
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="EvoserveStoreDown"}', value: 1}

  - name: the store restarts
    interval: 1m
    input_series:
      - series: up{job="evoserve", instance="a"}
        values: 1x20
      - series: evoserve_store_up
        values: 1x19 0
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples: []

  - name: no worker is left
    interval: 1m
    input_series:
      - series: up{job="evoserve", instance="a"}
        values: 1x20
      - series: evoserve_workers
        values: 2x10 0x10
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="EvoserveNoWorker"}', value: 1}

  - name: the workers are replaced
    interval: 1m
    input_series:
      - series: up{job="evoserve", instance="a"}
        values: 1x20
      - series: evoserve_workers
        values: 1x18 0 0
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples: []

  - name: jobs wait long for a slot
    interval: 1m
    input_series:
      - series: up{job="evoserve", instance="a"}
        values: 1x20
      - series: evoserve_queue_oldest_wait_seconds
        values: 90x20
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="EvoserveQueueSlow"}', value: 1}

  - name: two API processes report the same short wait
    interval: 1m
    input_series:
      - series: up{job="evoserve", instance="a"}
        values: 1x20
      - series: evoserve_queue_oldest_wait_seconds{instance="a"}
        values: 40x20
      - series: evoserve_queue_oldest_wait_seconds{instance="b"}
        values: 40x20
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples: []

  - name: most callbacks fail, beside plugins that work
    interval: 1m
    input_series:
      - series: up{job="evoserve", instance="a"}
        values: 1x20
      - series: evoserve_evaluations_total{evaluator="callback", outcome="failed"}
        values: 0+6x20
      - series: evoserve_evaluations_total{evaluator="callback", outcome="succeeded"}
        values: 0+4x20
      - series: evoserve_evaluations_total{evaluator="plugin", outcome="succeeded"}
        values: 0+1000x20
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="EvoserveEvaluationsFailing", evaluator="callback"}', value: 1}

  - name: some callbacks fail, and all of a formula
    interval: 1m
    input_series:
      - series: up{job="evoserve", instance="a"}
        values: 1x20
      - series: evoserve_evaluations_total{evaluator="callback", outcome="failed"}
        values: 0+4x20
      - series: evoserve_evaluations_total{evaluator="callback", outcome="succeeded"}
        values: 0+6x20
      - series: evoserve_evaluations_total{evaluator="expression", outcome="failed"}
        values: 0+1000x20
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples: []

  - name: one job has waited long for its evaluator
    interval: 1m
    input_series:
      - series: up{job="evoserve", instance="a"}
        values: 1x20
      - series: evoserve_job_waiting{job_id="long"}
        values: 1x20
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="EvoserveJobWaiting", job_id="long"}', value: 1}

  - name: an outage has just begun
    interval: 1m
    input_series:
      - series: up{job="evoserve", instance="a"}
        values: 1x20
      - series: evoserve_job_waiting{job_id="brief"}
        values: 0x10 1x10
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples: []

  - name: workers keep being lost
    interval: 1m
    input_series:
      - series: up{job="evoserve", instance="a"}
        values: 1x20
      - series: evoserve_recoveries_total{instance="a"}
        values: 0+1x20
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="EvoserveWorkersCrashing"}', value: 1}

  - name: two API processes report the same lost worker
    interval: 1m
    input_series:
      - series: up{job="evoserve", instance="a"}
        values: 1x20
      - series: evoserve_recoveries_total{instance="a"}
        values: 0x10 4x10
      - series: evoserve_recoveries_total{instance="b"}
        values: 0x10 4x10
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples: []

  - name: a tenth of the requests fail, amid many probes
    interval: 1m
    input_series:
      - series: up{job="evoserve", instance="a"}
        values: 1x20
      - series: evoserve_http_requests_total{route="/v1/jobs", status="500"}
        values: 0+1x20
      - series: evoserve_http_requests_total{route="/v1/jobs", status="201"}
        values: 0+9x20
      - series: evoserve_http_requests_total{route="/healthz", status="200"}
        values: 0+100x20
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="EvoserveApiErrors"}', value: 1}

  - name: only readiness probes and bad requests fail
    interval: 1m
    input_series:
      - series: up{job="evoserve", instance="a"}
        values: 1x20
      - series: evoserve_http_requests_total{route="/readyz", status="503"}
        values: 0+10x20
      - series: evoserve_http_requests_total{route="/v1/jobs", status="422"}
        values: 0+10x20
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples: []
