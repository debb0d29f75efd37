package billing

import (
	"fmt"
	"slices"
	"time"
)

const (
	// leastNotice is the time a tenant always gets between hearing of a debt, or being
	// able to pay it again, and being suspended for it.
	leastNotice = day
	// warningSlack keeps a warning sent a little late from moving the deadline.
	warningSlack = 10 * time.Minute
	// lastChance is how long past the deadline a payment under way is waited for.
	lastChance = 30 * time.Minute
	// probeAmount is small, so that no wallet's limit on amounts passes for an outage.
	probeAmount = 500
)

// CollectionFailed records that every way to pay an invoice has failed.
type CollectionFailed struct {
	Invoice InvoiceID `json:"invoice"`
}

func (c CollectionFailed) apply(f *fold) {
	invoice := f.Invoice(c.Invoice)
	if invoice == nil {
		return
	}
	invoice.Collection.FailedAt = f.now()
	if f.PastDueAt == 0 {
		f.PastDueAt = f.now()
		f.notify(noticeDue)
		f.announceInvoice(subjectPastDue, invoice, invoice.Remaining(), "")
	}
}

func (i *Invoice) inArrears() bool { return i.Collection.FailedAt != 0 && i.Owing() }

// Deadline is when Purser's own clock suspends the tenant for an invoice, or zero
// if the clock is not running.
func (t *Tenant) Deadline(invoice *Invoice, policy Policy) Time {
	if !invoice.inArrears() {
		return 0
	}
	c := invoice.Collection
	return max(
		t.clockStart(invoice).Add(policy.Grace),
		c.FailedAt.Add(leastNotice),
		t.HinderedAt.Add(leastNotice),
		c.WarnedAt.Add(policy.Warning-warningSlack),
		t.GraceUntil,
	)
}

// enforceGrace warns, then suspends.
func (d *decider) enforceGrace() *Decision {
	if d.Suspension.Unpaid != 0 {
		return nil
	}
	for _, invoice := range d.Invoices {
		if !invoice.inArrears() {
			continue
		}
		if decision := d.enforce(invoice); decision != nil {
			return decision
		}
	}
	return nil
}

func (d *decider) enforce(invoice *Invoice) *Decision {
	deadline := d.Deadline(invoice, d.policy)
	sub := d.Subscription
	unpaid := sub != nil && sub.Status == SubscriptionUnpaid && sub.ID == invoice.Subscription
	stripeSaysSo := unpaid || invoice.Collection.Overdue
	if !stripeSaysSo && deadline == d.HinderedAt.Add(leastNotice) && d.now.Sub(d.clockStart(invoice)) > d.policy.Grace+leastNotice {
		d.concern(AttentionFailing, "grace", fmt.Sprintf(
			"Invoice %s is overdue, and suspension is put off because calls to Stripe, the rate source or the system wallet fail.", invoice.ID))
	}
	if stripeSaysSo {
		deadline = max(invoice.Collection.FailedAt, d.GraceUntil)
	} else if d.policy.Warning > 0 && invoice.Collection.WarnedAt == 0 {
		return d.warn(invoice)
	}

	switch {
	case !d.reached(deadline) || d.hindered:
		return nil
	case d.anyBolt11(invoice, Bolt11.exposed) && !d.reached(deadline.Add(lastChance)):
		return nil
	}
	// Money may have come since the last look.
	for _, b := range invoice.Collection.Bolt11s {
		if d.undecided(b) && b.exposed() && !d.fresh(b.CheckedAt) {
			return d.lookUp(b, invoice.Collection.Seq)
		}
	}
	if !stripeSaysSo && d.policy.Lightning && !d.fresh(d.LightningCheckedAt) {
		return d.do(CheckLightning{Money: Money{Amount: min(invoice.AmountRemaining, probeAmount), Currency: invoice.Currency}}, invoice.Collection.Seq)
	}
	return d.onFresh(invoice, Record{Suspended{Invoice: invoice.ID}})
}

// warn sends one warning for all the invoices whose deadlines are near.
func (d *decider) warn(first *Invoice) *Decision {
	if !d.reached(d.Deadline(first, d.policy).Add(-d.policy.Warning)) {
		return nil
	}
	var warned Warned
	for _, invoice := range d.Invoices {
		if deadline := d.Deadline(invoice, d.policy); deadline != 0 && deadline <= d.now.Add(d.policy.Warning+day) {
			warned.Invoices = append(warned.Invoices, invoice.ID)
		}
	}
	return d.onFresh(first, Record{warned})
}

// Warned records that suspension is near.
type Warned struct {
	Invoices []InvoiceID `json:"invoices"`
}

func (w Warned) apply(f *fold) {
	for _, id := range w.Invoices {
		if invoice := f.Invoice(id); invoice != nil && invoice.Collection.WarnedAt == 0 {
			invoice.Collection.WarnedAt = f.now()
		}
	}
	f.notify(noticeWarning)
}

// Suspended records that an invoice has stayed unpaid for too long.
type Suspended struct {
	Invoice InvoiceID `json:"invoice"`
}

func (Suspended) apply(f *fold) {
	if f.GraceUntil <= f.now() { // the operator may have stepped in while this was decided
		f.suspend(&f.Suspension.Unpaid)
	}
}

// Cleared records that nothing is overdue any more.
type Cleared struct{}

func (Cleared) apply(f *fold) {
	f.PastDueAt = 0
	f.lift(&f.Suspension.Unpaid)
}

// clearArrears needs no word from Stripe: sats that have arrived are enough.
func (d *decider) clearArrears() *Decision {
	if d.PastDueAt == 0 && d.Suspension.Unpaid == 0 || slices.ContainsFunc(d.Invoices, (*Invoice).inArrears) {
		return nil
	}
	return d.record(Cleared{}, d.Seq)
}

// ExtendGrace puts off suspension for unpaid invoices, and lifts one that has begun.
type ExtendGrace struct {
	command
	Until Time   `json:"until"`
	Note  string `json:"note,omitempty"`
}

func (c ExtendGrace) apply(f *fold) {
	if c.Until <= f.now() {
		f.reject(CodeInvalid, "the grace must end in the future")
		return
	}
	if f.graceFits(c.Until) {
		f.extendGrace(c.Until)
	}
}

// graceFits rejects the command if its grace is so long that it must be a slip.
func (f *fold) graceFits(until Time) bool {
	const days = 366
	fits := until <= f.now().Add(days*day)
	if !fits {
		f.reject(CodeInvalid, "the grace must end within %d days", days)
	}
	return fits
}

func (f *fold) extendGrace(until Time) {
	f.GraceUntil = until
	for _, invoice := range f.Invoices {
		if invoice.Owing() {
			invoice.Collection.WarnedAt = 0
		}
	}
	f.lift(&f.Suspension.Unpaid)
}
