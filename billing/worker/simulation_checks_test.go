package worker

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/statement"
	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/stripe/stripetest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

// Money is counted in the simulators' books, never in Purser's state.

const (
	msatPerCent = 10_000
	// leastCharge is Stripe's, in cents.
	leastCharge = 50
)

func isLive(sub stripetest.Subscription) bool {
	return sub.Status != "canceled" && sub.Status != "incomplete_expired"
}

func liveSubscriptions(books stripetest.Books) []stripetest.Subscription {
	return slices.DeleteFunc(slices.Clone(books.Subscriptions), func(s stripetest.Subscription) bool { return !isLive(s) })
}

func (w *world) isLive(subscription string) bool {
	return slices.ContainsFunc(liveSubscriptions(w.stripe.Books()), func(s stripetest.Subscription) bool { return s.ID == subscription })
}

// lightningPayments leaves out what no payee can prevent or see: a wallet that pays
// a bolt11 again, after its owner has paid that very one by hand.
func (w *world) lightningPayments(invoice string) (payments []wallettest.Payment) {
	for _, p := range w.network.Payments() {
		repeatsOwner := slices.ContainsFunc(payments, func(earlier wallettest.Payment) bool {
			return earlier.PaymentHash == p.PaymentHash && earlier.Payer == wallettest.Outside
		})
		if strings.HasSuffix(p.Description, " "+invoice) && !repeatsOwner && !w.odd.short[p.PaymentHash] {
			payments = append(payments, p)
		}
	}
	return payments
}

// collected returns the cents that came for an invoice on both rails, and in how many payments.
func (w *world) collected(books stripetest.Books, invoice string) (cents int64, payments int) {
	for _, payment := range w.lightningPayments(invoice) {
		cents, payments = cents+payment.AmountMsat/msatPerCent, payments+1
	}
	for _, payment := range books.CardPayments {
		if payment.Invoice == invoice {
			cents, payments = cents+payment.Amount, payments+1
		}
	}
	return cents, payments
}

// check runs all along, as what happens later can hide a fault.
func (w *world) check() {
	for _, tenant := range w.tenants {
		books := tenant.books()
		if live := liveSubscriptions(books); len(live) > 1 {
			tenant.failf("it has %d live subscriptions", len(live))
		}
		if n := len(tenant.customers); n > 1 && !w.deleted[tenant.customers[n-2]] {
			tenant.failf("it has two customers")
		}
		tenant.checkCollections(books)
		tenant.checkNonPayerSuspended(books)
		tenant.checkTopUps(books)
		tenant.checkComped(books)
		if tenant.inStep() {
			tenant.checkAmounts(books)
			tenant.checkStatement(books)
		}
	}
}

func (t *simulatedTenant) checkCollections(books stripetest.Books) {
	for _, invoice := range books.Invoices {
		cents, payments := t.collected(books, invoice.ID)
		allowed := 1 + t.odd.late[invoice.ID]
		if t.hosted[invoice.ID] {
			allowed++ // the one race that is out of Purser's hands
		}
		if payments > allowed {
			t.failf("%s was collected %d times", invoice.ID, payments)
		}
		if invoice.Status == "paid" && cents < invoice.AmountDue && !invoice.PaidOutOfBand { // for that, see checkTopUps
			t.failf("%s counts as paid with %d of %d cents", invoice.ID, cents, invoice.AmountDue)
		}
		if credited, _ := t.wentBack(books, invoice); credited != 0 && invoice.Status != "paid" {
			t.failf("%s is %s, and %d were credited for its time", invoice.ID, invoice.Status, credited)
		}
	}
}

// checkSuspension allows only for a payment made in the minute before the decision.
func (w *world) checkSuspension(id billing.InvoiceID, decidedAt billing.Time) {
	w.tally.suspensions++
	w.checkNotProcessing(id)
	cutoff := decidedAt.UTC().Add(-time.Minute)
	for _, invoice := range w.stripe.Books().Invoices {
		if invoice.ID == string(id) && invoice.Status == "paid" && invoice.PaidAt.Before(cutoff) {
			w.t.Errorf("suspended for %s, which was paid at %s", id, invoice.PaidAt)
		}
	}
	for _, payment := range w.lightningPayments(string(id)) {
		if payment.At.Before(cutoff) {
			w.t.Errorf("suspended for %s, whose sats came at %s", id, payment.At)
		}
	}
}

