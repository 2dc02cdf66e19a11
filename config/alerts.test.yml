# promtool test rules config/alerts.test.yml
# Each rule is quiet at first and then fires, beside a series for which it must not.
rule_files: [alerts.yml]
evaluation_interval: 15s
tests:
  - name: EpedDown
    interval: 15s
    input_series:
      - series: up{instance="a", job="eped"}
        values: 0x8
      - series: up{instance="b", job="other"}
        values: 0x8
    alert_rule_test:
      - { alertname: EpedDown, eval_time: 45s }
      - alertname: EpedDown
        eval_time: 1m
        exp_alerts:
          - exp_labels: { instance: a, severity: critical, job: eped }
            exp_annotations:
              summary: eped on a does not answer

  - name: EpedBmpDown
    interval: 15s
    input_series:
      - series: eped_bmp_connections{instance="a"}
        values: 1 0x4
      - series: eped_bmp_connections{instance="b"}
        values: 1 0 1x4
    alert_rule_test:
      - { alertname: EpedBmpDown, eval_time: 30s }
      - alertname: EpedBmpDown
        eval_time: 45s
        exp_alerts:
          - exp_labels: { instance: a, severity: critical }
            exp_annotations:
              summary: The router is not connected to eped on a over BMP

  - name: EpedNotReady
    interval: 15s
    input_series:
      - series: eped_ready{instance="a"}
        values: 0x24
      - series: eped_ready{instance="b"}
        values: 0x24
      - series: eped_bmp_connections{instance="b"}
        values: 0x24
    alert_rule_test:
      - { alertname: EpedNotReady, eval_time: 4m }
      - alertname: EpedNotReady
        eval_time: 5m
        exp_alerts:
          - exp_labels: { instance: a, severity: warning }
            exp_annotations:
              summary: eped on a is not ready; eped show status says why

  - name: EpedConsumerDown
    interval: 15s
    input_series:
      - series: eped_consumer_up{instance="a", consumer="c"}
        values: 0x12
      - series: eped_consumer_up{instance="a", consumer="d"}
        values: 0x4 1x8
    alert_rule_test:
      - { alertname: EpedConsumerDown, eval_time: 1m }
      - alertname: EpedConsumerDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: { instance: a, severity: warning, consumer: c }
            exp_annotations:
              summary: Consumer c has no session with eped on a

  - name: EpedConsumerFlapping
    interval: 15s
    input_series:
      - series: eped_consumer_sessions_total{instance="a", consumer="c"}
        values: 1x60 2+1x5
      - series: eped_consumer_sessions_total{instance="a", consumer="d"}
        values: 9x60 0 1x5
    alert_rule_test:
      - { alertname: EpedConsumerFlapping, eval_time: 15m30s }
      - alertname: EpedConsumerFlapping
        eval_time: 16m30s
        exp_alerts:
          - exp_labels: { instance: a, severity: warning, consumer: c }
            exp_annotations:
              summary: Consumer c keeps reconnecting to eped on a

  - name: EpedConsumerBehind
    interval: 15s
    input_series:
      - series: eped_consumer_pending_routes{instance="a", consumer="c"}
        values: 3x24
      - series: eped_consumer_pending_routes{instance="a", consumer="d"}
        values: 900x10 0 5x12
    alert_rule_test:
      - { alertname: EpedConsumerBehind, eval_time: 4m }
      - alertname: EpedConsumerBehind
        eval_time: 5m
        exp_alerts:
          - exp_labels: { instance: a, severity: warning, consumer: c }
            exp_annotations:
              summary: Consumer c is not taking changes from eped on a

  - name: EpedPeerWithheld
    interval: 1m
    input_series:
      - series: eped_peer_advertised{instance="a", address="192.0.2.1", asn="64500", name="transit"}
        values: 0x4
      - series: eped_peer_disabled{instance="a", address="192.0.2.1", asn="64500", name="transit"}
        values: 0x4
      - series: eped_peer_advertised{instance="a", address="192.0.2.2", asn="64501", name="drained"}
        values: 0x4
      - series: eped_peer_disabled{instance="a", address="192.0.2.2", asn="64501", name="drained"}
        values: 1x4
      - series: eped_peer_advertised{instance="a", address="192.0.2.3", asn="64502", name="back"}
        values: 0 1x3
      - series: eped_peer_advertised{instance="a", address="192.0.2.4", asn="64503"}
        values: 0x4
    alert_rule_test:
      - alertname: EpedPeerWithheld
        eval_time: 2m
        exp_alerts:
          - exp_labels:
              { instance: a, address: 192.0.2.1, asn: '64500', name: transit, severity: warning }
            exp_annotations:
              summary: eped on a withholds peer transit; eped show events says why

  - name: EpedLabelsRunningOut
    interval: 15s
    input_series:
      - series: eped_label_pool_free{instance="a"}
        values: 9x64
      - series: eped_label_pool_size{instance="a"}
        values: 100x64
      - series: eped_label_pool_free{instance="b"}
        values: 11x64
      - series: eped_label_pool_size{instance="b"}
        values: 100x64
    alert_rule_test:
      - { alertname: EpedLabelsRunningOut, eval_time: 14m }
      - alertname: EpedLabelsRunningOut
        eval_time: 15m
        exp_alerts:
          - exp_labels: { instance: a, severity: warning }
            exp_annotations:
              summary: eped on a has 9 labels left; widen labels.range

  - name: EpedReloadRefused
    interval: 15s
    input_series:
      - series: eped_last_reload_successful{instance="a"}
        values: 0x24
      - series: eped_last_reload_successful{instance="b"}
        values: 0x8 1x16
    alert_rule_test:
      - { alertname: EpedReloadRefused, eval_time: 4m }
      - alertname: EpedReloadRefused
        eval_time: 5m
        exp_alerts:
          - exp_labels: { instance: a, severity: warning }
            exp_annotations:
              summary: eped on a refused its file, and may not start from it

  - name: EpedForwardingFailed
    interval: 15s
    input_series:
      - series: eped_forwarding_entries_failed{instance="a"}
        values: 2x8
      - series: eped_forwarding_entries_failed{instance="b"}
        values: 1 0x7
    alert_rule_test:
      - alertname: EpedForwardingFailed
        eval_time: 1m
        exp_alerts:
          - exp_labels: { instance: a, severity: warning }
            exp_annotations:
              summary: eped on a cannot install 2 entries; see eped show forwarding

  - name: EpedSteeringUnusable
    interval: 1m
    input_series:
      - series: eped_steering_unusable_prefixes{instance="a", rule="video"}
        values: 2x8
      - series: eped_steering_unusable_prefixes{instance="a", rule="voice"}
        values: 1 1 0x6
    alert_rule_test:
      - alertname: EpedSteeringUnusable
        eval_time: 5m
        exp_alerts:
          - exp_labels: { instance: a, rule: video, severity: warning }
            exp_annotations:
              summary: Rule video on a has no usable exit for 2 of its prefixes; see eped show steering
