package billing

import (
	"fmt"
	"time"
)

// A live bolt11 is looked up often at first, then once a minute.
const (
	shortestPoll = 5 * time.Second
	longestPoll  = time.Minute
)

// LookUpBolt11 asks the system wallet whether a bolt11 was paid.
type LookUpBolt11 struct {
	Hash      PaymentHash
	ExpiresAt Time
	// Lapsed says that it has been found unpaid for good. Wallets forget expired
	// bolt11s, so an unclear answer no longer matters.
	Lapsed bool
}

func (LookUpBolt11) needs() Service { return ServiceLookup }

func (d *decider) lookUp(b Bolt11, cause uint64) *Decision {
	return d.do(LookUpBolt11{Hash: b.Hash, ExpiresAt: b.ExpiresAt, Lapsed: d.lapsed(b) && !b.Unclear}, cause)
}

// watchBolt11s notices payments without being told.
func (d *decider) watchBolt11s() *Decision {
	for _, invoice := range d.Invoices {
		for _, b := range invoice.Collection.Bolt11s {
			if b.PaidAt != 0 {
				continue
			}
			if why := d.contradiction(b); why != "" {
				d.concern(AttentionContradiction, string(b.Hash), fmt.Sprintf(
					"Invoice %s is no longer charged automatically. For payment hash %s, %s.", invoice.ID, b.Hash, why))
			}
			cause := invoice.Collection.Seq
			if cue := d.hintFor(hintPayment, string(b.Hash)); cue != nil {
				cause = cue.Seq
			} else if at := d.nextLookup(b); at == 0 || !d.reached(at) {
				continue
			}
			if decision := d.lookUp(b, cause); decision != nil {
				return decision
			}
		}
	}
	return nil
}

// nextLookup polls until expiry and looks a few more times after it, for money that
// comes late. Zero means that the watch is over.
func (d *decider) nextLookup(b Bolt11) Time {
	if !b.Shown && b.Sent == "" {
		return 0
	}
	if b.exposed() && b.CheckedAt < b.ExpiresAt {
		last := max(b.CheckedAt, b.ExposedAt)
		return min(last.Add(min(max(last.Sub(b.ExposedAt)/2, shortestPoll), longestPoll)), b.ExpiresAt)
	}
	for _, after := range []time.Duration{0, time.Hour, day} {
		if at := b.ExpiresAt.Add(d.policy.Bolt11Margin + after); at > b.CheckedAt {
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
}

func (c Bolt11Checked) apply(f *fold) {
	f.recovered(ServiceLookup)
	f.satisfy(hintPayment, string(c.Hash), c.AsOf)
	_, bolt11 := f.bolt11(c.Hash)
	switch {
	case bolt11 == nil:
	case c.Paid:
		f.settle(bolt11)
	default:
		bolt11.CheckedAt, bolt11.Unclear = c.At, c.Unclear
	}
}

// settle records that the sats have arrived. It is never undone.
func (f *fold) settle(bolt11 *Bolt11) {
	if bolt11.PaidAt != 0 {
		return
	}
	bolt11.PaidAt, bolt11.PaidSeq, bolt11.Bolt11 = f.now(), f.event.Seq, ""
	f.satisfy(hintPayment, string(bolt11.Hash), f.event.Seq)
	if bolt11.inFlight() {
		f.Wallet.Error = ""
	}
}

// MarkPaid tells Stripe that an invoice was paid out of band.
type MarkPaid struct {
	atStripe
	Invoice InvoiceID   `json:"invoice"`
	Hash    PaymentHash `json:"hash"`
	Amount  int64       `json:"amount"`
}

func (w MarkPaid) subject() Hint { return invoiceHint(w.Invoice) }

func (w MarkPaid) done(f *fold, _ WriteDone) {
	if _, bolt11 := f.bolt11(w.Hash); bolt11 != nil {
		bolt11.Applied = w.Amount
		bolt11.Credited = bolt11.Applied >= bolt11.Amount
	}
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
			switch {
			case !invoice.Settled():
				decision = d.do(MarkPaid{Invoice: invoice.ID, Hash: b.Hash, Amount: min(b.Amount, invoice.AmountRemaining)}, b.PaidSeq)
			case d.Customer.ID == "":
				decision = d.createCustomer(b.PaidSeq)
			default:
				decision = d.do(CreditBalance{
					Customer: d.Customer.ID, Money: Money{Amount: b.Amount - b.Applied, Currency: invoice.Currency},
					Description: fmt.Sprintf("Lightning overpayment of invoice %s", invoice.ID), Hash: b.Hash,
				}, b.PaidSeq)
			}
			if decision != nil {
				return decision
			}
		}
	}
	return nil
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
