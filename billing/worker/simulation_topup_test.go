package worker

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/journal"
	"github.com/purser-billing/purser/stripe/stripetest"
)

const prepaymentCredit = "Prepayment by Lightning"

// topUp pays in advance: often less than, just, or more than what is open.
func (t *simulatedTenant) topUp() {
	request := pick(t.world, billing.RequestTopUp{Amount: 100 * t.offer.cent}, billing.RequestTopUp{Amount: 3000 * t.offer.cent}, billing.RequestTopUp{Months: 2})
	if open, ok := t.invoiceIn("open"); ok && t.chance(0.7) {
		request = billing.RequestTopUp{Amount: t.partOf(open.AmountRemaining) + pick[int64](t.world, 0, 0, 300)*t.offer.cent}
	}
	id := t.ask(request)
	t.advance(0)
	shown := t.load(t.id).Tenant.TopUp(billing.PaymentHash(t.state.receipts[id].Object))
	if shown == nil {
		return
	}
	if request.Amount != 0 && shown.AmountMsat != request.Amount*msatPerCent {
		t.failf("a top-up of %d asks for %d msat", request.Amount, shown.AmountMsat)
	}
	bolt11, hash := shown.Bolt11.Bolt11, shown.Hash
	t.topUps, t.paysUntil = append(t.topUps, string(hash)), t.now.Add(2*day)
	t.after(pick(t.world, 0, 0, time.Minute, 9*time.Minute+59*time.Second), func() {
		if t.network.Pay(bolt11) == nil && t.chance(0.5) {
			t.append(must(journal.Encode(billing.Event{ID: t.nextID(), Tenant: t.id, Body: billing.PaymentCue{Hash: hash}})))
		}
	})
}

func (t *simulatedTenant) giveCredit() {
	if amount := pick[int64](t.world, 30, 700, 6000) * t.offer.cent; t.granted(billing.GiveCredit{Amount: amount}) {
		t.gifts += amount
	}
}

// prepaid is the cents that came for top-ups.
func (t *simulatedTenant) prepaid() (cents int64) {
	for _, payment := range t.network.Payments() {
		if slices.Contains(t.topUps, payment.PaymentHash) {
			cents += payment.AmountMsat / msatPerCent
		}
	}
	return cents
}

// prepaidOn is what top-ups took off an invoice, by credit notes that no person wrote.
func (w *world) prepaidOn(books stripetest.Books, invoice string) (cents int64) {
	for _, note := range books.CreditNotes {
		if note.Invoice == invoice && !w.byHand[note.ID] {
			cents += note.Amount
		}
	}
	return cents
}

// paidFromHeld is what Purser last said that held top-ups add to an invoice's own bolt11.
func (w *world) paidFromHeld(invoice stripetest.Invoice) (cents int64) {
	if !invoice.PaidOutOfBand {
		return 0
	}
	for _, e := range w.log.events {
		var intent struct {
			Write string
			Args  billing.MarkPaid
		}
		if e.Type == "write.intended" && json.Unmarshal(e.Data, &intent) == nil && intent.Write == "invoice.mark_paid" && string(intent.Args.Invoice) == invoice.ID {
			cents = intent.Args.Held
		}
	}
	return cents
}

// unspent is what came for top-ups, less what they have paid and what has gone to the balance.
// An invoice that was paid out of band took from them all that its own payments did not bring.
func (t *simulatedTenant) unspent(books stripetest.Books) int64 {
	cents := t.prepaid()
	for _, invoice := range books.Invoices {
		if cents -= t.prepaidOn(books, invoice.ID); invoice.PaidOutOfBand {
			collected, _ := t.collected(books, invoice.ID)
			cents -= max(0, invoice.AmountDue-collected+overpaid(books, invoice.ID))
		}
	}
	for _, move := range adjustments(books) {
		if move.Description == prepaymentCredit {
			cents += move.Amount
		}
	}
	return cents
}

// checkTopUps lets no sat count twice, and none go to the balance past an invoice that is open.
func (t *simulatedTenant) checkTopUps(books stripetest.Books) {
	if cents := t.unspent(books); cents < 0 {
		t.failf("%d more count as paid than the sats that came", -cents)
	}
	for _, move := range adjustments(books) {
		if move.Description != prepaymentCredit || t.around(at(move.At)).seconds() > 0 || slices.Contains(t.comps.during(t.around(at(move.At))), true) {
			continue
		}
		for _, invoice := range books.Invoices {
			stillOpen := invoice.Status == "open" && !t.lost(invoice) || invoice.PaidAt.After(move.At)
			if stillOpen && invoice.FinalizedAt.Before(move.At) && len(t.lightningPayments(invoice.ID)) == 0 && !t.forgiven[invoice.ID] {
				t.failf("a top-up went to the balance while %s was open", invoice.ID)
			}
		}
	}
}
