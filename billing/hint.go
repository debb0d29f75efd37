package billing

import (
	"regexp"
	"slices"
	"strings"
	"time"
)

type hintKind string

const (
	hintCustomer      hintKind = "customer"
	hintSubscriptions hintKind = "subscriptions"
	hintInvoices      hintKind = "invoices"
	hintCheckout      hintKind = "checkout"
	hintPreview       hintKind = "preview"
	hintPayment       hintKind = "payment"
	hintPendingItems  hintKind = "pending-items"
	hintReturns       hintKind = "returns"
)

const (
	// maxInvoiceHints is where listing all invoices becomes cheaper than reading each.
	maxInvoiceHints = 10
	maxEchoes       = 4
	// renewalPatience is how long after a period's end its webhooks may take.
	renewalPatience = time.Hour
)

// invoiceIDPattern keeps out what Stripe could never be asked about: a hint that no
// reading answers would hold up its tenant for good.
var invoiceIDPattern = regexp.MustCompile(`^[\w-]{1,255}$`)

// Hint marks something as worth reading again.
type Hint struct {
	Kind hintKind `json:"kind"`
	// Object narrows the hint to one invoice or bolt11.
	Object string `json:"object,omitempty"`
	// Seq is the latest event behind the hint. Only a reading begun after it counts.
	Seq uint64 `json:"seq"`
	// Echo is set while all the webhooks behind the hint come from one request.
	Echo Echo `json:"echo,omitzero"`
	// Overdue passes on that Stripe called the invoice overdue.
	Overdue bool `json:"overdue,omitempty"`
}

// Echo is a webhook's origin. One that only repeats what a write of ours returned
// needs no reading.
type Echo struct {
	Key    string `json:"key"`
	Object string `json:"object"`
}

// Webhook is news from Stripe. It is only a hint of what to read again, so neither
// the order of webhooks nor their API version matters.
type Webhook struct {
	Type   string
	Object string
	// RequestKey is the idempotency key of the request that caused the event.
	RequestKey string
	Live       bool
	// Format is the [Event.Format]. The first release heard fewer types.
	Format int
}

// Concerns reports whether a webhook can change anything, given a known customer.
func (w Webhook) Concerns(catalog *Catalog) bool {
	return w.Live == catalog.Live && w.hint().Kind != ""
}

func (w Webhook) hint() Hint {
	switch object := w.Type[:max(0, strings.LastIndexByte(w.Type, '.'))]; object {
	case "customer", "payment_method":
		return Hint{Kind: hintCustomer}
	case "customer.subscription":
		return Hint{Kind: hintSubscriptions}
	case "checkout.session":
		return Hint{Kind: hintCheckout}
	case "invoice":
		if w.Type != "invoice.upcoming" && invoiceIDPattern.MatchString(w.Object) {
			return Hint{Kind: hintInvoices, Object: w.Object, Overdue: w.Type == "invoice.overdue"}
		}
	case "payment_intent":
		// No event of the invoice's tells of this, and the payment does not name its invoice.
		if w.Format > 1 && w.Type == "payment_intent.processing" {
			return Hint{Kind: hintInvoices}
		}
	case "customer.discount":
		if w.Format > 1 {
			return Hint{Kind: hintCustomer}
		}
	case "charge", "charge.dispute", "charge.refund", "refund", "credit_note":
		if w.Format > 1 && (object != "charge" || w.Type == "charge.refunded") {
			return Hint{Kind: hintReturns}
		}
	}
	return Hint{}
}

func (w Webhook) apply(f *fold) {
	hint := w.hint()
	if w.RequestKey != "" {
		hint.Echo = Echo{Key: w.RequestKey, Object: w.Object}
	}
	if w.Concerns(f.catalog) && !slices.Contains(f.Echoes, hint.Echo) {
		f.hint(hint)
	}
}

