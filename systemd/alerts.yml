# Prometheus alert rules for cairnd. They expect its scrape job to be named "cairn".
groups:
  - name: cairn
    rules:
      - alert: CairnDown
        expr: up{job="cairn"} == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: cairnd does not answer, or is still loading. See `systemctl status cairnd`.

      - alert: CairnStoreNotWritable
        expr: cairn_store_writable == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Writes fail, so no events are taken. `cairn status` names the cause.

      - alert: CairnDiskLow
        # Compaction can need as much room again as the store takes.
        expr: cairn_store_free_bytes < cairn_store_disk_bytes + 256 * 2^20
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The store's disk has only {{ $value | humanize1024 }}B free."

      - alert: CairnKafkaOffsetsLost
        expr: cairn_kafka_needs_resume == 1
        labels: {severity: critical}
        annotations:
          summary: Ingest has stopped rather than skip events. See `cairn resume --help`.

      - alert: CairnKafkaUnreachable
        expr: >
          sum without (state) (cairn_kafka_state{state=~"stalled|connecting"}) > 0
          unless cairn_kafka_needs_resume == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Some or all of Kafka is not being read. `cairn status` names the cause.

      - alert: CairnKafkaDeletesAtRisk
        expr: cairn_kafka_deletes_at_risk == 1
        labels: {severity: warning}
        annotations:
          summary: Compaction may have removed deletes unread. Rebuild, or accept it with `cairn resume`.

      - alert: CairnKafkaFallingBehind
        expr: >
          sum without (topic, partition) (cairn_kafka_lag) > 100000
          and sum without (topic, partition) (deriv(cairn_kafka_lag[10m])) >= 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Ingest is {{ $value | humanize }} events behind, and not catching up."

      - alert: CairnEventsRejected
        expr: >
          sum without (outcome) (rate(cairn_events_total{outcome="rejected"}[10m]))
          / sum without (outcome) (rate(cairn_events_total[10m])) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of events are invalid. See /v1/rejected."

      - alert: CairnFeedChangesLost
        # A gap's series first appears at 1, which increase() does not count.
        expr: >
          increase(cairn_feed_truncates_total[1h]) > 0
          or increase(cairn_feed_keyless_deletes_total[1h]) > 0
          or increase(cairn_feed_gaps_total[1h]) > 0
          or (cairn_feed_gaps_total unless cairn_feed_gaps_total offset 1h)
        labels: {severity: warning}
        annotations:
          summary: A feed skipped events, or sent a truncate or a delete without a key.

      - alert: CairnDeadLettersDropped
        expr: increase(cairn_kafka_dead_letters_total{outcome="dropped"}[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: Rejected messages did not reach the dead-letter topic.

      - alert: CairnResultsStale
        expr: cairn_job_stale_seconds{name!="blend"} > 3600
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.name }} job is {{ $value | humanizeDuration }} behind the graph."

      - alert: CairnJobFailing
        expr: increase(cairn_job_failures_total[15m]) > 2
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.name }} job keeps failing. `cairn status` names the cause."

      - alert: CairnJobSkipped
        expr: cairn_job_skipped == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.name }} job does not fit in memory. `cairn status` says what it needs."

      - alert: CairnAnalysisFailing
        expr: increase(cairn_rank_analysis_failures_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: A ranking failed its own check and was not served. The log names it.

      - alert: CairnTrustSeedsGone
        expr: >
          cairn_trust_seeds{source="attribute"} == 0
          and max_over_time(cairn_trust_seeds{source="attribute"}[1d]) > 0
        labels: {severity: warning}
        annotations:
          summary: No account has the seed attribute any more, so cairn picks the seeds of trust.

      - alert: CairnRequestsFailing
        expr: >
          sum without (method, route, code) (rate(cairn_http_requests_total{code=~"5.."}[5m]))
          / sum without (method, route, code) (rate(cairn_http_requests_total[5m])) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of requests get a 5xx."

      - alert: CairnQueriesSlow
        expr: >
          histogram_quantile(0.99, rate(
            cairn_http_request_duration_seconds_bucket{route="/v1/accounts/{id}/recommendations"}[5m]
          )) > 0.25
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "One recommendation in a hundred takes over {{ $value | humanizeDuration }}."

      - alert: CairnDescriptorsLow
        expr: process_open_fds{job="cairn"} / process_max_fds > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: File descriptors are running out. Raise LimitNOFILE in the unit.

      - alert: CairnReloadRefused
        expr: cairn_config_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The settings are bad, so the next start will fail. The log names the line.
