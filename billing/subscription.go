package billing

import (
	"cmp"
	"slices"
)

// SubscriptionStatus is Stripe's status of a subscription.
type SubscriptionStatus string

// The statuses that billing tells apart.
const (
	SubscriptionTrialing          SubscriptionStatus = "trialing"
	SubscriptionUnpaid            SubscriptionStatus = "unpaid"
	SubscriptionIncomplete        SubscriptionStatus = "incomplete"
	SubscriptionIncompleteExpired SubscriptionStatus = "incomplete_expired"
	SubscriptionCanceled          SubscriptionStatus = "canceled"
)

// Live counts unpaid as alive: such a subscription still makes invoices, and revives on payment.
func (s SubscriptionStatus) Live() bool {
	return s != SubscriptionCanceled && s != SubscriptionIncompleteExpired
}

// CollectionMethod says who collects an invoice.
type CollectionMethod string

const (
	// ChargeAutomatically has Stripe charge the card.
	ChargeAutomatically CollectionMethod = "charge_automatically"
	// SendInvoice leaves collection to Purser.
	SendInvoice CollectionMethod = "send_invoice"
)

// Subscription is a Stripe subscription.
type Subscription struct {
	ID                SubscriptionID     `json:"id"`
	Status            SubscriptionStatus `json:"status"`
	Created           Time               `json:"created"`
	Currency          Currency           `json:"currency"`
	Method            CollectionMethod   `json:"method"`
	Items             []Item             `json:"items"`
	Flexible          bool               `json:"flexible,omitempty"`
	CancelAtPeriodEnd bool               `json:"cancel_at_period_end,omitempty"`
	// CancelAt is when the subscription is set to end, by either of Stripe's ways to say so.
	CancelAt      Time      `json:"cancel_at,omitempty"`
	Paused        bool      `json:"paused,omitempty"`
	TrialEnd      Time      `json:"trial_end,omitempty"`
	Coupon        string    `json:"coupon,omitempty"`
	DefaultCard   CardID    `json:"default_card,omitempty"`
	LatestInvoice InvoiceID `json:"latest_invoice,omitempty"`
}

// Item is one price on a subscription. One that is only wanted has no ID or period.
type Item struct {
	ID          string   `json:"id,omitempty"`
	Price       PriceID  `json:"price"`
	Quantity    int64    `json:"quantity"`
	UnitAmount  int64    `json:"unit_amount,omitempty"`
	Interval    Interval `json:"interval,omitempty"`
	PeriodStart Time     `json:"period_start,omitempty"`
	PeriodEnd   Time     `json:"period_end,omitempty"`
}

// Ending reports whether the subscription is set to end.
func (s *Subscription) Ending() bool { return s.CancelAtPeriodEnd || s.CancelAt != 0 }

// PeriodEnd is the next renewal of any item.
func (s *Subscription) PeriodEnd() Time {
	if len(s.Items) == 0 {
		return 0
	}
	return slices.MinFunc(s.Items, func(a, b Item) int { return cmp.Compare(a.PeriodEnd, b.PeriodEnd) }).PeriodEnd
}

// PeriodStart is the start of the longest period under way.
func (s *Subscription) PeriodStart() Time {
	if len(s.Items) == 0 {
		return 0
	}
	return slices.MinFunc(s.Items, func(a, b Item) int { return cmp.Compare(a.PeriodStart, b.PeriodStart) }).PeriodStart
}

// periodIsTrial also holds once the subscription is canceled, when its status no longer says.
func (s *Subscription) periodIsTrial() bool {
	return s.Status == SubscriptionTrialing || s.TrialEnd > s.PeriodStart()
}

// item returns the zero item if there is no such price, or no subscription.
func (s *Subscription) item(price PriceID) Item {
	if s != nil {
		if item := find(s.Items, func(i Item) bool { return i.Price == price }); item != nil {
			return *item
		}
	}
	return Item{}
}

// MonthlyRevenue is what the subscription brings in a month at list prices.
func (t *Tenant) MonthlyRevenue() Money {
	sub := t.Subscription
	if sub == nil || sub.Paused || sub.Status == SubscriptionTrialing || sub.Status == SubscriptionIncomplete {
		return Money{}
	}
	var yearly int64
	for _, item := range sub.Items {
		if item.Interval == Yearly {
			yearly += item.UnitAmount * item.Quantity
		} else {
			yearly += item.UnitAmount * item.Quantity * 12
		}
	}
	return Money{Amount: share(yearly, 1, 12), Currency: sub.Currency}
}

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
	f.SubscriptionsReadAt = f.now()

	live := slices.DeleteFunc(slices.Clone(r.Subscriptions), func(s Subscription) bool { return !s.Status.Live() })
	slices.SortStableFunc(live, func(a, b Subscription) int { return cmp.Compare(a.Created, b.Created) })
	if tracked := f.Subscription; tracked != nil {
		switch read := find(r.Subscriptions, func(s Subscription) bool { return s.ID == tracked.ID }); {
		case read != nil && read.Status.Live():
			f.followOutsideChange(*read)
		case read != nil && read.Status == SubscriptionCanceled && len(live) == 0:
			f.cutShort(*read)
		default:
			f.endSubscription(false)
		}
		if f.Subscription == nil {
			f.hint(Hint{Kind: hintInvoices}) // Stripe stops collecting them, and may add a last one
		}
	}
	if f.Subscription == nil && len(live) > 0 {
		f.adopt(live[0])
	}
	f.SecondSubscriptions = nil
	for _, sub := range live {
		if sub.ID != f.Subscription.ID {
			f.SecondSubscriptions = append(f.SecondSubscriptions, sub.ID)
		}
	}
}

func (f *fold) observeSubscription(sub Subscription) {
	sub.Items = slices.Clone(sub.Items)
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
	f.hint(Hint{Kind: hintCustomer}) // Checkout attaches a card
	f.billingChanged()
}

// followOutsideChange accepts a plan or seats chosen in Stripe's portal. Relays are
// counted by the relay service alone, so a change to their items is undone.
func (f *fold) followOutsideChange(sub Subscription) {
	before, intervalBefore := f.state().accountOn(f.Subscription)
	after, interval := f.state().accountOn(&sub)
	if sub.Paused != f.Subscription.Paused && f.Wishes.Paused == nil {
		f.Wishes.PausedByOwner = false
	}
	if !slices.EqualFunc(sub.Items, f.Subscription.Items, func(a, b Item) bool { return a.Price == b.Price && a.Quantity == b.Quantity }) {
		f.ChangedSeq = f.event.Seq
		// Stripe's dashboard and portal prorate unless told not to.
		f.offsetUnbilled(func(id string) bool {
			return slices.ContainsFunc(f.Subscription.Items, func(i Item) bool { return i.ID == id && i.Quantity != sub.item(i.Price).Quantity })
		})
	}
	f.observeSubscription(sub)
	if before != after || after.Plan != "" && interval != intervalBefore {
		f.takeAccount(after, interval)
	}
}
