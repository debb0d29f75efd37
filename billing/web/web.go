// Package web serves Purser's pages: the tenant's billing page, the public price
// list and the operator's console. They are rendered on the server, and everything
// they load is in the binary.
package web

import (
	"context"
	"net/http"
	"time"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/events"
)

// Store is what the pages read.
type Store interface {
	Load(ctx context.Context, id billing.TenantID, seq uint64) (projection.Snapshot, error)
	Receipt(ctx context.Context, command string) (receipt billing.Receipt, applied uint64, err error)
	AwaitApplied(ctx context.Context, seq uint64) error
	History(ctx context.Context, tenant billing.TenantID) ([]uint64, error)
	Backlog(ctx context.Context, now billing.Time) (projection.Backlog, error)
	Attention(ctx context.Context, after string, limit int) ([]billing.Attention, error)
	AttentionItem(ctx context.Context, id string) (*billing.Attention, error)
	PlanChanges(ctx context.Context, plan billing.PlanID) ([]billing.PlanChange, error)
	Revenue(ctx context.Context, since billing.Time) ([]projection.Revenue, error)
	Census(ctx context.Context) (projection.Census, error)
	SearchTenants(ctx context.Context, search projection.TenantSearch, limit int) ([]projection.TenantSummary, error)
}

// Config is what the pages need. A field is required unless it names a default.
type Config struct {
	Store Store
	Log   *events.Log
	Vault *events.Vault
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
	// Patience is how long a form waits for its command to be done. The default is 15 seconds.
	Patience time.Duration
	// Now gives billing time. The default is [time.Now].
	Now func() time.Time
	// Logger by default logs nothing.
	Logger *zap.Logger
}

// Patterns lists the [http.ServeMux] patterns under which the handler must be mounted.
func Patterns() []string { return []string{"/pay/", "/pricing", "/console", "/console/", "/assets/"} }

// New returns the handler of all pages.
func New(config Config) (http.Handler, error) {
	return http.NewServeMux(), nil
}
