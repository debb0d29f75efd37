package billing

import (
	"fmt"
	"testing"
	"time"
)

// The month that begins at epoch has 30 days, so a day of basic is worth 16⅔ cents and one of growth 83⅓.

func relayOff(id RelayID) Activity {
	return Activity{Type: "deactivate_relay", CreatedAt: epoch, Relay: id, Status: RelayInactive}
}

// credited finishes the next write, which must change the balance, and returns by how much.
func (s *scenario) credited() int64 {
	s.t.Helper()
	credit := expect[CreditBalance](s)
	s.finish(credit, WriteDone{Object: fmt.Sprint("cbtxn_", s.seq)})
	return credit.Money.Amount
}

// invoiced finishes the writes that make one of Purser's invoices, pays it, and returns its amounts.
func (s *scenario) invoiced() (amounts []int64) {
	s.t.Helper()
	made := Invoice{ID: InvoiceID(fmt.Sprint("in_own", s.seq)), Status: InvoiceDraft, Own: true, Itemized: true, Currency: "usd", Created: s.now}
	s.finish(expect[DraftInvoice](s), WriteDone{Invoice: new(made)})
	add := expect[AddCharges](s)
	for _, c := range add.Charges {
		made.Billed = append(made.Billed, InvoiceLine{
			Description: c.Description, Amount: c.Amount, Product: c.Product, Quantity: c.Quantity, From: Time(c.From), Until: Time(c.Until), Proration: true,
		})
		made.Total, amounts = made.Total+c.Amount, append(amounts, c.Amount)
	}
	s.finish(add, WriteDone{Invoice: new(made)})
	made.Status, made.AmountDue = InvoicePaid, max(0, made.Total-s.Tenant.Balance())
	s.finish(expect[FinalizeInvoice](s), WriteDone{Invoice: &made})
	return amounts
}

// itemsChange finishes the next write, an update, with the items as asked.
func (s *scenario) itemsChange() UpdateSubscription {
	s.t.Helper()
	return s.stripeAnswers(func(sub *Subscription) { sub.Items = s.wantedItems(sub.PeriodStart(), sub.PeriodEnd()) })
}

func (s *scenario) wantedItems(from, until Time) []Item {
	items := s.bill().items
	for i := range items {
		items[i].ID, items[i].PeriodStart, items[i].PeriodEnd = "si_"+string(items[i].Price), from, until
	}
	return items
}

// comesBack finishes the next write, which must make a subscription, on the old billing day.
func (s *scenario) comesBack(change func(*Subscription)) CreateSubscription {
	s.t.Helper()
	create, sub := expect[CreateSubscription](s), subscription("active")
	sub.ID, sub.Created, sub.Items = "sub_2", s.now, s.wantedItems(s.now, Time(s.Tenant.Terms.Calendar(1).At(int64(s.now)).Until))
	change(&sub)
	s.finish(create, WriteDone{Subscription: &sub})
	return create
}

func (s *scenario) changedAtStripe(change func(*Subscription)) {
	sub := *s.Clone().Tenant.Subscription
	change(&sub)
	s.then(SubscriptionsRead{AsOf: s.seq, Subscriptions: []Subscription{sub}})
}

// renews has Stripe bill the second month, which has 31 days, with an invoice of that status.
func (s *scenario) renews(status InvoiceStatus) {
	s.now = epoch.Add(month)
	s.changedAtStripe(func(sub *Subscription) { sub.Items = s.wantedItems(s.now, s.now.Add(31*day)) })
	renewal := invoice("in_2", status)
	renewal.Created, renewal.FinalizedAt, renewal.Reason = s.now, s.now, reasonRenewal
	renewal.Billed[0].From, renewal.Billed[0].Until = s.now, s.now.Add(31*day)
	s.see(renewal)
}

// leaves turns the only relay off on a day of the first month, and returns the credit.
func (s *scenario) leaves(on time.Duration) int64 {
	s.t.Helper()
	s.now = epoch.Add(on)
	s.then(relayOff("r1"))
	credit := s.credited()
	s.finish(expect[CancelSubscription](s), WriteDone{})
	return credit
}

// SumOfStatement is set in statement_test.go, as this package cannot import one that imports it.
var SumOfStatement func(*Tenant) int64

