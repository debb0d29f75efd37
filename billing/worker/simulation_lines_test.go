package worker

import (
	"slices"

	"github.com/purser-billing/purser/stripe/stripetest"
)

const (
	// priceLapses is how long a kept price, or the billing day, outlives the last service.
	priceLapses = 90 * 24 * 60 * 60
	// burst is how many seconds apart two changes may be and still be billed as one.
	burst = 10
)

// checkLines holds each line to the agreed terms. Stripe's own prorations are a person's doing.
func (r *reckoning) checkLines() {
	once := map[*coupon]bool{}
	for _, b := range r.bills {
		r.checkCoupon(b, once)
	}
	for _, c := range r.covers {
		switch c.kind {
		case wholePeriod:
			r.checkWholePeriod(c)
		case partByPurser:
			r.checkNeeded(c)
			r.checkPartAmount(c)
		default:
			continue
		}
		// The rules let a plan count as kept through the tenant's own pause, or not.
		agreed := slices.Concat(r.agreedPrices(c.product, c.from, r.kept), r.agreedPrices(c.product, c.from, r.entitled))
		if !slices.Contains(agreed, c.price) {
			r.failf("%s bills %s from %s, and the agreed price is %s", c.bill.ID, c.id, clockTime(c.from), agreed[0].id)
		}
		r.checkTax(c)
	}
}

// agreedPrices has one price, unless the list changed during a lag. A plan that keeps prices
// bills the one of when it was taken, and one that moves them that of the last renewal. Either lapses.
func (r *reckoning) agreedPrices(p product, t instant, had timeline[service]) (agreed []price) {
	listedAround := func(t instant) { agreed = append(agreed, r.offer.listed[p].during(r.around(t))...) }
	runs := slices.DeleteFunc(runsOf(p, had), func(run span) bool { return run.from > t })
	if len(runs) == 0 {
		listedAround(t)
		return agreed
	}
	first := 0
	for i := 1; i < len(runs); i++ {
		idle := span{runs[i-1].until, runs[i].from}
		switch {
		case r.widened(idle).seconds() < priceLapses:
		case r.narrowed(idle).seconds() < priceLapses:
			listedAround(idle.until)
		default:
			first, agreed = i, nil
		}
	}
	runs = runs[first:]
	if r.offer.plans[p.plan].OnPriceChange != "move" {
		r.listedWhenTaken(runs, 0, listedAround)
		return agreed
	}
	for _, day := range r.billingDays.during(r.around(t)) {
		renewal := periodAround(t, day, p.months()).from
		if i := slices.IndexFunc(runs, func(run span) bool { return r.around(run.until).until >= renewal }); i < 0 {
			listedAround(t)
		} else {
			r.listedWhenTaken(runs[i:], renewal, listedAround)
		}
	}
	return agreed
}

// listedWhenTaken passes over runs so short that Stripe may never have heard of them.
func (r *reckoning) listedWhenTaken(runs []span, notBefore instant, listedAround func(instant)) {
	for _, run := range runs {
		run.from = max(run.from, notBefore)
		if listedAround(run.from); r.around(run.from).until < run.until {
			return
		}
	}
}

func (r *reckoning) checkWholePeriod(c *cover) {
	lag := r.around(c.from)
	if r.pausesAround(c.from)&noPause == 0 {
		r.failf("%s bills %s in a pause", c.bill.ID, c.product)
	}
	mustBeFree, _ := r.free(r.offer.plans[c.plan])
	if c.freeUntil == 0 && slices.ContainsFunc(mustBeFree, func(free span) bool { return free.from < c.from && free.holds(c.from) }) {
		r.failf("%s bills a whole period of %s while it is free", c.bill.ID, c.product)
	}
	chosenAtStripe := slices.ContainsFunc(r.itemsChosen, func(t instant) bool { return lag.from <= t && t <= lag.until })
	served := func(s service) bool { return s[c.product] == c.quantity }
	if !chosenAtStripe && !slices.ContainsFunc(r.kept.during(lag), served) {
		r.failf("%s bills %d × %s, and %d were served", c.bill.ID, c.quantity, c.product, r.entitled.at(c.from)[c.product])
	}
}

// checkNeeded finds a charge that was wrong when it was made, even if it is credited later.
func (r *reckoning) checkNeeded(c *cover) {
	mustBeFree, _ := r.free(r.offer.plans[c.plan])
	if slices.ContainsFunc(mustBeFree, func(free span) bool { return free.from < c.made && free.overlaps(c.within(span{0, c.made + 1})) }) {
		r.failf("%s bills %s from %s, when it was free", c.bill.ID, c.product, c.span)
	}
	if r.around(c.made).seconds() > 0 {
		return // Purser may not have known of every line
	}
	var left int64
	for _, s := range r.entitled.during(span{min(c.from, c.made), c.from + burst}) {
		left = max(left, s[c.product])
	}
	earlier := slices.DeleteFunc(r.coversOf(c.product), func(other *cover) bool {
		if other.kind == partByStripe {
			return other.made > c.made || other.made == c.made && !other.negative()
		}
		return slices.Index(r.covers, other) >= slices.Index(r.covers, c)
	})
	earlier = append(earlier, r.lostProrationsAt(c)...)
	for _, line := range r.standingAt(earlier, c.from) {
		if c.from < line.superseded {
			left -= line.units
		}
	}
	if c.quantity > left {
		r.failf("%s bills %d × %s from %s, and %d were served and on no invoice", c.bill.ID, c.quantity, c.product, c.span, left)
	}
}

