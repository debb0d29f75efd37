package ledger

import (
	"cmp"
	"slices"
)

// When a person changes or cancels a subscription at Stripe, Stripe may credit the rest of
// what it last billed. That time has then gone back, and can be neither served nor credited again.

// link ties each of Stripe's credits to the lots that it takes time from.
func link(entries []*entry) {
	credits := slices.DeleteFunc(slices.Clone(entries), func(e *entry) bool { return e.Quantity > 0 })
	slices.SortStableFunc(credits, func(a, b *entry) int { return cmp.Compare(a.From, b.From) })
	credited := map[*entry]bool{}
	for _, credit := range credits {
		for _, e := range entries {
			if e.Quantity <= 0 || e.Product != credit.Product || !e.Contains(credit.From) {
				continue
			}
			if e.precedes(credit) {
				credit.takesFrom = append(credit.takesFrom, e)
			}
			if !credited[e] && e.mayBeSourceOf(credit) && (credit.source == nil || e.isLikelierSource(credit.source, credit)) {
				credit.source = e
			}
		}
		if credit.source != nil {
			credited[credit.source], credit.takesFrom = true, slices.Insert(credit.takesFrom, 0, credit.source)
		}
	}
}

// precedes leaves out the line that Stripe bills along with a credit.
func (e *entry) precedes(credit *entry) bool {
	if e.Kind == Part && !e.Own && !e.granted {
		return e.From < credit.From || e.From == credit.From && !e.pending && e.invoice < credit.invoice
	}
	return e.created <= credit.From && (e.granted || e.invoice < credit.invoice)
}

func (e *entry) mayBeSourceOf(credit *entry) bool {
	if e.Own || e.granted || e.Kind == Waived {
		return false
	}
	if e.precedes(credit) {
		return e.Quantity >= -credit.Quantity
	}
	return e.Kind == Part && e.Quantity == -credit.Quantity // of two changes in one second
}

// isLikelierSource prefers the credit's own quantity, and then what was billed last before it.
func (e *entry) isLikelierSource(other, credit *entry) bool {
	exact := func(e *entry) bool { return e.Quantity == -credit.Quantity }
	switch {
	case exact(e) != exact(other):
		return exact(e)
	case e.precedes(credit) != other.precedes(credit):
		return e.precedes(credit)
	}
	return cmp.Or(cmp.Compare(e.From, other.From), cmp.Compare(e.invoice, other.invoice)) > 0
}

// takeCredited lowers what is left of the lots at an instant. Where Stripe has credited
// more than was ever billed, someone meant it as a gift.
func takeCredited(entries []*entry, at int64) {
	for _, credit := range entries {
		if !credit.Contains(at) {
			continue
		}
		quantity := -credit.Quantity
		for _, e := range credit.takesFrom {
			taken := min(quantity, e.left)
			quantity, e.left = quantity-taken, e.left-taken
		}
	}
}
