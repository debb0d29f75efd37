package billing

import (
	"fmt"
	"slices"
	"time"
)

// maxBolt11s bounds how many of an invoice's unpaid bolt11s are remembered.
const maxBolt11s = 50

// Bolt11 is a Lightning invoice of the system wallet, for a Stripe invoice.
type Bolt11 struct {
	// Bolt11 is the payment request. It is dropped once it is paid or replaced.
	Bolt11     string      `json:"bolt11,omitempty"`
	Hash       PaymentHash `json:"hash"`
	AmountMsat int64       `json:"amount_msat"`
	// Amount is what it is worth in the invoice's currency, at Rate a bitcoin.
	Amount     int64  `json:"amount"`
	Rate       string `json:"rate"`
	RateSource string `json:"rate_source"`
	ExpiresAt  Time   `json:"expires_at"`

	// Shown says that a person has seen it, and Sent what a wallet made of it.
	Shown     bool          `json:"shown,omitempty"`
	Sent      WalletOutcome `json:"sent,omitempty"`
	ExposedAt Time          `json:"exposed_at,omitempty"`
	// CheckedAt is the start of the last lookup that did not show it paid.
	CheckedAt Time `json:"checked_at,omitempty"`
	// Unclear says that this lookup did not show it unpaid either.
	Unclear bool `json:"unclear,omitempty"`
	// Answer is why it settled nothing. Without Unclear, it puts in doubt a bolt11 that had been found unpaid.
	Answer string `json:"answer,omitempty"`
	// Dismissed says that the operator has judged it unpaid.
	Dismissed bool `json:"dismissed,omitempty"`

	PaidAt  Time   `json:"paid_at,omitempty"`
	PaidSeq uint64 `json:"paid_seq,omitempty"`
	// AskedMsat is set if another amount arrived. AmountMsat and Amount then say what did.
	AskedMsat int64 `json:"asked_msat,omitempty"`
	// Applied is the part that paid the invoice. Credited says that the rest went
	// to the customer's balance.
	Applied  int64 `json:"applied,omitempty"`
	Credited bool  `json:"credited,omitempty"`
}

// inFlight reports whether a wallet has it and may have paid, or may yet.
func (b Bolt11) inFlight() bool { return b.Sent != "" && b.Sent != WalletRefused }

// exposed reports whether anyone may pay it.
func (b Bolt11) exposed() bool { return b.Shown || b.inFlight() }

// short reports whether less arrived than was asked for.
func (b Bolt11) short() bool { return b.AmountMsat < b.AskedMsat }

// lapsed reports whether a lookup well after expiry has found it not paid. Nothing
// less rules a payment out: wallets run old requests, and answers get lost.
func (d *decider) lapsed(b Bolt11) bool { return b.CheckedAt >= d.lapsesAt(b) }

func (d *decider) lapsesAt(b Bolt11) Time { return b.ExpiresAt.Add(d.policy.Bolt11Margin) }

func (d *decider) undecided(b Bolt11) bool { return b.PaidAt == 0 && !d.lapsed(b) }

// anyBolt11 reports whether one of the invoice's undecided bolt11s matches.
func (d *decider) anyBolt11(invoice *Invoice, match func(Bolt11) bool) bool {
	return slices.ContainsFunc(invoice.Collection.Bolt11s, func(b Bolt11) bool { return d.undecided(b) && match(b) })
}

// contradicted reports whether the wallets disagree about a payment, which stops
// automatic charges until a person has looked.
func (d *decider) contradicted(invoice *Invoice) bool {
	return slices.ContainsFunc(invoice.Collection.Bolt11s, func(b Bolt11) bool { return d.contradiction(b) != "" && b.stopsCharges() })
}

// stopsCharges tells a contradiction from a doubt about a bolt11 that had been found unpaid.
func (b Bolt11) stopsCharges() bool { return b.Unclear || b.Sent == WalletClaimed }

func (d *decider) contradiction(b Bolt11) string {
	switch {
	case b.PaidAt != 0 || b.Dismissed || !b.exposed() || !d.lapsed(b):
		return ""
	case b.Answer != "":
		return "the system wallet cannot say whether it was paid: " + b.Answer
	case b.Unclear:
		return "the system wallet cannot say whether it was paid"
	case b.Sent == WalletClaimed:
		return "the tenant's wallet says it paid, and the system wallet says it did not"
	}
	return ""
}

func (i *Invoice) liveBolt11(now Time) *Bolt11 {
	return find(i.Collection.Bolt11s, func(b Bolt11) bool { return b.PaidAt == 0 && b.ExpiresAt > now })
}

// ShownBolt11 returns the bolt11 that a person may pay now, or nil. [RequestBolt11] makes one.
func (i *Invoice) ShownBolt11(now Time) *Bolt11 {
	if live := i.liveBolt11(now); live != nil && live.Shown && !live.inFlight() && i.Owing() && !i.Processing() {
		return live
	}
	return nil
}

