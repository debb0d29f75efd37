package ops

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing"
)

// planTenant works out what one tenant lacks, and what will become of it.
func (r *importRun) planTenant(ctx context.Context, t *billing.Tenant, given *holdings) error {
	customer, ok := r.chooseCustomer(t)
	if !ok {
		return nil
	}
	a := adoption{tenant: t.ID, command: billing.Import{Customer: customer, Relays: r.missingRelays(t, given)}}
	if given.wallet.URL != "" && t.Wallet.Ref == "" {
		disconnected, err := r.hadWallet(ctx, t)
		if err != nil {
			return err
		}
		if a.walletURL = given.wallet.URL; disconnected {
			a.walletURL = ""
			r.note(t.ID, "it has disconnected its wallet since, so the one of %s is left out", given.wallet.Source)
		}
	}

	r.addTerms(&a.command, t, given)

	f := r.forecast(billing.State{Catalog: r.catalog, Tenant: t}, r.surveys[cmp.Or(customer, t.Customer.ID)])
	if t.Seq != 0 && a.addsNothing() {
		r.report.Unchanged++
		return r.foreseeHold(ctx, f)
	}
	r.count(a)
	r.adoptions = append(r.adoptions, a)
	f.fold(a.command)
	if err := r.foreseeHold(ctx, f); err != nil {
		return err
	}
	r.foreseeCharges(f)
	return nil
}

func (a adoption) addsNothing() bool {
	c := a.command
	return c.Customer == "" && len(c.Relays) == 0 && a.walletURL == "" && c.Email == "" && c.PaidThrough == 0 && c.Credit == 0 && !c.Comped
}

func (r *importRun) missingRelays(t *billing.Tenant, given *holdings) (missing []billing.ImportedRelay) {
	known := make(map[billing.RelayID]billing.ImportedRelay, len(t.Relays))
	for _, relay := range t.Relays {
		known[relay.ID] = billing.ImportedRelay{ID: relay.ID, Plan: relay.Plan.Value, Status: relay.Status.Value}
	}
	for _, relay := range given.sortedRelays() {
		switch held := known[relay.ID]; {
		case held.Plan == "" || held.Status == "":
			missing = append(missing, relay.ImportedRelay)
			if relay.delinquent {
				r.note(t.ID, "relay %s is delinquent, and is imported as inactive: it is billed again once the relay service activates it", relay.ID)
			}
		case held != relay.ImportedRelay:
			r.note(t.ID, "relay %s is known already as %s on %s, so %s is left out", relay.ID, held.Status, held.Plan, relay.source)
		}
	}
	return missing
}

// hadWallet keeps a repeat from connecting a wallet that its owner has taken away.
func (r *importRun) hadWallet(ctx context.Context, t *billing.Tenant) (bool, error) {
	if t.Seq == 0 {
		return false, nil
	}
	setWallet, _, err := billing.Encode(billing.SetWallet{})
	if err != nil {
		return false, err
	}
	history, err := r.Explain(ctx, t.ID, Until{})
	return slices.ContainsFunc(history.Highlights(), func(e Entry) bool { return e.Type == setWallet }), err
}

func (r *importRun) count(a adoption) {
	r.report.Tenants++
	r.report.Relays += len(a.command.Relays)
	if a.walletURL != "" {
		r.report.Wallets++
	}
	if a.command.Customer == "" {
		return
	}
	r.report.Customers++
	if r.subscribes(a.command.Customer) {
		r.report.Subscriptions++
	}
	for _, invoice := range r.surveys[a.command.Customer].Invoices {
		if invoice.Owing() {
			r.report.OpenInvoices++
		}
	}
}

// foreseeHold asks the real rules whether they would release the tenant.
func (r *importRun) foreseeHold(ctx context.Context, f *forecast) error {
	if !f.Tenant.Held {
		return nil
	}
	if err := f.read(ctx); err != nil {
		return err
	}
	if f.fold(billing.ImportMatched{}); !f.Tenant.Held {
		return nil
	}
	var reasons []string
	for _, mismatch := range f.mismatches() {
		reasons = append(reasons, mismatch.String())
	}
	what := "it has paid relays and no subscription or paid_through"
	if sub := f.Tenant.Subscription; sub != nil {
		what = fmt.Sprintf("subscription %s does not match its relays", sub.ID)
	}
	why := cmp.Or(strings.Join(reasons, "; "), "a price is in no plan, or a plan cannot be billed")
	r.report.Held = append(r.report.Held, finding(f.Tenant.ID, "%s (%s)", what, why))
	return nil
}
