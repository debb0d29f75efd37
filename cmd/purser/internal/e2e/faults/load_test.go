//go:build linux

package faults_test

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	mathrand "math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

// means is how a tenant pays.
type means int

const (
	walletAndCard means = iota // the likeliest to be charged twice
	cardOnly
	emptyWalletAndCard
	handAfterSuspension
	walletOnly
	kindsOfMeans
)

// tenant keeps its own record of its relays, to which Stripe must come.
type tenant struct {
	*pursertest.Tenant
	w     *world
	means means

	mu sync.Mutex
	// relays holds the plan of each active relay.
	relays map[string]string
	clock  billing.Time
}

func (w *world) newTenant(means means) *tenant {
	t := &tenant{Tenant: w.NewTenant("Tenant"), w: w, means: means, relays: map[string]string{}, clock: billing.At(time.Now().AddDate(0, -1, 0))}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.tenants = append(w.tenants, t)
	return t
}

func (w *world) allTenants() []*tenant {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.tenants)
}

// load has tenants arrive, change their relays and pay, among a stream of other webhooks.
// stop returns once each has a way to pay or has paid, which needs Purser to be running.
func (w *world) load() (stop func()) {
	ctx, cancel := context.WithCancel(w.ctx)
	var busy sync.WaitGroup
	// Without a bound, a slow machine would get more to do and so grow slower.
	places := make(chan struct{}, 2*kindsOfMeans)
	arrive := func(means means) {
		select {
		case places <- struct{}{}:
			t := w.newTenant(means)
			busy.Go(func() { t.live(ctx); <-places })
		case <-ctx.Done():
		}
	}
	for means := range kindsOfMeans {
		arrive(means)
	}
	busy.Go(func() {
		for n := means(0); rest(ctx, 2*time.Second); n++ {
			arrive(n % kindsOfMeans)
		}
	})
	busy.Go(func() {
		for rest(ctx, 50*time.Millisecond) {
			if w.mail.waiting.Load() < 4*senders {
				w.send(strayWebhook(mathrand.N(8 << 10)))
			}
		}
	})
	done := make(chan struct{})
	w.background.Go(func() { busy.Wait(); close(done) })
	return func() {
		w.t.Helper()
		cancel()
		select {
		case <-done:
		case <-time.After(patience):
			w.t.Fatal("some tenants could not finish joining or paying")
		}
	}
}

// populate has one tenant join with each way to pay, and waits until they are billed.
func (w *world) populate() {
	w.t.Helper()
	w.load()()
	w.converge()
}

func (t *tenant) live(ctx context.Context) {
	t.join()
	if t.means == handAfterSuspension {
		t.payLate()
		return
	}
	for range 5 {
		if !rest(ctx, mathrand.N(1500*time.Millisecond)) {
			return
		}
		if mathrand.N(3) == 0 {
			t.bill()
		} else {
			t.w.send(t.change(fmt.Sprint("r", mathrand.N(3)), []string{"", "basic", "growth", "growth"}[mathrand.N(4)]))
		}
	}
}

func (t *tenant) join() {
	t.w.send(t.change("first", "basic"))
	switch t.means {
	case walletAndCard, walletOnly:
		t.connectWallet(100_000_000)
	case emptyWalletAndCard:
		t.connectWallet(0)
	default:
	}
	t.w.until(func() bool { return t.Customer() != "" })
	if t.means != walletOnly && t.means != handAfterSuspension {
		_, err := t.w.Stripe.AttachCard(t.Customer(), stripetest.Succeeds)
		t.report(err)
	}
}

// connectWallet takes one that pays whatever it is asked, so that a repeat shows in the books.
func (t *tenant) connectWallet(sats int64) {
	t.w.write(http.MethodPost, "/tenants", fmt.Sprintf(`{"pubkey":%q}`, t.ID))
	t.w.write(http.MethodPut, t.Path, fmt.Sprintf(`{"nwc_url":%q}`, t.w.Network.NewWallet(sats, wallettest.PaysTwice).URL()))
}

// bill makes a one-off invoice.
func (t *tenant) bill() {
	_, err := t.w.Stripe.AddInvoice(t.Customer(), 700, "usd")
	t.report(err)
}

// payLate lets the first invoice go overdue, and pays it by hand once suspended.
func (t *tenant) payLate() {
	var open []stripetest.Invoice
	t.w.until(func() bool { open = t.Invoices("open"); return len(open) > 0 })
	if len(open) == 0 {
		return
	}
	t.report(t.w.Stripe.EmitOverdue(open[0].ID))
	t.w.until(func() bool {
		suspended, _ := t.suspended()
		return suspended
	})
	t.w.until(func() bool {
		shown, err := get[struct{ Bolt11 string }](t.w, "/invoices/"+open[0].ID+"/bolt11")
		return err == nil && t.w.Network.Pay(shown.Bolt11) == nil
	})
}

func (t *tenant) suspended() (bool, error) {
	view, err := get[struct{ Suspended bool }](t.w, t.Path)
	return view.Suspended, err
}

// change puts a relay on a plan, or with "" turns it off, and returns the activity that says so.
// Each is a second newer than the last and none is in the future, so the order of arrival does not matter.
func (t *tenant) change(relay, plan string) message {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.clock++
	t.relays[relay] = plan
	activity := pursertest.Activity{
		ID: rand.Text(), Tenant: t.ID, CreatedAt: t.clock, Type: "create_relay", ResourceType: "relay", ResourceID: relay, Plan: plan,
	}
	if plan == "" {
		activity.Type, activity.Plan, activity.Status = "update_relay", "basic", "inactive"
	}
	body, err := json.Marshal(activity)
	t.report(err)
	return message{by: byHTTP + mathrand.N[carrier](2), id: activity.ID, body: body}
}

// owed returns the quantities that the relays call for, by price.
func (t *tenant) owed() map[string]int64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	items := map[string]int64{}
	for _, plan := range t.relays {
		if plan != "" {
			items["price_"+plan]++
		}
	}
	return items
}

func (t *tenant) report(err error) {
	if err != nil && t.w.ctx.Err() == nil {
		t.w.t.Errorf("tenant %s: %v", t.ID.Short(), err)
	}
}