// LightningPayment returns the bolt11 that pays the invoice, or nil.
func (i *Invoice) LightningPayment() *Bolt11 {
	return find(i.Collection.Bolt11s, func(b Bolt11) bool { return b.PaidAt != 0 && !b.short() && (b.Applied > 0 || !b.Credited) })
}

// bolt11 returns no invoice for a top-up.
func (t *Tenant) bolt11(hash PaymentHash) (*Invoice, *Bolt11) {
	for _, invoice := range slices.Backward(t.Invoices) {
		if b := find(invoice.Collection.Bolt11s, func(b Bolt11) bool { return b.Hash == hash }); b != nil {
			return invoice, b
		}
	}
	if topUp := t.TopUp(hash); topUp != nil {
		return nil, &topUp.Bolt11
	}
	return nil, nil
}

// IssueBolt11 has the system wallet make a bolt11 at the current rate. It needs no
// intent: one that was never recorded was never seen, so no one can pay it.
type IssueBolt11 struct {
	Invoice     InvoiceID
	Money       Money
	Description string
	Life        time.Duration
}

func (IssueBolt11) needs() Service { return ServiceIssuing }

func (d *decider) issueBolt11(invoice *Invoice) *Decision {
	if decision := d.lookAgain(invoice); decision != nil {
		return decision
	}
	return d.onFresh(invoice, IssueBolt11{
		Invoice: invoice.ID, Money: invoice.Remaining(), Life: d.policy.Bolt11Life,
		Description: fmt.Sprintf("Relay hosting, invoice %s", invoice.ID),
	})
}

// Bolt11Issued records a bolt11 before anyone sees it.
type Bolt11Issued struct {
	Invoice InvoiceID `json:"invoice"`
	Bolt11  Bolt11    `json:"bolt11"`
}

func (i Bolt11Issued) apply(f *fold) {
	f.recovered(ServiceIssuing)
	f.LightningCheckedAt = f.now()
	invoice := f.Invoice(i.Invoice)
	if invoice == nil {
		return
	}
	bolt11s := invoice.Collection.Bolt11s
	for j := range bolt11s {
		bolt11s[j].Bolt11 = ""
	}
	if len(bolt11s) >= maxBolt11s {
		if j := slices.IndexFunc(bolt11s, func(b Bolt11) bool { return b.PaidAt == 0 && !b.inFlight() }); j >= 0 {
			bolt11s = slices.Delete(bolt11s, j, j+1)
		}
	}
	bolt11s = append(bolt11s, i.Bolt11)
	invoice.Collection.Bolt11s = bolt11s
	f.index(string(i.Bolt11.Hash))
}

// RequestBolt11 asks for a bolt11 to pay by hand. Once its receipt is done,
// [Invoice.ShownBolt11] has it.
type RequestBolt11 struct {
	command
	Invoice InvoiceID `json:"invoice"`
}

func (c RequestBolt11) apply(f *fold) { f.enqueueFor(c.Invoice, Request{Bolt11: &c}) }

func (d *decider) serveBolt11(request Request) *Decision {
	invoice := d.Invoice(request.Bolt11.Invoice)
	switch receipt, refused := unpayable(invoice); {
	case refused:
		return d.answer(request, receipt)
	case !d.policy.Lightning:
		return d.answer(request, Receipt{Code: CodeConflict, Message: "Lightning payments are turned off"})
	case d.anyBolt11(invoice, Bolt11.inFlight):
		return d.answer(request, Receipt{
			Code:    CodePaymentPending,
			Message: "the wallet was asked to pay this invoice and the outcome is not known yet; try again in a few minutes",
		})
	case invoice.ShownBolt11(d.now) != nil:
		return d.answer(request, Receipt{})
	case invoice.stripeCollects():
		return d.onFresh(invoice, TakeOverInvoice{Invoice: invoice.ID})
	}
	if live := invoice.liveBolt11(d.now); live != nil {
		return d.onFresh(invoice, Record{Bolt11Shown{Hash: live.Hash}})
	}
	if d.anyBolt11(invoice, func(b Bolt11) bool { return b.Shown && b.CheckedAt < b.ExpiresAt }) {
		return nil // it may have been paid in its last second
	}
	return d.issueBolt11(invoice)
}

// Bolt11Shown records that a person is about to see a bolt11. No card is charged
// from here until it has lapsed.
type Bolt11Shown struct {
	Hash PaymentHash `json:"hash"`
}

func (s Bolt11Shown) apply(f *fold) {
	invoice, bolt11 := f.bolt11(s.Hash)
	if bolt11 == nil {
		return
	}
	bolt11.Shown = true
	bolt11.ExposedAt = f.now()
	f.noteTried(invoice)
	f.finishRequests(func(r Request) bool { return r.Bolt11 != nil && r.Bolt11.Invoice == invoice.ID }, Receipt{})
}
