package worker

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/fromstripe"
	"github.com/purser-billing/purser/billing/internal/journal"
	"github.com/purser-billing/purser/stripe/stripetest"
)

// feature is something that happens in some seeds only. Most seeds have few, so that
// the first one to fail is a simple life.
type feature string

const (
	withYearly       feature = "yearly"
	withCurrency     feature = "currency"
	withMonthEnd     feature = "month-end"
	withLongLife     feature = "long-life"
	withCheckout     feature = "checkout"
	withEnds         feature = "ends"
	withTopUps       feature = "top-ups"
	withChangesAhead feature = "changes-ahead"
	withComps        feature = "comps"
	withCoupons      feature = "coupons"
	withTax          feature = "tax"
	withTrials       feature = "trials"
	withPauses       feature = "pauses"
	withPriceChanges feature = "price-changes"
	withRefunds      feature = "refunds"
	withDisputes     feature = "disputes"
	withGifts        feature = "gifts"
	withMeddling     feature = "meddling"
	withDeletions    feature = "deletions"
)

var (
	// plainFeatures leave every second of service at its list price.
	plainFeatures = []feature{withYearly, withCurrency, withMonthEnd, withLongLife, withCheckout, withEnds, withTopUps, withChangesAhead}
	allFeatures   = append([]feature{
		withCoupons, withTax, withTrials, withPauses, withPriceChanges, withRefunds, withDisputes, withGifts, withMeddling, withDeletions, withComps,
	}, plainFeatures...)
)

func (w *world) chooseFeatures() {
	count := pick(w, 0, 1, 2, 2, 3, 3, 4, 6, 8, len(allFeatures))
	for _, i := range w.random.Perm(len(allFeatures))[:count] {
		w.features = append(w.features, allFeatures[i])
	}
	slices.Sort(w.features)
}

func (w *world) has(f feature) bool { return slices.Contains(w.features, f) }

// currency has the smallest amount that Stripe charges in it, which the checks call a cent.
type currency struct {
	code     string
	decimals int
	cent     int64
}

var (
	dollars         = currency{"usd", 2, 1}
	otherCurrencies = []currency{{"jpy", 0, 1}, {"kwd", 3, 10}, {"isk", 2, 100}}
)

// product is one thing with a price.
type product struct {
	plan         billing.PlanID
	seat, yearly bool
}

func (p product) String() string {
	name := []string{string(p.plan)}
	if p.seat {
		name = append(name, "seat")
	}
	if p.yearly {
		name = append(name, "yearly")
	}
	return strings.Join(name, "_")
}

func (p product) months() int {
	if p.yearly {
		return 12
	}
	return 1
}

type price struct {
	product
	id     string
	amount int64
}

// offer is what the operator sells, and has ever sold.
type offer struct {
	currency
	plans    map[billing.PlanID]*billing.Plan
	products []product
	listed   map[product]timeline[price]
	prices   map[string]price
}

// openShop leaves growth without a yearly price, so that a yearly tenant has mixed intervals.
func (w *world) openShop() {
	w.offer = offer{currency: dollars, plans: map[billing.PlanID]*billing.Plan{}, listed: map[product]timeline[price]{}, prices: map[string]price{}}
	if w.has(withCurrency) {
		w.offer.currency = pick(w, otherCurrencies...)
	}
	plans := append(billing.DefaultPlans("", ""), billing.Plan{ID: "team", Name: "Team", Scope: billing.PerAccount, Active: true}.WithDefaults())
	for i := range plans {
		plan := &plans[i]
		w.offer.plans[plan.ID] = plan
		plan.Currency, plan.OnPriceChange = billing.Currency(w.offer.code), pick(w, billing.KeepPrice, billing.MovePrice)
		if w.has(withTrials) && plan.ID != billing.FreePlan {
			plan.TrialDays = pick[int64](w, 0, 7, 14, 40)
		}
	}
	for _, p := range []price{
		{product: product{plan: "basic"}, amount: 500}, {product: product{plan: "basic", yearly: true}, amount: 5000},
		{product: product{plan: "growth"}, amount: 2500},
		{product: product{plan: "team"}, amount: 1000}, {product: product{plan: "team", yearly: true}, amount: 9900},
		{product: product{plan: "team", seat: true}, amount: 200}, {product: product{plan: "team", seat: true, yearly: true}, amount: 1990},
	} {
		if !p.yearly || w.has(withYearly) {
			w.offer.products = append(w.offer.products, p.product)
			w.list(p.product, p.amount*w.offer.cent)
		}
	}
	w.addMeters()
	w.command("", billing.Configure{Plans: plans})
	w.readPrices(w.offer.products...)
}

// list makes a price at Stripe and puts it in its plan.
func (w *world) list(p product, amount int64) {
	listed := price{product: p, id: fmt.Sprintf("price_%s_%d", p, len(w.offer.listed[p])+1), amount: amount}
	w.offer.prices[listed.id], w.offer.listed[p] = listed, w.offer.listed[p].with(w.instant(), listed)

	interval, plan := stripetest.Monthly, w.offer.plans[p.plan]
	place, yearlyPlace := &plan.Monthly, &plan.Yearly
	if p.seat {
		place, yearlyPlace = &plan.SeatMonthly, &plan.SeatYearly
	}
	if p.yearly {
		interval, place = stripetest.Yearly, yearlyPlace
	}
	must(w.stripe.AddPrice(stripetest.Price{ID: listed.id, Amount: amount, Currency: w.offer.code, Interval: interval}))
	*place = billing.PlanPrice{ID: billing.PriceID(listed.id), Amount: amount}
}

// readPrices does what the worker does after a plan has changed.
func (w *world) readPrices(products ...product) {
	read := billing.PricesRead{Prices: map[string]billing.Price{}}
	for _, p := range products {
		id := w.offer.listed[p].last().id
		read.Prices[id] = fromstripe.Price(must(w.client.GetPrice(context.Background(), id)))
	}
	w.append(must(journal.Encode(billing.Event{ID: w.nextID(), Body: read})))
}

// changeOwnPrice mostly changes the price of something that the tenant has, and then takes more of it.
func (t *simulatedTenant) changeOwnPrice() {
	own := slices.DeleteFunc(slices.Clone(t.offer.products), func(p product) bool { return t.kept.last()[p] == 0 })
	p := pick(t.world, append(own, pick(t.world, t.offer.products...))...)
	if t.changePrice(p); p.plan != "team" && t.chance(0.6) {
		t.later(3*time.Hour, func() { t.turnOn("r4", p.plan) })
	}
}

func (w *world) changePrice(p product) {
	cents := w.offer.listed[p][0].value.amount / w.offer.cent * pick[int64](w, 60, 80, 130, 200) / 100
	w.list(p, cents*w.offer.cent)
	w.note("%s now costs %d", p, cents*w.offer.cent)
	w.command("", billing.SavePlan{Plan: *w.offer.plans[p.plan]})
	w.readPrices(p)
}

// productOf falls back on the monthly price, as a plan without a yearly one does.
func (o offer) productOf(plan billing.PlanID, seat, yearly bool) product {
	p := product{plan, seat, yearly}
	p.yearly = yearly && o.listed[p] != nil
	return p
}
