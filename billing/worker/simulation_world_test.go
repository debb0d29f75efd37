package worker

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/census"
	"github.com/purser-billing/purser/billing/internal/journal"
	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/stripe"
	"github.com/purser-billing/purser/stripe/stripetest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

const (
	day = 24 * time.Hour
	// maxStepsAtOnce is more than any tenant needs at one instant, so reaching it is a loop.
	maxStepsAtOnce = 2000
)

var prices = map[string]int64{"price_basic": 500, "price_growth": 2500, "price_team": 1000, "price_seat": 200}

// world is one seed's Stripe, wallets, tenants and workers, on one simulated clock.
type world struct {
	t      *testing.T
	seed   uint64
	random *rand.Rand
	now    time.Time

	stripe  *stripetest.Simulator
	network *wallettest.Network
	system  *wallettest.Wallet
	// dashboard reaches Stripe as a person would, without faults.
	dashboard *stripe.Client
	tenants   []*simulatedTenant

	log    *memoryLog
	state  *memoryState
	folder *folder
	vault  memoryVault
	idle   []*simulatedWorker
	paused []*simulatedWorker
	agenda []appointment

	stormy                              bool
	deathRate, pauseRate, stripeFailure float64
	rateDown, stripeDown, workerCalling bool

	serial    int
	wraps     int
	delivered map[uint64]int
	published map[string]bool
	// hosted holds the invoices that were paid on Stripe's own page.
	hosted map[string]bool
	tally  tally
}

// tally counts what a run went through, to show that the faults do happen.
type tally struct {
	deaths, pauses, fenced, stripeFaults, suspensions int
}

type appointment struct {
	at time.Time
	do func()
}

func newWorld(t *testing.T, seed uint64) *world {
	t.Helper()
	w := &world{
		t: t, seed: seed, random: rand.New(rand.NewPCG(seed, 0)), now: time.Date(2027, 1, 10, 12, 0, 0, 0, time.UTC),
		log: &memoryLog{seqs: map[string]uint64{}}, vault: memoryVault{},
		delivered: map[uint64]int{}, published: map[string]bool{}, hosted: map[string]bool{},
	}
	w.deathRate, w.pauseRate, w.stripeFailure = pick(w, 0, 0.01, 0.05), pick(w, 0, 0.01, 0.04), pick(w, 0, 0.03, 0.2)
	w.stripe = stripetest.New(stripetest.Config{
		Now: w.clock, Seed: seed, ManualWebhooks: true, OutOfBandFillsAmountPaid: w.chance(0.5),
		DunningEnd: pick(w, stripetest.LeavePastDue, stripetest.MarkUnpaid, stripetest.CancelSubscription),
	})
	w.stripe.SetFaults(w.stripeFault)
	w.dashboard = w.newStripeClient(w.stripe)
	w.network = wallettest.NewNetwork(wallettest.Options{Now: w.clock, Seed: seed, LateBy: pick(w, 5*time.Minute, 3*time.Hour)})
	w.system = w.network.NewWallet(0)
	w.state = newMemoryState(func(id billing.TenantID) { w.tenant(id).wake = w.now })

	for _, id := range slices.Sorted(maps.Keys(prices)) {
		must(w.stripe.AddPrice(stripetest.Price{ID: id, Amount: prices[id]}))
	}
	team := billing.Plan{
		ID: "team", Name: "Team", Scope: billing.PerAccount, Active: true, TrialDays: pick[int64](w, 0, 7),
		Monthly: billing.PlanPrice{ID: "price_team", Amount: 1000}, SeatMonthly: billing.PlanPrice{ID: "price_seat", Amount: 200},
	}
	w.command("", billing.Configure{Plans: append(billing.DefaultPlans("price_basic", "price_growth"), team.WithDefaults())})
	for i := range 2 {
		w.tenants = append(w.tenants, newSimulatedTenant(w, billing.TenantID(strings.Repeat(fmt.Sprintf("%02x", 0xa0+i), 32))))
	}
	return w
}

func (w *world) close() {
	for _, worker := range w.paused {
		worker.stop()
	}
}

func (w *world) clock() time.Time { return w.now }

func (w *world) chance(p float64) bool { return w.random.Float64() < p }

func (w *world) fault(p float64) bool { return w.stormy && w.chance(p) }

