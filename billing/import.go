package billing

import "slices"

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
	f.billingChanged()
}

// ImportMatched records that an imported subscription agrees with the relays.
type ImportMatched struct{}

func (ImportMatched) apply(f *fold) {
	// More relays may have been imported since this was decided.
	f.Held = !f.state().importMatches(f.state().bill(), f.now())
}

func (s State) importMatches(b bill, now Time) bool {
	switch {
	case s.Tenant.stale() || len(b.omitted) > 0:
		return false
	case s.Tenant.Subscription == nil:
		return len(b.items) == 0
	}
	// A price in no plan may get one later, and its relays may be unknown.
	diff := s.diffItems(b.items, now)
	return len(diff.changes) == 0 && (diff.foreign == 0 || len(s.Tenant.Relays) > 0)
}

func (d *decider) matchImport(b bill) *Decision {
	if d.state().importMatches(b, d.now) {
		return d.record(ImportMatched{}, d.ChangedSeq)
	}
	if !d.stale() {
		d.concern(AttentionImportMismatch, "", "The imported subscription does not match the known relays, and is left as it is. "+
			"Import or send the missing relays, or resolve this to bill the relays as they stand.")
	}
	return nil
}
