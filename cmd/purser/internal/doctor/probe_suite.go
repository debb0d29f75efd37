package doctor

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/purser-billing/purser/stripe"
)

// What the suite sells, in cents.
const (
	probeCurrency = "usd"
	monthlyAmount = 3000
	dearerAmount  = 4000
	yearlyAmount  = 36000
	probeName     = "Purser probe"
)

// suite takes throwaway customers, each on a test clock, through what billing depends on.
type suite struct {
	client *stripe.Client
	email  string
	// start is a January 31, so that the next month is too short for the billing day.
	start time.Time

	product, monthly, dearer, yearly string
	// half takes 50% off the product for good, and brief does so for a month, for one customer.
	half, brief string
	// tax adds 10%.
	tax string

	mu   sync.Mutex
	made []leftover
}

// leftover is an object that has to be cleared away.
type leftover struct {
	id     string
	remove func(ctx context.Context, id string) error
}

var stories = []struct {
	name string
	tell func(*story)
}{
	{"A tenant's month", (*story).month},
	{"Purser's own invoices", (*story).ownInvoices},
	{"Changes made at Stripe", (*story).changesAtStripe},
	{"Mixed intervals", (*story).mixedIntervals},
	{"Classic mode and trials", (*story).classicAndTrial},
	{"Return on the old billing day", (*story).comeBack},
	{"Cards", (*story).cards},
}

// conform runs the suite, and reports each expectation beside what was seen.
func conform(ctx context.Context, client *stripe.Client, email string, r *report) {
	s := &suite{client: client, email: email, start: time.Date(time.Now().Year(), time.January, 31, 12, 0, 0, 0, time.UTC)}
	defer s.cleanUp(ctx, r)
	if err := s.stock(context.WithoutCancel(ctx)); err != nil {
		r.cannotTry("Test clocks", err)
		return
	}
	findings := make([][]Finding, len(stories))
	var group sync.WaitGroup
	for i, told := range stories {
		group.Go(func() { findings[i] = s.run(ctx, told.name, told.tell) })
	}
	group.Wait()
	r.findings = append(r.findings, slices.Concat(findings...)...)
}

func (r *report) cannotTry(what string, err error) {
	if errors.Is(err, stripe.ErrForbidden) {
		r.warn("Run the probe with the secret test key, or let this one write products, prices, coupons, tax rates, credit notes and test clocks.",
			"%s: not tried, as the key lacks a permission: %v.", what, err)
		return
	}
	r.fail("Run the probe again. If this stays: "+unexpected, "%s: stopped at %v.", what, err)
}

// keep notes an object for clearing away, if it was made.
func (s *suite) keep(id string, remove func(context.Context, string) error) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	if id != "" {
		s.made = append(s.made, leftover{id, remove})
	}
	return id
}

func archiving[T any](archive func(context.Context, string, string) (T, error)) func(context.Context, string) error {
	return func(ctx context.Context, id string) error {
		_, err := archive(ctx, id, rand.Text())
		return err
	}
}

// stock makes what the stories sell. Its context must outlast an interrupt, or an ID could be lost.
func (s *suite) stock(ctx context.Context) error {
	c := s.client
	product, err := c.CreateProduct(ctx, stripe.CreateProductParams{Name: probeName}, rand.Text())
	if s.product = s.keep(product.ID, archiving(c.ArchiveProduct)); err != nil {
		return err
	}
	price := func(amount int64, interval stripe.Interval) string {
		made, failure := c.CreatePrice(ctx, stripe.CreatePriceParams{Product: s.product, Currency: probeCurrency, UnitAmount: amount, Interval: interval}, rand.Text())
		err = errors.Join(err, failure)
		return s.keep(made.ID, archiving(c.ArchivePrice))
	}
	coupon := func(p stripe.CreateCouponParams) string {
		p.Name, p.PercentOff, p.Products = probeName, "50", []string{s.product}
		made, failure := c.CreateCoupon(ctx, p, rand.Text())
		err = errors.Join(err, failure)
		return s.keep(made.ID, c.DeleteCoupon)
	}
	s.monthly, s.dearer, s.yearly = price(monthlyAmount, stripe.Month), price(dearerAmount, stripe.Month), price(yearlyAmount, stripe.Year)
	s.half = coupon(stripe.CreateCouponParams{Duration: "forever"})
	s.brief = coupon(stripe.CreateCouponParams{Duration: "repeating", DurationInMonths: 1, MaxRedemptions: 1})
	rate, failure := c.CreateTaxRate(ctx, stripe.CreateTaxRateParams{DisplayName: probeName, Percentage: "10"}, rand.Text())
	s.tax = s.keep(rate.ID, archiving(c.ArchiveTaxRate))
	return errors.Join(err, failure)
}

func (s *suite) cleanUp(ctx context.Context, r *report) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Minute)
	defer cancel()
	clean := len(s.made) > 0
	for _, made := range slices.Backward(s.made) {
		if err := made.remove(ctx, made.id); err != nil && !errors.Is(err, stripe.ErrNotFound) {
			r.fail("Delete or archive it in Stripe's Dashboard.", "%s was not cleared away: %v.", made.id, err)
			clean = false
		}
	}
	if clean {
		r.ok("The test clocks are deleted with their customers, and so are the coupons. The product, its prices and the tax rate are archived.")
	}
}
