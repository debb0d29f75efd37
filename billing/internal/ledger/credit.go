package ledger

import (
	"cmp"
	"slices"

	"github.com/purser-billing/purser/billing/internal/money"
	"github.com/purser-billing/purser/billing/internal/period"
)

// Credit works out what one invoice's unused time comes to.
type Credit struct {
	Invoice string `json:"invoice"`
	// Parts are the stretches that are not served, oldest first.
	Parts []Unused `json:"parts,omitempty"`
	// Unused is their worth, and that of settled time, within what the lots cost.
	Unused int64 `json:"unused,omitempty"`
	// Returned went back in other ways, and counts as given for unused time first.
	Returned int64 `json:"returned,omitempty"`
	// Credited is what the ledger has given so far.
	Credited int64 `json:"credited,omitempty"`
	// Amount is what is left to give, or if negative to take back, once the invoice is paid.
	Amount int64 `json:"amount"`
	// Due says that it is paid.
	Due bool `json:"due,omitempty"`

	// open is the worth of the parts alone.
	open money.Exact
}

// Unused is time of a lot that is not served.
type Unused struct {
	Lot      Lot   `json:"lot"`
	Quantity int64 `json:"quantity"`
	period.Span
	// Amount is rounded for reading. The credit is rounded once, from the exact sum.
	Amount int64 `json:"amount"`
}

// maxParts bounds the stretches of unused time that a credit's record spells out.
const maxParts = 20

// Due lists the credits to give now. What is taken back comes last, so that no debt comes of the order.
func (d Difference) Due() (due []Credit) {
	for _, credit := range d.Credits {
		if credit.Due && credit.Amount != 0 {
			credit.Parts = credit.Parts[max(0, len(credit.Parts)-maxParts):]
			due = append(due, credit)
		}
	}
	slices.SortStableFunc(due, func(a, b Credit) int { return cmp.Compare(min(0, b.Amount), min(0, a.Amount)) })
	return due
}

// GrantFor covers time that is on no invoice. If it was taken in exchange for dearer
// time, it is worth its price, out of that time's invoice. Otherwise it earns no credit.
func (d Difference) GrantFor(unbilled Stretch, price int64) Grant {
	grant := Grant{Lot: Lot{Kind: Part, Product: unbilled.Product, Quantity: unbilled.Quantity, Span: unbilled.Span}}
	if i := slices.IndexFunc(d.Credits, func(c Credit) bool { return c.Amount >= price }); i >= 0 {
		grant.Lot.Amount, grant.Invoice = price, d.Credits[i].Invoice
	}
	return grant
}

func (l *Ledger) credits(invoices []Invoice, entries []*entry, step int64) (credits []Credit) {
	type tally struct {
		parts          []Unused
		worth          money.Exact
		cost, byStripe int64
	}
	tallies := make([]tally, len(invoices))
	for _, e := range entries {
		if e.Quantity < 0 {
			if e.source != nil {
				tallies[e.source.invoice].byStripe -= e.Amount
			}
			continue
		}
		if e.invoice < 0 || e.Amount == 0 {
			continue
		}
		t := &tallies[e.invoice]
		if !e.granted {
			t.cost += e.Amount
		}
		for _, layer := range e.unused.layers() {
			worth := e.worth(layer.Quantity, layer.Span)
			t.worth = t.worth.Plus(worth)
			t.parts = append(t.parts, Unused{Lot: e.Lot, Quantity: layer.Quantity, Span: layer.Span, Amount: worth.Round(1)})
		}
	}

	for i, t := range tallies {
		invoice := invoices[i]
		account := l.state.Accounts[invoice.ID]
		if len(t.parts) == 0 && t.byStripe == 0 && account.Unused == 0 && account.Closed.IsZero() && account.Credited == 0 {
			continue
		}
		slices.SortStableFunc(t.parts, func(a, b Unused) int { return cmp.Compare(a.From, b.From) })
		credit := Credit{
			Invoice: invoice.ID, Parts: t.parts, Returned: invoice.Returned, Credited: account.Credited,
			Due: invoice.Status == Paid, open: t.worth,
		}
		// What Stripe has credited counts towards the limit, and is not given again.
		all := min(account.Unused+account.Closed.Plus(t.worth).Round(step)+t.byStripe, t.cost)
		credit.Unused = all - t.byStripe
		credit.Amount = money.Of(max(0, all-invoice.Returned) - t.byStripe - account.Credited).Round(step)
		if left := max(0, t.cost-invoice.Returned) - t.byStripe - account.Credited; credit.Amount > left {
			credit.Amount -= step // it was rounded up past what was paid
		}
		credits = append(credits, credit)
	}
	return credits
}
