package doctor

import (
	"context"
	"crypto/rand"
	"fmt"
	"time"

	"github.com/purser-billing/purser/stripe"
)

const (
	day = 24 * time.Hour
	// settled is how long after a renewal Stripe has surely finalised and charged its invoice.
	settled      = 2 * time.Hour
	advanceLimit = 5 * time.Minute
	advancePoll  = 2 * time.Second
)

// story is one customer on one test clock. Its first failed call cancels its context, so the steps
// after that send and report nothing, and need no error handling.
type story struct {
	*suite
	report
	ctx             context.Context
	stop            context.CancelCauseFunc
	name            string
	clock, customer string
}

func (s *suite) run(ctx context.Context, name string, tell func(*story)) []Finding {
	st := &story{suite: s, report: report{check: "probe"}, name: name}
	st.ctx, st.stop = context.WithCancelCause(ctx)
	defer st.stop(nil)
	clock := try(s.client.CreateTestClock(context.WithoutCancel(ctx), stripe.CreateTestClockParams{Name: probeName, FrozenTime: s.start.Unix()}, rand.Text())).in(st)
	st.clock = s.keep(clock.ID, s.client.DeleteTestClock)
	st.customer = try(s.client.CreateCustomer(st.ctx, stripe.CreateCustomerParams{Name: probeName, Email: s.email, TestClock: st.clock}, rand.Text())).in(st).ID
	if tell(st); st.ctx.Err() != nil {
		st.cannotTry(name, context.Cause(st.ctx))
	}
	return st.findings
}

// answer is what a call returned.
type answer[T any] struct {
	value T
	err   error
}

func try[T any](value T, err error) answer[T] { return answer[T]{value, err} }

func (a answer[T]) in(s *story) T {
	s.need(a.err)
	return a.value
}

// need ends the story if a call failed.
func (s *story) need(err error) {
	if err != nil {
		s.stop(err)
	}
}

// expect reports something that Purser relies on. Both sides are compared as they are shown.
func (s *story) expect(what, expected, format string, args ...any) {
	switch seen := fmt.Sprintf(format, args...); {
	case s.ctx.Err() != nil:
	case seen == expected:
		s.add(Seen, "", "%s, %s: expected %s; seen %s.", s.name, what, expected, seen)
	default:
		s.fail(unexpected, "%s, %s: expected %s; seen %s.", s.name, what, expected, seen)
	}
}

// note reports something that Purser copes with either way.
func (s *story) note(what, expected, format string, args ...any) {
	if s.ctx.Err() == nil {
		s.add(Seen, "", "%s, %s: expected %s, though Purser does not rely on it; seen %s.", s.name, what, expected, fmt.Sprintf(format, args...))
	}
}

// after is a time from the start.
func (s *story) after(d time.Duration) int64 { return s.start.Add(d).Unix() }

// billingDay is the last day of the month that is so many after the start's.
func (s *story) billingDay(months int) time.Time {
	return time.Date(s.start.Year(), s.start.Month()+time.Month(months+1), 0, s.start.Hour(), 0, 0, 0, time.UTC)
}

func moment(unix int64) string { return time.Unix(unix, 0).UTC().Format("2006-01-02 15:04:05") }

func span(start, end int64) string { return moment(start) + " to " + moment(end) }

// months is the span between two billing days.
func (s *story) months(from, to int) string {
	return span(s.billingDay(from).Unix(), s.billingDay(to).Unix())
}

func (s *story) advance(to int64) {
	deadline := time.After(advanceLimit)
	try(s.client.AdvanceTestClock(s.ctx, s.clock, to, rand.Text())).in(s)
	for {
		switch clock := try(s.client.GetTestClock(s.ctx, s.clock)).in(s); {
		case clock.Status == "ready" && clock.FrozenTime == to:
			return
		case clock.Status == "internal_failure":
			s.stop(fmt.Errorf("the test clock %s, which failed", s.clock))
		}
		select {
		case <-time.After(advancePoll):
		case <-deadline:
			s.stop(fmt.Errorf("the test clock %s, which was not ready after %v", s.clock, advanceLimit))
		case <-s.ctx.Done():
			return
		}
	}
}

// renew goes past a billing day, and returns the newest invoice.
func (s *story) renew(months int) stripe.Invoice {
	s.advance(s.billingDay(months).Add(settled).Unix())
	return first(s.invoices())
}

func first[T any](list []T) (element T) {
	if len(list) > 0 {
		element = list[0]
	}
	return element
}

// subscribe makes a subscription that Purser would collect, unless p says otherwise.
func (s *story) subscribe(p stripe.CreateSubscriptionParams, prices ...string) stripe.Subscription {
	for _, price := range prices {
		p.Items = append(p.Items, stripe.LineItem{Price: price, Quantity: 1})
	}
	if p.Customer = s.customer; p.CollectionMethod == "" {
		p.CollectionMethod, p.DaysUntilDue = stripe.SendInvoice, new(int64(1))
	}
	return try(s.client.CreateSubscription(s.ctx, p, rand.Text())).in(s)
}

