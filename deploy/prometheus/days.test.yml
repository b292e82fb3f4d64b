# Rules that take days. At the pace of rules.test.yml they would be slow to test.
rule_files: [rules.yml]
evaluation_interval: 20m

tests:
  - name: a machine that is little watched fires, unless it is learning, stands or has told of it
    interval: 20m
    input_series:
      - {series: 'wearwatch_joint_running_seconds_total{asset="dull"}', values: 0+1200x150}
      - {series: 'wearwatch_joint_watched_seconds_total{asset="dull"}', values: 0+300x150}
      - {series: 'wearwatch_joint_learning{asset="dull"}', values: 0x150}
      - {series: 'wearwatch_joint_running_seconds_total{asset="sharp"}', values: 0+1200x150}
      - {series: 'wearwatch_joint_watched_seconds_total{asset="sharp"}', values: 0+1140x150}
      - {series: 'wearwatch_joint_running_seconds_total{asset="new"}', values: 0+1200x150}
      - {series: 'wearwatch_joint_watched_seconds_total{asset="new"}', values: 0x150}
      - {series: 'wearwatch_joint_learning{asset="new"}', values: 1x150}
      - {series: 'wearwatch_joint_running_seconds_total{asset="spare"}', values: 0x150}
      - {series: 'wearwatch_joint_watched_seconds_total{asset="spare"}', values: 0x150}
      - {series: 'wearwatch_joint_running_seconds_total{asset="told"}', values: 0+1200x150}
      - {series: 'wearwatch_joint_watched_seconds_total{asset="told"}', values: 0x150}
      - {series: 'wearwatch_open_alerts{asset="told", kind="sensor_fault"}', values: 1x150}
    alert_rule_test:
      - {eval_time: 40h, alertname: WearwatchAssetLittleWatched}
      - eval_time: 49h
        alertname: WearwatchAssetLittleWatched
        exp_alerts:
          - exp_labels: {severity: warning, asset: dull}
            exp_annotations:
              summary: dull is watched for under half of its running. Fit its joint alarm again, with this history.
