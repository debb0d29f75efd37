package billing

import (
	"fmt"
	"slices"
	"time"

	"github.com/purser-billing/purser/billing/internal/money"
)

const (
	// A top-up is from minTopUp to maxTopUp minor units, or to maxTopUpMonths if that is more.
	minTopUp       = 100
	maxTopUp       = 1_000_000
	maxTopUpMonths = 36
	maxLiveTopUps  = 3
	// maxUnpaidTopUps bounds how many that expired unpaid are still watched.
	maxUnpaidTopUps = 20
)

// TopUp is a bolt11 that pays in advance. Its sats go to the open invoices first, and
// the rest to the customer's balance.
type TopUp struct {
	Bolt11
	Currency Currency `json:"currency"`
	// Marked is the part of Applied that has paid invoices in full.
	Marked int64 `json:"marked,omitempty"`
	// HeldFor is the invoice that what is left of it waits for, as long as that is open.
	HeldFor InvoiceID `json:"held_for,omitempty"`
}

// Money is what the top-up is worth.
func (t TopUp) Money() Money { return Money{Amount: t.Amount, Currency: t.Currency} }

// Live reports whether it can be paid.
func (t TopUp) Live(now Time) bool { return t.PaidAt == 0 && t.ExpiresAt > now }

// left is what has arrived and found no use yet.
func (t TopUp) left() int64 {
	if t.PaidAt == 0 || t.Credited {
		return 0
	}
	return t.Amount - t.Applied
}

// TopUp returns the tenant's top-up of that hash, or nil.
func (t *Tenant) TopUp(hash PaymentHash) *TopUp {
	return find(t.TopUps, func(topUp TopUp) bool { return topUp.Hash == hash })
}

// RequestTopUp asks for a bolt11 for an amount, or for what some months cost. The
// receipt's object is its hash.
type RequestTopUp struct {
	command
	Amount int64 `json:"amount,omitempty"`
	Months int   `json:"months,omitempty"`
}

func (c RequestTopUp) apply(f *fold) {
	switch {
	case (c.Amount == 0) == (c.Months == 0):
		f.reject(CodeInvalid, "give either an amount or a number of months")
	case c.Months < 0 || c.Months > maxTopUpMonths:
		f.reject(CodeInvalid, "months must be from 1 to %d", maxTopUpMonths)
	default:
		f.enqueue(Request{TopUp: &c})
	}
}

// serveTopUp needs nothing of Stripe, so a tenant can pay while that is down.
func (d *decider) serveTopUp(request Request) *Decision {
	s, c := d.state(), request.TopUp
	reject := func(code Code, format string, args ...any) *Decision {
		return d.answer(request, Receipt{Code: code, Message: fmt.Sprintf(format, args...)})
	}
	asked := Money{Amount: c.Amount, Currency: s.currency()}
	if c.Months != 0 {
		asked = s.CostOfMonths(c.Months, d.now)
	}
	least, most := Money{minTopUp, asked.Currency}, Money{max(maxTopUp, s.CostOfMonths(maxTopUpMonths, d.now).Amount), asked.Currency}
	live := slices.DeleteFunc(slices.Clone(d.TopUps), func(t TopUp) bool { return !t.Live(d.now) })
	same := find(live, func(t TopUp) bool { return t.Money() == asked && t.ExpiresAt.Sub(d.now) > timeToPay })

	switch {
	case !d.policy.Lightning:
		return reject(CodeConflict, "Lightning payments are turned off")
	case c.Months != 0 && asked.Amount == 0:
		return reject(CodeConflict, "nothing is to be billed in that time, so give an amount")
	case c.Months == 0 && (asked.Amount < least.Amount || asked.Amount > most.Amount):
		return reject(CodeInvalid, "the amount must be from %s to %s", least, most)
	case money.Of(asked.Amount).Round(asked.Currency.step()) != asked.Amount:
		return reject(CodeInvalid, "the amount must be a multiple of %s", Money{asked.Currency.step(), asked.Currency})
	case same != nil:
		return d.answer(request, Receipt{Object: string(same.Hash)})
	case len(live) >= maxLiveTopUps:
		return reject(CodeBusy, "%d codes for prepayment are waiting already; pay one, or let it expire", maxLiveTopUps)
	}
	// The wallet's own record must lead to the tenant, should the log be lost.
	description := fmt.Sprintf("Relay hosting, prepayment for %.8s", d.ID)
	decision := d.do(IssueTopUp{Money: asked, Description: description, Life: d.policy.Bolt11Life}, request.Seq)
	if decision != nil {
		decision.Request = request.ID
	}
	return decision
}

