# For `promtool test rules`: the rules that combine series fire when they should, and only then.
rule_files: [../../systemd/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'cairn_kafka_lag{instance="behind",topic="t",partition="0"}', values: 200000+10x30}
      - {series: 'cairn_kafka_lag{instance="loading",topic="t",partition="0"}', values: 900000-999x30}
      - {series: 'cairn_kafka_state{instance="cut",state="stalled"}', values: 1+0x30}
      - {series: 'cairn_kafka_state{instance="lost",state="stalled"}', values: 1+0x30}
      - {series: 'cairn_kafka_state{instance="well",state="stalled"}', values: 0+0x30}
      - {series: 'cairn_kafka_needs_resume{instance="lost"}', values: 1+0x30}
      - {series: 'cairn_events_total{instance="bad",outcome="applied"}', values: 0+90x30}
      - {series: 'cairn_events_total{instance="bad",outcome="rejected"}', values: 0+10x30}
      - {series: 'cairn_events_total{instance="idle",outcome="rejected"}', values: 5+0x30}
      - {series: 'cairn_http_requests_total{instance="busy",route="/a",code="200"}', values: 0+9x30}
      - {series: 'cairn_http_requests_total{instance="busy",route="/b",code="503"}', values: 0+1x30}
      - {series: 'cairn_http_requests_total{instance="well",route="/a",code="404"}', values: 0+9x30}
      - {series: 'cairn_job_stale_seconds{instance="late",name="rank"}', values: 9000+60x30}
    promql_expr_test:
      - expr: sum by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples:
          - {labels: '{alertname="CairnKafkaFallingBehind",instance="behind"}', value: 1}
          - {labels: '{alertname="CairnKafkaUnreachable",instance="cut"}', value: 1}
          - {labels: '{alertname="CairnKafkaOffsetsLost",instance="lost"}', value: 1}
          - {labels: '{alertname="CairnEventsRejected",instance="bad"}', value: 1}
          - {labels: '{alertname="CairnRequestsFailing",instance="busy"}', value: 1}
          - {labels: '{alertname="CairnResultsStale",instance="late"}', value: 1}
