//go:build bench

package main

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/purser-billing/purser/events"
)

const (
	// webhookBytes is the size of Stripe's events about invoices and subscriptions.
	webhookBytes = 6500
	newsPrefix   = "evt_bench"
)

func aboutBilling(e events.Event) bool {
	return e.Source == events.Stripe && (strings.HasPrefix(e.Type, "invoice.") || strings.HasPrefix(e.Type, "customer.subscription."))
}

// lifelike indents a simulated webhook as Stripe does. The simulator leaves out fields that
// Purser never reads, so each object gets others. Some hold random text, so that the webhook
// packs no better than a real one, and the rest bring an invoice or a subscription to its size.
func lifelike(e events.Event) ([]byte, error) {
	var indented bytes.Buffer
	if err := json.Indent(&indented, e.Data, "", "  "); err != nil {
		return nil, err
	}
	const opening = "\n    \"object\": {"
	head, tail, ok := bytes.Cut(indented.Bytes(), []byte(opening))
	if !ok {
		return nil, fmt.Errorf("event %s has no object", e.ID)
	}
	body := append(bytes.Clone(head), opening...)
	randomFields := 8
	if aboutBilling(e) {
		randomFields = 2 // the simulator has most of theirs
	}
	for i := range randomFields {
		body = fmt.Appendf(body, "\n      \"token_%d\": %q,", i, rand.Text())
	}
	for i := 0; aboutBilling(e) && len(body)+len(tail) < webhookBytes; i++ {
		body = fmt.Appendf(body, "\n      \"unread_field_%d\": null,", i)
	}
	return append(body, tail...), nil
}

// news makes new webhooks from those that a world has had: for each customer in turn, one
// about its invoice and one about its subscription.
type news struct {
	models []events.Event
	secret string
	began  time.Time
	made   int
}

func newNews(log []events.Event, secret string) (n *news, err error) {
	n = &news{secret: secret, began: time.Now()}
	for _, e := range log {
		if e.Type == "invoice.paid" || e.Type == "customer.subscription.created" {
			if e.Data, err = lifelike(e); err != nil {
				return nil, err
			}
			// Purser would ignore an echo of its own request.
			e.Data = requestKey.ReplaceAll(e.Data, []byte(`"idempotency_key": null`))
			e.Data = bytes.Replace(e.Data, []byte("customer.subscription.created"), []byte("customer.subscription.updated"), 1)
			n.models = append(n.models, e)
		}
	}
	return n, nil
}

var (
	requestKey   = regexp.MustCompile(`"idempotency_key": "[^"]*"`)
	eventCreated = regexp.MustCompile(`\n  "created": \d+`)
)

// next returns signed requests. Each event is later than the one before, or the peer would skip it.
func (n *news) next(count int) [][]byte {
	requests := make([][]byte, count)
	for i := range requests {
		model := n.models[n.made%len(n.models)]
		n.made++
		body := bytes.Replace(model.Data, []byte(model.ID), fmt.Appendf(nil, "%s%019d", newsPrefix, n.made), 1)
		at := eventCreated.FindIndex(body)
		body = fmt.Appendf(nil, "%s\n  \"created\": %d%s", body[:at[0]], n.latest(), body[at[1]:])
		requests[i] = signed(body, n.secret)
	}
	return requests
}

func (n *news) latest() int64 { return n.began.Unix() + int64(n.made) }