// IssueTopUp has the system wallet make a top-up's bolt11. Like [IssueBolt11] it needs no intent.
type IssueTopUp struct {
	Money       Money
	Description string
	Life        time.Duration
}

func (IssueTopUp) needs() Service { return ServiceIssuing }

// TopUpIssued records a top-up before anyone sees it.
type TopUpIssued struct {
	Request string `json:"request"`
	TopUp   TopUp  `json:"top_up"`
}

func (i TopUpIssued) apply(f *fold) {
	f.recovered(ServiceIssuing)
	var unpaid int
	for j, topUp := range slices.Backward(f.TopUps) {
		if topUp.Live(f.now()) || topUp.PaidAt != 0 {
			continue
		}
		if f.TopUps[j].Bolt11.Bolt11, unpaid = "", unpaid+1; unpaid >= maxUnpaidTopUps && topUp.CheckedAt > topUp.ExpiresAt && !topUp.Unclear {
			f.TopUps = slices.Delete(f.TopUps, j, j+1)
		}
	}
	i.TopUp.Shown, i.TopUp.ExposedAt = true, f.now()
	f.TopUps = append(f.TopUps, i.TopUp)
	f.index(string(i.TopUp.Hash))
	f.finishRequest(Receipt{Command: i.Request, Object: string(i.TopUp.Hash)})
}

// watchTopUps notices payments without being told.
func (d *decider) watchTopUps() *Decision {
	for _, topUp := range d.TopUps {
		if topUp.PaidAt != 0 {
			continue
		}
		if why := d.contradiction(topUp.Bolt11); why != "" {
			d.concern(AttentionContradiction, string(topUp.Hash), fmt.Sprintf(
				"A prepayment of %s may have been made. For payment hash %s, %s.", topUp.Money(), topUp.Hash, why))
		}
		if decision := d.watch(topUp.Bolt11, 0); decision != nil {
			return decision
		}
	}
	return nil
}

// spendTopUps puts sats that have arrived to the open invoices, oldest first, and then to the balance.
func (d *decider) spendTopUps() *Decision {
	for _, topUp := range d.TopUps {
		left := Money{Amount: topUp.left(), Currency: topUp.Currency}
		if left.Amount == 0 || d.stale() {
			continue
		}
		if d.Customer.ID == "" {
			return d.createCustomer(topUp.PaidSeq)
		}
		if invoice := d.Invoice(topUp.HeldFor); invoice != nil && invoice.Status == InvoiceOpen {
			// A credit note may have left no more due than is held.
			if nothing := (Money{Currency: left.Currency}); invoice.Collection.Held >= invoice.AmountRemaining && d.takesTopUp(invoice, nothing) {
				return d.prepay(invoice, topUp, nothing)
			}
			continue
		}
		if invoice := find(d.Invoices, func(i *Invoice) bool { return d.takesTopUp(i, left) }); invoice != nil {
			return d.prepay(*invoice, topUp, left)
		}
		if slices.ContainsFunc(d.Invoices, d.beingPaid) {
			continue // should that payment fail, a balance would not reach its invoice
		}
		credit := CreditBalance{Customer: d.Customer.ID, Money: left, Description: "Prepayment by Lightning", Hash: topUp.Hash}
		if decision := d.do(credit, topUp.PaidSeq); decision != nil {
			return decision
		}
	}
	return nil
}

// beingPaid reports whether a card or a wallet may be paying an invoice. A wallet is waited for
// only while its bolt11 lives, or a tenant could be suspended with its sats in hand.
func (d *decider) beingPaid(invoice *Invoice) bool {
	return invoice.Processing() || invoice.Owing() && d.anyBolt11(invoice, func(b Bolt11) bool {
		return b.inFlight() && !d.reached(b.ExpiresAt.Add(d.policy.Bolt11Margin))
	})
}

// takesTopUp passes over an invoice that is being paid, or that Stripe will not let be paid so.
func (d *decider) takesTopUp(invoice *Invoice, left Money) bool {
	if !invoice.Owing() || d.beingPaid(invoice) || invoice.Currency != left.Currency || d.Comped {
		return false
	}
	return !invoice.coveredBy(left) || !d.refusedTwice(PayFromTopUp{Invoice: invoice.ID})
}

// refusedTwice allows for a first refusal, which may come of a stale view.
func (d *decider) refusedTwice(write Write) bool {
	refusal := d.refusalOf(write)
	return refusal != nil && refusal.Count >= 2
}

func (i *Invoice) coveredBy(left Money) bool {
	return left.Amount+i.Collection.Held >= i.AmountRemaining
}