func pick[T any](w *world, choices ...T) T { return choices[w.random.IntN(len(choices))] }

func (w *world) nextID() string {
	w.serial++
	return fmt.Sprint("id", w.serial)
}

func (w *world) tenant(id billing.TenantID) *simulatedTenant {
	return w.tenants[slices.IndexFunc(w.tenants, func(t *simulatedTenant) bool { return t.id == id })]
}

func (w *world) stripeFault(string, string) stripetest.Fault {
	switch {
	case !w.workerCalling:
	case w.stripeDown:
		return stripetest.Down
	case w.fault(w.stripeFailure):
		w.tally.stripeFaults++
		return pick(w, stripetest.RateLimit, stripetest.Unavailable, stripetest.FailAfterWork, stripetest.LoseReply, stripetest.Down)
	}
	return stripetest.NoFault
}

func (w *world) after(d time.Duration, do func()) {
	next := appointment{at: w.now.Add(d), do: do}
	i := slices.IndexFunc(w.agenda, func(a appointment) bool { return a.at.After(next.at) })
	if i < 0 {
		i = len(w.agenda)
	}
	w.agenda = slices.Insert(w.agenda, i, next)
}

func (w *world) append(e events.Event) {
	e.Time = w.now
	if _, _, err := w.log.Append(context.Background(), e); err != nil {
		w.t.Fatal(err)
	}
}

func (w *world) command(tenant billing.TenantID, command billing.Command) string {
	id := w.nextID()
	w.append(must(journal.Encode(billing.Event{ID: id, Tenant: tenant, Author: "simulation", Body: command})))
	return id
}

// deliverWebhooks also loses some. Most of those are fetched later, as from /v1/events.
func (w *world) deliverWebhooks() {
	for _, webhook := range w.stripe.TakeWebhooks() {
		event := must(stripe.ParseEvent(webhook.Body))
		deliver := func() {
			w.append(events.Event{
				Source: events.Stripe, ID: event.ID, Type: event.Type,
				Customer: event.Customer, Object: event.ObjectID, Request: event.IdempotencyKey,
			})
		}
		switch {
		case !w.fault(0.15):
			deliver()
		case w.chance(0.8):
			w.after(15*time.Minute, deliver)
		}
	}
}

// project applies what is new, now and then with a projector that has just started.
func (w *world) project() {
	ctx := context.Background()
	if w.folder == nil || w.chance(0.02) {
		checkpoint, catalog, err := w.state.Checkpoint(ctx)
		w.folder = newFolder(w.state, zap.NewNop(), checkpoint, must(catalog, err), "log")
	}
	if fresh := w.log.events[w.state.checkpoint.Seq:]; len(fresh) > 0 {
		must(0, w.folder.fold(ctx, decodeRecords(fresh)))
		must(0, w.folder.commit(ctx))
	}
}

func (w *world) load(id billing.TenantID) billing.State {
	w.project()
	must(0, w.folder.prefetchTenants(context.Background(), []record{{Event: events.Event{Tenant: string(id)}}}))
	return billing.State{Catalog: w.folder.catalog, Tenant: w.folder.tenants[id]}
}

// work lets workers run until no tenant has anything to do at this instant.
func (w *world) work() {
	for range maxStepsAtOnce {
		w.deliverWebhooks()
		w.project()
		due := slices.DeleteFunc(slices.Clone(w.tenants), func(t *simulatedTenant) bool { return t.wake.IsZero() || t.wake.After(w.now) })
		if len(due) == 0 {
			return
		}
		w.takeStep(pick(w, due...))
	}
	w.t.Fatalf("the workers never come to rest at %s", w.now)
}

func (w *world) takeStep(tenant *simulatedTenant) {
	if len(w.idle) == 0 {
		w.idle = append(w.idle, w.newWorker())
	}
	worker := w.idle[len(w.idle)-1]
	state := w.load(tenant.id)
	s := worker.executor.step(projection.Snapshot{State: state, Applied: w.state.checkpoint.Seq}, func(call func()) { call() })
	if s.Action == nil {
		if tenant.wake = (time.Time{}); s.Wake != 0 {
			tenant.wake = s.Wake.UTC()
		}
		return
	}
	w.idle = w.idle[:len(w.idle)-1]
	w.park(worker, worker.begin(s))
}

