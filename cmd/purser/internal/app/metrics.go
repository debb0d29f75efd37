package app

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/stripe"
)

// What became of a webhook.
const (
	webhookStored      = "stored"
	webhookDuplicate   = "duplicate"
	webhookRefused     = "refused"
	webhookUnavailable = "unavailable"
)

// metrics counts what this process does. No label names a tenant.
type metrics struct {
	registry       *prometheus.Registry
	webhooks       *prometheus.CounterVec
	stripeRequests *prometheus.CounterVec
	stripeSeconds  *prometheus.HistogramVec
	payments       *prometheus.CounterVec
}

func newMetrics() *metrics {
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return prometheus.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	m := &metrics{
		registry:       prometheus.NewRegistry(),
		webhooks:       counter("purser_webhooks_total", "Stripe webhooks, by what became of them.", "result"),
		stripeRequests: counter("purser_stripe_requests_total", "Requests to Stripe, by HTTP status; 0 means no answer.", "status"),
		payments:       counter("purser_payments_total", "Attempts to collect, by rail and outcome.", "rail", "outcome"),
		stripeSeconds: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "purser_stripe_request_seconds", Help: "How long Stripe took to answer.", Buckets: []float64{.1, .25, .5, 1, 2.5, 10},
		}, []string{"method", "route"}),
	}
	m.registry.MustRegister(m.webhooks, m.stripeRequests, m.stripeSeconds, m.payments,
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))

	// Prometheus sees no increase in a series that first appears at 1.
	for _, result := range []string{webhookStored, webhookDuplicate, webhookRefused, webhookUnavailable} {
		m.webhooks.WithLabelValues(result)
	}
	for _, status := range []int{0, 200, 400, 401, 402, 403, 404, 409, 429, 500, 502, 503, 504} {
		m.stripeRequests.WithLabelValues(strconv.Itoa(status))
	}
	for _, rail := range []billing.Rail{billing.RailCard, billing.RailLightning} {
		for _, outcome := range []string{"paid", "refused", "unknown"} {
			m.payments.WithLabelValues(string(rail), outcome)
		}
	}
	return m
}

func (m *metrics) countStripeRequest(attempt stripe.Attempt) {
	m.stripeRequests.WithLabelValues(strconv.Itoa(attempt.Status)).Inc()
	m.stripeSeconds.WithLabelValues(attempt.Method, attempt.Route).Observe(attempt.Duration.Seconds())
}

func (m *metrics) countPayment(rail billing.Rail, outcome string) {
	m.payments.WithLabelValues(string(rail), outcome).Inc()
}