// checkNonPayerSuspended gives the seven days of grace. After a fault it gives three days from
// its end, and an eighth, as the tenant is owed one from when Purser sees that the fault is over.
func (t *simulatedTenant) checkNonPayerSuspended(books stripetest.Books) {
	const lastChance = 2 * time.Hour
	grace := 7 * day
	if !t.hinderedUntil.IsZero() {
		grace += day
	}
	for _, invoice := range books.Invoices {
		if invoice.Status != "open" || t.deleted[invoice.Customer] || len(t.lightningPayments(invoice.ID)) > 0 {
			continue
		}
		deadline := max(at(invoice.FinalizedAt.Add(grace)), at(t.hinderedUntil).Add(3*day), t.graceUntil)
		if t.instant() > deadline.Add(lastChance) && len(t.entitled.last()) > 0 {
			t.failf("%s has been unpaid since %s, and it is still served", invoice.ID, clockTime(at(invoice.FinalizedAt)))
		}
	}
}

// checkProgress is for when the faults have stopped and everyone has put their affairs in order.
func (w *world) checkProgress() {
	w.check()
	for _, tenant := range w.tenants {
		books := tenant.books()
		if !tenant.inStep() {
			tenant.failf("Purser is still not in step with Stripe")
		}
		for _, invoice := range books.Invoices {
			if (invoice.Status == "open" || invoice.Status == "draft") && !tenant.lost(invoice) && !tenant.abandoned(invoice) {
				tenant.failf("%s is still %s", invoice.ID, invoice.Status)
			}
			tenant.checkExcessCredited(books, invoice)
		}
		for relay := range tenant.relays {
			if tenant.marked[relay] {
				tenant.failf("relay %s is still suspended", relay)
			}
		}
		if cents := tenant.unspent(books); cents > 0 {
			tenant.failf("%d of its top-ups have gone nowhere", cents)
		}
		tenant.checkRefunds(books)
		tenant.checkAdjustments(books)
	}
	for _, item := range w.state.attention {
		if item.Kind != billing.AttentionOverpayment && item.Kind != billing.AttentionUnderpayment && item.Kind != billing.AttentionDispute {
			w.t.Errorf("still under attention: %s: %s", item.Kind, item.Message)
		}
	}
	for _, receipt := range w.state.receipts {
		if !receipt.Done {
			w.t.Errorf("command %s was never answered", receipt.Command)
		}
	}
}

// checkExcessCredited expects all of an invoice's own payments back if a top-up has paid it.
// Top-ups that were held for it pay their part, and [simulatedTenant.unspent] holds them to that.
func (t *simulatedTenant) checkExcessCredited(books stripetest.Books, invoice stripetest.Invoice) {
	excess, _ := t.collected(books, invoice.ID)
	credited := overpaid(books, invoice.ID)
	if byTopUp := invoice.PaidOutOfBand && len(t.topUps) > 0 && credited == excess; invoice.Status == "paid" && !byTopUp {
		excess -= invoice.AmountDue - t.paidFromHeld(invoice)
	}
	if credited != excess {
		t.failf("%s brought %d cents too many, and %d were credited", invoice.ID, excess, credited)
	}
}

func overpaid(books stripetest.Books, invoice string) (credited int64) {
	for _, move := range adjustments(books) {
		if strings.HasSuffix(move.Description, "overpayment of invoice "+invoice) {
			credited -= move.Amount
		}
	}
	return credited
}

// adjustments are the moves of the balance that Stripe did not make by itself.
func adjustments(books stripetest.Books) (moves []stripetest.BalanceTransaction) {
	for _, customer := range books.Customers {
		moves = append(moves, customer.BalanceTransactions...)
	}
	return slices.DeleteFunc(moves, func(move stripetest.BalanceTransaction) bool { return move.Type != "adjustment" })
}

