//go:build bench

package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/purser-billing/purser/cmd/purser/internal/settings"
	"github.com/purser-billing/purser/stripe/stripetest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

const (
	stripeLatency = 100 * time.Millisecond
	// silentEvery makes a tenth of the wallets silent.
	silentEvery = 10
)

// monthEnd is one way of running a month-end, and its figures.
type monthEnd struct {
	name    string
	workers int
	silence bool

	// used is the share of the rate limit, and peak the most calls in any one second.
	used, peak, callsEach samples
	// last and mean are the times to payment of the tenants whose wallets are never silent.
	last, mean samples
}

// monthEnd renews the same wallet tenants month after month.
func (l *lab) monthEnd(ctx context.Context) error {
	w, err := l.newWorld(ctx)
	if err != nil {
		return err
	}
	if err := w.employ(ctx, 1, hurried()); err != nil {
		return err
	}
	tenants, err := w.populate(ctx, l.Renewals, byWallet)
	if err != nil {
		return err
	}
	progress("%d tenants have signed up", len(tenants))
	var quiet []tenant
	for group := range slices.Chunk(tenants, silentEvery) {
		quiet = append(quiet, group[0])
	}

	one, three := &monthEnd{name: "one worker", workers: 1}, &monthEnd{name: "three workers", workers: 3}
	silent := &monthEnd{name: "a tenth of wallets silent", workers: 1, silence: true}
	ways := []*monthEnd{one, three, silent}
	// The rate limit sets the pace, so one round of each variation is enough.
	rounds := append(slices.Repeat([]*monthEnd{one}, l.Rounds), three, silent)
	for _, m := range rounds {
		if err := l.renew(ctx, w, m, quiet); err != nil {
			return err
		}
	}
	if err := w.settleUp(ctx, l.Renewals*(1+len(rounds))); err != nil {
		return err
	}

	fmt.Printf("   %d renewals, Stripe answering in %v, a limit of %d calls a second\n", l.Renewals, stripeLatency, l.RateLimit)
	l.row(limitRow, one.used.median())
	one.callsEach.show("calls for each renewal", "")
	for _, m := range ways {
		m.last.show(m.name+": until the last has paid", "s")
		m.mean.show(m.name+": mean time to pay", "s")
		atLeast(m.name+": % of the limit in use", m.used.median(), 90)
		atMost(m.name+": most calls in any second", slices.Max(m.peak), float64(l.RateLimit))
	}
	atMost("the others' time with silent wallets, to without", max(silent.last.median()/one.last.median(), silent.mean.median()/one.mean.median()), 1.1)
	return nil
}

// renew measures from when Stripe lets go of the webhooks for all renewals.
func (l *lab) renew(ctx context.Context, w *world, m *monthEnd, quiet []tenant) error {
	file := settings.DefaultFile()
	file.Stripe.RateLimit = l.RateLimit
	if err := w.employ(ctx, m.workers, file); err != nil {
		return err
	}
	if err := w.renewUnseen(ctx); err != nil {
		return err
	}
	awaited, err := w.draftsExcept(ctx, quiet, l.Renewals)
	if err != nil {
		return err
	}
	payments := l.Renewals
	if m.silence {
		payments = len(awaited)
		setFaults(quiet, wallettest.SilentOnPay)
		defer setFaults(quiet)
	}
	began, requests, err := w.collect(ctx, payments)
	if err != nil {
		return err
	}
	m.record(began, requests, awaited, l.RateLimit)
	progress("%s: %d calls in %v", m.name, len(requests), time.Since(began).Round(time.Second))
	m.callsEach.add(float64(len(requests)) / float64(l.Renewals))
	return nil
}

func setFaults(tenants []tenant, faults ...wallettest.Fault) {
	for _, t := range tenants {
		t.wallet.SetFaults(faults...)
	}
}

// draftsExcept returns the IDs of the renewal invoices, but for those of some tenants.
func (w *world) draftsExcept(ctx context.Context, tenants []tenant, want int) (map[string]bool, error) {
	skip := map[string]bool{}
	for _, t := range tenants {
		snapshot, err := w.store.Load(ctx, t.id, 0)
		if err != nil {
			return nil, err
		}
		skip[string(snapshot.Tenant.Customer.ID)] = true
	}
	drafts := w.invoices("draft")
	if len(drafts) != want {
		return nil, fmt.Errorf("Stripe has made %d renewal invoices of %d", len(drafts), want)
	}
	ids := map[string]bool{}
	for _, draft := range drafts {
		if !skip[draft.Customer] {
			ids[draft.ID] = true
		}
	}
	return ids, nil
}

// collect lets the webhooks go, and returns Stripe's requests once that many invoices are paid.
func (w *world) collect(ctx context.Context, payments int) (began time.Time, requests []stripetest.Request, err error) {
	w.Stripe.SetLatency(stripeLatency)
	defer w.Stripe.SetLatency(0)
	// Watching arrivals costs less than copying the simulator's records again and again.
	var mu sync.Mutex
	w.Stripe.SetFaults(func(_, path string) stripetest.Fault {
		mu.Lock()
		defer mu.Unlock()
		if paidInvoice(path) != "" {
			payments--
		}
		return stripetest.NoFault
	})
	defer w.Stripe.SetFaults(nil)

	began = time.Now()
	w.Stripe.ReleaseWebhooks()
	err = await(ctx, "the renewals", stripeLatency, func() (bool, error) {
		mu.Lock()
		defer mu.Unlock()
		return payments <= 0, nil
	})
	time.Sleep(5 * stripeLatency) // for the last answers
	return began, w.Stripe.Requests(), err
}

// paidInvoice returns the invoice that a request pays, if any.
func paidInvoice(path string) string {
	if rest, ok := strings.CutSuffix(path, "/pay"); ok {
		return strings.TrimPrefix(rest, "/v1/invoices/")
	}
	return ""
}

func (m *monthEnd) record(began time.Time, requests []stripetest.Request, awaited map[string]bool, limit int) {
	slices.SortFunc(requests, func(a, b stripetest.Request) int { return a.At.Compare(b.At) })
	var last, sum time.Duration
	peak, first := 0, 0
	for i, r := range requests {
		for r.At.Sub(requests[first].At) >= time.Second {
			first++
		}
		peak = max(peak, i-first+1)
		if awaited[paidInvoice(r.Path)] {
			last = r.At.Sub(began) + stripeLatency
			sum += last
		}
	}
	took := requests[len(requests)-1].At.Sub(began) + stripeLatency
	m.used.add(100 * float64(len(requests)) / took.Seconds() / float64(limit))
	m.peak.add(float64(peak))
	m.last.add(last.Seconds())
	m.mean.add(sum.Seconds() / float64(len(awaited)))
}

// settleUp lets the wallets that were silent catch up, and checks the simulators' books.
func (w *world) settleUp(ctx context.Context, invoices int) error {
	if err := w.employ(ctx, 1, hurried()); err != nil {
		return err
	}
	if err := w.Advance(ctx, 2*day); err != nil {
		return err
	}
	if paid, payments := len(w.invoices("paid")), len(w.Network.Payments()); paid != invoices || payments != invoices {
		return fmt.Errorf("of %d invoices, %d are paid, with %d payments", invoices, paid, payments)
	}
	return errors.Join(
		w.database.expect(ctx, int64(invoices), "SELECT count(*) FROM purser.payments"),
		w.database.expect(ctx, 0, "SELECT count(*) FROM purser.attention"),
	)
}
