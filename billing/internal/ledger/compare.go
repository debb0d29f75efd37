package ledger

import (
	"cmp"
	"maps"
	"slices"

	"github.com/purser-billing/purser/billing/internal/period"
)

// Difference is how billing departs from service.
type Difference struct {
	// Unbilled is served time on no lot. What is still being served runs on for ever.
	Unbilled []Stretch
	// Credits has an entry for each invoice that has, or once had, unused time.
	Credits []Credit
}

// entry is a lot while service is laid on it.
type entry struct {
	Lot
	// invoice is the index of its invoice, or -1.
	invoice int
	created int64
	granted bool
	pending bool
	// covers is where its cover ends, and room the quantity that it can still take.
	covers, room int64
	// left is its quantity at the instant in hand, less what Stripe has credited.
	left   int64
	unused profile

	// One of Stripe's credits refers to source, if to any lot, and takes its time from these in turn.
	source    *entry
	takesFrom []*entry
}

// Compare lays what was served on the lots of the invoices, which come oldest first.
// Credits are multiples of step.
func (l *Ledger) Compare(invoices []Invoice, step int64) Difference {
	entries := l.entries(invoices)
	byProduct := map[string][]*entry{}
	for product := range l.state.Served {
		byProduct[product] = nil
	}
	for _, e := range entries {
		if e.Until > l.state.Since {
			byProduct[e.Product] = append(byProduct[e.Product], e)
		}
	}
	var difference Difference
	for _, product := range slices.Sorted(maps.Keys(byProduct)) {
		difference.Unbilled = append(difference.Unbilled, l.lay(product, byProduct[product]).layers()...)
	}
	difference.Credits = l.credits(invoices, entries, step)
	return difference
}

// entries lists the lots in the order in which they take service. So the latest increase
// is given up first, and of two renewals for one time the later counts.
func (l *Ledger) entries(invoices []Invoice) (entries []*entry) {
	for _, grant := range l.state.Granted {
		invoice := slices.IndexFunc(invoices, func(i Invoice) bool { return grant.Invoice != "" && i.ID == grant.Invoice })
		e := &entry{Lot: grant.Lot, invoice: invoice, granted: true, covers: grant.Lot.Until, room: grant.Lot.Quantity}
		if invoice >= 0 {
			e.covers = l.coverEnd(grant.Lot, invoices[invoice])
		}
		entries = append(entries, e)
	}
	for i, invoice := range invoices {
		for _, lot := range invoice.standing() {
			entries = append(entries, &entry{
				Lot: lot, invoice: i, created: invoice.Created, pending: invoice.Pending, covers: l.coverEnd(lot, invoice), room: lot.Quantity,
			})
		}
	}
	slices.SortStableFunc(entries, func(a, b *entry) int {
		if a.Kind == Renewal && b.Kind == Renewal {
			return cmp.Compare(b.invoice, a.invoice)
		}
		return cmp.Compare(a.Kind, b.Kind)
	})
	link(entries)
	return entries
}

func (l *Ledger) coverEnd(lot Lot, invoice Invoice) int64 {
	end := lot.Until
	for _, restart := range l.state.Restarts {
		if restart.follows(invoice) {
			end = min(end, restart.At)
		}
	}
	return end
}

// lay goes through one product's time, notes on each lot what is unused, and returns
// what finds no room.
func (l *Ledger) lay(product string, entries []*entry) (unbilled profile) {
	for _, span := range l.spans(product, entries) {
		served := l.ServedAt(product, span.From)
		for _, e := range entries {
			if e.left = 0; e.Contains(span.From) {
				if e.Kind == Waived {
					e.room = min(e.room, served)
				}
				e.left = e.room
			}
		}
		takeCredited(entries, span.From)
		for _, e := range entries {
			if e.left > 0 && e.FreeUntil <= span.From && span.From < e.covers {
				used := min(e.left, served)
				served, e.left = served-used, e.left-used
			}
			if e.left > 0 {
				e.unused = append(e.unused, Stretch{product, e.left, span})
			}
		}
		if served > 0 {
			unbilled = append(unbilled, Stretch{product, served, span})
		}
	}
	return unbilled
}

// spans cuts the time of the comparison wherever service or a lot begins or ends.
func (l *Ledger) spans(product string, entries []*entry) (spans []period.Span) {
	cuts := []int64{l.state.Since, period.Forever}
	for _, s := range l.state.Served[product] {
		cuts = append(cuts, s.At)
	}
	for _, e := range entries {
		cuts = append(cuts, e.From, e.Until, e.FreeUntil, e.covers)
	}
	slices.Sort(cuts)
	cuts = slices.Compact(cuts)
	for i := slices.Index(cuts, l.state.Since); i+1 < len(cuts); i++ {
		spans = append(spans, period.Span{From: cuts[i], Until: cuts[i+1]})
	}
	return spans
}
