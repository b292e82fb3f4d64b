groups:
  - name: wearwatch-pipeline
    rules:
      - alert: WearwatchWorkerDown
        expr: up{job="wearwatch"} == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer. Restart it, and read its log."
      - alert: WearwatchNotAssessing
        expr: (sum(wearwatch_partitions) or vector(0)) < (max(wearwatch_log_partitions) or vector(1))
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Some assets are not being assessed. Check the workers and the broker.
      - alert: WearwatchLag
        expr: wearwatch_lag_seconds > 60
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is over a minute behind. Check the broker, or add a worker."
      - alert: WearwatchSourceDown
        expr: max by (source) (wearwatch_source_up) == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The source {{ $labels.source }} is down, and its values are stale. See /api/v1/sources."
      - alert: WearwatchRejects
        expr: |
          sum by (reason) (rate(wearwatch_rejects_total[10m]))
            > 0.01 * scalar(sum(rate(wearwatch_readings_total[10m])))
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 1% of input is rejected as {{ $labels.reason }}. See /api/v1/rejects."
      - alert: WearwatchInputExpired
        expr: sum(increase(wearwatch_expired_entries_total[1h])) > 0
        labels: {severity: critical}
        annotations:
          summary: Input expired before it was assessed. Keep the input topic for longer.
      - alert: WearwatchInputLost
        expr: max(wearwatch_warning{kind="truncated"}) > 0
        labels: {severity: critical}
        annotations:
          summary: A broker lost input that it had acknowledged. See /api/v1/health.
      - alert: WearwatchNeedsAttention
        expr: wearwatch_warning{kind!~"truncated|expired"} > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has a {{ $labels.kind }} warning. See its /api/v1/health."
      - alert: WearwatchDeliveriesFailing
        expr: |
          sum by (subscription) (increase(wearwatch_deliveries_total{result="failed"}[10m])) > 0
            or max by (subscription) (wearwatch_subscription_held) > 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "Alerts are not reaching {{ $labels.subscription }}. Check its receiver."

  - name: wearwatch-assets
    rules:
      # Without the worker's name, an alert stays the same one when its asset moves.
      # A worker that is yet to be upgraded gives no severity, so there the kind decides.
      - record: asset:wearwatch_unshelved_alerts:max
        expr: |
          max by (asset, kind, severity) (last_over_time(wearwatch_unshelved_alerts[1m]))
            or on (asset, kind) label_replace(
              label_replace(
                max by (asset, kind) (last_over_time(wearwatch_open_alerts[1m])),
                "severity", "warning", "kind", ".*"),
              "severity", "critical", "kind", "corrective_replacement|group_reliability")
      - alert: WearwatchAssetFailed
        expr: asset:wearwatch_unshelved_alerts:max{kind="corrective_replacement"} > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.asset }} has failed. Replace it."
      - alert: WearwatchAssetAlert
        expr: asset:wearwatch_unshelved_alerts:max{kind!="corrective_replacement"} > 0
        annotations:
          summary: "{{ $labels.asset }} has an open {{ $labels.kind }} alert."

  - name: wearwatch-time-watched
    interval: 2m
    rules:
      - record: asset:wearwatch_time_watched:ratio1d
        expr: |
          sum by (asset) (increase(wearwatch_joint_watched_seconds_total[1d]))
            / (sum by (asset) (increase(wearwatch_joint_running_seconds_total[1d])) > 0)
      # Wearwatch itself reports one long spell unwatched, as a sensor fault. This finds many short
      # ones. Time spent learning is no news.
      - alert: WearwatchAssetLittleWatched
        expr: |
          asset:wearwatch_time_watched:ratio1d < 0.5
            unless on (asset) last_over_time(wearwatch_joint_learning[1m]) > 0
            unless on (asset) last_over_time(wearwatch_open_alerts{kind="sensor_fault"}[1m]) > 0
        for: 2d
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.asset }} is watched for under half of its running. Fit its joint alarm again, with this history."
