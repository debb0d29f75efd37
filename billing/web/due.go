package web

import (
	"fmt"
	"html/template"
	"slices"
	"strings"
	"time"

	qr "github.com/piglig/go-qr"

	"github.com/purser-billing/purser/billing"
)

// recently is how long a payment is thanked for, and an expired bolt11 stays on the
// page, where a reload does not replace it.
const recently = time.Hour

// payState is where paying an invoice by Lightning stands.
type payState string

const (
	payOffered     payState = "offered"
	payReady       payState = "ready"
	payExpired     payState = "expired"
	payConfirming  payState = "confirming"
	payUnavailable payState = "unavailable"
	payOff         payState = "off"
)

// due is the oldest invoice that is owing.
type due struct {
	*billing.Invoice
	// Later counts the other invoices that are owing.
	Later int64
	// Adjustment is what the lines do not account for.
	Adjustment int64
	Deadline   billing.Time
	// TimeLeft is empty once the deadline has passed.
	TimeLeft string

	State payState
	// Ask has the page's script request a bolt11 without waiting for a click.
	Ask  bool
	Code *paymentCode
	// Collecting says that the wallet or card has yet to be tried.
	Collecting bool
	// Disputed says that the wallets disagree about a payment.
	Disputed bool
	// HeldUntil is when a bolt11 that is out stops holding off the card.
	HeldUntil billing.Time
}

func dueOf(t *billing.Tenant, policy billing.Policy, now billing.Time) (*due, error) {
	owing := slices.DeleteFunc(slices.Clone(t.Invoices), func(i *billing.Invoice) bool { return !i.Owing() })
	if len(owing) == 0 {
		return nil, nil
	}
	invoice := owing[0]
	d := &due{Invoice: invoice, Later: int64(len(owing) - 1), Adjustment: invoice.AmountRemaining, Deadline: t.Deadline(invoice, policy), State: payOffered}
	for _, line := range invoice.Lines {
		d.Adjustment -= line.Amount
	}
	if d.Deadline > now {
		d.TimeLeft = span(d.Deadline.Sub(now))
	}
	for _, b := range invoice.Collection.Bolt11s {
		d.noteBolt11(t, b, policy, now)
	}
	d.Collecting = !d.Disputed && untried(t, invoice, policy)

	var err error
	_, failing := t.Backoffs[billing.ServiceIssuing]
	switch shown := invoice.ShownBolt11(now); {
	case !policy.Lightning:
		d.State = payOff
	case d.State == payConfirming:
	case shown != nil:
		d.State = payReady
		d.Code, err = newPaymentCode(*shown)
	case failing || t.Parked:
		d.State = payUnavailable
	}
	d.Ask = d.State == payOffered && !d.Collecting && !d.Disputed
	return d, err
}

func (d *due) noteBolt11(t *billing.Tenant, b billing.Bolt11, policy billing.Policy, now billing.Time) {
	d.Disputed = d.Disputed || slices.ContainsFunc(t.Attention, func(a billing.Attention) bool {
		return a.Kind == billing.AttentionContradiction && a.Subject == string(b.Hash) && !a.Resolved
	})
	lapsesAt := b.ExpiresAt.Add(policy.Bolt11Margin)
	undecided, withWallet := b.PaidAt == 0 && b.CheckedAt < lapsesAt, b.Sent != "" && b.Sent != billing.WalletRefused
	if undecided && (withWallet || b.Shown) {
		d.HeldUntil = max(d.HeldUntil, lapsesAt, now)
	}
	if undecided && withWallet {
		d.State = payConfirming
	} else if b.Shown && d.State == payOffered && now.Sub(b.ExpiresAt) < recently {
		d.State = payExpired
	}
}

// untried reports whether the tenant has a way to pay that is still to have its
// first turn. Showing a bolt11 unasked would put that off.
func untried(t *billing.Tenant, invoice *billing.Invoice, policy billing.Policy) bool {
	c, card := invoice.Collection, t.PreferredCard()
	wallet := policy.Lightning && t.Wallet.Ref != "" && c.Wallet.With != string(t.Wallet.Ref)
	return !c.Inherited && (wallet || card != nil && !card.Unusable && c.Card.With != string(card.ID))
}

// justPaid returns the invoice that was paid last, if that was recently.
func justPaid(t *billing.Tenant, now billing.Time) (last *invoiceRow) {
	for _, invoice := range t.Invoices {
		row := rowOf(invoice)
		if row.Rail != "" && now.Sub(row.PaidAt) < recently && (last == nil || row.PaidAt >= last.PaidAt) {
			last = &row
		}
	}
	return last
}

// quietZone is the light border that scanners need, in modules.
const quietZone = 4

// paymentCode is a bolt11 as a person sees it.
type paymentCode struct {
	billing.Bolt11
	Sats int64
	Link template.URL
	// Path draws the dark modules in a square of Side.
	Path string
	Side int
}

func newPaymentCode(b billing.Bolt11) (*paymentCode, error) {
	uri := "lightning:" + b.Bolt11
	code, err := qr.EncodeText(strings.ToUpper(uri), qr.Low) // capitals pack into fewer modules
	if err != nil {
		return nil, fmt.Errorf("draw the bolt11 as a QR code: %w", err)
	}
	var path strings.Builder
	for y := range code.Size() {
		for x := 0; x < code.Size(); x++ {
			start := x
			for code.Module(x, y) {
				x++
			}
			if x > start {
				fmt.Fprintf(&path, "M%d %dh%dv1H%[1]dz", start+quietZone, y+quietZone, x-start)
			}
		}
	}
	// html/template trusts only web and mail links. The scheme here is a constant.
	return &paymentCode{Bolt11: b, Sats: b.AmountMsat / 1000, Link: template.URL(uri), Path: path.String(), Side: code.Size() + 2*quietZone}, nil
}
