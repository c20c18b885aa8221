# Prometheus rules for a scrape job named edo.
groups:
  - name: edo
    rules:
      - alert: EdoDown
        expr: up{job="edo"} == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: The gateway does not answer.}
      - alert: EdoDeadlineMissed
        expr: edo_deadlines_overdue > 0
        labels: {severity: critical}
        annotations: {summary: A deadline has passed. See `edo deadline list`.}
      - alert: EdoQueueStuck
        expr: edo_queue_age_seconds > 1800
        labels: {severity: critical}
        annotations: {summary: "A {{ $labels.channel }} delivery has waited for half an hour. See `edo queue list`."}
      - alert: EdoSendingHeldUp
        expr: edo_sending_paused > 0 or edo_deliveries_waiting > 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: Sending waits for the operator. See `edo doctor`.}
      - alert: EdoChannelHeld
        expr: edo_channel_held > 0
        labels: {severity: critical}
        annotations: {summary: "The relay of {{ $labels.channel }} refuses the gateway. See `edo queue list`."}
      - alert: EdoDeliveryFailed
        expr: edo_deliveries_failed > 0
        labels: {severity: warning}
        annotations: {summary: A delivery failed or was rejected. See the console.}
      - alert: EdoReceiptMissing
        expr: edo_receipts_overdue > 0
        labels: {severity: warning}
        annotations: {summary: A receipt has not come. See the console.}
      - alert: EdoCertificateExpiring
        expr: edo_certificate_expiry_days < 30
        labels: {severity: warning}
        annotations: {summary: "A {{ $labels.kind }} certificate has {{ $value }} days left."}
      - alert: EdoPeriodicTaskLate
        expr: edo_periodic_task_late > 0
        labels: {severity: critical}
        annotations: {summary: "The task {{ $labels.task }} has not run on time. See `edo doctor`."}
      - alert: EdoPeriodicTaskFailing
        expr: edo_periodic_task_failing > 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "The task {{ $labels.task }} keeps failing. See `edo doctor`."}
      - alert: EdoProofsLapsing
        expr: edo_provable_until_seconds - time() < 120 * 86400
        labels: {severity: warning}
        annotations: {summary: Evidence records lapse within 120 days and were not renewed. See `edo doctor`.}
      - alert: EdoProofsAboutToLapse
        expr: edo_provable_until_seconds - time() < 30 * 86400
        labels: {severity: critical}
        annotations: {summary: Evidence records lapse within 30 days. Run `edo archive renew`.}
      - alert: EdoArchiveDamaged
        expr: edo_archive_damaged_files > 0
        labels: {severity: critical}
        annotations: {summary: Stored files are damaged or missing. See `edo archive repair`.}
      - alert: EdoDiskLow
        expr: edo_disk_free_bytes < 5e9
        labels: {severity: warning}
        annotations: {summary: Under 5 GB are free.}
