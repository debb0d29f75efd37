//go:build linux

package faults_test

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/purser-billing/purser/stripe"
)

const senders = 8

type carrier int

const (
	byWebhook carrier = iota
	byHTTP            // activity, posted to ingress
	byNATS            // activity, published as the relay service
)

// message is an event on its way in. Once acknowledged, seq is where ingress said it is.
// The inbox does not say.
type message struct {
	by   carrier
	id   string
	body []byte
	seq  uint64
}

// mail sends each message until it is acknowledged, and never after, as Stripe and a
// relay service do.
type mail struct {
	queue chan message
	// waiting counts the messages not yet acknowledged, and unavailable the answers of 503.
	waiting, unavailable atomic.Int64

	mu    sync.Mutex
	acked []message
}

func (m *mail) acknowledged() []message {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.acked)
}

func (w *world) startMail() {
	w.mail.queue = make(chan message, 100_000)
	for range senders {
		w.background.Go(func() {
			for {
				select {
				case m := <-w.mail.queue:
					w.until(func() bool { return w.offer(&m) == nil })
					w.mail.waiting.Add(-1)
				case <-w.ctx.Done():
					return
				}
			}
		})
	}
}

func (w *world) send(m message) {
	w.mail.waiting.Add(1)
	w.mail.queue <- m
}

// offer makes one try, and notes an acknowledgement.
func (w *world) offer(m *message) error {
	if err := w.carry(m); err != nil {
		return err
	}
	w.mail.mu.Lock()
	defer w.mail.mu.Unlock()
	w.mail.acked = append(w.mail.acked, *m)
	return nil
}

func (w *world) carry(m *message) error {
	_, ingress, relay := w.addresses()
	var a answer
	switch {
	case m.by == byNATS && relay != nil:
		ctx, cancel := context.WithTimeout(w.ctx, 2*time.Second)
		defer cancel()
		_, err := relay.Publish(ctx, "relay.activity", m.body)
		return err
	case m.by == byWebhook:
		a = w.request(http.MethodPost, ingress+"/stripe/webhook", w.signed(m.body), bytes.NewReader(m.body))
	default:
		a = w.request(http.MethodPost, ingress+"/activity", asAdmin(), bytes.NewReader(m.body))
	}
	if a.status == http.StatusServiceUnavailable {
		w.mail.unavailable.Add(1)
	}
	if err := a.want(http.StatusOK); err != nil {
		return err
	}
	var receipt struct{ Seq uint64 }
	err := json.Unmarshal(a.Data, &receipt)
	m.seq = receipt.Seq
	return err
}

func (w *world) signed(body []byte) http.Header {
	return http.Header{stripe.SignatureHeader: {stripe.Sign(body, w.Stripe.WebhookSecret(), time.Now())}}
}

// strayWebhook is about no tenant. Unlike the simulator's, it cannot be fetched again if it is lost.
func strayWebhook(padding int) message {
	id := "evt_" + rand.Text()
	return message{by: byWebhook, id: id, body: fmt.Appendf(nil,
		`{"id":%q,"object":"event","type":"product.updated","created":%d,"livemode":false,"data":{"object":{"id":"prod_1","object":"product","description":%q}}}`,
		id, time.Now().Unix(), strings.Repeat("x", padding))}
}

// drainMail waits until all that was sent has been acknowledged.
func (w *world) drainMail() {
	w.t.Helper()
	eventually(w.t, func() error { return w.undelivered() })
}

func (w *world) undelivered() error {
	waiting := w.mail.waiting.Load()
	return unless(waiting == 0, "%d messages are not acknowledged", waiting)
}

// moreAcknowledged waits for n acknowledgements from now.
func (w *world) moreAcknowledged(n int) {
	w.t.Helper()
	goal := len(w.mail.acknowledged()) + n
	eventually(w.t, func() error { return unless(len(w.mail.acknowledged()) >= goal, "nothing is being acknowledged") })
}
