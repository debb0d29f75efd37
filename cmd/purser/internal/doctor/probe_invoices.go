package doctor

import (
	"crypto/rand"
	"errors"
	"slices"

	"github.com/purser-billing/purser/stripe"
)

// invoicesPerDay is how many a subscription may have.
const invoicesPerDay = 20

// month creates, increases, refunds, decreases, moves the price and renews.
func (s *story) month() {
	sub := s.subscribe(stripe.CreateSubscriptionParams{}, s.monthly)
	opening := s.payOutOfBand(s.invoice(sub.LatestInvoice))
	covered := first(opening.Lines).Period
	s.expect("the first invoice", "3000 for "+s.months(0, 1), "%d for %s", opening.Total, span(covered.Start, covered.End))
	s.expect("paid out of band", "paid, 3000 due, card payment false", "%s, %d due, card payment %t", opening.Status, opening.AmountDue, opening.PaymentIntent != "")

	s.advance(s.after(10 * day))
	item := first(sub.Items).ID
	sub = s.change("an increase without proration", sub, stripe.ItemChange{ID: item, Quantity: 3})
	increase := s.bill(1000)
	line := first(increase.Lines)
	s.expect("Purser's line for it", "1000 for "+span(s.after(10*day), s.billingDay(1).Unix())+", metadata kept",
		"%d for %s, metadata %s", line.Amount, span(line.Period.Start, line.Period.End), line.Metadata.Get("probe"))
	s.refund(try(s.pay(increase, s.attach(goodCard))).in(s))

	sub = s.change("a decrease without proration", sub, stripe.ItemChange{ID: item, Quantity: 2})
	sub = s.change("a moved price", sub, stripe.ItemChange{ID: item, Price: s.dearer, Quantity: 2})
	s.moveBalance(-500)
	credited := s.bill(1200)
	s.expect("credit on Purser's invoice", "total 1200, starting balance -500, 700 due", "total %d, starting balance %d, %d due", credited.Total, credited.StartingBalance, credited.AmountDue)
	try(s.client.VoidInvoice(s.ctx, credited.ID, rand.Text())).in(s)
	s.expect("the balance once that is voided", "-500", "%d", s.balance())

	renewal := s.finalize(s.renew(1))
	covered = first(renewal.Lines).Period
	s.expect("the renewal", "8000 for "+s.months(1, 2)+", 7500 due", "%d for %s, %d due", renewal.Total, span(covered.Start, covered.End), renewal.AmountDue)
	try(s.client.UpdateInvoice(s.ctx, renewal.ID, stripe.UpdateInvoiceParams{AutoAdvance: new(false)}, rand.Text())).in(s)
	s.advance(s.billingDay(1).Add(3 * day).Unix())
	s.note("the status after the due date, with auto_advance off", "past_due", "%s", s.reread(sub).Status)
}

func (s *story) refund(paid stripe.Invoice) {
	try(s.client.CreateRefund(s.ctx, stripe.CreateRefundParams{PaymentIntent: paid.PaymentIntent, Amount: new(int64(400))}, rand.Text())).in(s)
	charge := first(try(stripe.Collect(s.client.ListCharges(s.ctx, s.customer))).in(s))
	found := try(s.client.InvoiceOfPayment(s.ctx, charge.PaymentIntent)).in(s)
	s.expect("a refund", "400 of 1000 on the charge, which leads to the invoice true", "%d of %d on the charge, which leads to the invoice %t",
		charge.AmountRefunded, charge.Amount, found.ID == paid.ID)
}

// ownInvoices tries invoices that belong to no subscription, beside one that has a coupon and is paused.
func (s *story) ownInvoices() {
	sub := s.subscribe(stripe.CreateSubscriptionParams{Coupon: s.half, DefaultTaxRates: []string{s.tax}}, s.monthly)
	line := first(s.payOutOfBand(s.invoice(sub.LatestInvoice)).Lines)
	s.expect("Stripe's line with a coupon and tax", "3000 - 1500 + 150", "%d - %d + %d", line.Amount, line.Discount, line.Tax)

	s.need(s.client.DeleteCoupon(s.ctx, s.half))
	coupon := try(s.client.GetCouponOf(s.ctx, first(sub.Discounts))).in(s)
	s.expect("the discount's coupon once that is deleted", "forever, 1 product", "%s, %d product", coupon.Duration, len(coupon.Products))

	s.expect("an invoice below the minimum charge", "paid, balance 10", "%s, balance %d", s.bill(10).Status, s.balance())
	s.moveBalance(490)
	debt := s.finalize(s.draft(stripe.CreateInvoiceParams{}, []stripe.NewInvoiceLine{{Description: probeName}}))
	s.expect("a line of zero while the balance is in debt", "open, 500 due, balance 0", "%s, %d due, balance %d", debt.Status, debt.AmountDue, s.balance())

	s.need(s.client.DeleteInvoice(s.ctx, s.draft(stripe.CreateInvoiceParams{}, s.line(700)).ID))
	s.expect("a deleted draft", "0 pending items", "%d pending items", len(s.pending()))

	s.update(sub, stripe.UpdateSubscriptionParams{Paused: new(true)})
	taxed := stripe.CreateInvoiceParams{DefaultTaxRates: []string{s.tax}}
	quote := try(s.client.PreviewInvoice(s.ctx, stripe.PreviewInvoiceParams{
		Customer: s.customer, Currency: probeCurrency, Lines: s.line(1000), DefaultTaxRates: taxed.DefaultTaxRates,
	}, rand.Text())).in(s)
	own := s.finalize(s.draft(taxed, s.line(1000)))
	line = first(own.Lines)
	s.expect("an invoice in the pause", "open, 1000 - 0 + 100, previewed as 1100", "%s, %d - %d + %d, previewed as %d", own.Status, line.Amount, line.Discount, line.Tax, quote.Total)

	for range invoicesPerDay {
		s.draft(stripe.CreateInvoiceParams{}, nil)
	}
	s.expect("more in a day than a subscription may have", "24 invoices", "%d invoices", len(s.invoices()))

	s.advance(s.after(3 * day))
	later := s.reread(sub)
	s.expect("the subscription while they are overdue", "active, latest invoice its own true", "%s, latest invoice its own %t", later.Status, later.LatestInvoice == sub.LatestInvoice)
	s.expect("a renewal in the pause", "void", "%s", s.renew(1).Status)
}