// park leaves a paused worker's tenant due, as if its lease had run out.
func (w *world) park(worker *simulatedWorker, finished bool) {
	w.paused = slices.DeleteFunc(w.paused, func(other *simulatedWorker) bool { return other == worker })
	if finished {
		w.idle = append(w.idle, worker)
		return
	}
	w.paused = append(w.paused, worker)
	w.folder = nil // a new projector leaves the state that the worker has loaded alone
	w.after(worker.resumeAt.Sub(w.now), func() { w.park(worker, worker.proceed()) })
}

// advance moves the clock from one timer to the next.
func (w *world) advance(d time.Duration) {
	end := w.now.Add(d)
	for {
		w.network.RunDue()
		for len(w.agenda) > 0 && !w.agenda[0].at.After(w.now) {
			next := w.agenda[0]
			w.agenda = w.agenda[1:]
			next.do()
		}
		w.work()
		if next := w.nextTimer(end); next.After(w.now) {
			for _, tenant := range w.tenants {
				tenant.meter(next)
			}
			w.now = next
		} else if !w.now.Before(end) {
			return
		}
	}
}

func (w *world) nextTimer(next time.Time) time.Time {
	consider := func(at time.Time, ok bool) {
		if ok && at.Before(next) {
			next = at
		}
	}
	consider(w.stripe.NextTimer())
	consider(w.network.NextTimer())
	if len(w.agenda) > 0 {
		consider(w.agenda[0].at, true)
	}
	for _, tenant := range w.tenants {
		consider(tenant.wake, !tenant.wake.IsZero())
	}
	return next
}

// storm has tenants act at random for two months and more, while everything fails.
func (w *world) storm() {
	w.stormy = true
	w.stripe.SetWebhookPolicy(stripetest.WebhookPolicy{Repeat: 0.1, Reorder: 0.3})
	for _, tenant := range w.tenants {
		tenant.begin()
	}
	for end := w.now.Add(65 * day); w.now.Before(end) && !w.t.Failed(); {
		if w.chance(0.1) {
			w.outage()
		}
		pick(w, w.tenants...).act()
		w.advance(pick(w, 0, 20*time.Second, 5*time.Minute, 11*time.Minute, 3*time.Hour, 2*day, 6*day, 12*day))
		w.checkOneSubscription()
		w.checkUnusedTime()
	}
}

func (w *world) outage() {
	set := pick(w,
		func(down bool) { w.stripeDown = down },
		func(down bool) { w.rateDown = down },
		func(down bool) {
			if w.system.SetFaults(); down {
				w.system.SetFaults(pick(w, wallettest.Down, wallettest.Silent, wallettest.Malformed, wallettest.WrongAmount,
					wallettest.WrongHash, wallettest.IgnoresExpiry, wallettest.NeverExpired, wallettest.LNbitsLookups))
			}
		},
	)
	set(true)
	w.after(pick(w, time.Minute, 20*time.Minute, 2*time.Hour, 26*time.Hour), func() { set(false) })
}

// calm ends the faults, and has every tenant put its affairs in order.
func (w *world) calm() {
	w.stormy = false
	w.advance(2 * day)
	w.sweep()
	for _, tenant := range w.tenants {
		tenant.mend()
	}
	w.advance(2 * day)
	for range 2 {
		for _, tenant := range w.tenants {
			tenant.callOperator()
		}
		w.advance(time.Hour)
	}
	for _, tenant := range w.tenants {
		tenant.mend()
	}
	w.advance(2 * day)
	for w.renewalInProgress() {
		w.advance(2 * time.Hour)
	}
}

func (w *world) renewalInProgress() bool {
	return slices.ContainsFunc(w.stripe.Books().Invoices, func(in stripetest.Invoice) bool { return w.now.Sub(in.Created) < 2*time.Hour })
}

func (w *world) sweep() {
	listed := must(census.Survey(context.Background(), w.dashboard))
	for _, tenant := range w.tenants {
		if state := w.load(tenant.id).Tenant; len(state.Differences(listed[state.Customer.ID])) > 0 {
			w.command(tenant.id, billing.Refresh{})
		}
	}
	w.advance(0)
}

func (w *world) printLog() {
	for _, e := range w.log.events {
		w.t.Logf("%5d %s %.2s %s %s%s", e.Seq, e.Time.Format(time.DateTime), e.Tenant, e.Type, e.Object, e.Data)
	}
}
