# For `promtool test rules`. Each alert is seen to stay quiet, and then to fire.
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 1m

tests:
  - name: an infeasible system alerts once, though it moves to another node meanwhile
    interval: 1m
    input_series:
      - {series: 'livealloc_system_feasible{system="shop",instance="a"}', values: 1 0 0 0 stale}
      - {series: 'livealloc_system_feasible{system="shop",instance="b"}', values: _ _ _ 0x6 1}
      - {series: 'livealloc_system_feasible{system="fine",instance="a"}', values: 1x10}
    promql_expr_test:
      - {expr: &firing 'ALERTS{alertstate="firing",alertname!="LiveallocAbsent"}', eval_time: 5m}
      - {expr: *firing, eval_time: 10m}
    alert_rule_test:
      - alertname: LiveallocInfeasible
        eval_time: 6m
        exp_alerts:
          - exp_labels: {system: shop, severity: warning}
            exp_annotations:
              summary: No plan for shop meets every limit
              description: Run `livealloc explain` on it for the smallest change that would help.

  - name: a program that parts from its prediction, but not one with too few requests to tell
    interval: 1m
    input_series:
      - {series: 'livealloc_program_predicted_reliability{program="worse",instance="a"}', values: 0.999x20 stale}
      - {series: 'livealloc_program_measured_high{program="worse",instance="a"}', values: 0.9985x9 0.997x10 stale}
      - {series: 'livealloc_program_predicted_reliability{program="worse",instance="b"}', values: _x20 0.999x400}
      - {series: 'livealloc_program_measured_high{program="worse",instance="b"}', values: _x20 0.997x40 0.999x360}
      - {series: 'livealloc_program_predicted_reliability{program="better"}', values: 0.999x400}
      - {series: 'livealloc_program_measured_low{program="better"}', values: 0.99995x400}
      - {series: 'livealloc_program_predicted_reliability{program="few"}', values: 0.999x400}
      - {series: 'livealloc_program_measured_low{program="few"}', values: 0.9x400}
      - {series: 'livealloc_program_measured_high{program="few"}', values: 0.9995x400}
    promql_expr_test:
      - {expr: *firing, eval_time: 35m}
      - expr: &parted count by (alertname, program) (ALERTS{alertstate="firing",program!=""})
        eval_time: 45m
        exp_samples: [{labels: '{alertname="LiveallocWorseThanPredicted",program="worse"}', value: 1}]
      - expr: *parted
        eval_time: 370m
        exp_samples: [{labels: '{alertname="LiveallocBetterThanPredicted",program="better"}', value: 1}]

  - name: a plan that is late, and a search that fails
    interval: 1m
    input_series:
      - {series: 'livealloc_system_allocation_lag_seconds{system="late"}', values: 1+60x5}
      - {series: 'livealloc_system_allocation_lag_seconds{system="busy"}', values: 60x5}
      - {series: 'livealloc_system_failed{system="broken"}', values: 0 1x4}
      - {series: 'livealloc_system_failed{system="busy"}', values: 0 1 0 1 0}
    promql_expr_test:
      - {expr: *firing, eval_time: 2m}
      - expr: &names 'count by (alertname, system, instance) (ALERTS{alertstate="firing",alertname!="LiveallocAbsent"})'
        eval_time: 3m
        exp_samples:
          - {labels: '{alertname="LiveallocAllocationStale",system="late"}', value: 1}
          - {labels: '{alertname="LiveallocSearchFailing",system="broken"}', value: 1}

  - name: three restarts alert whatever their reasons, two do not, and a reset counter does not
    interval: 1m
    input_series:
      - {series: 'livealloc_worker_restarts_total{instance="a",reason="died"}', values: 0x15 1 2x3}
      - {series: 'livealloc_worker_restarts_total{instance="a",reason="frozen"}', values: 0x17 1x2}
      - {series: 'livealloc_worker_restarts_total{instance="b",reason="died"}', values: 5x15 6 7x3}
      - {series: 'livealloc_worker_restarts_total{instance="c",reason="died"}', values: 9x15 0x4}
    promql_expr_test:
      - {expr: *firing, eval_time: 17m}
      - expr: *names
        eval_time: 19m
        exp_samples:
          - {labels: '{alertname="LiveallocWorkersRestarting",instance="a"}', value: 1}

  - name: a store or a node that stays down, and metrics that are cut short
    interval: 1m
    input_series:
      - {series: 'livealloc_store_up{instance="a"}', values: 1 0 1x12 0x2}
      - {series: 'up{job="livealloc",instance="b"}', values: 1 0 0 1x10 0x3}
      - {series: 'up{job="other",instance="c"}', values: 0x17}
      - {series: 'livealloc_system_series_omitted{instance="a"}', values: 0 4x16}
    promql_expr_test:
      - {expr: *firing, eval_time: 1m}
      - {expr: *firing, eval_time: 15m}
      - expr: *names
        eval_time: 16m
        exp_samples:
          - {labels: '{alertname="LiveallocStoreDown",instance="a"}', value: 1}
          - {labels: '{alertname="LiveallocNodeDown",instance="b"}', value: 1}
          - {labels: '{alertname="LiveallocSeriesOmitted",instance="a"}', value: 1}

  - name: no node at all
    interval: 1m
    input_series:
      - {series: 'up{job="livealloc",instance="a"}', values: 1 1 stale}
    promql_expr_test:
      - {expr: &absent 'count(ALERTS{alertstate="firing",alertname="LiveallocAbsent"})', eval_time: 6m}
      - {expr: *absent, eval_time: 7m, exp_samples: [{labels: "{}", value: 1}]}