func (s *scenario) expectStatementAddsUp() {
	s.t.Helper()
	var owed int64
	for _, invoice := range s.Tenant.Invoices {
		if invoice.Owing() {
			owed += invoice.AmountRemaining
		}
	}
	same(s.t, "the statement's sum", SumOfStatement(s.Tenant), s.Tenant.Balance()-owed)
}

func TestAnUpgradeIsACreditAndThenACharge(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.now = epoch.Add(15 * day)
	quote, err := QuoteEvent(s.State, relayOn("r1", "growth"), s.policy, s.now)
	same(t, "error", err, nil)
	same(t, "quoted", []int64{quote.Credits[0].Amount, quote.Charges[0].Amount}, []int64{-250, 1250})

	s.then(relayOn("r1", "growth"))
	same(t, "credit", s.credited(), 250)
	same(t, "proration", s.itemsChange().Proration, NoProration)
	same(t, "charges", s.invoiced(), []int64{1250})
	s.expectNothingFor(14 * day)
	same(t, "balance", s.Tenant.Balance(), 0)
	s.expectStatementAddsUp()
}

func TestTimeServedWhileStripeWasDownIsBilled(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.now = epoch.Add(3 * day)
	s.then(relayOn("r2", "growth"))
	s.now = epoch.Add(6 * day)
	s.then(relayOff("r2"))
	same(t, "three days of growth", s.invoiced(), []int64{250})
}

func TestUnusedTimeIsCreditedOnceItIsPaidFor(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	s.policy.Grace, s.now = month, epoch.Add(6*day)
	s.then(relayOff("r1"))
	s.finish(expect[CancelSubscription](s), WriteDone{})
	s.expectNothingFor(day)
	s.expectStatementAddsUp()
	s.see(invoice("in_1", InvoicePaid))
	same(t, "24 days", s.credited(), 400)
}

func TestAReturnTakesItsCreditBackAndKeepsTheBillingDay(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	same(t, "24 days", s.leaves(6*day), 400)
	s.now = epoch.Add(12 * day)
	s.then(relayOn("r1", "basic"))
	same(t, "18 days", s.credited(), -300)
	same(t, "billing day", s.comesBack(func(*Subscription) {}).BillingDay, epoch)
	s.expectNothingFor(17 * day)
}

func TestRefundsAndCreditsNeverExceedThePayment(t *testing.T) {
	refund := func(cents int64) ReturnsRead {
		return ReturnsRead{Refunds: []Refund{{ID: "re_1", Invoice: "in_1", Rail: RailCard, Money: usd(cents)}}}
	}
	for name, c := range map[string]struct {
		returned ReturnsRead
		credit   int64
	}{
		"part refund":  {refund(300), 100},
		"whole refund": {refund(500), 0},
		"credit note":  {ReturnsRead{CreditNotes: map[InvoiceID]int64{"in_1": 150}}, 250},
		"lost dispute": {ReturnsRead{Disputes: []Dispute{{ID: "du_1", Invoice: "in_1", Status: "lost", Money: usd(500)}}}, 0},
	} {
		t.Run(name+" after the credit", func(t *testing.T) {
			s := subscribed(t, InvoicePaid)
			s.leaves(6 * day)
			s.then(c.returned)
			same(t, "taken back", s.credited(), c.credit-400)
			s.expectNothingFor(day)
			s.expectStatementAddsUp()
		})
		t.Run(name+" before it", func(t *testing.T) {
			s := subscribed(t, InvoicePaid)
			s.now = epoch.Add(6 * day)
			s.then(c.returned, relayOff("r1"))
			if c.credit != 0 {
				same(t, "credit", s.credited(), c.credit)
			}
			expect[CancelSubscription](s)
		})
	}
}

func TestARefundThatFailsGivesTheCreditBack(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.then(ReturnsRead{Refunds: []Refund{{ID: "re_1", Invoice: "in_1", Rail: RailCard, Money: usd(300)}}})
	s.leaves(6 * day)
	s.then(ReturnsRead{Failed: []string{"re_1"}})
	same(t, "credit", s.credited(), 300)
	s.expectAttention(AttentionRefundFailed)
}

func TestCreditThatWasSpentAndTakenBackIsInvoiced(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.leaves(6 * day)
	spent := Invoice{ID: "in_2", Status: InvoicePaid, Currency: "usd", Total: 400, Created: s.now, Itemized: true}
	s.see(spent)
	s.then(ReturnsRead{Refunds: []Refund{{ID: "re_1", Invoice: "in_1", Rail: RailCard, Money: usd(500)}}})
	s.credited()
	same(t, "lines", s.invoiced(), []int64{0})
	same(t, "collected", s.Tenant.Invoices[2].AmountDue, 400)
	s.expectNothingFor(day)
}

