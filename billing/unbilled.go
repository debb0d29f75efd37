package billing

import "slices"

// Unbilled is a change of quantity that Stripe was told not to prorate, because Purser
// accounts for it with a [Credit].
//
// In flexible billing mode, Stripe prorates a later change from the quantity it last
// billed rather than from the item's. That would account for the first change again.
type Unbilled struct {
	Item     string `json:"item"`
	Quantity int64  `json:"quantity"`
	// Until is the end of the period, when Stripe bills the item afresh.
	Until Time `json:"until"`
}

// noteUnbilled compares the subscription with what an unprorated update has made of it.
func (f *fold) noteUnbilled(after *Subscription) {
	f.Unbilled = slices.DeleteFunc(f.Unbilled, func(u Unbilled) bool { return u.Until <= f.now() })
	for _, item := range after.Items {
		if change := item.Quantity - f.Subscription.item(item.Price).Quantity; change != 0 && after.Flexible {
			f.Unbilled = append(f.Unbilled, Unbilled{Item: item.ID, Quantity: change, Until: item.PeriodEnd})
		}
	}
}

// offsetUnbilled undoes, through the customer's balance, what Stripe has counted a
// second time in prorating the given items.
func (f *fold) offsetUnbilled(prorated func(item string) bool) {
	var overcharge int64
	for _, u := range f.Unbilled {
		item := find(f.Subscription.Items, func(i Item) bool { return i.ID == u.Item })
		if item != nil && prorated(u.Item) && item.PeriodEnd == u.Until {
			overcharge += item.unused(item.UnitAmount*u.Quantity, f.now())
		}
	}
	f.Unbilled = slices.DeleteFunc(f.Unbilled, func(u Unbilled) bool { return prorated(u.Item) })
	if offset := f.unusedTime(max(overcharge, -overcharge)); offset != nil {
		if offset.Invoices = nil; overcharge < 0 {
			offset.Money.Amount = -offset.Money.Amount
		}
		f.owe(offset)
	}
}
