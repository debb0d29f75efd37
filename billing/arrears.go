package billing

import (
	"fmt"
	"slices"

	"github.com/purser-billing/purser/billing/internal/dunning"
)

const (
	leastNotice = dunning.LeastNotice
	// probeAmount is small, so that no wallet's limit on amounts passes for an outage.
	probeAmount = 500
)

// debt is the invoice as dunning sees it.
func (t *Tenant) debt(invoice *Invoice, policy Policy) dunning.Debt {
	c, sub := &invoice.Collection, t.Subscription
	return dunning.Debt{
		Schedule: dunning.Schedule{Retries: policy.Retries, Grace: policy.Grace, Warning: policy.Warning},
		Start:    dunning.Time(t.clockStart(invoice)), FailedAt: dunning.Time(c.FailedAt), WarnedAt: dunning.Time(c.WarnedAt),
		SuspendedAt: dunning.Time(t.Suspension.Unpaid), HinderedAt: dunning.Time(t.HinderedAt), ExtendedTo: dunning.Time(t.GraceUntil),
		Waiting: invoice.Processing(), ResumedAt: dunning.Time(c.WaitedAt),
		CalledIn: c.Overdue || sub != nil && sub.Status == SubscriptionUnpaid && sub.ID == invoice.Subscription,
	}
}

// clockStart is where retries and grace count from.
func (t *Tenant) clockStart(invoice *Invoice) Time {
	return max(invoice.FinalizedAt, t.ImportedAt, invoice.Collection.ClockFrom)
}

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
	return Time(t.debt(invoice, policy).Deadline())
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
	debt := d.debt(invoice, d.policy)
	if debt.PutOff(dunning.Time(d.now)) {
		d.concern(AttentionFailing, "grace", fmt.Sprintf(
			"Invoice %s is overdue, and suspension is put off because calls to Stripe, the rate source or the system wallet fail.", invoice.ID))
	}
	switch step, at := debt.Next(); {
	case step == dunning.Nothing || !d.reached(Time(at)):
		return nil
	case step == dunning.Warn:
		return d.warn(invoice)
	case d.hindered:
		return nil
	case (d.walletDue(invoice) || d.anyBolt11(invoice, Bolt11.exposed)) && !d.reached(Time(debt.LastChance())):
		return nil
	}
	if decision := d.lookAgain(invoice); decision != nil || d.hindered {
		return decision
	}
	if !debt.CalledIn && d.policy.Lightning && !d.fresh(d.LightningCheckedAt) {
		return d.do(CheckLightning{Money: Money{Amount: min(invoice.AmountRemaining, probeAmount), Currency: invoice.Currency}}, invoice.Collection.Seq)
	}
	return d.onFresh(invoice, Record{Suspended{Invoice: invoice.ID}})
}

// warn sends one warning for all the invoices whose deadlines are near.
func (d *decider) warn(first *Invoice) *Decision {
	var warned Warned
	for _, invoice := range d.Invoices {
		if invoice.Owing() && d.debt(invoice, d.policy).JoinsWarning(dunning.Time(d.now)) {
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

// explainSuspension answers a late payment that leaves the tenant suspended. Where it ends a
// suspension for not paying and leaves a cancellation, [fold.lift] says so.
func (f *fold) explainSuspension(paid *Invoice, before InvoiceStatus) {
	s := f.Suspension
	late := paid.Collection.FailedAt != 0 || before == InvoiceUncollectible
	if received, _ := paid.Received(); late && received.Amount > 0 && (s.Operator != 0 || s.Canceled != 0 && s.Unpaid == 0) {
		f.notify(noticeStillSuspended)
	}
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
