// Package api is Purser's JSON API, and its answers to queries over NATS.
//
// Reads come from the stored state. A write is a command in the log: the API waits
// until the worker has carried it out, and answers with the state that followed.
package api

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/commands"
	"github.com/purser-billing/purser/billing/internal/link"
)

// Server serves the API. It answers every path, so mount it at "/".
type Server struct {
	config    Config
	gate      *gate
	cors      cors
	submitter *commands.Submitter
	wallets   commands.Wallets
	redirects commands.Redirects
	links     *link.Signer
	// stripeSlots keeps callers from crowding the worker out of Stripe's rate limit.
	stripeSlots chan struct{}

	mux     *http.ServeMux
	huma    huma.API
	openAPI []byte
}

const (
	maxStripeReads = 4
	// linkLife is how long a link to the billing page lasts.
	linkLife = 24 * time.Hour
)

// New checks the configuration and returns a server. It does no I/O.
func New(config Config) (*Server, error) {
	config.Patience = cmp.Or(config.Patience, 20*time.Second)
	config.Logger = cmp.Or(config.Logger, zap.NewNop())
	if config.Now == nil {
		config.Now = time.Now
	}
	gate, accessErr := newGate(config.Access)
	cors, corsErr := newCORS(config.CORSOrigins)
	redirects, redirectErr := commands.NewRedirects(config.Access.PublicURL, config.RedirectDomains)
	if err := errors.Join(accessErr, corsErr, redirectErr); err != nil {
		return nil, err
	}

	s := &Server{
		config: config, gate: gate, cors: cors, redirects: redirects,
		submitter:   &commands.Submitter{Log: config.Log, Receipts: config.Store, Now: config.Now, Patience: config.Patience},
		links:       link.New(config.Secret, config.Access.PublicURL),
		stripeSlots: make(chan struct{}, maxStripeReads),
		mux:         http.NewServeMux(),
	}
	s.wallets = commands.Wallets{Submitter: s.submitter, Vault: config.Vault, Options: config.TenantWallets}
	s.huma = humago.New(s.mux, humaConfig())
	s.addRoutes()
	var err error
	s.openAPI, err = json.MarshalIndent(s.describe(), "", "  ")
	return s, err
}

// ServeHTTP answers a request.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if s.cors.answer(w, r) {
		return
	}
	if _, pattern := s.mux.Handler(r); pattern != "" {
		s.mux.ServeHTTP(w, r)
	} else if methods := s.methodsFor(r); methods != "" {
		w.Header().Set("Allow", methods)
		fail(codeMethodNotAllowed, "this route takes %s", methods).write(w)
	} else {
		fail(billing.CodeNotFound, "there is no such route; /openapi.json lists them").write(w)
	}
}

func (s *Server) methodsFor(r *http.Request) string {
	var methods []string
	for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodDelete} {
		if _, pattern := s.mux.Handler(&http.Request{Method: method, URL: r.URL, Host: r.Host}); pattern != "" {
			methods = append(methods, method)
		}
	}
	return strings.Join(methods, ", ")
}

func (s *Server) now() billing.Time { return billing.At(s.config.Now()) }
