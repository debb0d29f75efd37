package web

import (
	"fmt"
	"html/template"
	"slices"
	"strings"
	"time"

	qr "github.com/piglig/go-qr"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/statement"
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
	payProcessing  payState = "processing"
	payUnavailable payState = "unavailable"
	payOff         payState = "off"
)

// due is the oldest invoice that is owing.
type due struct {
	*billing.Invoice
	// Later counts the other invoices that are owing.
	Later    int64
	Deadline billing.Time
	// TimeLeft is empty once the deadline has passed.
	TimeLeft string

	State payState
	// Ask has the page's script request a bolt11 without waiting for a click.
	Ask  bool
	Code *paymentCode
	// Collecting says that the wallet or card has yet to be tried.
	Collecting bool
	// NeedsHolder says that a card payment waits for the tenant to confirm it.
	NeedsHolder bool
	// Early says that no invoice has reached its due date.
	Early bool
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
	d := &due{Invoice: invoice, Later: int64(len(owing) - 1), Deadline: t.Deadline(invoice, policy)}
	if d.Deadline > now {
		d.TimeLeft = span(d.Deadline.Sub(now))
	}
	progress := t.CollectionProgress(invoice, policy, now)
	d.Disputed, d.HeldUntil = disputed(t, invoice), progress.HeldUntil
	d.Collecting, d.NeedsHolder = progress.Untried && !d.Disputed, progress.NeedsHolder
	d.Early = !slices.ContainsFunc(owing, func(i *billing.Invoice) bool { return i.DueAt <= now })

	var err error
	_, failing := t.Backoffs[billing.ServiceIssuing]
	switch shown := invoice.ShownBolt11(now); {
	case invoice.Processing():
		d.State, d.Deadline, d.TimeLeft = payProcessing, 0, ""
	case !policy.Lightning:
		d.State = payOff
	case progress.InFlight:
		d.State = payConfirming
	case shown != nil:
		d.State = payReady
		d.Code, err = newPaymentCode(*shown)
	case failing || t.Parked:
		d.State = payUnavailable
	case shownRecently(invoice, now):
		d.State = payExpired
	default:
		d.State = payOffered
	}
	// Showing a bolt11 unasked would put off the wallet's or the card's first turn, or its confirmation.
	d.Ask = d.State == payOffered && !d.Collecting && !d.Disputed && !d.NeedsHolder
	return d, err
}

// Items account for every cent of what is due.
func (d *due) Items() []billing.Line {
	items := statement.DueLines(d.Invoice)
	if paid := d.AmountDue - d.Remaining().Amount; paid != 0 {
		items = append(items, billing.Line{Description: "Paid so far", Amount: -paid})
	}
	return items
}

// disputed reports whether the operator has yet to judge one of the invoice's bolt11s.
func disputed(t *billing.Tenant, invoice *billing.Invoice) bool {
	return slices.ContainsFunc(t.Attention, func(a billing.Attention) bool {
		return a.Kind == billing.AttentionContradiction && !a.Resolved &&
			slices.ContainsFunc(invoice.Collection.Bolt11s, func(b billing.Bolt11) bool {
				return string(b.Hash) == a.Subject && (b.Unclear || b.Sent == billing.WalletClaimed)
			})
	})
}

func shownRecently(invoice *billing.Invoice, now billing.Time) bool {
	return slices.ContainsFunc(invoice.Collection.Bolt11s, func(b billing.Bolt11) bool {
		return b.Shown && now.Sub(b.ExpiresAt) < recently
	})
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
