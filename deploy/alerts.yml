# Alert rules for Prometheus. Tune the thresholds to your traffic.
groups:
  - name: tessera
    rules:
      - alert: TesseraFailedSignIns
        expr: sum(increase(tessera_failed_sign_ins_total[5m])) > 20
        labels: {severity: warning}
        annotations: {summary: Many authentication failures. The log contains the client addresses.}
      - alert: TesseraFailedChallenges
        expr: sum(increase(tessera_failed_challenges_total[5m])) > 5
        labels: {severity: warning}
        annotations: {summary: Clients fail the WebSocket challenge.}
      - alert: TesseraRateLimits
        expr: sum(increase(tessera_refusals_total{cause="rate_limited"}[5m])) > 50
        labels: {severity: warning}
        annotations: {summary: Callers are being throttled. The audit log identifies them.}
      - alert: TesseraChangedFingerprints
        expr: sum(increase(tessera_changed_fingerprints_total[5m])) > 0
        labels: {severity: warning}
        annotations: {summary: A session came from another address or user agent. Its token may be stolen.}
      - alert: TesseraOversizedMessages
        expr: sum(increase(tessera_refusals_total{cause="too_large"}[5m])) > 5
        labels: {severity: warning}
        annotations: {summary: Callers send messages over the size limit.}
      - alert: TesseraCatalogDown
        expr: min(tessera_catalog_up) == 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: A host cannot reach the catalog and rejects every call.}
      - alert: TesseraStoreFailures
        expr: sum by (backend) (increase(tessera_store_failures_total[5m])) > 5
        labels: {severity: warning}
        annotations: {summary: Requests to PostgreSQL or S3 fail. The log contains the cause.}
      - alert: TesseraQueueStalled
        expr: max(tessera_queue_wait_seconds) > 300
        for: 2m
        labels: {severity: warning}
        annotations: {summary: The job queue is stalled. Start another worker.}
