package app

import (
	"context"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/events"
)

const probeTimeout = 3 * time.Second

func (s *Server) serveReadiness(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithTimeout(r.Context(), probeTimeout)
	defer cancel()
	if problem := s.unready(ctx); problem != "" {
		answerFailure(w, http.StatusServiceUnavailable, "unavailable", problem)
		return
	}
	answerOK(w)
}

// unready says what keeps the roles from their work. Anyone may ask, so the details are left to the logs.
func (s *Server) unready(ctx context.Context) string {
	log, err := s.app.Log(ctx)
	if err == nil {
		_, err = log.Head(ctx)
	}
	switch state := s.state.Load(); {
	case err != nil:
		return "the log cannot be reached"
	case !s.roles.has(Worker | API):
		return ""
	case state == nil || state.Ping(ctx) != nil:
		return "the database cannot be reached"
	case s.roles.has(API) && s.billingRoutes.Load() == nil:
		return "the API is starting"
	case s.roles.has(Worker):
		return s.workers.unready()
	}
	return ""
}

var (
	inboxWaiting = prometheus.NewDesc("purser_inbox_waiting", "Relay activity that is not in the log yet.", nil, nil)
	logSeq       = prometheus.NewDesc("purser_log_seq", "The log's last sequence.", nil, nil)
	logLag       = prometheus.NewDesc("purser_log_lag_events", "Events in the log that Postgres does not include yet.", nil, nil)
	dueTenants   = prometheus.NewDesc("purser_due_tenants", "Tenants with work due or in hand.", nil, nil)
	oldestDue    = prometheus.NewDesc("purser_oldest_due_seconds", "How long the oldest work has been due.", nil, nil)
	attention    = prometheus.NewDesc("purser_attention_items", "Things that need a person.", nil, nil)
)

// backlogGauges are read at each scrape. One that cannot be read is left out, as zero would look healthy.
type backlogGauges struct {
	server *Server
	log    *events.Log
	inbox  *events.Inbox
}

func (backlogGauges) Describe(to chan<- *prometheus.Desc) {
	for _, gauge := range []*prometheus.Desc{inboxWaiting, logSeq, logLag, dueTenants, oldestDue, attention} {
		to <- gauge
	}
}

func (g backlogGauges) Collect(to chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(g.server.running, probeTimeout)
	defer cancel()
	report := func(gauge *prometheus.Desc, value float64) {
		to <- prometheus.MustNewConstMetric(gauge, prometheus.GaugeValue, value)
	}
	if waiting, err := g.inbox.Waiting(ctx); err == nil {
		report(inboxWaiting, float64(waiting))
	}
	head, headErr := g.log.Head(ctx)
	if headErr == nil {
		report(logSeq, float64(head))
	}
	state, now := g.server.state.Load(), billing.At(g.server.app.Now())
	if state == nil {
		return
	}
	backlog, err := state.Backlog(ctx, now)
	if err != nil {
		return
	}
	if headErr == nil {
		report(logLag, float64(head-min(head, backlog.Applied)))
	}
	report(dueTenants, float64(backlog.DueTenants))
	report(oldestDue, OldestWait(backlog, now).Seconds())
	report(attention, float64(backlog.Attention))
}

// OldestWait is how long the oldest work has been due. A replay makes work due
// without saying since when, which counts as no wait.
func OldestWait(backlog projection.Backlog, now billing.Time) time.Duration {
	if backlog.OldestDue == 0 {
		return 0
	}
	return now.Sub(backlog.OldestDue)
}
