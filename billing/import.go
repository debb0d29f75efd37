package billing

import (
	"cmp"
	"slices"
)

// Import adopts a tenant of a running service. It adds what is not known yet and
// overrides nothing, so it is safe to repeat.
//
// The subscription is left untouched until its items match the relays, or the
// operator releases it. An import thus cancels nothing and charges nothing new.
type Import struct {
	command
	Customer CustomerID      `json:"customer,omitempty"`
	Relays   []ImportedRelay `json:"relays,omitempty"`
	Wallet   WalletRef       `json:"wallet,omitempty"`
	Email    string          `json:"email,omitempty"`
	// These are the tenant's [FormerTerms], which only one import can give it.
	PaidThrough Time  `json:"paid_through,omitempty"`
	Credit      int64 `json:"credit,omitempty"`
	Comped      bool  `json:"comped,omitempty"`
}

// FormerTerms are what a tenant had at the service that it was imported from.
type FormerTerms struct {
	// PaidThrough is the end of the time that it had paid for, and Credit what it had left.
	PaidThrough Time  `json:"paid_through,omitempty"`
	Credit      int64 `json:"credit,omitempty"`
	Comped      bool  `json:"comped,omitempty"`
}

// BilledSinceImport reports whether Purser or Stripe has begun to bill the tenant, after
// which days that were paid for elsewhere cannot be taken into account.
func (t *Tenant) BilledSinceImport() bool {
	return t.Subscription != nil || t.underFormat1Rules() && t.Seq != 0 ||
		slices.ContainsFunc(t.Invoices, func(i *Invoice) bool { return i.Created >= t.ImportedAt })
}

// ImportedRelay is a hosted relay of the former service.
type ImportedRelay struct {
	ID     RelayID     `json:"id"`
	Plan   PlanID      `json:"plan"`
	Status RelayStatus `json:"status"`
}

func (c Import) apply(f *fold) {
	if c.Customer != "" && f.Customer.ID != "" && c.Customer != f.Customer.ID {
		f.discardWallet(c.Wallet)
		f.reject(CodeConflict, "the tenant has the customer %s already", f.Customer.ID)
		return
	}
	unbilled := !f.BilledSinceImport()
	if c.Customer != "" && f.Customer.ID == "" {
		f.Customer.ID, f.ImportedAt, f.Held = c.Customer, f.now(), true
		f.index(string(c.Customer))
		f.hintEverything()
	}
	for _, relay := range c.Relays {
		known := slices.ContainsFunc(f.Relays, func(r Relay) bool {
			return r.ID == relay.ID && r.Plan.Value != "" && r.Status.Value != ""
		})
		// With no time of their own, these values give way to any activity.
		if !known && f.offerRelay(relay.ID, relay.Plan, relay.Status, 0) {
			f.Held = true
		}
	}
	if f.Wallet.Ref == "" {
		f.Wallet.Ref = c.Wallet
	} else if c.Wallet != f.Wallet.Ref {
		f.discardWallet(c.Wallet)
	}
	if f.Email.Value == "" {
		f.offerEmail(Stamped[string]{Value: c.Email})
	}
	if f.FormerTerms == (FormerTerms{}) {
		f.importTerms(FormerTerms{PaidThrough: c.PaidThrough, Credit: c.Credit, Comped: c.Comped}, unbilled)
	}
	if unbilled && f.Held {
		f.Ledger, f.Prepared = nil, c.Customer != "" && f.stale() // it opens once the hold ends
	}
	f.billingChanged()
}

func (f *fold) importTerms(former FormerTerms, unbilled bool) {
	if former.PaidThrough != 0 && unbilled {
		f.FormerTerms.PaidThrough, f.ImportedAt, f.Held = former.PaidThrough, cmp.Or(f.ImportedAt, f.now()), true
		f.Terms.SetPaidThrough(int64(former.PaidThrough))
	}
	if f.FormerTerms.Credit = former.Credit; former.Credit != 0 {
		f.Promises = append(f.Promises, Promise{
			Seq: f.event.Seq, Money: Money{Amount: former.Credit, Currency: f.state().currency()}, Description: "Credit from before the import",
		})
	}
	if f.FormerTerms.Comped = former.Comped; former.Comped {
		f.setComped(true)
	}
}

// ImportMatched records that an imported subscription agrees with the relays.
type ImportMatched struct{}

func (ImportMatched) apply(f *fold) {
	// More relays may have been imported since this was decided.
	f.Held = !f.state().importMatches(f.state().bill())
}

func (s State) importMatches(b bill) bool {
	switch {
	case s.Tenant.stale() || len(b.omitted) > 0:
		return false
	case s.Tenant.Subscription == nil:
		return len(b.items) == 0 || !s.Tenant.underFormat1Rules() && s.Tenant.Terms.PaidThrough() != 0
	}
	// A price in no plan may get one later, and its relays may be unknown.
	diff := s.diffItems(b.items)
	return len(diff.changes) == 0 && (diff.foreign == 0 || len(s.Tenant.Relays) > 0)
}

func (d *decider) matchImport(b bill) *Decision {
	if d.state().importMatches(b) {
		return d.record(ImportMatched{}, d.ChangedSeq)
	}
	if !d.stale() {
		d.concern(AttentionImportMismatch, "", "The imported subscription does not match the known relays, and is left as it is. "+
			"Import or send the missing relays, or resolve this to bill the relays as they stand.")
	}
	return nil
}
