package billing

import (
	"fmt"
	"slices"
	"time"
)

// A live bolt11 is looked up at doubling intervals, then once a minute. That keeps it within
// the 10 events, and then 2 every 3 minutes, that some Nostr relays allow.
const (
	shortestPoll = 5 * time.Second
	longestPoll  = time.Minute
)

const (
	// longestDelay is how late a wallet may still run a request to pay.
	longestDelay = 6 * time.Hour
	// lookedAtAgain is how many of an invoice's bolt11s are looked up before each next step.
	lookedAtAgain = 3
)

// AttentionUnderpayment reports a bolt11 that was paid with less than it asked for.
const AttentionUnderpayment AttentionKind = "underpayment"

// Sats is an amount of bitcoin, and what it is worth at its bolt11's rate.
type Sats struct {
	Msat  int64 `json:"msat"`
	Worth int64 `json:"worth"`
}

// LookUpBolt11 asks the system wallet whether a bolt11 was paid.
type LookUpBolt11 struct {
	Hash      PaymentHash
	ExpiresAt Time
	Asked     Sats
	// Lapsed says that it has been found unpaid well after expiry. Wallets forget
	// expired bolt11s, so it no longer matters if this one has.
	Lapsed bool
}

func (LookUpBolt11) needs() Service { return ServiceLookup }

func (d *decider) lookUp(b Bolt11, cause uint64) *Decision {
	return d.do(LookUpBolt11{
		Hash: b.Hash, ExpiresAt: b.ExpiresAt, Asked: Sats{Msat: b.AmountMsat, Worth: b.Amount}, Lapsed: d.lapsed(b) && !b.Unclear,
	}, cause)
}

// lookAgain comes before asking for money again and before suspending, because some wallets take
// payment of an expired bolt11. If the system wallet is failing, it returns nil and the pass is hindered.
func (d *decider) lookAgain(invoice *Invoice) *Decision {
	out := slices.DeleteFunc(slices.Clone(invoice.Collection.Bolt11s), func(b Bolt11) bool {
		return b.PaidAt != 0 || !b.Shown && (!b.inFlight() || b.CheckedAt > b.ExpiresAt.Add(longestDelay))
	})
	for _, b := range out[max(0, len(out)-lookedAtAgain):] {
		if !d.fresh(b.CheckedAt) {
			return d.lookUp(b, invoice.Collection.Seq)
		}
	}
	return nil
}

// watchBolt11s notices payments without being told.
func (d *decider) watchBolt11s() *Decision {
	for _, invoice := range d.Invoices {
		for _, b := range invoice.Collection.Bolt11s {
			if b.short() {
				d.concern(AttentionUnderpayment, string(b.Hash), fmt.Sprintf(
					"Only %d of %d sats came for invoice %s, under payment hash %s. They did not pay it, and their worth of %s goes to the customer's balance.",
					b.AmountMsat/1000, b.AskedMsat/1000, invoice.ID, b.Hash, Money{Amount: b.Amount, Currency: invoice.Currency}))
			}
			if b.PaidAt != 0 {
				continue
			}
			if why := d.contradiction(b); why != "" {
				effect := "may have been paid after its bolt11 expired"
				if b.stopsCharges() {
					effect = "is no longer charged automatically"
				}
				d.concern(AttentionContradiction, string(b.Hash), fmt.Sprintf("Invoice %s %s. For payment hash %s, %s.", invoice.ID, effect, b.Hash, why))
			}
			if decision := d.watch(b, invoice.Collection.Seq); decision != nil {
				return decision
			}
		}
	}
	return nil
}

// watch looks a bolt11 up when that is due, or when there is word of a payment.
func (d *decider) watch(b Bolt11, cause uint64) *Decision {
	if cue := d.hintFor(hintPayment, string(b.Hash)); cue != nil {
		cause = cue.Seq
	} else if at := d.nextLookup(b); at == 0 || !d.reached(at) {
		return nil
	}
	return d.lookUp(b, cause)
}

// nextLookup polls until expiry and looks a few more times after it, for money that
// comes late. Zero means that the watch is over.
func (d *decider) nextLookup(b Bolt11) Time {
	if !b.Shown && b.Sent == "" {
		return 0
	}
	if b.exposed() && b.CheckedAt < b.ExpiresAt {
		last := max(b.CheckedAt, b.ExposedAt)
		return min(last.Add(min(max(last.Sub(b.ExposedAt), shortestPoll), longestPoll)), b.ExpiresAt)
	}
	for _, after := range []time.Duration{0, time.Hour, day} {
		if at := b.ExpiresAt.Add(d.policy.Bolt11Margin + after); at > b.CheckedAt {
			return at
		}
	}
	for _, after := range []time.Duration{7 * day, 30 * day} {
		// A look that is long overdue is dropped, or an upgrade would ask about every bolt11 ever shown.
		if at := b.ExpiresAt.Add(after); b.Shown && at > b.CheckedAt && d.now < at.Add(7*day) {
			return at
		}
	}
	return 0
}

// PaymentCue is the system wallet's notification of a payment. It proves nothing,
// and only brings the next lookup forward.
type PaymentCue struct {
	Hash PaymentHash `json:"hash"`
}

