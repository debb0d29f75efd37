package billing

import "fmt"

// reconcileSubscription brings Stripe in line with what the tenant has and wants.
func (d *decider) reconcileSubscription() *Decision {
	b := d.state().bill()
	d.concerns = append(d.concerns, b.omitted...)
	for _, id := range d.SecondSubscriptions {
		d.concern(AttentionSecondSubscription, string(id),
			fmt.Sprintf("Subscription %s is live beside %s. Cancel one of them at Stripe.", id, d.Subscription.ID))
	}
	if d.Held {
		return d.matchImport(b)
	}
	if plan := d.catalog.unpriced(d.Plans); plan != "" {
		// Without the amount, an increase could pass for a decrease.
		d.concern(AttentionUnknownPlan, string(plan), fmt.Sprintf("Billing waits until the price of plan %q has been read from Stripe.", plan))
		return nil
	}
	write := d.subscriptionWrite(b)
	switch {
	case write == nil || d.coolingOff(write):
		return nil
	case d.Customer.ID == "":
		return d.createCustomer(d.ChangedSeq)
	case d.Subscription == nil && d.Checkout != nil:
		return nil // the session may yet start one, and the tenant would have two
	case !d.fresh(d.SubscriptionsReadAt) && d.Pending == nil:
		return d.readSubscriptions(d.ChangedSeq)
	}
	return d.do(write, d.ChangedSeq)
}

// subscriptionWrite returns the write that is missing, or nil if there is none.
func (d *decider) subscriptionWrite(b bill) Write {
	sub := d.Subscription
	if sub == nil {
		if len(b.items) == 0 {
			return nil
		}
		return d.creation(b)
	}
	diff := d.state().diffItems(b.items, d.now)
	switch {
	case d.Wishes.Cancel || diff.remaining == 0:
		return d.cancellation()
	case d.returnsToUnpaidPeriod() && diff.foreign == 0:
		return d.cancellation() // and a new subscription begins
	case sub.Status == SubscriptionIncomplete:
		return nil // Stripe takes no changes until it is paid or has expired
	case d.pausedByOwner():
		return d.update(itemDiff{}, len(b.items) > 0) // the invoice for an increase would be voided
	}
	if moves := d.state().priceMoves(b.items); len(moves) > 0 {
		return UpdateSubscription{Subscription: sub.ID, Items: moves, Proration: NoProration}
	}
	return d.update(diff, len(b.items) > 0)
}

// method leaves collection to Stripe only where the card is the first choice: Stripe
// refuses to charge automatically with no card, and with one it would beat the wallet.
func (d *decider) method() CollectionMethod {
	if card := d.PreferredCard(); card != nil && !card.Unusable && !d.hasWallet() {
		return ChargeAutomatically
	}
	return SendInvoice
}