// changesAtStripe does what a person does in the Dashboard, where prorating is the default.
func (s *story) changesAtStripe() {
	sub := s.subscribe(stripe.CreateSubscriptionParams{}, s.monthly)
	opening := s.payOutOfBand(s.invoice(sub.LatestInvoice))
	s.advance((s.start.Unix() + s.billingDay(1).Unix()) / 2)
	s.update(sub, stripe.UpdateSubscriptionParams{Items: []stripe.ItemChange{{ID: first(sub.Items).ID, Quantity: 2}}, ProrationBehavior: stripe.CreateProrations})
	s.expect("Purser's invoice while prorations wait", "total 1000", "total %d", s.bill(1000).Total)
	pending := s.pending()
	var waiting int64
	for _, item := range pending {
		waiting += item.Amount
	}
	s.expect("prorations for doubling at half time", "1500", "%d", waiting)

	var billed int64
	var credit stripe.InvoiceLine
	for _, line := range s.renew(1).Lines {
		if slices.ContainsFunc(pending, func(item stripe.InvoiceItem) bool { return item.ID == line.InvoiceItem }) {
			billed += line.Amount
		}
		if line.Amount < 0 {
			credit = line
		}
	}
	s.expect("renewal lines that name those items", "1500", "%d", billed)
	s.note("the credit names the line that it gives back", "true", "%t", credit.CreditedLine == first(opening.Lines).ID)

	end := s.billingDay(2).Add(15 * day).Unix()
	s.update(sub, stripe.UpdateSubscriptionParams{CancelAt: end, ProrationBehavior: stripe.NoProration})
	last := s.renew(2)
	s.note("the renewal before an end date at half time", "3000 until "+moment(end), "%d until %s", last.Total, moment(first(last.Lines).Period.End))
}

// Stripe's further test payment methods.
const (
	failingCard    = "pm_card_chargeCustomerFail"
	offSessionCard = "pm_card_authenticationRequiredSetupForOffSession"
)

func (s *story) cards() {
	invoice := s.bill(1000)
	s.expect("an invoice that was not tried", "no attempt true", "no attempt %t", s.attempt(invoice) == stripe.CardAttempt{})

	card := s.attach(failingCard)
	_, err := s.pay(invoice, card)
	attempt := s.attempt(invoice)
	s.expect("a decline", "declined true, failed, names the card true and a reason true", "declined %t, %s, names the card %t and a reason %t",
		errors.Is(err, stripe.ErrDeclined), attempt.State, attempt.PaymentMethod == card, attempt.DeclineCode != "")

	_, err = s.pay(invoice, s.attach(challengeCard))
	refusal, _ := errors.AsType[*stripe.Error](err)
	s.expect("a card that needs authentication", "says so true, needs_holder, has a page true", "says so %t, %s, has a page %t",
		refusal != nil && refusal.NeedsCardholder(), s.attempt(invoice).State, s.invoice(invoice.ID).HostedURL != "")
	try(s.client.CreateCreditNote(s.ctx, stripe.CreateCreditNoteParams{Invoice: invoice.ID, Amount: 300}, rand.Text())).in(s)
	lowered := s.invoice(invoice.ID)
	s.expect("a credit note on that invoice", "open, total 1000, 700 due", "%s, total %d, %d due", lowered.Status, lowered.Total, lowered.AmountDue)
	s.expect("paying that invoice out of band", "paid", "%s", s.payOutOfBand(invoice).Status)

	card = s.attach(offSessionCard)
	try(s.client.UpdateCustomer(s.ctx, s.customer, stripe.UpdateCustomerParams{DefaultPaymentMethod: &card}, rand.Text())).in(s)
	sub := s.subscribe(stripe.CreateSubscriptionParams{CollectionMethod: stripe.ChargeAutomatically, PaymentBehavior: stripe.ErrorIfIncomplete, OffSession: true}, s.monthly)
	s.expect("subscribing off session with a card set up for that", "active", "%s", sub.Status)
}

func (s *story) attempt(invoice stripe.Invoice) stripe.CardAttempt {
	return try(s.client.LatestCardAttempt(s.ctx, s.invoice(invoice.ID))).in(s)
}
