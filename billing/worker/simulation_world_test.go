package worker

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/fromstripe"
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

// world is one seed's Stripe, wallets, tenants and workers, on one simulated clock.
type world struct {
	t      *testing.T
	seed   uint64
	random *rand.Rand
	now    time.Time

	features []feature
	offer    offer

	stripe  *stripetest.Simulator
	network *wallettest.Network
	system  *wallettest.Wallet
	// client reaches Stripe without faults.
	client  *stripe.Client
	tenants []*simulatedTenant

	log     *memoryLog
	state   *memoryState
	batcher *batcher
	vault   memoryVault
	idle    []*simulatedWorker
	paused  []*simulatedWorker
	agenda  []appointment

	stormy                              bool
	deathRate, pauseRate, stripeFailure float64
	webhookLoss, outageRate             float64
	rateDown, stripeDown, workerCalling bool
	// hinderedUntil is when the last fault ended that may have kept a tenant from paying.
	hinderedUntil time.Time

	serial    int
	wraps     int
	delivered map[uint64]int
	published map[string]bool
	// hosted holds the invoices that were paid on Stripe's own page.
	hosted map[string]bool
	odd    oddPayments
	// What became of Stripe's objects, by their IDs.
	byHand, forgiven, deleted, checkouts, droppedByPurser, endedAtStripe map[string]bool

	sweptAt time.Time
	notes   []note
	tally   tally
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
		byHand: map[string]bool{}, forgiven: map[string]bool{}, deleted: map[string]bool{}, checkouts: map[string]bool{},
		droppedByPurser: map[string]bool{}, endedAtStripe: map[string]bool{},
	}
	w.chooseFeatures()
	for name := range strings.FieldsFuncSeq(*forced, func(r rune) bool { return r == ',' }) {
		if !slices.Contains(allFeatures, feature(name)) {
			t.Fatalf("there is no feature %s, only %v", name, allFeatures)
		}
		w.features = append(w.features, feature(name))
	}
	if w.has(withMonthEnd) {
		w.now = time.Date(pick(w, 2027, 2028), 1, pick(w, 29, 30, 31, 31), 12, 0, 0, 0, time.UTC)
	}
	if w.chance(0.7) {
		w.deathRate, w.pauseRate, w.stripeFailure = pick(w, 0, 0.01, 0.05), pick(w, 0, 0.01, 0.04), pick(w, 0, 0.03, 0.2)
		w.webhookLoss, w.outageRate = pick(w, 0, 0.15, 0.15), 0.1
	}
	w.stripe = stripetest.New(stripetest.Config{
		Now: w.clock, Seed: seed, ManualWebhooks: true, OutOfBandFillsAmountPaid: w.chance(0.5),
		DunningEnd: pick(w, stripetest.LeavePastDue, stripetest.MarkUnpaid, stripetest.CancelSubscription),
	})
	w.stripe.SetFaults(w.stripeFault)
	must(0, w.stripe.SetAutomaticTax(fmt.Sprint(automaticTax.percent)))
	w.client = w.newStripeClient(w.stripe)
	w.network = wallettest.NewNetwork(wallettest.Options{Now: w.clock, Seed: seed, LateBy: pick(w, 5*time.Minute, 3*time.Hour)})
	w.system = w.network.NewWallet(0)
	w.chooseMeans()
	w.state = newMemoryState(func(id billing.TenantID) { w.tenant(id).wake = w.now })

	w.openShop()
	for i := range pick(w, 1, 1, 2) {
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

func (w *world) instant() instant { return at(w.now) }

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
		w.hinder(0)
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

func (w *world) hinder(d time.Duration) {
	if until := w.now.Add(d); until.After(w.hinderedUntil) {
		w.hinderedUntil = until
	}
}

// loss is the worst that happens to a webhook. Most are fetched later, as from /v1/events.
// The next day's sweep makes up for one that vanishes, which it can only for what it lists.
type loss bool

const mayBeLate, mayVanish loss = false, true

func (w *world) deliverWebhooks(worst loss) {
	for _, webhook := range w.stripe.TakeWebhooks() {
		event := must(stripe.ParseEvent(webhook.Body))
		tenant := w.tenantOf(event)
		if tenant == nil {
			continue
		}
		tenant.changed = tenant.changed || strings.HasPrefix(event.Type, "customer.subscription.")
		deliver := func() {
			w.append(events.Event{
				Source: events.Stripe, ID: event.ID, Type: event.Type,
				Customer: cmp.Or(event.Customer, event.PaymentIntent), Object: event.ObjectID, Request: event.IdempotencyKey,
			})
		}
		if !w.fault(w.webhookLoss) {
			deliver()
			continue
		}
		delay := 15 * time.Minute
		if w.chance(0.2) {
			if delay = day; worst == mayVanish {
				deliver = w.sweep
			}
		}
		tenant.unheard++
		w.hinder(delay)
		w.after(delay, func() {
			deliver()
			tenant.unheard--
		})
	}
}

// tenantOf returns nil for news of prices and coupons.
func (w *world) tenantOf(event stripe.Event) *simulatedTenant {
	for _, tenant := range w.tenants {
		paid := func(p stripetest.CardPayment) bool { return p.PaymentIntent == event.PaymentIntent }
		if slices.Contains(tenant.customers, event.Customer) || event.Customer == "" && slices.ContainsFunc(tenant.books().CardPayments, paid) {
			return tenant
		}
	}
	for _, customer := range w.stripe.BooksOf(event.Customer).Customers {
		tenant := w.tenant(billing.TenantID(customer.Metadata[fromstripe.TenantTag]))
		tenant.customers = append(tenant.customers, customer.ID)
		return tenant
	}
	return nil
}

// project applies what is new, now and then with a projector that has just started.
func (w *world) project() {
	ctx := context.Background()
	if w.batcher == nil || w.chance(0.01) {
		checkpoint, catalog, err := w.state.Checkpoint(ctx)
		w.batcher = newBatcher(w.state, zap.NewNop(), checkpoint, must(catalog, err), "log")
	}
	if fresh := w.log.events[w.state.checkpoint.Seq:]; len(fresh) > 0 {
		must(0, w.batcher.fold(ctx, decodeRecords(fresh)))
		must(0, w.batcher.commit(ctx))
	}
}

func (w *world) load(id billing.TenantID) billing.State {
	w.project()
	must(0, w.batcher.prefetchTenants(context.Background(), []record{{Event: events.Event{Tenant: string(id)}}}))
	return billing.State{Catalog: w.batcher.catalog, Tenant: w.batcher.tenants[id]}
}

// work lets workers run until no tenant has anything to do at this instant.
func (w *world) work() {
	for range maxStepsAtOnce {
		w.deliverWebhooks(mayVanish)
		w.project()
		due := slices.DeleteFunc(slices.Clone(w.tenants), func(t *simulatedTenant) bool { return t.wake.IsZero() || t.wake.After(w.now) })
		if len(due) == 0 {
			for _, tenant := range w.tenants {
				tenant.observe()
			}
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
	w.batcher = nil // a new projector leaves the state that the worker has loaded alone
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
		if w.work(); w.t.Failed() {
			w.t.FailNow()
		}
		if next := w.nextTimer(end); next.After(w.now) {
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