func (f *fold) hint(hint Hint) {
	if hint.Kind == "" || f.Customer.ID == "" && hint.Kind != hintPayment ||
		hint.Kind == hintCheckout && f.Checkout == nil {
		return
	}
	if hint.Kind == hintInvoices && !hint.Overdue && len(f.Hints) > maxInvoiceHints {
		hint = Hint{Kind: hintInvoices}
	}
	hint.Seq = f.event.Seq
	held := f.hintFor(hint.Kind, hint.Object)
	if held == nil {
		f.Hints = append(f.Hints, hint)
		return
	}
	held.Seq, held.Overdue = hint.Seq, held.Overdue || hint.Overdue
	if held.Echo != hint.Echo {
		held.Echo = Echo{}
	}
}

func (t *Tenant) hintFor(kind hintKind, object string) *Hint {
	return find(t.Hints, func(h Hint) bool { return h.Kind == kind && h.Object == object })
}

// satisfy drops the hints that a reading begun at asOf has answered. An empty
// object answers all of its kind.
func (f *fold) satisfy(kind hintKind, object string, asOf uint64) {
	f.Hints = slices.DeleteFunc(f.Hints, func(h Hint) bool {
		return h.Kind == kind && h.Seq <= asOf && (object == "" || h.Object == object)
	})
}

func (f *fold) expectEcho(key, object string) {
	echo := Echo{Key: key, Object: object}
	f.Echoes = keepLast(f.Echoes, echo, maxEchoes)
	f.Hints = slices.DeleteFunc(f.Hints, func(h Hint) bool { return h.Echo == echo })
}

func (f *fold) hintEverything() {
	for _, kind := range []hintKind{hintCustomer, hintSubscriptions, hintInvoices, hintCheckout} {
		f.hint(Hint{Kind: kind})
	}
	if !f.format1() {
		f.hint(Hint{Kind: hintPendingItems})
		f.hint(Hint{Kind: hintReturns})
		f.Prepared = f.Ledger == nil
	}
}

// stale reports whether anything waits to be read from Stripe.
func (t *Tenant) stale() bool {
	return slices.ContainsFunc(t.Hints, func(h Hint) bool { return h.Kind != hintPayment })
}

func (d *decider) readStale() *Decision {
	if d.Pending != nil {
		return nil // a reading could show the write's effect as someone else's
	}
	if hint := d.hintFor(hintCustomer, ""); hint != nil {
		return d.do(ReadCustomer{Customer: d.Customer.ID}, hint.Seq)
	}
	if hint := d.hintFor(hintCheckout, ""); hint != nil && d.Checkout != nil {
		return d.do(ReadCheckout{Session: d.Checkout.Session}, hint.Seq)
	}
	if hint := d.hintFor(hintSubscriptions, ""); hint != nil {
		return d.readSubscriptions(hint.Seq)
	}
	if hint := d.hintFor(hintInvoices, ""); hint != nil {
		return d.do(ReadInvoices{Customer: d.Customer.ID}, hint.Seq)
	}
	if hint := find(d.Hints, func(h Hint) bool { return h.Kind == hintInvoices }); hint != nil {
		return d.do(ReadInvoices{Customer: d.Customer.ID, Only: InvoiceID(hint.Object)}, hint.Seq)
	}
	if hint := d.hintFor(hintPendingItems, ""); hint != nil {
		return d.do(ReadPendingItems{Customer: d.Customer.ID}, hint.Seq)
	}
	if hint := d.hintFor(hintReturns, ""); hint != nil {
		return d.do(ReadReturns{Customer: d.Customer.ID}, hint.Seq)
	}
	if hint := d.hintFor(hintPreview, ""); hint != nil && d.Subscription != nil {
		return d.do(PreviewInvoice{Customer: d.Customer.ID, Subscription: d.Subscription.ID}, hint.Seq)
	}
	if d.Subscription != nil {
		if late := d.Subscription.PeriodEnd().Add(renewalPatience); d.SubscriptionsReadAt < late && d.reached(late) {
			return d.readSubscriptions(0)
		}
	}
	return d.watchCheckout()
}

// Refresh reads everything about the tenant from Stripe again. Its receipt is done
// once that has happened.
type Refresh struct{ command }

func (Refresh) apply(f *fold) {
	if f.enqueue(Request{Awaits: awaitsReading}) {
		f.hintEverything()
	}
}