// checkAdjustments leaves no move of the balance that the other checks have not seen.
// What a deleted customer had must go to the next.
func (t *simulatedTenant) checkAdjustments(books stripetest.Books) {
	var others int64
	for _, move := range adjustments(books) {
		ofInvoice := slices.ContainsFunc(books.Invoices, func(in stripetest.Invoice) bool { return names(move, in) })
		if move.Description == prepaymentCredit {
			continue
		}
		if !ofInvoice || !slices.ContainsFunc([]string{"Unused time", "Refund", "Lightning overpayment"}, func(kind string) bool {
			return strings.HasPrefix(move.Description, kind)
		}) {
			others -= move.Amount
		}
	}
	given := t.gifts
	for _, customer := range books.Customers {
		if customer.Deleted {
			given -= customer.Balance
		}
	}
	for _, invoice := range books.Invoices {
		if t.lost(invoice) || invoice.Status == "void" {
			given += t.prepaidOn(books, invoice.ID)
		}
		if t.lost(invoice) && invoice.Status == "open" {
			given += invoice.EndingBalance - invoice.StartingBalance // as if it were voided
		}
	}
	if others != given {
		t.failf("its balance has %d that belong to no invoice, and it was given %d", others, given)
	}
}

// checkRefunds finds each refund that Purser confirmed, for the amount asked, and no other.
func (t *simulatedTenant) checkRefunds(books stripetest.Books) {
	made := map[string]int64{}
	var byCreditNotes int64
	for _, note := range books.CreditNotes {
		byCreditNotes += note.Refunded
	}
	for _, refund := range books.Refunds {
		if refund.Reason != dashboardReason {
			made[refund.ID] = refund.Amount
		}
	}
	for _, move := range adjustments(books) {
		if strings.HasPrefix(move.Description, "Refund") {
			made[move.ID] = -move.Amount
		}
	}
	for _, asked := range t.refunds {
		receipt := t.state.receipts[asked.command]
		if amount, ok := made[receipt.Object]; receipt.Code == "" && (!ok || asked.Amount != 0 && amount != asked.Amount) {
			t.failf("a refund of %d on %s was confirmed, and %d went back", asked.Amount, asked.Invoice, amount)
		}
		delete(made, receipt.Object)
	}
	unasked := -byCreditNotes
	for _, amount := range made {
		unasked += amount
	}
	if unasked != 0 {
		t.failf("it was refunded %d that no one asked for", unasked)
	}
}

// checkStatement passes over a tenant whose sats or whose balance are on their way to Stripe.
func (t *simulatedTenant) checkStatement(books stripetest.Books) {
	if t.customer() == "" {
		return
	}
	tenant := t.load(t.id).Tenant
	var held int64
	for _, invoice := range tenant.Invoices {
		held += invoice.AmountRemaining - invoice.Remaining().Amount
	}
	if t.unspent(books) > held {
		return
	}
	want := t.unspent(books) - books.Customers[len(books.Customers)-1].Balance
	for _, invoice := range books.Invoices {
		if invoice.Status == "open" && !t.deleted[invoice.Customer] {
			if len(t.lightningPayments(invoice.ID)) > 0 {
				return
			}
			want -= invoice.AmountRemaining
		}
	}
	var sum int64
	for _, entry := range statement.Of(tenant) {
		sum += entry.Money.Amount
	}
	if sum != want {
		t.failf("its statement adds up to %d, and its balance less what it owes is %d", sum, want)
	}
}

// checkNothingLeft is for a tenant that has left, so that no renewal will collect anything.
func (t *simulatedTenant) checkNothingLeft() {
	books := t.stripe.BooksOf(t.customer())
	if debt := books.Customers[0].Balance; debt >= leastCharge*t.offer.cent {
		t.failf("it owes %d that nothing will collect", debt)
	}
	if len(books.Pending) > 0 {
		t.failf("%d prorations wait for an invoice that will not come", len(books.Pending))
	}
}

// checkReplay folds the whole log in one batch, where the live state took many.
func (w *world) checkReplay() {
	ctx := context.Background()
	replayed := newMemoryState(func(billing.TenantID) {})
	f := newBatcher(replayed, zap.NewNop(), projection.Checkpoint{}, new(billing.Catalog), "log")
	must(0, f.fold(ctx, decodeRecords(w.log.events)))
	must(0, f.commit(ctx))
	asText := cmp.Transformer("text", func(document []byte) string { return string(document) })
	for _, diff := range []string{
		cmp.Diff(w.state.tenants, replayed.tenants, asText), cmp.Diff(w.state.catalog, replayed.catalog, asText),
		cmp.Diff(w.state.receipts, replayed.receipts), cmp.Diff(w.state.attention, replayed.attention),
	} {
		if diff != "" {
			w.t.Errorf("replay differs (-live +replayed):\n%s", diff)
		}
	}
}
