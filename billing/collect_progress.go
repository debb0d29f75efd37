package billing

// CollectionProgress is what a tenant can be told about the collection of an invoice.
type CollectionProgress struct {
	// Untried says that the wallet or card is still to have its first turn.
	Untried bool
	// InFlight says that a wallet was asked to pay, and the outcome is not known yet.
	InFlight bool
	// NeedsHolder says that the card would pay if its holder confirmed it.
	NeedsHolder bool
	// HeldUntil is the earliest that the bolt11s which are out stop holding off the
	// card. It is zero if none does.
	HeldUntil Time
}

// CollectionProgress judges one of the tenant's invoices by the rules that collect it.
func (t *Tenant) CollectionProgress(invoice *Invoice, policy Policy, now Time) CollectionProgress {
	d := &decider{Tenant: t, policy: policy, now: now}
	c, card := invoice.Collection, t.PreferredCard()
	walletUntried := d.hasWallet() && c.Wallet.due(string(t.Wallet.Ref), 0)
	cardUntried := card != nil && !card.Unusable && c.Card.due(string(card.ID), 0)
	progress := CollectionProgress{
		Untried:     !c.Inherited && !invoice.Processing() && (walletUntried || cardUntried),
		NeedsHolder: invoice.Attempt.State == CardNeedsHolder,
		InFlight:    d.anyBolt11(invoice, Bolt11.inFlight),
	}
	for _, b := range c.Bolt11s {
		if d.undecided(b) && b.exposed() {
			progress.HeldUntil = max(progress.HeldUntil, d.lapsesAt(b), now)
		}
	}
	return progress
}
