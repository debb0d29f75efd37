package billing

import (
	"cmp"
	"slices"
)

// ReadSubscriptions lists the customer's live subscriptions. If Tracked is not among
// them it is read too, to tell a canceled one from one that Stripe does not know. The
// invoices are then recorded first, as they say what its unused time is worth.
type ReadSubscriptions struct {
	atStripe
	Customer CustomerID
	Tracked  SubscriptionID
}

func (d *decider) readSubscriptions(cause uint64) *Decision {
	read := ReadSubscriptions{Customer: d.Customer.ID}
	if d.Subscription != nil {
		read.Tracked = d.Subscription.ID
	}
	return d.do(read, cause)
}

// SubscriptionsRead records the answer to [ReadSubscriptions].
type SubscriptionsRead struct {
	AsOf          uint64         `json:"as_of"`
	Subscriptions []Subscription `json:"subscriptions"`
}

func (r SubscriptionsRead) apply(f *fold) {
	f.recovered(ServiceStripe)
	f.satisfy(hintSubscriptions, "", r.AsOf)

	live := slices.DeleteFunc(slices.Clone(r.Subscriptions), func(s Subscription) bool { return !s.Status.Live() })
	slices.SortStableFunc(live, func(a, b Subscription) int { return cmp.Compare(a.Created, b.Created) })
	if tracked := f.Subscription; tracked != nil {
		switch read := find(r.Subscriptions, func(s Subscription) bool { return s.ID == tracked.ID }); {
		case read != nil && read.Status.Live():
			f.followOutsideChange(*read)
		case read != nil && read.Status == SubscriptionCanceled && len(live) == 0:
			f.cutShort(*read)
		default:
			f.lose()
		}
		if f.Subscription == nil {
			f.hint(Hint{Kind: hintInvoices}) // Stripe stops collecting them, and may add a last one
		}
	}
	if f.Subscription == nil && len(live) > 0 {
		f.adopt(live[0])
	}
	f.SubscriptionsReadAt, f.SecondSubscriptions = f.now(), nil
	for _, sub := range live {
		if sub.ID != f.Subscription.ID {
			f.SecondSubscriptions = append(f.SecondSubscriptions, sub.ID)
		}
	}
}

// lose forgets a subscription that has expired, vanished or been replaced. The next
// begins a whole new period.
func (f *fold) lose() {
	f.endSubscription(false)
	if !f.underFormat1Rules() {
		f.Terms.ReleaseDay()
		f.hint(Hint{Kind: hintPendingItems})
	}
}

// observeWritten takes a write's answer. What was not expected in it is someone else's doing.
func (f *fold) observeWritten(expected, sub Subscription) {
	seenAt := f.SubscriptionsReadAt
	f.observeSubscription(sub)
	f.followTerms(expected, sub, seenAt)
}

func (f *fold) observeSubscription(sub Subscription) {
	sub.Items = slices.Clone(sub.Items)
	if before := f.Subscription; before == nil || before.PeriodEnd() != sub.PeriodEnd() {
		f.InvoicesListed = false
	}
	f.sawSubscription = true
	f.Subscription, f.SubscriptionsReadAt, f.Ended = &sub, f.now(), Ended{}
	f.Customer.Currency = cmp.Or(sub.Currency, f.Customer.Currency)
	f.TrialUsed = f.TrialUsed || sub.TrialEnd != 0
	f.hintUnknownInvoice(sub.LatestInvoice)
	f.dropMetWishes()
}

func (f *fold) hintUnknownInvoice(id InvoiceID) {
	if id != "" && f.Invoice(id) == nil && f.hintFor(hintInvoices, string(id)) == nil {
		f.hint(Hint{Kind: hintInvoices, Object: string(id)})
	}
}

// adopt takes on a subscription made elsewhere. Starting one counts as resuming.
func (f *fold) adopt(sub Subscription) {
	f.observeSubscription(sub)
	if account, interval := f.state().accountOn(&sub); interval != "" {
		f.takeAccount(account, interval)
	}
	f.lift(&f.Suspension.Canceled)
	if !f.underFormat1Rules() {
		f.restart(sub)
		f.adoptTerms(sub)
		if f.Account.Plan != "" {
			f.DiscountGiven = f.DiscountType // at Checkout
		}
	}
	f.hint(Hint{Kind: hintCustomer}) // Checkout attaches a card
	f.billingChanged()
}

// followOutsideChange accepts a plan or seats chosen in Stripe's portal. Relays are
// counted by the relay service alone, so a change to their items is undone.
func (f *fold) followOutsideChange(sub Subscription) {
	before, intervalBefore := f.state().accountOn(f.Subscription)
	after, interval := f.state().accountOn(&sub)
	was, seenAt := *f.Subscription, f.SubscriptionsReadAt
	if f.underFormat1Rules() {
		format1Fold{f}.changedAtStripe(sub)
	}
	f.observeSubscription(sub)
	if !sameItems(was, sub) {
		f.ChangedSeq, f.InvoicesListed = f.event.Seq, false
		if !f.format1() {
			f.hint(Hint{Kind: hintPendingItems}) // Stripe's dashboard and portal prorate unless told not to
		}
	}
	if before != after || after.Plan != "" && interval != intervalBefore {
		f.takeAccount(after, interval)
	}
	if !f.underFormat1Rules() {
		f.followTerms(was, sub, seenAt)
	}
}

func sameItems(a, b Subscription) bool {
	return slices.EqualFunc(a.Items, b.Items, func(a, b Item) bool { return a.Price == b.Price && a.Quantity == b.Quantity })
}
