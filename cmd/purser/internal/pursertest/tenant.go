package pursertest

import (
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/ops"
	"github.com/purser-billing/purser/deploy/sandbox"
	"github.com/purser-billing/purser/stripe/stripetest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

// Tenant is a user of the simulated Nostr relay. As a [Caller] it signs with
// NIP-98. None of its methods settles.
type Tenant struct {
	Caller
	ID     billing.TenantID
	Secret string
	// Path is /tenants/{pubkey}.
	Path string
}

// NewTenant makes an identity, which Purser does not know until something is done with it.
func (p *Purser) NewTenant(name string) *Tenant {
	identity := p.Relay.NewIdentity(name)
	return &Tenant{Caller: p.Signer(identity.Secret), ID: billing.TenantID(identity.PubKey), Secret: identity.Secret, Path: "/tenants/" + identity.PubKey}
}

// Operator returns what the operator's verbs act through.
func (p *Purser) Operator() *ops.Operator {
	p.t.Helper()
	ctx := p.context()
	return &ops.Operator{
		Log: p.Log, Store: p.Store, Now: p.Now, Patience: patience,
		Stripe: Must(p.App.Stripe(ctx))(p.t), Policy: p.App.Settings.BillingPolicy(), Vault: Must(p.App.Vault(ctx))(p.t),
	}
}

// Submit has the operator give a command for the tenant, which must succeed.
func (t *Tenant) Submit(command billing.Command) billing.Receipt {
	t.p.t.Helper()
	return Must(t.p.Operator().Submit(t.p.context(), t.ID, command))(t.p.t)
}

// Register makes the tenant known, through the API.
func (t *Tenant) Register() *Tenant {
	t.p.t.Helper()
	t.Post("/tenants", nil).OK()
	return t
}

func (t *Tenant) act(activityType, relay, plan string) {
	t.p.t.Helper()
	t.p.Publish(Activity{Tenant: t.ID, Type: activityType, ResourceID: relay, Plan: plan})
}

// CreateRelay publishes create_relay.
func (t *Tenant) CreateRelay(id, plan string) { t.act("create_relay", id, plan) }

// UpdateRelay publishes update_relay.
func (t *Tenant) UpdateRelay(id, plan string) { t.act("update_relay", id, plan) }

// ActivateRelay publishes activate_relay.
func (t *Tenant) ActivateRelay(id string) { t.act("activate_relay", id, "") }

// DeactivateRelay publishes deactivate_relay.
func (t *Tenant) DeactivateRelay(id string) { t.act("deactivate_relay", id, "") }

// DeleteRelay publishes delete_relay.
func (t *Tenant) DeleteRelay(id string) { t.act("delete_relay", id, "") }

// ConnectWallet registers the tenant and connects a new wallet through the API. The faults
// begin once the URL has been accepted, by when an open invoice may be under way.
func (t *Tenant) ConnectWallet(sats int64, faults ...wallettest.Fault) *wallettest.Wallet {
	t.p.t.Helper()
	wallet := t.p.Network.NewWallet(sats)
	t.Register().Put(t.Path, map[string]string{"nwc_url": wallet.URL()}).OK()
	wallet.SetFaults(faults...)
	return wallet
}

// AddCard attaches a card as Stripe's page would, and returns its ID.
func (t *Tenant) AddCard(outcome stripetest.Outcome) string {
	t.p.t.Helper()
	card := Must(t.p.Sandbox.AddCard(t.p.context(), t.ID, outcome))(t.p.t)
	return card.ID
}

// Bolt11 asks the API for a bolt11 with which to pay an invoice by hand.
func (t *Tenant) Bolt11(invoice string) string {
	t.p.t.Helper()
	return Data[struct{ Bolt11 string }](t.Get("/invoices/" + invoice + "/bolt11")).Bolt11
}

// State returns what Purser has stored. The tenant must be known.
func (t *Tenant) State() billing.State {
	t.p.t.Helper()
	snapshot := Must(t.p.Store.Load(t.p.context(), t.ID, 0))(t.p.t)
	if snapshot.Tenant == nil {
		t.p.t.Fatalf("Purser does not know tenant %s", t.ID.Short())
	}
	return snapshot.State
}

// Customer returns the ID of the tenant's latest customer by Stripe's books, or "".
func (t *Tenant) Customer() string {
	for _, customer := range slices.Backward(t.p.Stripe.Books().Customers) {
		if customer.Metadata["tenant_pubkey"] == string(t.ID) {
			return customer.ID
		}
	}
	return ""
}

// Books returns Stripe's own records of the tenant's customer.
func (t *Tenant) Books() stripetest.Books { return t.p.Stripe.BooksOf(t.Customer()) }

// Subscription returns the tenant's live subscription by Stripe's books, or nil.
// Two of them fail the test.
func (t *Tenant) Subscription() (live *stripetest.Subscription) {
	t.p.t.Helper()
	for _, subscription := range t.Books().Subscriptions {
		if subscription.Status == "canceled" || subscription.Status == "incomplete_expired" {
			continue
		}
		if live != nil {
			t.p.t.Fatalf("tenant %s has two live subscriptions, %s and %s", t.ID.Short(), live.ID, subscription.ID)
		}
		live = &subscription
	}
	return live
}

// Items returns the quantities on the live subscription, by price. It is never nil.
func (t *Tenant) Items() map[string]int64 {
	t.p.t.Helper()
	items := map[string]int64{}
	if subscription := t.Subscription(); subscription != nil {
		for _, item := range subscription.Items {
			items[item.Price] += item.Quantity
		}
	}
	return items
}

// Invoices returns the tenant's invoices by Stripe's books, oldest first: those with that
// status, or all for "".
func (t *Tenant) Invoices(status string) []stripetest.Invoice {
	return slices.DeleteFunc(t.Books().Invoices, func(invoice stripetest.Invoice) bool { return status != "" && invoice.Status != status })
}

// Payments returns the money that moved for the tenant, by the simulators' books: cards
// first, then Lightning. Invoice is filled in from a bolt11's description.
func (t *Tenant) Payments() (payments []sandbox.Payment) {
	customer, invoices := t.Customer(), t.Invoices("")
	for _, payment := range t.p.Sandbox.Payments() {
		i := slices.IndexFunc(invoices, func(invoice stripetest.Invoice) bool { return strings.HasSuffix(payment.Description, invoice.ID) })
		if i >= 0 {
			payment.Invoice = invoices[i].ID
		}
		if i >= 0 || customer != "" && payment.Customer == customer {
			payments = append(payments, payment)
		}
	}
	return payments
}

// DMs returns the messages that the tenant can decrypt, in order of arrival.
func (t *Tenant) DMs() []wallettest.DM {
	t.p.t.Helper()
	return Must(t.p.Relay.DMs(string(t.ID)))(t.p.t)
}

// Outbound is [Purser.Outbound] for this tenant alone.
func (t *Tenant) Outbound(prefix string) []billing.Announcement {
	t.p.t.Helper()
	return slices.DeleteFunc(t.p.Outbound(prefix), func(a billing.Announcement) bool { return a.Tenant != t.ID })
}
