package billing

// CardAttemptState is how Stripe's latest try to charge an invoice stands.
type CardAttemptState string

// The states of an attempt that has not paid its invoice.
const (
	// CardProcessing may last days, and has not failed.
	CardProcessing CardAttemptState = "processing"
	// CardNeedsHolder waits for the cardholder to confirm the payment.
	CardNeedsHolder CardAttemptState = "needs_holder"
	CardFailed      CardAttemptState = "failed"
)

const reasonFirst = "subscription_create"

// CardAttempt is the latest try to charge an unpaid invoice at Stripe, whoever made it.
type CardAttempt struct {
	State CardAttemptState `json:"state"`
	Card  CardID           `json:"card,omitempty"`
	// Charge tells one attempt from the next.
	Charge  string `json:"charge,omitempty"`
	Decline string `json:"decline,omitempty"`
}

// Processing reports whether a payment is on its way. Nothing else collects the invoice meanwhile.
func (i *Invoice) Processing() bool { return i.Attempt.State == CardProcessing && !i.Settled() }

// awaitsHolder reports whether trying that card again is pointless.
func (i *Invoice) awaitsHolder(card CardID) bool {
	return i.Attempt.State == CardNeedsHolder && i.Attempt.Card == card
}

// observeAttempt follows what has become of the invoice's card payment since it was last read.
func (f *fold) observeAttempt(invoice *Invoice, before Invoice) {
	c, attempt := &invoice.Collection, invoice.Attempt
	switch {
	case bounced(invoice, before):
		c.Bounced = true
		attempt = CardAttempt{State: CardFailed, Card: before.Attempt.Card}
	case attempt == before.Attempt:
		return
	case invoice.Processing() && !before.Processing():
		c.WaitedAt = f.now()
	case before.Processing() && !invoice.Processing() && invoice.Owing():
		c.ClockFrom = f.clockStart(invoice).Add(f.now().Sub(c.WaitedAt))
		if c.WaitedAt = f.now(); c.FailedAt == 0 {
			c.ClockFrom = f.now()
		}
	}
	if attempt.State != CardFailed && attempt.State != CardNeedsHolder {
		return
	}
	if card := f.Card(attempt.Card); card != nil {
		card.DeclinedAt, card.Decline = f.now(), attempt.Decline
		c.Card = Attempt{With: string(card.ID), At: f.now()}
	}
	// A tenant who has heard of the debt may believe that this payment has settled it.
	if f.PastDueAt != 0 && invoice.Owing() && (attempt.State == CardNeedsHolder || before.Processing()) {
		f.notify(noticeDue)
	}
}

// bounced reports whether Stripe has just voided a subscription's first invoice because its payment,
// which was processing, failed. Such an invoice is never open otherwise, so no person can have voided it.
func bounced(invoice *Invoice, before Invoice) bool {
	return invoice.Status == InvoiceVoid && before.Status != InvoiceVoid && !invoice.Collection.Inherited &&
		invoice.Reason == reasonFirst && invoice.Method == ChargeAutomatically && invoice.Attempts > 0 &&
		(before.Status == "" || before.Processing())
}

// watchProcessing does not count on a webhook to say how a payment has ended.
func (d *decider) watchProcessing(invoice *Invoice) *Decision {
	if d.Pending != nil || !d.reached(invoice.Collection.ReadAt.Add(day)) {
		return nil
	}
	return d.do(ReadInvoices{Customer: d.Customer.ID, Only: invoice.ID}, invoice.Collection.Seq)
}

// spareBarredCard takes an invoice from Stripe before that charges a card which must not be charged.
func (d *decider) spareBarredCard(invoice *Invoice) *Decision {
	if card := d.Card(d.defaultCard()); card == nil || card.Barred() == "" || !invoice.stripeCollects() || d.Held {
		return nil
	}
	switch sub := d.Subscription; {
	case invoice.Owing():
		return d.onFresh(invoice, TakeOverInvoice{Invoice: invoice.ID})
	case invoice.Status == InvoiceDraft && sub != nil && sub.ID == invoice.Subscription && !sub.Paused:
		return d.onFresh(invoice, FinalizeInvoice{Invoice: invoice.ID})
	}
	return nil
}
