package worker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/go-resty/resty/v2"
	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/story"
)

const (
	webhookTimeout     = 10 * time.Second
	webhookConnections = 32
	// webhookTurn is how long a tenant's step goes on posting, before its billing has a turn again.
	webhookTurn = time.Second
	// webhookRest is how long, in billing time, no tenant waits for a receiver that has just been silent.
	webhookRest = 30 * time.Second
	// maxWebhookAnswer is how much of an answer is read, to keep its connection.
	maxWebhookAnswer = 64 << 10
)

var errReceiverSilent = errors.New("the receiver does not answer")

// Webhook is where outbound events are posted, signed as Standard Webhooks says.
type Webhook struct {
	URL string `json:"-"`
	// Keys are the decoded secrets. Each signs every request, so that they can be rotated.
	Keys [][]byte `json:"-"`
}

// archive is where a tenant's past events are found.
type archive struct {
	log   story.Log
	index story.Index
}

// receiver is safe for concurrent use.
type receiver struct {
	Webhook
	client *resty.Client
	clock  func() time.Time
	// silentAt is when a request last ran out of time, in Unix seconds of billing time.
	silentAt atomic.Int64
}

// newReceiver returns nil if there is no URL.
func newReceiver(webhook Webhook, clock func() time.Time, timeout time.Duration) *receiver {
	if webhook.URL == "" {
		return nil
	}
	return &receiver{Webhook: webhook, clock: clock, client: resty.NewWithClient(&http.Client{
		Timeout: timeout,
		Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, MaxConnsPerHost: webhookConnections, MaxIdleConnsPerHost: webhookConnections, IdleConnTimeout: 4 * time.Second,
		},
		// A redirect would turn the POST into a GET, whose 200 would pass for delivery.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	})}
}

// post returns nil if the receiver took the event. No error holds the URL or the answer, which may be secret.
func (r *receiver) post(ctx context.Context, event billing.Announcement) error {
	if r.clock().Sub(time.Unix(r.silentAt.Load(), 0)) < webhookRest {
		return errReceiverSilent
	}
	body, err := json.Marshal(event)
	if err != nil {
		return err
	}
	now := time.Now() // receivers go by the wall clock, wherever billing time has been moved to
	signature, err := r.sign(event.ID, now, body)
	if err != nil {
		return err
	}
	answer, err := r.client.R().SetContext(ctx).SetBody(body).SetDoNotParseResponse(true).SetHeaders(map[string]string{
		"Content-Type": "application/json", "User-Agent": "Purser",
		standardwebhooks.HeaderWebhookID:        event.ID,
		standardwebhooks.HeaderWebhookTimestamp: strconv.FormatInt(now.Unix(), 10),
		standardwebhooks.HeaderWebhookSignature: signature,
	}).Post(r.URL)
	if failure, ok := errors.AsType[*url.Error](err); ok && failure.Timeout() {
		r.silentAt.Store(r.clock().Unix())
		return errReceiverSilent
	} else if ok {
		return failure.Err
	} else if err != nil {
		return err
	}
	defer answer.RawBody().Close()
	_, _ = io.CopyN(io.Discard, answer.RawBody(), maxWebhookAnswer)
	if !answer.IsSuccess() {
		return fmt.Errorf("the receiver answered %d to event %s", answer.StatusCode(), event.ID)
	}
	return nil
}

func (r *receiver) sign(id string, at time.Time, body []byte) (string, error) {
	signatures := make([]string, len(r.Keys))
	for i, key := range r.Keys {
		signer, err := standardwebhooks.NewWebhookRaw(key)
		if err != nil {
			return "", err
		}
		if signatures[i], err = signer.Sign(id, at, body); err != nil {
			return "", err
		}
	}
	return strings.Join(signatures, " "), nil
}

// postWebhooks records what was taken before a failure. The next step meets that failure again.
func (s *step) postWebhooks(ctx context.Context, post billing.PostWebhooks) (_ billing.Body, err error) {
	if len(post.Announcements) == 0 {
		return s.recallWebhooks(ctx, post.More)
	}
	var posted billing.WebhooksPosted
	s.park(func() {
		began := time.Now()
		for _, event := range post.Announcements {
			if err = s.receiver.post(ctx, event); err != nil {
				return
			}
			if posted.Through = event.ID; time.Since(began) > webhookTurn {
				return
			}
		}
	})
	if posted.Through == "" {
		return nil, err
	}
	return posted, nil
}

func (s *step) recallWebhooks(ctx context.Context, from billing.WebhookPlace) (_ billing.Body, err error) {
	if s.archive.index == nil {
		return nil, errors.New("the store keeps no history to recall webhooks from")
	}
	var queue billing.WebhookQueue
	s.park(func() { queue, err = story.RecallWebhooks(ctx, s.archive.log, s.archive.index, s.tenant.ID, from) })
	return billing.WebhooksPosted{Recalled: &queue}, err
}
