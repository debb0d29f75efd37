# Run with: make check-alerts. Samples are a minute apart.

rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a restart is quiet, a process that stays down is not
    interval: 1m
    input_series:
      - {series: 'up{job="purser", instance="a"}', values: 1 0 1x8 0x10}
      - {series: 'up{job="other", instance="b"}', values: 0x20}
    alert_rule_test:
      - {alertname: PurserDown, eval_time: 2m, exp_alerts: []}
      - alertname: PurserDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, job: purser, instance: a}
            exp_annotations:
              summary: Purser at a does not answer.
              runbook: docs/runbook.md#purserdown

  - name: the job disappears
    interval: 1m
    input_series:
      - {series: 'up{job="purser"}', values: 1x20 stale}
    alert_rule_test:
      - {alertname: PurserAbsent, eval_time: 20m, exp_alerts: []}
      - alertname: PurserAbsent
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: critical, job: purser}
            exp_annotations:
              summary: Prometheus has no Purser to scrape, so no other alert can fire.
              runbook: docs/runbook.md#purserabsent

  - name: a blip is quiet, an outage is not
    interval: 1m
    input_series:
      - {series: 'purser_webhooks_total{result="unavailable"}', values: 0x4 3x25 4+1x20}
    alert_rule_test:
      - {alertname: PurserWebhooksNotStored, eval_time: 8m, exp_alerts: []}
      - {alertname: PurserWebhooksNotStored, eval_time: 11m, exp_alerts: []}
      - alertname: PurserWebhooksNotStored
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Webhooks get 503 because the log cannot be written.
              runbook: docs/runbook.md#purserwebhooksnotstored

  - name: refusals count only once good webhooks stop
    interval: 1m
    input_series:
      - {series: 'purser_webhooks_total{result="refused"}', values: 0+1x120}
      - {series: 'purser_webhooks_total{result="stored"}', values: 0+1x59 60x60}
    alert_rule_test:
      - {alertname: PurserWebhooksRefused, eval_time: 55m, exp_alerts: []}
      - alertname: PurserWebhooksRefused
        eval_time: 115m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Every webhook is refused. The signing secret may be wrong.
              runbook: docs/runbook.md#purserwebhooksrefused

  - name: an inbox that drains is quiet, one that stands still is not
    interval: 1m
    input_series:
      - {series: 'purser_inbox_waiting', values: 300-10x30 0x9 1x30}
    alert_rule_test:
      - {alertname: PurserInboxStuck, eval_time: 25m, exp_alerts: []}
      - {alertname: PurserInboxStuck, eval_time: 45m, exp_alerts: []}
      - alertname: PurserInboxStuck
        eval_time: 65m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Relay activity is waiting in the inbox, and the queue is not shrinking.
              runbook: docs/runbook.md#purserinboxstuck

  - name: a rebuild is quiet, a stopped projector is not
    interval: 1m
    input_series:
      - {series: 'purser_log_lag_events{instance="a"}', values: 30000-1000x30 0x9 1x30}
      - {series: 'purser_log_lag_events{instance="b"}', values: 30000-1000x30 0x9 1x30}
    alert_rule_test:
      - {alertname: PurserLogLagging, eval_time: 25m, exp_alerts: []}
      - {alertname: PurserLogLagging, eval_time: 45m, exp_alerts: []}
      - alertname: PurserLogLagging
        eval_time: 65m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Postgres is behind the log and is not catching up.
              runbook: docs/runbook.md#purserloglagging

  - name: work grows old
    interval: 1m
    input_series:
      - {series: 'purser_oldest_due_seconds', values: 0+60x40}
    alert_rule_test:
      - {alertname: PurserWorkOverdue, eval_time: 20m, exp_alerts: []}
      - alertname: PurserWorkOverdue
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Work for a tenant has been due for more than 15 minutes.
              runbook: docs/runbook.md#purserworkoverdue

  - name: month-end is quiet, a growing backlog is not
    interval: 1m
    input_series:
      - {series: 'purser_due_tenants', values: 2000-20x100 0+10x90}
    alert_rule_test:
      - {alertname: PurserBacklogGrowing, eval_time: 60m, exp_alerts: []}
      - alertname: PurserBacklogGrowing
        eval_time: 185m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: More than 100 tenants have work due, and the number keeps rising.
              runbook: docs/runbook.md#purserbackloggrowing

  - name: an item waits
    interval: 1m
    input_series:
      - {series: 'purser_attention_items', values: 0x20 1x20}
    alert_rule_test:
      - {alertname: PurserNeedsAttention, eval_time: 20m, exp_alerts: []}
      - {alertname: PurserNeedsAttention, eval_time: 30m, exp_alerts: []}
      - alertname: PurserNeedsAttention
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Something needs a person. Run purser attention.
              runbook: docs/runbook.md#purserneedsattention

  - name: one missed backup is quiet, two are not
    interval: 1m
    input_series:
      - {series: 'purser_backup_interval_seconds', values: 3600x200}
      - {series: 'purser_backup_age_seconds', values: 0+60x200}
    alert_rule_test:
      - {alertname: PurserBackupOverdue, eval_time: 170m, exp_alerts: []}
      - alertname: PurserBackupOverdue
        eval_time: 190m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The server has missed two backups in a row, or has made none.
              runbook: docs/runbook.md#purserbackupoverdue

  - name: no backup was ever made
    interval: 1m
    input_series:
      - {series: 'purser_backup_interval_seconds', values: 86400x70}
      - {series: 'purser_backup_age_seconds', values: +Inf+0x70}
    alert_rule_test:
      - alertname: PurserBackupOverdue
        eval_time: 65m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The server has missed two backups in a row, or has made none.
              runbook: docs/runbook.md#purserbackupoverdue

  - name: declined cards are quiet, server errors are not
    interval: 1m
    input_series:
      - {series: 'purser_stripe_requests_total{route="GET /v1/invoices", status="200"}', values: 0+10x70}
      - {series: 'purser_stripe_requests_total{route="GET /v1/invoices", status="402"}', values: 0+10x70}
      - {series: 'purser_stripe_requests_total{route="GET /v1/invoices", status="500"}', values: 0x30 20+20x39}
    alert_rule_test:
      - {alertname: PurserStripeFailing, eval_time: 30m, exp_alerts: []}
      - alertname: PurserStripeFailing
        eval_time: 65m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: More than a quarter of the calls to Stripe get a server error or no answer.
              runbook: docs/runbook.md#purserstripefailing

  - name: the key is revoked
    interval: 1m
    input_series:
      - {series: 'purser_stripe_requests_total{route="GET /v1/invoices", status="404"}', values: 0+1x40}
      - {series: 'purser_stripe_requests_total{route="GET /v1/invoices", status="401"}', values: 0x20 1+1x19}
    alert_rule_test:
      - {alertname: PurserStripeKeyRefused, eval_time: 20m, exp_alerts: []}
      - alertname: PurserStripeKeyRefused
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Stripe refuses the API key, or the key lacks a permission.
              runbook: docs/runbook.md#purserstripekeyrefused

  - name: a few 429s are quiet, many are not
    interval: 1m
    input_series:
      - {series: 'purser_stripe_requests_total{route="GET /v1/invoices", status="200"}', values: 0+100x70}
      - {series: 'purser_stripe_requests_total{route="GET /v1/invoices", status="429"}', values: 0+1x30 80+50x39}
    alert_rule_test:
      - {alertname: PurserStripeRateLimited, eval_time: 30m, exp_alerts: []}
      - alertname: PurserStripeRateLimited
        eval_time: 65m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Stripe throttles more than a tenth of the calls.
              runbook: docs/runbook.md#purserstriperatelimited

  - name: one rail pays nothing while the other works
    interval: 1m
    input_series:
      - {series: 'purser_payments_total{rail="lightning", outcome="refused"}', values: 0+1x40}
      - {series: 'purser_payments_total{rail="card", outcome="refused"}', values: 0+1x40}
      - {series: 'purser_payments_total{rail="card", outcome="paid"}', values: 0+1x40}
    alert_rule_test:
      - {alertname: PurserPaymentsFailing, eval_time: 15m, exp_alerts: []}
      - alertname: PurserPaymentsFailing
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, rail: lightning}
            exp_annotations:
              summary: Every lightning payment of the last six hours was refused.
              runbook: docs/runbook.md#purserpaymentsfailing

  - name: one silent wallet is quiet, many are not
    interval: 1m
    input_series:
      - {series: 'purser_payments_total{rail="lightning", outcome="unknown"}', values: 0x4 1x35 2+1x30}
    alert_rule_test:
      - {alertname: PurserPaymentsUnknown, eval_time: 40m, exp_alerts: []}
      - alertname: PurserPaymentsUnknown
        eval_time: 70m
        exp_alerts:
          - exp_labels: {severity: warning, rail: lightning}
            exp_annotations:
              summary: Several lightning payments ended without a clear answer.
              runbook: docs/runbook.md#purserpaymentsunknown