// lostProrationsAt lists those that waited when a line was made, and then went with their
// customer, or on an invoice that was held back.
func (r *reckoning) lostProrationsAt(c *cover) (covers []*cover) {
	lines := slices.Clone(r.lostProrations[c.bill.Customer])
	for _, b := range r.bills {
		if b.heldBack && b.ID > c.bill.ID {
			lines = append(lines, slices.DeleteFunc(slices.Clone(b.Lines), func(line stripetest.Line) bool { return !line.Proration })...)
		}
	}
	for _, line := range lines {
		if other := r.coverOf(new(bill), line); other != nil && other.product == c.product && other.made <= c.made {
			covers = append(covers, other)
		}
	}
	return covers
}

func (r *reckoning) checkPartAmount(c *cover) {
	var want float64
	for _, day := range r.billingDays.during(r.widened(span{min(c.from, c.made), c.made})) {
		period := periodAround(c.from, day, c.months())
		if c.until > period.until {
			continue
		}
		for _, coupon := range r.coupons.during(r.around(min(c.from, c.made))) {
			want = float64(c.amount*c.quantity) * c.seconds() / period.seconds()
			var leastOff, mostOff float64
			if coupon.runsAt(c.from) && coupon.isFor(c.id) && !coupon.once {
				want *= 1 - coupon.percent/100
				leastOff, mostOff = r.amountOff(c, coupon, period)
			}
			got := c.Amount - c.Discount
			if r.near(got, min(max(float64(got), want-mostOff, 0), max(want-leastOff, 0)), 1) {
				return
			}
			want = max(want-leastOff, 0)
		}
	}
	r.failf("%s bills %d for %d × %s from %s, which should be %.2f", c.bill.ID, c.Amount-c.Discount, c.quantity, c.product, c.span, want)
}

// amountOff is a line's share of a coupon's fixed amount, which comes off once in a period.
// The rules do not say how the lines of one invoice share it.
func (r *reckoning) amountOff(c *cover, coupon *coupon, period span) (least, most float64) {
	alone, from := true, c.from
	for _, other := range r.covers {
		switch {
		case other == c || !other.overlaps(period):
		case other.bill == c.bill:
			alone, from = false, min(from, other.from)
		case other.made > c.made:
		case other.kind == wholePeriod && other.overlaps(c.span) && other.months() == c.months() && other.made < c.made && c.from < other.superseded:
			return 0, 0
		case other.overlaps(c.span):
			alone = false
		}
	}
	if !alone {
		return 0, float64(coupon.amount) * span{from, period.until}.within(period).seconds() / period.seconds()
	}
	off := float64(coupon.amount) * c.seconds() / period.seconds()
	return off, off
}

// checkCoupon looks at the discount on an invoice's whole periods. Spent holds the coupons for one
// invoice that have been on one. It is false where that was voided, or had nothing that the coupon is for.
func (r *reckoning) checkCoupon(b *bill, spent map[*coupon]bool) {
	sum := func(c *coupon) (full, off int64) {
		for _, line := range b.Lines {
			if line.Price != "" && !line.Proration && line.Metadata["purser_price"] == "" && c.isFor(line.Price) {
				full, off = full+line.Amount, off+line.Discount
			}
		}
		return full, off
	}
	full, off := sum(nil)
	if full == 0 || off == 0 && r.checkouts[b.Subscription] && b.BillingReason == "subscription_create" && r.coupons.at(at(b.Created)-1) != nil {
		return // Checkout shows the price before Purser can carry an earlier coupon over
	}
	var want float64
	coupons := r.coupons.during(r.around(at(b.Created)))
	for _, c := range coupons {
		if base, _ := sum(c); c != nil && c.once && base == 0 && !spent[c] {
			spent[c] = false
		}
	}
	for _, c := range coupons {
		base, _ := sum(c)
		surely, maybe := spent[c]
		if want = 0; c.runsAt(at(b.Created)) && !surely {
			want = min(float64(base), float64(base)*c.percent/100+float64(c.amount))
		}
		if r.near(off, want, len(b.Lines)) || off == 0 && maybe {
			if c != nil && c.once && off > 0 {
				spent[c] = surely || !b.heldBack
			}
			return
		}
	}
	if !b.heldBack {
		r.failf("%s has %d off %d, and the agreed discount is %.2f", b.ID, off, full, want)
	}
}

func (r *reckoning) checkTax(c *cover) {
	if c.kind == wholePeriod && r.checkouts[c.bill.Subscription] && c.bill.BillingReason == "subscription_create" {
		return // as for a coupon
	}
	var want float64
	for _, rate := range r.taxes.during(r.widened(span{min(c.from, c.made), c.made})) {
		net, got, otherKind := float64(c.Amount-c.Discount), c.Tax, c.TaxInclusive
		if want = net * rate.percent / 100; rate.inclusive {
			want, got, otherKind = net*rate.percent/(100+rate.percent), c.TaxInclusive, c.Tax
		}
		if r.near(got, want, 1) && otherKind == 0 {
			return
		}
	}
	r.failf("%s has a tax of %d on %s, which should be %.2f", c.bill.ID, c.Tax+c.TaxInclusive, c.product, want)
}
