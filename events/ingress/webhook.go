package ingress

import (
	"cmp"
	"context"
	"net/http"
	"time"

	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/stripe"
)

const (
	maxWebhookBytes = 2 << 20
	// maxLargeBodies bounds the memory that strangers can fill, as a body must be held whole
	// before its signature can be checked. Bodies of the usual size never wait for them.
	maxLargeBodies = 32
)

// WebhookHandler takes Stripe's webhooks. It answers 200 only once the log has the event,
// 400 for a bad signature or a body that is no event, 413 above 2 MiB, and 503 if the log
// does not confirm or 32 other bodies of over 64 KiB are in hand. Timeouts for slow clients
// are left to the [http.Server].
func (in *Ingress) WebhookHandler() http.Handler {
	slots := make(chan struct{}, maxLargeBodies)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.ContentLength < 0 || r.ContentLength > maxPrealloc {
			body := &largeBody{ReadCloser: r.Body, slots: slots}
			defer body.release()
			r.Body = body
		}
		body, ok := readBody(w, r, maxWebhookBytes)
		if !ok {
			return
		}
		if err := stripe.VerifySignature(body, r.Header.Get(stripe.SignatureHeader), in.secrets, time.Now()); err != nil {
			fail(w, http.StatusBadRequest, "bad-signature", err.Error())
			return
		}
		receipt, err := in.StoreStripeEvent(r.Context(), body)
		in.answer(w, r, receipt, err)
	})
}

// StoreStripeEvent stores an event that is known to be Stripe's, such as one fetched from
// /v1/events. It and the webhook for the same event are duplicates of each other. A body
// that is no event gives [stripe.ErrMalformedEvent].
func (in *Ingress) StoreStripeEvent(ctx context.Context, body []byte) (events.Receipt, error) {
	parsed, err := stripe.ParseEvent(body)
	if err != nil {
		return events.Receipt{}, err
	}
	e := events.Event{
		Source:  events.Stripe,
		ID:      parsed.ID,
		Type:    parsed.Type,
		Time:    in.now(),
		Object:  parsed.ObjectID,
		Request: parsed.IdempotencyKey,
		Live:    parsed.Livemode,
		Data:    body,
	}
	// A connected account's customers are not ours, even if one has the same ID.
	if parsed.Account == "" {
		e.Customer = cmp.Or(parsed.Customer, parsed.PaymentIntent) // a dispute names only its payment
	}
	return in.store(ctx, e)
}