func (d *decider) prepay(invoice *Invoice, topUp TopUp, left Money) *Decision {
	reduce := ReduceInvoice{Invoice: invoice.ID, Hash: topUp.Hash, Amount: left.Amount}
	switch held := min(invoice.Collection.Held, invoice.AmountRemaining); {
	case invoice.coveredBy(left):
		return d.onFresh(invoice, PayFromTopUp{Invoice: invoice.ID, Hash: topUp.Hash, Amount: invoice.AmountRemaining - held, Held: held})
	case d.refusedTwice(reduce):
		return d.record(TopUpHeld{Invoice: invoice.ID, Hash: topUp.Hash}, topUp.PaidSeq)
	}
	return d.onFresh(invoice, reduce)
}

// PayFromTopUp tells Stripe that an invoice was paid out of band, from a top-up.
type PayFromTopUp struct {
	atStripe
	Invoice InvoiceID   `json:"invoice"`
	Hash    PaymentHash `json:"hash"`
	Amount  int64       `json:"amount"`
	// Held is the rest of what was due, which comes from the top-ups that are held for it.
	Held int64 `json:"held,omitempty"`
}

func (w PayFromTopUp) subject() Hint { return invoiceHint(w.Invoice) }

// intended comes before Stripe's answer, by which the payment is announced with its rail.
func (w PayFromTopUp) intended(f *fold) { w.link(f, w.Hash) }

func (w PayFromTopUp) refused(f *fold, _ WriteRefused) bool {
	w.link(f, "")
	return false
}

func (w PayFromTopUp) link(f *fold, hash PaymentHash) {
	if invoice := f.Invoice(w.Invoice); invoice != nil {
		invoice.Collection.TopUp = hash
	}
}

func (w PayFromTopUp) done(f *fold, _ WriteDone) {
	if topUp := f.TopUp(w.Hash); topUp != nil {
		topUp.Applied, topUp.Marked = topUp.Applied+w.Amount, topUp.Marked+w.Amount
	}
	f.spendHeld(w.Invoice, w.Held)
}

// ReduceInvoice takes a top-up that is too small to pay an invoice off what is due on it.
// That takes a credit note: a balance does not reach an open invoice, a payment out of band
// cannot be in part, and Stripe charges a card all that it sees as due.
type ReduceInvoice struct {
	atStripe
	Invoice InvoiceID   `json:"invoice"`
	Hash    PaymentHash `json:"hash"`
	Amount  int64       `json:"amount"`
}

func (w ReduceInvoice) subject() Hint { return invoiceHint(w.Invoice) }

func (w ReduceInvoice) done(f *fold, _ WriteDone) {
	f.hint(w.subject())
	if topUp, invoice := f.TopUp(w.Hash), f.Invoice(w.Invoice); topUp != nil && invoice != nil {
		topUp.Applied += w.Amount
		invoice.Collection.Prepaid += w.Amount
		f.notePrepaid(*topUp, w.Amount)
	}
}

// notePrepaid counts as revenue what of a top-up no invoice shows as paid.
func (f *fold) notePrepaid(topUp TopUp, amount int64) {
	f.effects.Payments = append(f.effects.Payments, Payment{
		Tenant: f.ID, Invoice: InvoiceID(fmt.Sprint(topUp.Hash, "/", f.event.Seq)), Rail: RailLightning, Money: Money{amount, topUp.Currency}, At: topUp.PaidAt,
	})
}

// releasePrepaid gives back what a top-up had paid of an invoice that is withdrawn.
func (f *fold) releasePrepaid(invoice *Invoice) {
	if prepaid := invoice.Collection.Prepaid; prepaid != 0 {
		f.Promises = append(f.Promises, Promise{
			Seq: f.event.Seq, Money: Money{prepaid, invoice.Currency}, Description: "Part payment of the withdrawn invoice " + invoice.title(),
		})
	}
}

// GiveCredit is the operator's gift to the customer's balance. Its receipt is done once Stripe has it.
type GiveCredit struct {
	command
	Amount int64 `json:"amount"`
	// Note is shown to the tenant.
	Note string `json:"note,omitempty"`
}

const maxGiftNote = 200

func (c GiveCredit) apply(f *fold) {
	currency := f.state().currency()
	switch {
	case c.Amount <= 0 || c.Amount > maxAmount || c.Amount%currency.step() != 0:
		f.reject(CodeInvalid, "the amount must be a multiple of %d, from that to %d", currency.step(), maxAmount)
	case !isText(c.Note, maxGiftNote):
		f.reject(CodeInvalid, "the note must be one line of at most %d characters", maxGiftNote)
	case f.enqueue(Request{Awaits: awaitsCredit}):
		description := "Credit from your relay host"
		if c.Note != "" {
			description += ": " + c.Note
		}
		f.Promises = append(f.Promises, Promise{Seq: f.event.Seq, Money: Money{c.Amount, currency}, Description: description})
	}
}