func (c PaymentCue) apply(f *fold) {
	if _, bolt11 := f.bolt11(c.Hash); bolt11 != nil && bolt11.PaidAt == 0 {
		f.hint(Hint{Kind: hintPayment, Object: string(c.Hash)})
		f.retryNow()
	}
}

// Bolt11Checked records the system wallet's answer to a lookup begun at At.
type Bolt11Checked struct {
	AsOf    uint64      `json:"as_of"`
	At      Time        `json:"at"`
	Hash    PaymentHash `json:"hash"`
	Paid    bool        `json:"paid,omitempty"`
	Unclear bool        `json:"unclear,omitempty"`
	// Answer says why the lookup settled nothing.
	Answer string `json:"answer,omitempty"`
	// Received is set if it was paid with another amount than was asked for.
	Received Sats `json:"received,omitzero"`
}

func (c Bolt11Checked) apply(f *fold) {
	f.recovered(ServiceLookup)
	f.satisfy(hintPayment, string(c.Hash), c.AsOf)
	_, bolt11 := f.bolt11(c.Hash)
	switch {
	case bolt11 == nil:
	case c.Paid:
		f.receive(bolt11, c.Received)
	default:
		bolt11.CheckedAt, bolt11.Unclear, bolt11.Answer = c.At, c.Unclear, c.Answer
	}
}

// receive settles a bolt11 with what came for it. Zero stands for the amount asked.
func (f *fold) receive(bolt11 *Bolt11, received Sats) {
	if bolt11.PaidAt == 0 && received.Msat != 0 {
		bolt11.AskedMsat, bolt11.AmountMsat, bolt11.Amount = bolt11.AmountMsat, received.Msat, received.Worth
		bolt11.Credited = received.Worth == 0
	}
	f.settle(bolt11)
}

// settle records that the sats have arrived. It is never undone.
func (f *fold) settle(bolt11 *Bolt11) {
	if bolt11.PaidAt != 0 {
		return
	}
	bolt11.PaidAt, bolt11.PaidSeq, bolt11.Bolt11 = f.now(), f.event.Seq, ""
	f.satisfy(hintPayment, string(bolt11.Hash), f.event.Seq)
	if bolt11.inFlight() && !bolt11.short() {
		f.Wallet.Error = ""
	}
}

// MarkPaid tells Stripe that an invoice was paid out of band.
type MarkPaid struct {
	atStripe
	Invoice InvoiceID   `json:"invoice"`
	Hash    PaymentHash `json:"hash"`
	Amount  int64       `json:"amount"`
	// Held is the rest of what was due, which comes from the top-ups that are held for it.
	Held int64 `json:"held,omitempty"`
}

func (w MarkPaid) subject() Hint { return invoiceHint(w.Invoice) }

func (w MarkPaid) done(f *fold, _ WriteDone) {
	if _, bolt11 := f.bolt11(w.Hash); bolt11 != nil {
		bolt11.Applied = w.Amount
		bolt11.Credited = bolt11.Applied >= bolt11.Amount
	}
	f.spendHeld(w.Invoice, w.Held)
}

// markPaid finds a use for every payment received: its invoice if that can still be
// paid, and else the customer's balance.
func (d *decider) markPaid() *Decision {
	for _, invoice := range d.Invoices {
		for _, b := range invoice.Collection.Bolt11s {
			if b.PaidAt == 0 || b.Credited {
				continue
			}
			var decision *Decision
			switch held, enough := d.heldBeside(b, invoice); {
			case invoice.Processing() && !b.short(): // the sats are needed only if that payment fails
			case !invoice.Settled() && !b.short() && enough:
				decision = d.do(MarkPaid{Invoice: invoice.ID, Hash: b.Hash, Amount: min(b.Amount, invoice.AmountRemaining), Held: held}, b.PaidSeq)
			case d.Customer.ID == "":
				decision = d.createCustomer(b.PaidSeq)
			default:
				what := "overpayment"
				if b.short() {
					what = "part payment"
				}
				decision = d.do(CreditBalance{
					Customer: d.Customer.ID, Money: Money{Amount: b.Amount - b.Applied, Currency: invoice.Currency},
					Description: fmt.Sprintf("Lightning %s of invoice %s", what, invoice.ID), Hash: b.Hash,
				}, b.PaidSeq)
			}
			if decision != nil {
				return decision
			}
		}
	}
	return nil
}

// noteCredited tells the operator of sats that went to the balance. A part payment has its own item.
func (f *fold) noteCredited(invoice *Invoice, bolt11 *Bolt11, money Money) {
	if !bolt11.short() {
		f.raise(Attention{Kind: AttentionOverpayment, Subject: string(bolt11.Hash), Message: fmt.Sprintf(
			"%s came by Lightning for invoice %s, which did not need it. It was credited to the customer's balance.", money, invoice.ID)})
	}
}

// CheckLightning finds out whether a tenant could pay by Lightning now: whether there
// is a rate, and the system wallet issues a bolt11 for that much.
type CheckLightning struct{ Money Money }

func (CheckLightning) needs() Service { return ServiceIssuing }

// LightningChecked records that it could.
type LightningChecked struct{}

func (LightningChecked) apply(f *fold) {
	f.recovered(ServiceIssuing)
	f.LightningCheckedAt = f.now()
}
