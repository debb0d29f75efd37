package billing

import (
	"fmt"
	"reflect"
	"testing"
	"time"
)

const (
	epoch Time = 1_780_272_000 // 1 June 2026, which begins a month of 30 days
	month      = 30 * day
)

// scenario is one tenant, beside a Stripe that agrees with what was last seen of it.
type scenario struct {
	t *testing.T
	State
	policy Policy
	now    Time
	seq    uint64
	// down is the service whose calls fail.
	down Service
	dms  []string
}

func given(t *testing.T, events ...Body) *scenario {
	s := &scenario{t: t, State: State{Catalog: &Catalog{}, Tenant: &Tenant{ID: "0123456789abcdef"}}, policy: DefaultPolicy(), now: epoch}
	s.then(Configure{Plans: DefaultPlans("price_basic", "price_growth")})
	s.then(events...)
	return s
}

// subscribed is a tenant whom Purser collects from, with the basic relay r1 and the invoice in_1.
func subscribed(t *testing.T, status InvoiceStatus) *scenario {
	s := given(t, relayOn("r1", "basic"))
	s.finish(CreateCustomer{Email: "a@example.com"}, WriteDone{Object: "cus_1"})
	s.finish(CreateSubscription{}, WriteDone{Subscription: new(subscription("active"))})
	s.see(invoice("in_1", status))
	return s
}

func relayOn(id RelayID, plan PlanID) Activity {
	return Activity{Type: "create_relay", CreatedAt: epoch, Relay: id, Plan: plan, Status: RelayActive}
}

func subscription(status SubscriptionStatus) Subscription {
	return Subscription{ID: "sub_1", Status: status, Created: epoch, Currency: "usd", Method: SendInvoice, Flexible: true, Anchor: epoch, Items: []Item{{
		ID: "si_1", Price: "price_basic", Quantity: 1, UnitAmount: 500, Interval: Monthly, PeriodStart: epoch, PeriodEnd: epoch.Add(month),
	}}}
}

func invoice(id InvoiceID, status InvoiceStatus) Invoice {
	i := Invoice{
		ID: id, Status: status, Subscription: "sub_1", Method: SendInvoice, Currency: "usd",
		Subtotal: 500, Total: 500, AmountDue: 500, Created: epoch, FinalizedAt: epoch, Itemized: true,
		Billed: []InvoiceLine{{Description: "1 × Basic", Amount: 500, Price: "price_basic", Quantity: 1, From: epoch, Until: epoch.Add(month)}},
	}
	if status != InvoicePaid {
		i.AmountRemaining = 500
	}
	return i
}

func usd(cents int64) Money { return Money{Amount: cents, Currency: "usd"} }

func (s *scenario) then(events ...Body) (last Effects) {
	for _, body := range events {
		s.seq++
		last = Evolve(s.State, Event{Seq: s.seq, ID: fmt.Sprint("event-", s.seq), Time: s.now, Format: Format, Tenant: s.Tenant.ID, Body: body})
	}
	return last
}

func (s *scenario) finish(write Write, outcome Body) {
	s.then(Intent{Key: "key", Write: write}, outcome)
}

func (s *scenario) see(invoices ...Invoice) { s.then(InvoicesRead{AsOf: s.seq, Invoices: invoices}) }

func (s *scenario) addCard() {
	customer := s.Tenant.Customer
	customer.DefaultCard = "pm_1"
	s.then(CustomerRead{AsOf: s.seq, Customer: &customer, Cards: []Card{{ID: "pm_1"}}})
}

// issue answers the request for a bolt11, which must come next.
func (s *scenario) issue(hash PaymentHash) {
	s.t.Helper()
	request := expect[IssueBolt11](s)
	s.then(Bolt11Issued{Invoice: request.Invoice, Bolt11: Bolt11{
		Bolt11: "lnbc" + string(hash), Hash: hash, Amount: request.Money.Amount, ExpiresAt: s.now.Add(request.Life),
	}})
}

