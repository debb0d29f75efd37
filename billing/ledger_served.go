package billing

import "github.com/purser-billing/purser/billing/internal/terms"

// served is what the entitlements give of what costs money, by product.
func (s State) served(b bill) map[string]int64 {
	if s.Tenant.pausedByOwner() {
		return nil
	}
	return b.quantities()
}

// noteService follows each change to what the tenant has, so that time is counted from
// the event and not from when Stripe could be reached.
func (f *fold) noteService() {
	b, now := f.state().bill(), int64(f.now())
	prices := map[string]terms.Price{}
	for _, name := range b.productNames() {
		prices[name] = b.products[name].price.agreed()
		if b.products[name].trialDays > 0 && f.Terms.TrialEnd() > now {
			f.Terms.CoverByTrial(name)
		}
	}
	f.Terms.Take(now, prices)
	f.Terms.HoldDay(f.Subscription != nil || f.Suspended())
	if f.Ledger != nil {
		f.Ledger.Serve(now, f.state().served(b))
		f.noteMetered()
	}
}