func TestAVoidedInvoiceIsAGiftUnlessItsPaymentBounced(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	s.see(invoice("in_1", InvoiceVoid))
	s.expectNothingFor(day)
	s.Tenant.Invoice("in_1").Collection.Bounced = true
	same(t, "charges", s.invoiced(), []int64{500})
}

func TestACancellationThatStripeProratedIsNotCreditedAgain(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.now = epoch.Add(6*day + time.Hour)
	ended := epoch.Add(6 * day)
	s.changedAtStripe(func(sub *Subscription) { sub.Status, sub.EndedAt = SubscriptionCanceled, ended })
	s.then(PendingItemsRead{AsOf: s.seq, Items: []InvoiceLine{
		{Item: "ii_1", Amount: -400, Price: "price_basic", Quantity: 1, From: ended, Until: epoch.Add(month), Proration: true},
	}})
	same(t, "an invoice for it, and no credit", expect[DraftInvoice](s).PendingItems, true)

	s.then(PendingItemsRead{AsOf: s.seq})
	same(t, "credit once someone has deleted Stripe's", s.credited(), 400)
}

func TestADeletedCustomersBalanceGoesToTheNext(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.leaves(6 * day)
	s.then(CustomerRead{AsOf: s.seq})
	s.expectNothingFor(day)
	s.then(RequestCustomer{})
	s.finish(expect[CreateCustomer](s), WriteDone{Object: "cus_2"})
	same(t, "carried", s.credited(), 400)
	same(t, "balance", s.Tenant.Balance(), 400)
}

func TestALineThatReadsBackWrongStopsTheTenant(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.then(relayOn("r2", "growth"))
	s.itemsChange()
	draft := Invoice{ID: "in_2", Status: InvoiceDraft, Own: true, Itemized: true, Currency: "usd"}
	s.finish(expect[DraftInvoice](s), WriteDone{Invoice: new(draft)})
	draft.Billed = []InvoiceLine{{Amount: 2500}}
	s.finish(expect[AddCharges](s), WriteDone{Invoice: &draft})
	s.expectAttention(AttentionParked)
}

func TestAPriceThatCannotBeValuedOnlyRenews(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.changedAtStripe(func(sub *Subscription) { sub.Items[0].Unvalued = "tiered" })
	s.then(relayOn("r2", "basic"))
	s.stripeAnswers(func(sub *Subscription) { sub.Items[0].Quantity = 2 })
	s.expectNothingFor(day)
	s.expectAttention(AttentionUnvaluedPrice)
}

func TestAClassicSubscriptionIsMigratedBeforeItsIntervalChanges(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.changedAtStripe(func(sub *Subscription) { sub.Flexible = false })
	yearly := Plan{ID: "gold", Name: "Gold", Yearly: PlanPrice{ID: "price_gold", Amount: 9000}, Active: true}.WithDefaults()
	s.then(SavePlan{Create: true, Plan: yearly}, relayOn("r2", "gold"))
	expect[MigrateSubscription](s)
}

func TestAnImportBillsNoPaidDayAgain(t *testing.T) {
	s := given(t)
	s.Tenant = &Tenant{ID: s.Tenant.ID}
	s.now = epoch.Add(4 * day)
	s.then(Import{Relays: []ImportedRelay{{ID: "r1", Plan: "basic", Status: RelayActive}}, PaidThrough: epoch.Add(month), Credit: 1800})
	s.finish(expect[CreateCustomer](s), WriteDone{Object: "cus_1"})
	same(t, "credit", s.credited(), 1800)
	same(t, "billing day", s.comesBack(func(*Subscription) {}).BillingDay, epoch.Add(month))
	s.expectNothingFor(11 * day)
	s.then(relayOff("r1"))
	same(t, "15 days", s.credited(), 250)
}

func TestACompedTenantIsNeitherBilledNorSuspended(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	s.then(SetComped{Comped: true})
	s.finish(expect[CancelSubscription](s), WriteDone{})
	s.expectNothingFor(2 * month)
	same(t, "plan", s.Entitlements().Relays[0].Plan, "basic")
	same(t, "notices", len(s.dms), 0)
}
