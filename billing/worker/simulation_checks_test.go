package worker

import (
	"context"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/stripe/stripetest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

// Money is counted in the simulators' books, never in Purser's state.

const msatPerCent = 10_000

func liveSubscriptions(books stripetest.Books) []stripetest.Subscription {
	return slices.DeleteFunc(books.Subscriptions, func(s stripetest.Subscription) bool {
		return s.Status == "canceled" || s.Status == "incomplete_expired"
	})
}

// lightningPayments leaves out what no payee can prevent or see: a wallet that pays
// a bolt11 again, after its owner has paid that very one by hand.
func (w *world) lightningPayments(invoice string) (payments []wallettest.Payment) {
	for _, p := range w.network.Payments() {
		repeatsOwner := slices.ContainsFunc(payments, func(earlier wallettest.Payment) bool {
			return earlier.PaymentHash == p.PaymentHash && earlier.Payer == wallettest.Outside
		})
		if strings.HasSuffix(p.Description, " "+invoice) && !repeatsOwner {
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

func (w *world) checkOneSubscription() {
	if customers := len(w.stripe.Books().Customers); customers > len(w.tenants) {
		w.t.Errorf("%d tenants have %d customers", len(w.tenants), customers)
	}
	for _, tenant := range w.tenants {
		if live := liveSubscriptions(tenant.books()); len(live) > 1 {
			w.t.Errorf("%s has %d live subscriptions", tenant, len(live))
		}
	}
}

// checkUnusedTime runs all along, as later payments would hide a credit that nothing had paid for.
func (w *world) checkUnusedTime() {
	for _, tenant := range w.tenants {
		books := tenant.books()
		var credited, paid int64
		for _, customer := range books.Customers {
			for _, credit := range customer.BalanceTransactions {
				if strings.HasPrefix(credit.Description, "Unused time") {
					credited -= credit.Amount
				}
			}
		}
		for _, invoice := range books.Invoices {
			// What Stripe overcharges for a change is offset at once, on that change's own invoice.
			if invoice.Status == "paid" || invoice.BillingReason == "subscription_update" {
				paid += max(0, invoice.Total)
			}
		}
		if credited > paid {
			w.t.Errorf("%s was credited %d cents for unused time, and its paid invoices come to %d", tenant, credited, paid)
		}
	}
}

// checkSuspension allows only for a payment made in the minute before the decision.
func (w *world) checkSuspension(id billing.InvoiceID, decidedAt billing.Time) {
	w.tally.suspensions++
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

func (w *world) checkSafety() {
	w.checkOneSubscription()
	w.checkUnusedTime()
	for _, tenant := range w.tenants {
		books := tenant.books()
		var received int64
		for _, invoice := range books.Invoices {
			cents, payments := w.collected(books, invoice.ID)
			received += cents
			allowed := 1
			if w.hosted[invoice.ID] {
				allowed++ // the one race that is out of Purser's hands
			}
			if payments > allowed {
				w.t.Errorf("%s was collected %d times", invoice.ID, payments)
			}
			if invoice.Status == "paid" && cents < invoice.AmountDue {
				w.t.Errorf("%s counts as paid with %d of %d cents", invoice.ID, cents, invoice.AmountDue)
			}
		}
		refunds := len(books.Refunds)
		for _, customer := range books.Customers {
			for _, credit := range customer.BalanceTransactions {
				if strings.HasPrefix(credit.Description, "Refund") {
					refunds++
				}
			}
			if credit := -customer.Balance; credit > received+int64(refunds)*100 {
				w.t.Errorf("%s has %d cents of credit and has paid %d", tenant, credit, received)
			}
		}
		if refunds > tenant.refunds {
			w.t.Errorf("%s asked for %d refunds and got %d", tenant, tenant.refunds, refunds)
		}
	}
}

func (w *world) checkProgress() {
	for _, tenant := range w.tenants {
		books := tenant.books()
		w.checkItems(tenant, books)
		for _, invoice := range books.Invoices {
			if invoice.Status == "open" {
				w.t.Errorf("%s of %s is still open", invoice.ID, tenant)
			}
			w.checkExcessCredited(books, invoice)
		}
		for relay := range tenant.relays {
			if tenant.marked[relay] {
				w.t.Errorf("relay %s of %s is still suspended", relay, tenant)
			}
		}
	}
	for _, item := range w.state.attention {
		if item.Kind != billing.AttentionOverpayment {
			w.t.Errorf("still under attention: %s: %s", item.Kind, item.Message)
		}
	}
	for _, receipt := range w.state.receipts {
		if !receipt.Done {
			w.t.Errorf("command %s was never answered", receipt.Command)
		}
	}
}

func (w *world) checkItems(tenant *simulatedTenant, books stripetest.Books) {
	want, got := map[string]int64{}, map[string]int64{}
	for _, plan := range tenant.relays {
		if plan != billing.FreePlan {
			want["price_"+string(plan)]++
		}
	}
	for _, sub := range liveSubscriptions(books) {
		for _, item := range sub.Items {
			if item.Price == "price_basic" || item.Price == "price_growth" {
				got[item.Price] = item.Quantity
			}
		}
	}
	if diff := cmp.Diff(want, got); diff != "" {
		w.t.Errorf("Stripe does not match the relays of %s (-relays +Stripe):\n%s", tenant, diff)
	}
}

func (w *world) checkExcessCredited(books stripetest.Books, invoice stripetest.Invoice) {
	excess, _ := w.collected(books, invoice.ID)
	if invoice.Status == "paid" {
		excess -= invoice.AmountDue
	}
	var credited int64
	for _, credit := range books.Customers[0].BalanceTransactions {
		if strings.HasSuffix(credit.Description, "overpayment of invoice "+invoice.ID) {
			credited -= credit.Amount
		}
	}
	if credited != excess {
		w.t.Errorf("%s brought %d cents too many, and %d were credited", invoice.ID, excess, credited)
	}
}

// checkFairness has everyone leave, and compares what they were billed in the end with
// the time they had: no day is free, and none is paid for twice.
func (w *world) checkFairness() {
	for _, tenant := range w.tenants {
		tenant.leave()
	}
	w.advance(3 * time.Hour)
	for _, tenant := range w.tenants {
		books := tenant.books()
		var billed int64
		for _, invoice := range books.Invoices {
			if invoice.Status == "paid" {
				billed += invoice.Total
			}
		}
		for _, credit := range books.Customers[0].BalanceTransactions {
			if strings.HasPrefix(credit.Description, "Unused time") {
				billed += credit.Amount
			}
		}
		// A write that an outage held up is prorated from when it arrives.
		const leeway = 60
		if off := float64(billed) - tenant.used; !tenant.irregular && math.Abs(off) > leeway+tenant.used/100+100*float64(tenant.refunds) {
			w.t.Errorf("%s was billed %d cents for time worth %.0f", tenant, billed, tenant.used)
		}
	}
}

// checkReplay folds the whole log in one batch, where the live state took many.
func (w *world) checkReplay() {
	ctx := context.Background()
	replayed := newMemoryState(func(billing.TenantID) {})
	f := newFolder(replayed, zap.NewNop(), projection.Checkpoint{}, new(billing.Catalog), "log")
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
