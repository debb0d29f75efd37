package ledger

import (
	"slices"

	"github.com/purser-billing/purser/billing/internal/money"
	"github.com/purser-billing/purser/billing/internal/period"
)

// Kind says how a lot came about. Service is laid on lots in the order of their kinds.
type Kind int

const (
	// Renewal is a whole period, as Stripe bills it.
	Renewal Kind = iota
	// Waived is a renewal that was let off. It covers only what stays on without a break.
	Waived
	// Part is part of a period.
	Part
)

// Lot is what one invoice line billed.
type Lot struct {
	Kind    Kind   `json:"kind,omitempty"`
	Product string `json:"product"`
	// Quantity and Amount are negative where Stripe has credited time itself.
	Quantity int64 `json:"quantity"`
	period.Span
	// Amount is what the line cost, with its discount and tax.
	Amount int64 `json:"amount,omitempty"`
	// Own says that Purser billed it, so that none of Stripe's credits refers to it.
	Own bool `json:"own,omitempty"`
	// FreeUntil is the end of a trial that Stripe billed through. The time before it counts as unused.
	FreeUntil int64 `json:"free_until,omitempty"`
}

// worth is what some of the lot cost.
func (l Lot) worth(quantity int64, span period.Span) money.Exact {
	return money.Of(l.Amount).Share(quantity, l.Quantity).Share(span.Seconds(), l.Seconds())
}

// Waive returns a renewal that the tenant is let off. Of a longer one, only a month is.
func (l Lot) Waive() Lot {
	l.Kind, l.Amount = Waived, 0
	if l.Seconds() > 31*day { // a month from 28 February may end on the 31st
		l.Until = period.AddMonths(l.From, 1)
	}
	return l
}

// Status says whether an invoice's unused time can be credited.
type Status int

const (
	// Undecided invoices may yet be paid, or be withdrawn with their lots.
	Undecided Status = iota
	// Paid invoices earn credit.
	Paid
	// Forgiven invoices cover their time and earn nothing.
	Forgiven
)

// Invoice is a group of lots that are paid for together.
type Invoice struct {
	ID      string
	Created int64
	Status  Status
	Lots    []Lot
	// Pending says that it is no invoice, but one item that waits for the next.
	Pending bool
	// Returned is what went back apart from the ledger: refunds, credit notes and lost disputes.
	Returned int64
}

// standing lists the lots that count. Stripe's credits on a forgiven invoice were never
// given, so they only make its other lines for that time smaller.
func (i Invoice) standing() []Lot {
	if i.Status != Forgiven {
		return i.Lots
	}
	lots := slices.Clone(i.Lots)
	for _, credit := range i.Lots {
		for j := range lots {
			if lot := &lots[j]; credit.Quantity < 0 && lot.Quantity > 0 && lot.Product == credit.Product && lot.Span == credit.Span {
				offset := min(lot.Quantity, -credit.Quantity)
				lot.Quantity, credit.Quantity = lot.Quantity-offset, credit.Quantity+offset
			}
		}
	}
	return slices.DeleteFunc(lots, func(lot Lot) bool { return lot.Quantity <= 0 })
}

// Stretch is a quantity of a product for a time.
type Stretch struct {
	Product  string `json:"product"`
	Quantity int64  `json:"quantity"`
	period.Span
}

// profile is a quantity over time, as stretches that do not overlap, in order.
type profile []Stretch

// layers cuts the profile across instead of along: three relays, one of which goes
// halfway, become two for the whole time and one for half of it.
func (p profile) layers() (layers []Stretch) {
	var open []int // indices of the layers that reach the present, lowest first
	var height, end int64
	for _, next := range p {
		if next.From != end {
			open, height = nil, 0
		}
		for height > next.Quantity {
			top := open[len(open)-1]
			open, height = open[:len(open)-1], height-layers[top].Quantity
			if goesOn := next.Quantity - height; goesOn > 0 {
				rest := layers[top]
				rest.Quantity, layers[top].Quantity = goesOn, rest.Quantity-goesOn
				open, layers, height = append(open, len(layers)), append(layers, rest), next.Quantity
			}
		}
		if more := next.Quantity - height; more > 0 {
			open, layers = append(open, len(layers)), append(layers, Stretch{next.Product, more, next.Span})
		}
		for _, i := range open {
			layers[i].Until = next.Until
		}
		height, end = next.Quantity, next.Until
	}
	return layers
}
