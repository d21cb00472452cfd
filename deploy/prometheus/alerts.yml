# A system's alerts leave out `instance`, so that they neither restart nor double when the system
# moves to another node.
groups:
  - name: livealloc
    rules:
      - alert: LiveallocInfeasible
        expr: max without (instance, pod) (livealloc_system_feasible) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "No plan for {{ $labels.system }} meets every limit"
          description: Run `livealloc explain` on it for the smallest change that would help.

      - alert: LiveallocAllocationStale
        expr: max without (instance, pod) (livealloc_system_allocation_lag_seconds) > 120
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "A change to {{ $labels.system }} has waited minutes for its plan"
          description: The workers are overloaded or stuck. Add workers or nodes, or read the log.

      - alert: LiveallocSearchFailing
        expr: max without (instance, pod) (livealloc_system_failed) == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The search for {{ $labels.system }} keeps failing"
          description: The node's log has the cause. Revert the last change meanwhile.

      # These two take the near end of the measured interval, so that few requests raise neither.
      - alert: LiveallocWorseThanPredicted
        expr: |
          max without (instance, pod) (
            1 - livealloc_program_measured_high > 2 * (1 - livealloc_program_predicted_reliability)
          )
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.program }} of {{ $labels.system }} fails over twice as often as predicted"
          description: The model lacks a dependency or a risk, or a figure is too good. Its plans promise too much.

      - alert: LiveallocBetterThanPredicted
        expr: |
          max without (instance, pod) (
            1 - livealloc_program_measured_low < 0.1 * (1 - livealloc_program_predicted_reliability)
          )
        for: 6h
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.program }} of {{ $labels.system }} fails under a tenth as often as predicted"
          description: Some figure of the model is too poor, so its plans may spend more than they need.

      - alert: LiveallocWorkersRestarting
        # Above 2.5: `increase` extrapolates, so two restarts come out a little over 2.
        expr: sum without (reason) (increase(livealloc_worker_restarts_total[15m])) > 2.5
        labels: {severity: warning}
        annotations:
          summary: "Workers keep restarting on {{ $labels.instance }}"
          description: Look for out-of-memory kills, and for the reason in the node's log.

      - alert: LiveallocStoreDown
        expr: livealloc_store_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot use its store"
          description: Writes are refused. Check the disk or the database; the node recovers alone.

      - alert: LiveallocNodeDown
        expr: up{job="livealloc"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped"
          description: The node is down, or does not accept the token that Prometheus sends.

      - alert: LiveallocAbsent
        expr: absent(up{job="livealloc"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Prometheus knows of no livealloc node
          description: No node is running, or the scrape job is not named livealloc.

      - alert: LiveallocSeriesOmitted
        expr: livealloc_system_series_omitted > 0
        for: 15m
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.instance }} leaves some systems out of its metrics"
          description: Raise the limit `metric_series`, or add nodes.
