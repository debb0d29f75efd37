package stripetest

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"sort"
	"sync"
	"time"
)

const (
	maxSenders    = 4
	maxTries      = 30
	firstBackoff  = 50 * time.Millisecond
	maxBackoff    = 5 * time.Second
	sendTimeout   = 30 * time.Second
	reorderPlaces = 8
	reorderLag    = 20 * time.Millisecond // lets later events overtake in an empty queue
)

type delivery struct {
	event *event
	to    destination
	place int64
	delay time.Duration
	tries int
}

// outbox delivers webhooks. It has a lock of its own, so an endpoint may call the API.
type outbox struct {
	manual    bool
	transport *http.Transport
	senders   sync.WaitGroup

	mu       sync.Mutex
	random   *rand.Rand
	policy   WebhookPolicy
	url      string
	held     bool
	closed   bool
	drawn    int64
	ready    []*delivery // by place
	delayed  map[*delivery]*time.Timer
	inFlight map[*delivery]context.CancelFunc
	idle     chan struct{} // closed and dropped when there is nothing to wait for
}

func newOutbox(config Config) *outbox {
	return &outbox{
		manual:    config.ManualWebhooks,
		transport: &http.Transport{MaxIdleConnsPerHost: maxSenders},
		random:    rand.New(rand.NewPCG(config.Seed, 0)), //nolint:gosec // a seed must reproduce the draws
		delayed:   map[*delivery]*time.Timer{},
		inFlight:  map[*delivery]context.CancelFunc{},
	}
}

// change runs edit under the lock, then starts whatever can be sent.
func (o *outbox) change(edit func(*outbox)) {
	o.mu.Lock()
	defer o.mu.Unlock()
	edit(o)
	for o.sending() && len(o.ready) > 0 && len(o.inFlight) < maxSenders {
		o.start(o.ready[0])
		o.ready[0], o.ready = nil, o.ready[1:]
	}
	if o.idle != nil && len(o.inFlight) == 0 && (len(o.delayed) == 0 || !o.sending()) {
		close(o.idle)
		o.idle = nil
	}
}

func (o *outbox) sending() bool { return !o.manual && !o.held && !o.closed }

// draw decides by the policy how often and when e is delivered.
func (o *outbox) draw(e *event) []*delivery {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.random.Float64() < o.policy.Drop {
		return nil
	}
	deliveries := []*delivery{{event: e}}
	if o.random.Float64() < o.policy.Repeat {
		deliveries = append(deliveries, &delivery{event: e})
	}
	for _, d := range deliveries {
		o.drawn++
		d.place = o.drawn
		if o.policy.MaxDelay > 0 {
			d.delay = time.Duration(o.random.Int64N(int64(o.policy.MaxDelay)))
		}
		if o.random.Float64() < o.policy.Reorder {
			d.place += 2 + o.random.Int64N(reorderPlaces)
			d.delay += reorderLag
		}
	}
	return deliveries
}

func (o *outbox) add(d *delivery) { o.change(func(o *outbox) { o.enqueue(d) }) }

func (o *outbox) enqueue(d *delivery) {
	switch {
	case o.closed:
	case d.delay > 0 && !o.manual:
		o.delayed[d] = time.AfterFunc(d.delay, func() {
			o.change(func(o *outbox) {
				delete(o.delayed, d)
				d.delay = 0
				o.enqueue(d)
			})
		})
	default:
		at := sort.Search(len(o.ready), func(i int) bool { return o.ready[i].place > d.place })
		o.ready = slices.Insert(o.ready, at, d)
	}
}

func (o *outbox) start(d *delivery) {
	ctx, cancel := context.WithTimeout(context.Background(), sendTimeout)
	o.inFlight[d] = cancel
	url := cmp.Or(d.to.url, o.url)
	o.senders.Go(func() {
		defer cancel()
		accepted := o.post(ctx, url, d.signed())
		o.change(func(o *outbox) {
			delete(o.inFlight, d)
			if d.tries++; accepted {
				d.event.undelivered.Store(false)
			} else if d.tries < maxTries {
				d.delay = min(firstBackoff<<(d.tries-1), maxBackoff)
				o.enqueue(d)
			}
		})
	})
}

// post follows no redirect: Stripe counts one as a failure.
func (o *outbox) post(ctx context.Context, url string, webhook Webhook) bool {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(webhook.Body))
	if err != nil {
		return false
	}
	request.Header.Set("Content-Type", "application/json; charset=utf-8")
	request.Header.Set("Stripe-Signature", webhook.Signature)
	response, err := o.transport.RoundTrip(request)
	if err != nil {
		return false
	}
	defer response.Body.Close()
	_, _ = io.Copy(io.Discard, io.LimitReader(response.Body, maxBodyBytes)) // frees the connection for reuse
	return response.StatusCode/100 == 2
}

func (o *outbox) take() []*delivery {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.held || !o.manual {
		return nil
	}
	taken := o.ready
	o.ready = nil
	return taken
}

func (o *outbox) wait(ctx context.Context) error {
	var idle chan struct{}
	o.change(func(o *outbox) {
		if o.idle == nil {
			o.idle = make(chan struct{})
		}
		idle = o.idle
	})
	select {
	case <-idle:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (o *outbox) close() {
	o.change(func(o *outbox) {
		o.closed, o.ready = true, nil
		for _, timer := range o.delayed {
			timer.Stop()
		}
		for _, cancel := range o.inFlight {
			cancel()
		}
	})
	o.senders.Wait()
	o.transport.CloseIdleConnections()
}
