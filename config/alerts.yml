# Prometheus alert rules for eped. They expect its scrape job to be named "eped".
# docs/operations.md describes the metrics, and what to do about each symptom.
groups:
  - name: eped
    rules:
      - alert: EpedDown
        expr: up{job="eped"} == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: eped on {{ $labels.instance }} does not answer

      - alert: EpedBmpDown
        # Half of the default bmp.hold-time, so that it can fire before the segments are withdrawn.
        expr: eped_bmp_connections == 0
        for: 30s
        labels:
          severity: critical
        annotations:
          summary: The router is not connected to eped on {{ $labels.instance }} over BMP

      - alert: EpedNotReady
        expr: eped_ready == 0 unless eped_bmp_connections == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: eped on {{ $labels.instance }} is not ready; eped show status says why

      - alert: EpedConsumerDown
        expr: eped_consumer_up == 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: Consumer {{ $labels.consumer }} has no session with eped on {{ $labels.instance }}

      - alert: EpedConsumerFlapping
        expr: increase(eped_consumer_sessions_total[15m]) > 4
        labels:
          severity: warning
        annotations:
          summary: Consumer {{ $labels.consumer }} keeps reconnecting to eped on {{ $labels.instance }}

      - alert: EpedConsumerBehind
        expr: eped_consumer_pending_routes > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Consumer {{ $labels.consumer }} is not taking changes from eped on {{ $labels.instance }}

      - alert: EpedPeerWithheld
        # Peers with a name in the file, unless they are drained or switched off.
        expr: eped_peer_advertised{name!=""} == 0 unless eped_peer_disabled == 1
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: eped on {{ $labels.instance }} withholds peer {{ $labels.name }}; eped show events says why

      - alert: EpedLabelsRunningOut
        expr: eped_label_pool_free < 0.1 * eped_label_pool_size
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: eped on {{ $labels.instance }} has {{ $value }} labels left; widen labels.range

      - alert: EpedReloadRefused
        expr: eped_last_reload_successful == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: eped on {{ $labels.instance }} refused its file, and may not start from it

      - alert: EpedForwardingFailed
        expr: eped_forwarding_entries_failed > 0
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: eped on {{ $labels.instance }} cannot install {{ $value }} entries; see eped show forwarding

      - alert: EpedSteeringUnusable
        expr: eped_steering_unusable_prefixes > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Rule {{ $labels.rule }} on {{ $labels.instance }} has no usable exit for {{ $value }} of its prefixes; see eped show steering
