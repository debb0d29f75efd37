# Each alert has a section of the same name in docs/runbook.md.
# Every process reports the same queues, hence max(); each counts its own calls, hence sum().

groups:
  - name: purser
    rules:
      - alert: PurserDown
        expr: up{job="purser"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Purser at {{ $labels.instance }} does not answer.
          runbook: docs/runbook.md#purserdown

      - alert: PurserAbsent
        expr: absent(up{job="purser"})
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: Prometheus has no Purser to scrape, so no other alert can fire.
          runbook: docs/runbook.md#purserabsent

      # The wait is longer than the window, so a leader election alone does not fire it.
      - alert: PurserWebhooksNotStored
        expr: sum(increase(purser_webhooks_total{result="unavailable"}[5m])) > 0
        for: 6m
        labels: {severity: critical}
        annotations:
          summary: Webhooks get 503 because the log cannot be written.
          runbook: docs/runbook.md#purserwebhooksnotstored

      # Anyone can send a bad signature, so this needs the good ones to have stopped too.
      - alert: PurserWebhooksRefused
        expr: >-
          sum(increase(purser_webhooks_total{result="refused"}[30m])) >= 3
          unless sum(increase(purser_webhooks_total{result=~"stored|duplicate"}[30m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Every webhook is refused. The signing secret may be wrong.
          runbook: docs/runbook.md#purserwebhooksrefused

      - alert: PurserInboxStuck
        expr: >-
          max(min_over_time(purser_inbox_waiting[10m])) > 0
          unless max(delta(purser_inbox_waiting[10m])) < 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Relay activity is waiting in the inbox, and the queue is not shrinking.
          runbook: docs/runbook.md#purserinboxstuck

      # Even one event counts: the projector stops at a record that it cannot trust.
      - alert: PurserLogLagging
        expr: >-
          max(min_over_time(purser_log_lag_events[10m])) > 0
          unless max(delta(purser_log_lag_events[10m])) < 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Postgres is behind the log and is not catching up.
          runbook: docs/runbook.md#purserloglagging

      - alert: PurserWorkOverdue
        expr: max(purser_oldest_due_seconds) > 900
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: Work for a tenant has been due for more than 15 minutes.
          runbook: docs/runbook.md#purserworkoverdue

      # Month-end makes a backlog that drains. One that grows needs a look.
      - alert: PurserBacklogGrowing
        expr: >-
          max(purser_due_tenants) > 100
          and max(delta(purser_due_tenants[30m])) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: More than 100 tenants have work due, and the number keeps rising.
          runbook: docs/runbook.md#purserbackloggrowing

      - alert: PurserNeedsAttention
        expr: max(purser_attention_items) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Something needs a person. Run purser attention.
          runbook: docs/runbook.md#purserneedsattention

      # Only a worker with [backup] set reports these.
      - alert: PurserBackupOverdue
        expr: min(purser_backup_age_seconds / purser_backup_interval_seconds) > 2
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: The server has missed two backups in a row, or has made none.
          runbook: docs/runbook.md#purserbackupoverdue

      - alert: PurserStripeFailing
        expr: >-
          sum(rate(purser_stripe_requests_total{status!~"2..|4.."}[10m]))
          / sum(rate(purser_stripe_requests_total[10m])) > 0.25
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: More than a quarter of the calls to Stripe get a server error or no answer.
          runbook: docs/runbook.md#purserstripefailing

      - alert: PurserStripeKeyRefused
        expr: sum(increase(purser_stripe_requests_total{status=~"401|403"}[10m])) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Stripe refuses the API key, or the key lacks a permission.
          runbook: docs/runbook.md#purserstripekeyrefused

      - alert: PurserStripeRateLimited
        expr: >-
          sum(rate(purser_stripe_requests_total{status="429"}[10m]))
          / sum(rate(purser_stripe_requests_total[10m])) > 0.1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Stripe throttles more than a tenth of the calls.
          runbook: docs/runbook.md#purserstriperatelimited

      # Some refusals are normal. None paid suggests that the fault is ours.
      - alert: PurserPaymentsFailing
        expr: >-
          sum by (rail) (increase(purser_payments_total{outcome="refused"}[6h])) >= 10
          unless sum by (rail) (increase(purser_payments_total{outcome="paid"}[6h])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Every {{ $labels.rail }} payment of the last six hours was refused.
          runbook: docs/runbook.md#purserpaymentsfailing

      - alert: PurserPaymentsUnknown
        expr: sum by (rail) (increase(purser_payments_total{outcome="unknown"}[1h])) >= 5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Several {{ $labels.rail }} payments ended without a clear answer.
          runbook: docs/runbook.md#purserpaymentsunknown
