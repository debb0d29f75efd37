package ledger

import (
	"maps"
	"slices"

	"github.com/purser-billing/purser/billing/internal/money"
)

const (
	day = 24 * 60 * 60
	// openFor is how long the past stays in the comparison, for news that comes late.
	openFor = 62 * day
	// A closing is worth its record once it settles this much time, or this many changes.
	closingTime  = 366 * day
	closingSteps = 50
)

// Closing takes past time out of the comparison, and changes no credit.
type Closing struct {
	Since int64 `json:"since"`
	// Unused is the worth of that time, by invoice. It is not rounded, so that a credit is rounded only once.
	Unused map[string]money.Exact `json:"unused,omitempty"`
}

// Closing says whether there is enough to close. Call it only when nothing is left to charge.
func (l *Ledger) Closing(invoices []Invoice, step, now int64) (Closing, bool) {
	since := now - openFor
	for _, invoice := range slices.Backward(invoices) {
		for _, lot := range invoice.Lots {
			if invoice.Status == Undecided || lot.Kind == Waived && lot.Contains(since) {
				since = min(since, lot.From)
			}
		}
	}
	var changes int
	for _, steps := range l.state.Served {
		changes += len(steps) - len(stepsSince(steps, since))
	}
	if since <= l.state.Since || len(l.state.Served) == 0 || since-l.state.Since < closingTime && changes < closingSteps {
		return Closing{}, false
	}

	closing, closed := Closing{Since: since, Unused: map[string]money.Exact{}}, *l
	closed.state.Since = since
	for _, credit := range l.Compare(invoices, step).Credits {
		closing.Unused[credit.Invoice] = credit.open
	}
	for _, credit := range closed.Compare(invoices, step).Credits {
		closing.Unused[credit.Invoice] = closing.Unused[credit.Invoice].Minus(credit.open)
	}
	maps.DeleteFunc(closing.Unused, func(_ string, worth money.Exact) bool { return worth.IsZero() })
	return closing, true
}

// Close forgets what a closing has settled.
func (l *Ledger) Close(closing Closing) {
	l.state.Since = closing.Since
	for invoice, worth := range closing.Unused {
		l.Book(invoice, Account{Closed: worth})
	}
	for product, steps := range l.state.Served {
		l.setSteps(product, stepsSince(steps, closing.Since))
	}
	l.state.Granted = slices.DeleteFunc(l.state.Granted, func(g Grant) bool { return g.Lot.Until <= closing.Since })
}

// stepsSince leaves out the steps that say nothing about the time from since on.
func stepsSince(steps []step, since int64) []step {
	for len(steps) > 0 && (len(steps) > 1 && steps[1].At <= since || steps[0].Quantity == 0) {
		steps = steps[1:]
	}
	return steps
}
