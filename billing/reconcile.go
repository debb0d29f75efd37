package billing

import "fmt"

// reconcileSubscription brings Stripe in line with what the tenant has, and with its terms.
func (d *decider) reconcileSubscription() *Decision {
	b := d.subscribed()
	d.concerns = append(d.concerns, b.omitted...)
	d.concerns = append(d.concerns, b.unvalued()...)
	for _, id := range d.SecondSubscriptions {
		d.concern(AttentionSecondSubscription, string(id),
			fmt.Sprintf("Subscription %s is live beside %s. Cancel one of them at Stripe.", id, d.Subscription.ID))
	}
	if d.Held {
		return d.matchImport(b)
	}
	if plan := d.catalog.unpriced(d.Plans); plan != "" {
		d.concern(AttentionUnknownPlan, string(plan), fmt.Sprintf("Billing waits until the price of plan %q has been read from Stripe.", plan))
		return nil
	}
	if d.Ledger == nil {
		return nil
	}
	if d.DiscountType != d.DiscountGiven && d.DiscountType != "" && len(b.items) > 0 {
		return d.do(FindCoupon{DiscountType: d.DiscountType}, d.ChangedSeq)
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
		creation, first := d.creation(b)
		if first != nil {
			return first
		}
		return creation
	}
	diff := d.state().diffItems(b.items)
	switch {
	case d.Wishes.Cancel || diff.remaining == 0:
		return CancelSubscription{Subscription: sub.ID, Chosen: d.Wishes.Cancel}
	case sub.Status == SubscriptionIncomplete:
		return nil // Stripe takes no changes until it is paid or has expired
	case d.needsMigration(b.items):
		return MigrateSubscription{Subscription: sub.ID}
	}
	if moves := d.state().priceMoves(b.items); len(moves) > 0 {
		return UpdateSubscription{Subscription: sub.ID, Items: moves, Proration: NoProration, OffSession: true}
	}
	if update := d.update(diff, len(b.items) > 0); update != nil {
		return update
	}
	return d.carryDiscount()
}

// inLine reports whether the subscription is what it should be.
func (d *decider) inLine() bool {
	return d.Ledger != nil && d.catalog.unpriced(d.Plans) == "" && d.subscriptionWrite(d.subscribed()) == nil
}

// method leaves collection to Stripe only where the card is the first choice: Stripe
// refuses to charge automatically with no card, and with one it would beat the wallet.
func (d *decider) method() CollectionMethod {
	if card := d.PreferredCard(); card != nil && !card.Unusable && !d.hasWallet() {
		return ChargeAutomatically
	}
	return SendInvoice
}
