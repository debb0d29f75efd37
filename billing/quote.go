package billing

import "github.com/purser-billing/purser/billing/internal/terms"

// Quote is what a change would do at Stripe.
type Quote struct {
	Items []ItemChange
	// Proration is [InvoiceAtOnce] if the change costs something now, and else [OnNextInvoice].
	Proration Proration
	// Starts says that Stripe would bill a whole first period, with Coupon.
	Starts bool
	// Ends says that nothing would be left to renew.
	Ends   bool
	Coupon string
	// Credits would go to the balance, and then Charges on an invoice, with Tax on top.
	Credits  []Line
	Charges  []Charge
	Currency Currency
	Tax      *terms.Tax
}

// QuoteChange works out what a command would lead to, by folding it into a copy of the
// state and asking the rules that would bill it. A rejected command gives a [RejectedError].
func QuoteChange(s State, change Command, policy Policy, now Time) (Quote, error) {
	return QuoteEvent(s, change, policy, now)
}

// QuoteEvent is [QuoteChange] for any event, such as a relay's change of plan.
func QuoteEvent(s State, change Body, policy Policy, now Time) (Quote, error) {
	s = s.Clone()
	t := s.Tenant
	evolve := func(body Body) Effects {
		return Evolve(s, Event{Seq: t.Seq + 1, Time: now, Format: Format, Tenant: t.ID, Body: body})
	}
	if t.Ledger == nil && t.Seq != 0 {
		evolve(s.opening(now))
	}
	for _, receipt := range evolve(change).Receipts {
		if err := receipt.Err(); err != nil {
			return Quote{}, err
		}
	}
	if t.Ledger == nil {
		evolve(s.opening(now)) // the change was an import
	}
	evolve(TermsReviewed{})

	d := &decider{Tenant: t, catalog: s.Catalog, policy: policy, now: now}
	b := s.bill()
	quote := Quote{Currency: s.currency(), Tax: t.Terms.Tax(), Proration: OnNextInvoice}
	if t.Subscription != nil {
		diff := s.diffItems(d.subscribed().items)
		quote.Items, quote.Ends = diff.changes, diff.remaining == 0
	} else if len(b.items) > 0 {
		creation, _ := d.creation(b)
		quote.Items, quote.Coupon = creation.Items, creation.Coupon
		if quote.Starts = !t.Terms.KeepsDay() && creation.TrialEnd == 0; quote.Starts {
			t.restartLedger(now, "")
		} else if creation.TrialEnd != 0 && !t.Terms.KeepsDay() {
			f := &fold{Tenant: t, catalog: s.Catalog, event: Event{Time: now, Format: Format}}
			f.beginTrial(creation.TrialEnd)
			t.Terms.SetDay(int64(creation.TrialEnd))
			t.TrialUsed = true
		}
	}

	var net int64
	for _, credit := range s.credits() {
		quote.Credits = append(quote.Credits, Line{Description: credit.Description, Amount: -credit.Money.Amount})
		net -= credit.Money.Amount
	}
	if !quote.Starts {
		quote.Charges = s.charges(now)
	}
	for _, charge := range quote.Charges {
		net += charge.Amount
	}
	if net > 0 || t.Subscription == nil {
		quote.Proration = InvoiceAtOnce
	}
	return quote, nil
}
