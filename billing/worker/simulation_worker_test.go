package worker

import (
	"context"
	"errors"
	"iter"
	"net/http"
	"strings"
	"time"

	"go.uber.org/zap"
	xrate "golang.org/x/time/rate"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/link"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/stripe"
	"github.com/purser-billing/purser/wallet"
)

// simulatedWorker runs the real executor as a coroutine. At each append and outside
// call it may die, or be paused for so long that another worker takes its tenant.
type simulatedWorker struct {
	world    *world
	executor *executor
	step     *step

	yield    func(struct{}) bool
	resume   func() (struct{}, bool)
	stop     func()
	resumeAt time.Time
}

func (w *world) newWorker() *simulatedWorker {
	sw := &simulatedWorker{world: w}
	options := wallet.Options{Now: w.clock, Transport: func(u wallet.URL) wallet.Transport {
		return pausingTransport{Transport: w.network.Direct(u), worker: sw}
	}}
	sw.executor = &executor{
		log: sw, outbox: w, vault: w.vault, stripe: w.newStripeClient(sw), rates: w, robot: mailbox{sw}, readings: w,
		system: wallet.New(must(wallet.ParseURL(w.system.URL())), options), tenantWallets: options,
		links: link.New([32]byte{}, "https://billing.example"), policy: billing.DefaultPolicy(),
		clock: w.clock, onPayment: func(billing.Rail, string) {}, logger: zap.NewNop(),
	}
	return sw
}

func (w *world) newStripeClient(transport http.RoundTripper) *stripe.Client {
	return must(stripe.New(stripe.Config{
		Key: w.stripe.SecretKey(), BaseURL: "http://127.0.0.1", Transport: transport, Limiter: xrate.NewLimiter(xrate.Inf, 0),
		MaxRetries: int(w.seed % 3), MinBackoff: 1, MaxBackoff: 1, Timeout: time.Hour, Breaker: stripe.BreakerConfig{Disabled: true},
	}))
}

// begin starts a step, and reports whether it has run to its end.
func (sw *simulatedWorker) begin(s *step) bool {
	sw.step = s
	sw.resume, sw.stop = iter.Pull(func(yield func(struct{}) bool) {
		sw.yield = yield
		if _, err := s.run(context.Background()); errors.Is(err, errFenced) {
			sw.world.tally.fenced++
		}
	})
	return sw.proceed()
}

func (sw *simulatedWorker) proceed() bool {
	_, paused := sw.resume()
	return !paused
}

func (sw *simulatedWorker) mayPause() {
	if w := sw.world; w.fault(w.pauseRate) {
		w.tally.pauses++
		sw.resumeAt = w.now.Add(pick(w, 0, 10*time.Second, time.Minute, 11*time.Minute, 20*time.Minute, 6*time.Hour))
		w.hinder(sw.resumeAt.Sub(w.now))
		sw.yield(struct{}{})
	}
}

// Append fails before or after storing, which to the next step is a worker that died there.
func (sw *simulatedWorker) Append(ctx context.Context, e events.Event) (uint64, bool, error) {
	w := sw.world
	sw.mayPause()
	if w.fault(w.deathRate) {
		w.tally.deaths++
		return 0, false, errInjected
	}
	seq, duplicate, err := w.log.Append(ctx, e)
	if record, ok := sw.step.Action.(billing.Record); ok && !duplicate {
		if suspended, ok := record.Fact.(billing.Suspended); ok {
			w.checkSuspension(suspended.Invoice, sw.step.decidedAt)
		}
	}
	if w.fault(w.deathRate) {
		w.tally.deaths++
		return 0, false, errInjected
	}
	sw.mayPause()
	return seq, duplicate, err
}

func (sw *simulatedWorker) RoundTrip(request *http.Request) (*http.Response, error) {
	sw.mayPause()
	sw.world.workerCalling = true
	defer func() { sw.world.workerCalling = false }()
	if id, ok := strings.CutPrefix(request.URL.Path, "/v1/subscriptions/"); ok && request.Method == http.MethodDelete && sw.world.isLive(id) {
		defer func() { sw.world.droppedByPurser[id] = !sw.world.isLive(id) }()
	}
	return sw.world.stripe.RoundTrip(request)
}

type pausingTransport struct {
	wallet.Transport
	worker *simulatedWorker
}

func (p pausingTransport) Exchange(ctx context.Context, method string, request []byte) ([]byte, error) {
	p.worker.mayPause()
	return p.Transport.Exchange(ctx, method, request)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
