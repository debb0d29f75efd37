package api

import (
	"context"
	"time"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/meters"
	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/stripe"
	"github.com/purser-billing/purser/wallet"
)

// Store is what the API needs from storage. It only reads: every change goes through the log.
type Store interface {
	Load(ctx context.Context, id billing.TenantID, seq uint64) (projection.Snapshot, error)
	Tenants(ctx context.Context, after billing.TenantID, limit int) ([]*billing.Tenant, error)
	Owners(ctx context.Context, keys ...string) (map[string]billing.TenantID, error)
	History(ctx context.Context, tenant billing.TenantID) ([]uint64, error)
	PlanChanges(ctx context.Context, plan billing.PlanID) ([]billing.PlanChange, error)
	Attention(ctx context.Context, after string, limit int) ([]billing.Attention, error)
	AttentionItem(ctx context.Context, id string) (*billing.Attention, error)
	Backlog(ctx context.Context, now billing.Time) (projection.Backlog, error)
	Receipt(ctx context.Context, command string) (receipt billing.Receipt, applied uint64, err error)
	AwaitApplied(ctx context.Context, seq uint64) error
}

// Access says who may call, and how often.
type Access struct {
	// PublicURL is where callers reach the API. NIP-98 events must name it.
	PublicURL string
	// AdminToken is the admin's bearer token. If it is empty, no token is accepted.
	AdminToken string
	// RelayToken is the relay service's bearer token. It may report activity and usage, and
	// read entitlements, links and events. If it is empty, there is none.
	RelayToken string
	// Admins are the pubkeys, in hex or as npubs, whose NIP-98 events have the admin's rights.
	Admins []string
	// SessionMaxAge, if positive, lets one NIP-98 event of up to that age vouch for
	// any request to the public URL's host.
	SessionMaxAge time.Duration
	// RequestsPerSecond limits each caller but the holders of the two tokens, in
	// bursts of ten seconds' worth. The default is 100, and a negative number means no limit.
	RequestsPerSecond int
}

// Config wires the API. Log, Vault, Store, Stripe, Secret, Policy and the public URL
// are required.
type Config struct {
	Log    *events.Log
	Vault  *events.Vault
	Store  Store
	Stripe *stripe.Client
	// Outbox is what GET /events lists. Without it, that route is not found.
	Outbox *events.Outbox
	// Meters follows the readings that are not in the log yet. Without it, usage is shown up to days late.
	Meters *meters.Reader
	// TenantWallets configures the clients that check tenants' wallets.
	TenantWallets wallet.Options
	// Secret signs links.
	Secret [32]byte
	// Policy is the worker's.
	Policy billing.Policy

	Access Access
	// CORSOrigins may call from a browser, as in https://app.example.com. "*" allows all.
	CORSOrigins []string
	// RedirectDomains are the hosts, beside the public URL's, to which Stripe's pages may
	// return. *.example.com stands for every host below that one.
	RedirectDomains []string

	// PortalConfiguration names a configuration of Stripe's portal. The default is the account's.
	PortalConfiguration string
	Checkout            Checkout
	// Donations are the only one-time prices that can be checked out.
	Donations []Donation

	// Patience is how long, in real time, a request waits for the worker or for Stripe.
	// The default is 20 seconds.
	Patience time.Duration
	// Stopping, once closed, ends the waits of GET /events. It may be nil.
	Stopping <-chan struct{}
	// Now gives billing time. The default is [time.Now].
	Now func() time.Time
	// Logger defaults to one that discards.
	Logger *zap.Logger
}

// Checkout says what Stripe's page asks of a new subscriber.
type Checkout struct {
	// PromotionCodes is the default, which a request can change.
	PromotionCodes bool
	// CollectTaxID and CollectAddress hold whatever a request says.
	CollectTaxID   bool
	CollectAddress bool
}

// Donation is a one-time Stripe price that tenants may pay.
type Donation struct {
	Name  string
	Price billing.PriceID
}
