rule_files: [rules.yml]
evaluation_interval: 30s

tests:
  - name: a worker dies and nobody takes its partitions
    interval: 1m
    input_series:
      - {series: 'up{job="wearwatch", instance="a"}', values: 1x10}
      - {series: 'up{job="wearwatch", instance="b"}', values: 1 1 0x8}
      - {series: 'wearwatch_log_partitions{instance="a"}', values: 6x10}
      - {series: 'wearwatch_partitions{instance="a"}', values: 3x10}
      - {series: 'wearwatch_partitions{instance="b"}', values: 3 3 stale}
    alert_rule_test:
      - {eval_time: 2m, alertname: WearwatchWorkerDown}
      - {eval_time: 3m, alertname: WearwatchNotAssessing}
      - eval_time: 4m
        alertname: WearwatchWorkerDown
        exp_alerts:
          - exp_labels: {severity: warning, job: wearwatch, instance: b}
            exp_annotations: {summary: "b does not answer. Restart it, and read its log."}
      - eval_time: 5m
        alertname: WearwatchNotAssessing
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Some assets are not being assessed. Check the workers and the broker.

  - name: lasting trouble alerts, and passing trouble does not
    interval: 1m
    input_series:
      - {series: 'wearwatch_lag_seconds{instance="a"}', values: 0 0 90x30}
      - {series: 'wearwatch_lag_seconds{instance="b"}', values: 0x28 90 0 0}
      - {series: wearwatch_readings_total, values: 0+1000x30}
      - {series: 'wearwatch_rejects_total{reason="late"}', values: 0+50x30}
      - {series: 'wearwatch_rejects_total{reason="future"}', values: 0+1x30}
      - {series: wearwatch_expired_entries_total, values: 0x20 7x10}
      - {series: 'wearwatch_deliveries_total{subscription="cmms", result="failed"}', values: 0+2x30}
      - {series: 'wearwatch_deliveries_total{subscription="chat", result="failed"}', values: 0x22 1x8}
    alert_rule_test:
      - eval_time: 30m
        alertname: WearwatchLag
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: a is over a minute behind. Check the broker, or add a worker.
      - eval_time: 30m
        alertname: WearwatchRejects
        exp_alerts:
          - exp_labels: {severity: warning, reason: late}
            exp_annotations:
              summary: Over 1% of input is rejected as late. See /api/v1/rejects.
      - {eval_time: 15m, alertname: WearwatchInputExpired}
      - eval_time: 30m
        alertname: WearwatchInputExpired
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Input expired before it was assessed. Keep the input topic for longer.
      - eval_time: 30m
        alertname: WearwatchDeliveriesFailing
        exp_alerts:
          - exp_labels: {severity: critical, subscription: cmms}
            exp_annotations: {summary: Alerts are not reaching cmms. Check its receiver.}

  - name: a subscriber that is no longer tried still counts as failing
    interval: 1m
    input_series:
      - {series: 'wearwatch_subscription_held{subscription="cmms"}', values: 1x20}
      - {series: 'wearwatch_subscription_held{subscription="chat"}', values: 0x17 1x3}
    alert_rule_test:
      - eval_time: 20m
        alertname: WearwatchDeliveriesFailing
        exp_alerts:
          - exp_labels: {severity: critical, subscription: cmms}
            exp_annotations: {summary: Alerts are not reaching cmms. Check its receiver.}

  - name: an open alert follows its asset to another worker, and ends
    interval: 30s
    input_series:
      - series: 'wearwatch_open_alerts{instance="a", asset="m", kind="corrective_replacement"}'
        values: 1 1 1 stale
      - series: 'wearwatch_open_alerts{instance="b", asset="m", kind="corrective_replacement"}'
        values: _ _ _ _ 1 1 stale
      - {series: 'wearwatch_open_alerts{instance="b", asset="n", kind="x_inspection"}', values: 1x9}
    alert_rule_test:
      - eval_time: 90s
        alertname: WearwatchAssetFailed
        exp_alerts:
          - exp_labels: {severity: critical, asset: m, kind: corrective_replacement}
            exp_annotations: {summary: m has failed. Replace it.}
      - {eval_time: 4m, alertname: WearwatchAssetFailed}
      - eval_time: 4m
        alertname: WearwatchAssetAlert
        exp_alerts:
          - exp_labels: {severity: warning, asset: n, kind: x_inspection}
            exp_annotations: {summary: n has an open x_inspection alert.}

  - name: a limit's warning that grows critical fires anew, although it was shelved
    interval: 1m
    input_series:
      - series: 'wearwatch_unshelved_alerts{asset="m", kind="limit_exceeded", severity="warning"}'
        values: 0 0 stale
      - series: 'wearwatch_unshelved_alerts{asset="m", kind="limit_exceeded", severity="critical"}'
        values: _ _ 1 1
    alert_rule_test:
      - {eval_time: 1m, alertname: WearwatchAssetAlert}
      - eval_time: 3m
        alertname: WearwatchAssetAlert
        exp_alerts:
          - exp_labels: {severity: critical, asset: m, kind: limit_exceeded}
            exp_annotations: {summary: m has an open limit_exceeded alert.}

  - name: a source that stays down fires once, and one that only reconnects does not
    interval: 30s
    input_series:
      - {series: 'wearwatch_source_up{instance="a", source="floor"}', values: 1 0 0 0 0 0 1 1}
      - {series: 'wearwatch_source_up{instance="b", source="floor"}', values: 1 0 0 0 0 0 1 1}
      - {series: 'wearwatch_source_up{instance="a", source="plc"}', values: 1 1 1 0 0 1 1 1}
    alert_rule_test:
      - eval_time: 2m
        alertname: WearwatchSourceDown
        exp_alerts:
          - exp_labels: {severity: warning, source: floor}
            exp_annotations:
              summary: The source floor is down, and its values are stale. See /api/v1/sources.
      - {eval_time: 210s, alertname: WearwatchSourceDown}

  - name: lost input fires at once, and a file that differs only once a rollout should be over
    interval: 1m
    input_series:
      - {series: 'wearwatch_warning{instance="a", kind="truncated"}', values: 0 1x20}
      - {series: 'wearwatch_warning{instance="a", kind="plant_file"}', values: 0 1x20}
    alert_rule_test:
      - eval_time: 2m
        alertname: WearwatchInputLost
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: A broker lost input that it had acknowledged. See /api/v1/health.
      - {eval_time: 5m, alertname: WearwatchNeedsAttention}
      - eval_time: 15m
        alertname: WearwatchNeedsAttention
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, kind: plant_file}
            exp_annotations: {summary: a has a plant_file warning. See its /api/v1/health.}
