// Package web serves Purser's pages: the tenant's billing page, the public price
// list and the operator's console. They are rendered on the server, and everything
// they load is in the binary.
package web

import (
	"cmp"
	"context"
	"errors"
	"html/template"
	"net/http"
	"net/url"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/commands"
	"github.com/purser-billing/purser/billing/internal/link"
	"github.com/purser-billing/purser/billing/meters"
	"github.com/purser-billing/purser/billing/ops"
	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/events"
)

// Store is what the pages read.
type Store interface {
	ops.Store
	Backlog(ctx context.Context, now billing.Time) (projection.Backlog, error)
	Revenue(ctx context.Context, since billing.Time) ([]projection.Revenue, error)
	Census(ctx context.Context) (projection.Census, error)
	SearchTenants(ctx context.Context, search projection.TenantSearch, limit int) ([]projection.TenantSummary, error)
}

// Config is what the pages need. A field is required unless it names a default.
type Config struct {
	Store Store
	Log   *events.Log
	Vault *events.Vault
	// Meters follows the readings that are not in the log yet. Without it, usage is shown up to days late.
	Meters *meters.Reader
	// Policy is the worker's, so that the pages show the deadlines it keeps.
	Policy billing.Policy

	// PublicURL is where browsers reach the pages. If it has a path, a proxy strips it.
	PublicURL string
	// Secret signs links and, together with AdminToken, the console's sessions.
	Secret [32]byte
	// AdminToken opens the console. By default there is none, and no one can sign in.
	AdminToken string
	// AllowPrivateRelays accepts wallets whose relays have private addresses. The default is off.
	AllowPrivateRelays bool

	// Name heads the pages that tenants see. The default is "Relay hosting".
	Name string
	// Details go under it on receipts, such as an address and a tax ID. By default there are none.
	Details string
	// LastBackup tells the console when the server last made a backup, or gives the zero
	// time. By default the server makes none.
	LastBackup func(context.Context) (time.Time, error)
	// Patience is how long a form waits for its command to be done. The default is 15 seconds.
	Patience time.Duration
	// Now gives billing time. The default is [time.Now].
	Now func() time.Time
	// Logger by default logs nothing.
	Logger *zap.Logger
}

// Patterns lists the [http.ServeMux] patterns under which the handler must be mounted.
func Patterns() []string { return []string{"/pay/", "/pricing", "/console", "/console/", "/assets/"} }

// site is what all handlers share.
type site struct {
	Config
	// base is the path of PublicURL, which every link starts with.
	base   string
	secure bool

	submitter *commands.Submitter
	operator  *ops.Operator
	links     *link.Signer
	sessions  sessions
	templates map[string]*template.Template
	// signIns limits each client address, and changes each tenant's link.
	signIns, changes *limiter
}

// New returns the handler of all pages. The paths under /pay/ hold a credential, so
// whatever wraps the handler must not log them.
func New(config Config) (http.Handler, error) {
	public, err := url.Parse(strings.TrimRight(config.PublicURL, "/"))
	switch {
	case err != nil || public.Host == "" || public.Scheme != "http" && public.Scheme != "https":
		return nil, errors.New("the public URL must be an http or https URL")
	case config.Store == nil || config.Log == nil || config.Vault == nil || config.Secret == [32]byte{}:
		return nil, errors.New("the pages need a store, a log, a vault and a secret")
	}
	config.PublicURL = public.String()
	config.Name = cmp.Or(config.Name, "Relay hosting")
	config.Patience = cmp.Or(config.Patience, 15*time.Second)
	config.Logger = cmp.Or(config.Logger, zap.NewNop())
	if config.Now == nil {
		config.Now = time.Now
	}
	s := &site{
		Config: config, base: public.EscapedPath(), secure: public.Scheme == "https",
		submitter: &commands.Submitter{Log: config.Log, Receipts: config.Store, Now: config.Now, Patience: config.Patience},
		operator:  &ops.Operator{Log: config.Log, Store: config.Store, Author: "console", Now: config.Now, Patience: config.Patience},
		links:     link.New(config.Secret, config.PublicURL),
		sessions:  newSessions(config.Secret, config.AdminToken),
		signIns:   newLimiter(signInsAMinute),
		changes:   newLimiter(changesAMinute),
	}
	if s.templates, err = s.parseTemplates(); err != nil {
		return nil, err
	}
	return guarded(s.routes()), nil
}

func (s *site) now() billing.Time { return billing.At(s.Now()) }
