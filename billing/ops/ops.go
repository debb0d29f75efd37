// Package ops is an operator's work: explaining a tenant, finding drift, importing from
// a running service, and dealing with what needs a person.
//
// Whatever changes something does so by a command in the log. It therefore needs a
// worker, or at least a projector, to be running.
package ops

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/commands"
	"github.com/purser-billing/purser/billing/internal/story"
	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/stripe"
)

var (
	// ErrNoTenant means that the tenant is not known, or was not yet at the point asked for.
	ErrNoTenant = story.ErrNoTenant
	// ErrNotDone means that a command is in the log and will be carried out, and that
	// the wait for it is over.
	ErrNotDone = commands.ErrNotDone
)

// Store is what an [Operator] needs from storage.
type Store interface {
	Load(ctx context.Context, id billing.TenantID, seq uint64) (projection.Snapshot, error)
	Tenants(ctx context.Context, after billing.TenantID, limit int) ([]*billing.Tenant, error)
	Owners(ctx context.Context, keys ...string) (map[string]billing.TenantID, error)
	History(ctx context.Context, tenant billing.TenantID) ([]uint64, error)
	PlanChanges(ctx context.Context, plan billing.PlanID) ([]billing.PlanChange, error)
	Attention(ctx context.Context, after string, limit int) ([]billing.Attention, error)
	AttentionItem(ctx context.Context, id string) (*billing.Attention, error)
	Receipt(ctx context.Context, command string) (receipt billing.Receipt, applied uint64, err error)
	AwaitApplied(ctx context.Context, seq uint64) error
}

// Operator acts for one person. It is cheap to make and safe for concurrent use.
type Operator struct {
	Log   *events.Log
	Store Store
	// Author is recorded with each command. The default is "operator".
	Author string
	// Key is an idempotency key for [Operator.Submit], by which a repeated command gets the
	// first one's answer. An operator with a key serves one request.
	Key string
	// Now gives billing time. The default is [time.Now].
	Now func() time.Time
	// Patience is how long to wait for a command to be done. The default is 30 seconds.
	Patience time.Duration

	// Stripe and Policy are for drift and import alone, and Vault for importing wallets.
	Stripe *stripe.Client
	Policy billing.Policy
	Vault  *events.Vault
}

// Submit stores a command and waits until it is done. A rejection is an error of type
// [billing.RejectedError]. The tenant is empty for a command about plans; any other is made
// if it does not exist, so look it up with [Operator.Tenant] first unless that is meant.
func (o *Operator) Submit(ctx context.Context, tenant billing.TenantID, command billing.Command) (billing.Receipt, error) {
	order := o.order(tenant, command)
	order.Key = o.Key
	return o.submitter().Submit(ctx, order)
}

// Tenant finds a tenant by its public key, in hex or as an npub, or by the ID of its
// Stripe customer or of one of its invoices.
func (o *Operator) Tenant(ctx context.Context, name string) (billing.State, error) {
	name = strings.TrimSpace(name)
	id, err := ParseTenant(name)
	if strings.HasPrefix(name, "cus_") || strings.HasPrefix(name, "in_") {
		var owners map[string]billing.TenantID
		owners, err = o.Store.Owners(ctx, name)
		id = owners[name]
	}
	if err != nil {
		return billing.State{}, err
	}
	snapshot, err := o.Store.Load(ctx, id, 0)
	if err == nil && snapshot.Tenant == nil {
		err = fmt.Errorf("%w: %s", ErrNoTenant, story.Plain(name))
	}
	return snapshot.State, err
}

// ParseTenant reads a public key in hex or as an npub, in any letter case. Its error
// does not quote the text, which may be a secret in the wrong place.
func ParseTenant(text string) (billing.TenantID, error) {
	id, ok := commands.ParsePubkey(text)
	if !ok {
		return "", errors.New("the tenant must be a public key: 64 hex digits or an npub")
	}
	return id, nil
}

// Story is a tenant's history in plain words, and its state at the end of it.
type Story = story.Story

// Entry is one event of a [Story].
type Entry = story.Entry

// Fact is one line of a [Story]'s summary.
type Fact = story.Fact

// Until ends a [Story] at a sequence or a time. The zero value is the present.
type Until = story.Until

// Explain tells a tenant's story. It reads that tenant's events and those about plans.
func (o *Operator) Explain(ctx context.Context, tenant billing.TenantID, until Until) (Story, error) {
	return story.Read(ctx, o.Log, o.Store, tenant, until)
}

func (o *Operator) clock() time.Time {
	if o.Now == nil {
		return time.Now()
	}
	return o.Now()
}

func (o *Operator) submitter() *commands.Submitter {
	return &commands.Submitter{Log: o.Log, Receipts: o.Store, Now: o.clock, Patience: o.patience()}
}

func (o *Operator) patience() time.Duration { return cmp.Or(o.Patience, 30*time.Second) }

func (o *Operator) order(tenant billing.TenantID, command billing.Command) commands.Order {
	return commands.Order{Tenant: tenant, Author: cmp.Or(o.Author, "operator"), Command: command}
}
