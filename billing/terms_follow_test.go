package billing

import "testing"

func TestACouponGivenAtStripeReplacesTheLastFromItsOwnStart(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.changedAtStripe(func(sub *Subscription) {
		sub.Discounts = []Discount{{ID: "di_1", Coupon: "FIFTH", From: s.now, Percent: "20"}}
	})
	s.now = epoch.Add(15 * day)
	s.then(relayOn("r2", "growth"))
	s.now = epoch.Add(16 * day)
	s.changedAtStripe(func(sub *Subscription) {
		sub.Discounts = []Discount{{ID: "di_2", Coupon: "HALF", From: epoch.Add(14 * day), Percent: "50"}}
	})
	s.itemsChange()
	same(t, "half a month of growth at half price", s.invoiced(), []int64{625})
}

func TestACouponGivenAtStripeReplacesOneThatOnlyTheTermsHold(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	s.changedAtStripe(func(sub *Subscription) {
		sub.Discounts = []Discount{{ID: "di_1", Coupon: "FIFTH", From: s.now, Until: epoch.Add(20 * day), Percent: "20"}}
	})
	s.leaves(6 * day)
	s.then(relayOn("r1", "basic"))
	s.credited()
	same(t, "a coupon that ends before the renewal", s.comesBack(func(*Subscription) {}).Coupon, "")

	s.now = epoch.Add(15 * day)
	s.changedAtStripe(func(sub *Subscription) {
		sub.Discounts = []Discount{{ID: "di_2", Coupon: "HALF", From: s.now, Percent: "50"}}
	})
	s.then(relayOn("r2", "growth"))
	s.itemsChange()
	same(t, "half a month of growth at half price", s.invoiced(), []int64{625})
}

func TestARequestOutranksAChangeAtStripeThatIsHeardOfLater(t *testing.T) {
	pause := func(paused bool) func(*Subscription) { return func(sub *Subscription) { sub.Paused = paused } }
	end := func(ends bool) func(*Subscription) { return func(sub *Subscription) { sub.CancelAtPeriodEnd = ends } }
	for name, c := range map[string]struct {
		known, unheard func(*Subscription)
		request        Body
		paused, ends   *bool
	}{
		"pause":   {pause(true), pause(false), SetPaused{Paused: true}, new(true), nil},
		"unpause": {pause(false), pause(true), SetPaused{}, new(false), nil},
		"cancel":  {end(true), end(false), EndSubscription{AtPeriodEnd: true}, nil, new(true)},
		"resume":  {end(false), end(true), ResumeSubscription{}, nil, new(false)},
	} {
		t.Run(name, func(t *testing.T) {
			s := subscribed(t, InvoicePaid)
			s.changedAtStripe(c.known)
			s.now = epoch.Add(day)
			s.then(c.request)
			s.changedAtStripe(c.unheard)
			update := expect[UpdateSubscription](s)
			same(t, "paused", update.Paused, c.paused)
			same(t, "ends", update.CancelAtPeriodEnd, c.ends)
		})
	}
}
