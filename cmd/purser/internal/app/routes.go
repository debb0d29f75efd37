package app

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"net/http"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/purser-billing/purser/billing/api"
	"github.com/purser-billing/purser/billing/web"
	"github.com/purser-billing/purser/events/ingress"
	"github.com/purser-billing/purser/store"
)

// route adds all that needs no database.
func (s *Server) route(ctx context.Context) (err error) {
	a := s.app
	if s.admin, err = api.AdminOnly(a.access()); err != nil {
		return err
	}
	log, err := a.Log(ctx)
	if err != nil {
		return err
	}
	inbox, err := a.Inbox(ctx)
	if err != nil {
		return err
	}
	usage, err := a.UsageInbox(ctx)
	if err != nil {
		return err
	}
	a.metrics.registry.MustRegister(backlogGauges{server: s, log: log, inbox: inbox})

	in := ingress.New(log, ingress.Config{WebhookSecrets: a.Settings.WebhookSecrets, Now: a.Now, Logger: a.Logger})
	if s.roles.has(Ingress) {
		webhooks := a.metrics.countWebhooks(in.WebhookHandler())
		s.mux.Handle("/stripe/webhook", webhooks)
		s.mux.Handle("/webhooks/stripe", webhooks)
		s.spawn(func(ctx context.Context) error { return in.MoveInbox(ctx, inbox) })
	}
	s.HandleAdmin("/activity", in.ActivityHandler())
	s.HandleAdmin("/usage", in.UsageHandler(usage))
	s.HandleAdmin("GET /metrics", promhttp.HandlerFor(a.metrics.registry, promhttp.HandlerOpts{MaxRequestsInFlight: 8}))
	s.mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { answerOK(w) })
	s.mux.HandleFunc("GET /readyz", s.serveReadiness)
	s.mux.HandleFunc("/", s.serveBilling)
	return nil
}

func (s *Server) serveBilling(w http.ResponseWriter, r *http.Request) {
	switch routes := s.billingRoutes.Load(); {
	case routes != nil:
		routes.ServeHTTP(w, r)
	case s.roles.has(API):
		answerFailure(w, http.StatusServiceUnavailable, "unavailable", "the database has not answered yet")
	default:
		answerFailure(w, http.StatusNotFound, "not-found", "this process does not serve that route")
	}
}

func (a *App) access() api.Access {
	const noLimit = -1
	access := api.Access{
		PublicURL: a.Settings.PublicURL, AdminToken: a.Settings.AdminToken, RelayToken: a.Settings.RelayToken,
		SessionMaxAge: a.Settings.File.API.SessionMaxAge.Duration, RequestsPerSecond: cmp.Or(a.Settings.File.API.RateLimit, noLimit),
	}
	for _, admin := range a.Settings.Admins {
		access.Admins = append(access.Admins, string(admin))
	}
	return access
}

// startAPI brings up the JSON API, the pages and the answers over NATS.
func (s *Server) startAPI(ctx context.Context, state *store.Store) error {
	a, file := s.app, s.app.Settings.File
	p, err := a.billingParts(ctx)
	if err != nil {
		return err
	}
	outbox, err := a.Outbox(ctx)
	if err != nil {
		return err
	}
	config := api.Config{
		Outbox: outbox, Meters: p.meters, Stopping: s.http.draining,
		Log: p.log, Vault: p.vault, Store: state, Stripe: p.stripe, TenantWallets: a.TenantWallets(),
		Secret: p.secret, Policy: a.Settings.BillingPolicy(), Access: a.access(),
		CORSOrigins: file.API.CORSOrigins, RedirectDomains: file.API.RedirectDomains,
		PortalConfiguration: file.Portal.Configuration, Checkout: api.Checkout(file.Checkout),
		Patience: file.API.Patience.Duration, Now: a.Now, Logger: a.Logger,
	}
	for _, donation := range file.Donations {
		config.Donations = append(config.Donations, api.Donation(donation))
	}
	jsonAPI, err := api.New(config)
	if err != nil {
		return err
	}
	pages, err := web.New(web.Config{
		Store: state, Log: p.log, Vault: p.vault, Meters: p.meters, Policy: config.Policy,
		PublicURL: a.Settings.PublicURL, Secret: p.secret, AdminToken: a.Settings.AdminToken, AllowPrivateRelays: a.Settings.AllowPrivateRelays,
		LastBackup: a.lastBackup(state), Name: file.Pages.Name, Details: file.Pages.Details, Patience: config.Patience, Now: a.Now, Logger: a.Logger,
	})
	if err != nil {
		return err
	}

	stopAnswering, err := jsonAPI.AnswerQueries(ctx, p.nats)
	if err != nil {
		return err
	}
	s.spawn(func(ctx context.Context) error {
		<-ctx.Done()
		stopAnswering()
		return nil
	})
	routes := http.NewServeMux()
	routes.Handle("/", jsonAPI)
	routes.Handle("GET /{$}", http.RedirectHandler(a.Settings.PublicURL+"/pricing", http.StatusFound))
	for _, pattern := range web.Patterns() {
		routes.Handle(pattern, pages)
	}
	s.billingRoutes.Store(routes)
	return nil
}

func (m *metrics) countWebhooks(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		answer := webhookAnswer{ResponseWriter: w, result: webhookStored}
		next.ServeHTTP(&answer, r)
		if r.Method == http.MethodPost {
			m.webhooks.WithLabelValues(answer.result).Inc()
		}
	})
}

// webhookAnswer reads what became of a webhook from the answer that Stripe gets.
type webhookAnswer struct {
	http.ResponseWriter
	result string
}

func (a *webhookAnswer) WriteHeader(status int) {
	switch {
	case status >= http.StatusInternalServerError:
		a.result = webhookUnavailable
	case status >= http.StatusBadRequest:
		a.result = webhookRefused
	}
	a.ResponseWriter.WriteHeader(status)
}

func (a *webhookAnswer) Write(body []byte) (int, error) {
	if a.result == webhookStored && bytes.Contains(body, []byte(`"duplicate":true`)) {
		a.result = webhookDuplicate
	}
	return a.ResponseWriter.Write(body)
}

func answerOK(w http.ResponseWriter) {
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write([]byte(`{"data":{"status":"ok"},"code":"ok"}` + "\n"))
}

func answerFailure(w http.ResponseWriter, status int, code, message string) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(map[string]string{"error": message, "code": code})
}
