# For `promtool test rules`: each alert is inactive at the baseline, and fires above its threshold.
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'tessera_failed_sign_ins_total', values: 0x10 100+100x10}
    alert_rule_test:
      - {alertname: TesseraFailedSignIns, eval_time: 9m}
      - alertname: TesseraFailedSignIns
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Many authentication failures. The log contains the client addresses.}
  - interval: 1m
    input_series:
      - {series: 'tessera_failed_challenges_total', values: 0x10 100+100x10}
    alert_rule_test:
      - {alertname: TesseraFailedChallenges, eval_time: 9m}
      - alertname: TesseraFailedChallenges
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Clients fail the WebSocket challenge.}
  - interval: 1m
    input_series:
      - {series: 'tessera_refusals_total{cause="rate_limited"}', values: 0x10 100+100x10}
    alert_rule_test:
      - {alertname: TesseraRateLimits, eval_time: 9m}
      - alertname: TesseraRateLimits
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Callers are being throttled. The audit log identifies them.}
  - interval: 1m
    input_series:
      - {series: 'tessera_changed_fingerprints_total', values: 0x10 100+100x10}
    alert_rule_test:
      - {alertname: TesseraChangedFingerprints, eval_time: 9m}
      - alertname: TesseraChangedFingerprints
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: A session came from another address or user agent. Its token may be stolen.}
  - interval: 1m
    input_series:
      - {series: 'tessera_refusals_total{cause="too_large"}', values: 0x10 100+100x10}
    alert_rule_test:
      - {alertname: TesseraOversizedMessages, eval_time: 9m}
      - alertname: TesseraOversizedMessages
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Callers send messages over the size limit.}
  - interval: 1m
    input_series:
      - {series: 'tessera_catalog_up', values: 1x10 0x10}
    alert_rule_test:
      - {alertname: TesseraCatalogDown, eval_time: 9m}
      - alertname: TesseraCatalogDown
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: A host cannot reach the catalog and rejects every call.}
  - interval: 1m
    input_series:
      - {series: 'tessera_store_failures_total{backend="s3"}', values: 0x10 0+10x10}
    alert_rule_test:
      - {alertname: TesseraStoreFailures, eval_time: 9m}
      - alertname: TesseraStoreFailures
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: warning, backend: s3}
            exp_annotations: {summary: Requests to PostgreSQL or S3 fail. The log contains the cause.}
  - interval: 1m
    input_series:
      - {series: 'tessera_queue_wait_seconds', values: 0x10 600x10}
    alert_rule_test:
      - {alertname: TesseraQueueStalled, eval_time: 9m}
      - alertname: TesseraQueueStalled
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: The job queue is stalled. Start another worker.}
