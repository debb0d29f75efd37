package billing

import (
	"slices"
	"time"
)

// CreateSubscription starts the tenant's subscription. With a card, it fails whole on a decline.
type CreateSubscription struct {
	atStripe
	Customer     CustomerID       `json:"customer"`
	Items        []ItemChange     `json:"items"`
	Method       CollectionMethod `json:"method"`
	DaysUntilDue int64            `json:"days_until_due,omitempty"`
	// Card is the customer's default, which Stripe will charge.
	Card   CardID `json:"card,omitempty"`
	Coupon string `json:"coupon,omitempty"`
	// Anchor ends the first period early, on the tenant's former billing day.
	Anchor   Time `json:"anchor,omitempty"`
	TrialEnd Time `json:"trial_end,omitempty"`
}

func (d *decider) creation(b bill) Write {
	write := CreateSubscription{Customer: d.Customer.ID, Method: d.method()}
	for _, item := range b.items {
		write.Items = append(write.Items, ItemChange{Price: item.Price, Quantity: item.Quantity})
	}
	if write.Method == SendInvoice {
		write.DaysUntilDue = d.policy.daysUntilDue()
	} else {
		write.Card = d.PreferredCard().ID
	}
	if d.Wishes.Coupon != nil {
		write.Coupon = *d.Wishes.Coupon
	}
	sameInterval := !slices.ContainsFunc(b.items, func(i Item) bool { return i.Interval != d.Ended.Interval })
	if sameInterval && d.Ended.PeriodEnd > d.now.Add(time.Hour) {
		write.Anchor = d.Ended.PeriodEnd
	}
	if b.trialDays > 0 && !d.TrialUsed && len(d.Invoices) == 0 && write.Anchor == 0 {
		write.TrialEnd = d.now.Add(time.Duration(b.trialDays) * day)
	}
	return write
}

func (CreateSubscription) subject() Hint { return Hint{Kind: hintSubscriptions} }

func (w CreateSubscription) variant() string {
	w.TrialEnd = 0 // it moves by the second
	return string(mustJSON(w))
}

func (w CreateSubscription) done(f *fold, result WriteDone) {
	f.couponSent(&w.Coupon)
	if f.Ended.CancelAt > f.now() {
		f.Wishes.CancelAtPeriodEnd = new(true)
	}
	if f.Ended.Paused {
		f.Wishes.Paused = new(true)
	}
	f.observeSubscription(*result.Subscription)
}

func (w CreateSubscription) refused(f *fold, refusal WriteRefused) bool {
	if card := f.Card(w.Card); card != nil && refusal.Code == CodeCardDeclined {
		card.Unusable, card.DeclinedAt = true, f.now()
		return true
	}
	f.hint(Hint{Kind: hintCustomer})
	f.giveUpWishes(w, refusal)
	return false
}