// wait lets time pass, and stops early at the first action that is not routine.
func (s *scenario) wait(d time.Duration) Action {
	s.t.Helper()
	end := s.now.Add(d)
	for range 20_000 {
		before := digestJSON(s.Tenant)
		decision := Decide(s.State, s.policy, s.now)
		same(s.t, "the tenant after a decision", digestJSON(s.Tenant), before)
		switch {
		case decision.Action != nil:
			outcome := s.routine(decision.Action)
			if outcome == nil {
				return decision.Action
			}
			s.then(outcome)
		case decision.Wake == 0 || decision.Wake > end:
			s.now = end
			return nil
		default:
			s.now = decision.Wake
		}
	}
	s.t.Fatal("the decisions never end")
	return nil
}

// routine returns the outcome of an action that moves no money, and nil for the others.
func (s *scenario) routine(action Action) Body {
	if s.down != "" && action.needs() == s.down {
		return CallFailed{Service: s.down, Message: "down"}
	}
	switch action := action.(type) {
	case Record:
		return action.Fact
	case Announce:
		return Announced{Through: action.Announcements[len(action.Announcements)-1].ID}
	case SealNotice:
		s.dms = append(s.dms, action.Text)
		return NoticeSent{Cause: action.Cause}
	case CheckLightning:
		return LightningChecked{}
	case LookUpBolt11:
		return Bolt11Checked{AsOf: s.seq, At: s.now, Hash: action.Hash}
	case ReadCustomer:
		return CustomerRead{AsOf: s.seq, Customer: new(s.Tenant.Customer), Cards: s.Tenant.Cards}
	case ReadPendingItems:
		return PendingItemsRead{AsOf: s.seq, Items: s.Tenant.PendingItems}
	case ReadReturns:
		return ReturnsRead{AsOf: s.seq}
	case PreviewInvoice:
		return InvoicePreviewed{AsOf: s.seq}
	case ReadSubscriptions:
		read := SubscriptionsRead{AsOf: s.seq}
		if sub := s.Tenant.Subscription; sub != nil {
			read.Subscriptions = []Subscription{*sub}
		}
		return read
	case ReadInvoices:
		read := InvoicesRead{AsOf: s.seq, Only: action.Only}
		for _, invoice := range s.Tenant.Invoices {
			read.Invoices = append(read.Invoices, *invoice)
		}
		return read
	}
	return nil
}

// expect returns the next action that is not routine, which must be due now and of that type.
func expect[T Action](s *scenario) T {
	s.t.Helper()
	return expectAfter[T](s, 0)
}

// expectAfter is expect for an action that must come exactly that much later.
func expectAfter[T Action](s *scenario, d time.Duration) T {
	s.t.Helper()
	start := s.now
	action := s.wait(d)
	wanted, ok := action.(T)
	if !ok || s.now.Sub(start) != d {
		s.t.Fatalf("got %T%+[1]v after %v, want %T after %v", action, s.now.Sub(start), wanted, d)
	}
	return wanted
}

func (s *scenario) expectNothingFor(d time.Duration) {
	s.t.Helper()
	if action := s.wait(d); action != nil {
		s.t.Fatalf("got %T%+[1]v at %s, want nothing", action, s.now)
	}
}

func (s *scenario) expectAttention(want ...AttentionKind) {
	s.t.Helper()
	var got []AttentionKind
	for _, item := range s.Tenant.Attention {
		got = append(got, item.Kind)
	}
	same(s.t, "attention", got, want)
}

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func same[T any](t failer, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

// stripeAnswers finishes the next write, which must be an update, with the subscription as changed.
func (s *scenario) stripeAnswers(change func(*Subscription)) UpdateSubscription {
	s.t.Helper()
	update := expect[UpdateSubscription](s)
	sub := *s.Tenant.Subscription
	change(&sub)
	s.finish(update, WriteDone{Subscription: &sub})
	return update
}