func (s *story) update(sub stripe.Subscription, p stripe.UpdateSubscriptionParams) stripe.Subscription {
	return try(s.client.UpdateSubscription(s.ctx, sub.ID, p, rand.Text())).in(s)
}

// change changes an item as Purser does, and expects Stripe to bill nothing for it.
func (s *story) change(what string, sub stripe.Subscription, change stripe.ItemChange) stripe.Subscription {
	changed := s.update(sub, stripe.UpdateSubscriptionParams{Items: []stripe.ItemChange{change}, ProrationBehavior: stripe.NoProration})
	s.expect(what, "new invoice false, billing day moved false, 0 pending items", "new invoice %t, billing day moved %t, %d pending items",
		changed.LatestInvoice != sub.LatestInvoice, changed.BillingCycleAnchor != sub.BillingCycleAnchor, len(s.pending()))
	return changed
}

func (s *story) reread(sub stripe.Subscription) stripe.Subscription {
	return try(s.client.GetSubscription(s.ctx, sub.ID)).in(s)
}

func (s *story) cancel(sub stripe.Subscription) stripe.Subscription {
	return try(s.client.CancelSubscription(s.ctx, sub.ID, stripe.CancelSubscriptionParams{})).in(s)
}

func itemOf(sub stripe.Subscription, price string) stripe.SubscriptionItem {
	for _, item := range sub.Items {
		if item.Price.ID == price {
			return item
		}
	}
	return stripe.SubscriptionItem{}
}

// invoices are the customer's, newest first.
func (s *story) invoices() []stripe.Invoice {
	return try(stripe.Collect(s.client.ListInvoices(s.ctx, stripe.ListInvoicesParams{Customer: s.customer}))).in(s)
}

func (s *story) invoice(id string) stripe.Invoice { return try(s.client.GetInvoice(s.ctx, id)).in(s) }

func (s *story) pending() []stripe.InvoiceItem {
	return try(stripe.Collect(s.client.ListPendingInvoiceItems(s.ctx, s.customer))).in(s)
}

func (s *story) balance() int64 { return try(s.client.GetCustomer(s.ctx, s.customer)).in(s).Balance }

func (s *story) moveBalance(amount int64) {
	try(s.client.CreateBalanceTransaction(s.ctx, s.customer, stripe.CreateBalanceTransactionParams{Amount: amount, Currency: probeCurrency}, rand.Text())).in(s)
}

// line is one as Purser would bill, from the tenth day to the end of the first period.
func (s *story) line(amount int64) []stripe.NewInvoiceLine {
	return []stripe.NewInvoiceLine{{
		Description: probeName, Amount: amount, Currency: probeCurrency, Product: s.product,
		Period: stripe.Period{Start: s.after(10 * day), End: s.billingDay(1).Unix()}, Metadata: map[string]string{"probe": "kept"},
	}}
}

// draft makes an invoice of Purser's own.
func (s *story) draft(p stripe.CreateInvoiceParams, lines []stripe.NewInvoiceLine) stripe.Invoice {
	p.Customer, p.Currency, p.CollectionMethod, p.DaysUntilDue = s.customer, probeCurrency, stripe.SendInvoice, new(int64(1))
	invoice := try(s.client.CreateInvoice(s.ctx, p, rand.Text())).in(s)
	if len(lines) == 0 {
		return invoice
	}
	return try(s.client.AddInvoiceLines(s.ctx, invoice.ID, lines, rand.Text())).in(s)
}

// finalize opens an invoice, unless Stripe has.
func (s *story) finalize(invoice stripe.Invoice) stripe.Invoice {
	if invoice.Status != stripe.InvoiceDraft {
		return invoice
	}
	return try(s.client.FinalizeInvoice(s.ctx, invoice.ID, stripe.FinalizeInvoiceParams{}, rand.Text())).in(s)
}

func (s *story) bill(amount int64) stripe.Invoice {
	return s.finalize(s.draft(stripe.CreateInvoiceParams{}, s.line(amount)))
}

func (s *story) payOutOfBand(invoice stripe.Invoice) stripe.Invoice {
	return try(s.client.PayInvoiceOutOfBand(s.ctx, s.finalize(invoice).ID, rand.Text())).in(s)
}

func (s *story) attach(token string) string {
	return try(s.client.AttachPaymentMethod(s.ctx, token, s.customer, rand.Text())).in(s).ID
}

func (s *story) pay(invoice stripe.Invoice, card string) (stripe.Invoice, error) {
	return s.client.PayInvoice(s.ctx, invoice.ID, stripe.PayInvoiceParams{PaymentMethod: card, OffSession: true}, rand.Text())
}
