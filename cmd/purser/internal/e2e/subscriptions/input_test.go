package subscriptions_test

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/stripe"
)

func TestBadInputHoldsUpNothing(t *testing.T) {
	s := share(t)
	ada := cardholder(s.p, "basic")
	billed := int64(1)
	wantStillBilling := func(t *testing.T, p *pursertest.Purser) {
		billed++
		ada.CreateRelay(fmt.Sprint("r", billed), "basic")
		p.Settle()
		pursertest.Same(t, "relays billed", ada.Items()["price_basic"], billed)
	}

	s.run("webhooks", func(t *testing.T, p *pursertest.Purser) {
		event := pursertest.StripeEvent("invoice.paid", `{"id":"in_1","object":"invoice"}`)
		signed := func(secret string, at time.Time) pursertest.Response {
			return p.Nobody().WithHeader(stripe.SignatureHeader, stripe.Sign([]byte(event), secret, at)).Post("/stripe/webhook", event)
		}
		head := len(p.Events())
		p.Nobody().Post("/stripe/webhook", event).Want(http.StatusBadRequest, "bad-signature")
		signed("whsec_other", time.Now()).Want(http.StatusBadRequest, "bad-signature")
		signed(p.Stripe.WebhookSecret(), time.Now().Add(-301*time.Second)).Want(http.StatusBadRequest, "bad-signature")
		p.PostWebhook(event[:len(event)-1]).Want(http.StatusBadRequest, "")
		p.PostWebhook(event+strings.Repeat(" ", 2<<20)).Want(http.StatusRequestEntityTooLarge, "too-large")
		pursertest.Same(t, "events in the log", len(p.Events()), head)

		p.PostWebhook(event + strings.Repeat(" ", 1<<20)).OK()
		wantStillBilling(t, p)
	})

	s.run("malformed activity", func(t *testing.T, p *pursertest.Purser) {
		planless := fmt.Sprintf(`{"id":"a","tenant":%q,"created_at":1,"activity_type":"create_relay","resource_id":"x"}`, ada.ID)
		refusal := p.Admin().Post("/activity", planless).Want(http.StatusUnprocessableEntity, "")
		pursertest.Same(t, "reason", refusal.Error, "plan is required")

		for _, message := range []string{planless, "", "{", "\x00\xff"} {
			p.PublishRaw([]byte(message))
		}
		wantStillBilling(t, p)
		attention := p.Attention()
		pursertest.Same(t, "refusals shown to the operator", len(attention), 4)
		pursertest.Same(t, "reason", attention[0].Message, "Activity was refused: plan is required")
	})

	s.run("awkward bytes in every ID", func(t *testing.T, p *pursertest.Purser) {
		bo := p.NewTenant("Bo")
		for _, awkward := range []string{`a\u0000b`, "a\xff\xfeb", `a\ud800b`, `a\r\nNats-Msg-Id: b`, `a.*.>`, `a b/../?#%`} {
			for _, field := range []string{"id", "tenant", "activity_type", "resource_id", "plan"} {
				p.PublishRaw(fmt.Appendf(nil, `{"id":%q,"tenant":%q,"created_at":1,"activity_type":"create_relay","resource_id":"r","plan":"free",%q:"%s"}`,
					rand.Text(), bo.ID, field, awkward))
			}
			for _, body := range []string{
				strings.Replace(pursertest.StripeEvent("customer.updated", `{"id":"cus_1","object":"customer"}`), "evt_", "evt_"+awkward, 1),
				strings.Replace(pursertest.StripeEvent("invoice.paid", `{"id":"in_1","object":"invoice","customer":"`+ada.Customer()+`"}`), "paid", awkward, 1),
				pursertest.StripeEvent("invoice.paid", `{"id":"in_1","object":"invoice","customer":"cus_`+awkward+`"}`),
				pursertest.StripeEvent("invoice.paid", `{"id":"in_`+awkward+`","object":"invoice","customer":"`+ada.Customer()+`"}`),
			} {
				if answer := p.PostWebhook(body); answer.Status != http.StatusOK && answer.Status != http.StatusBadRequest {
					t.Errorf("%q: got %d %s", body, answer.Status, answer.Body)
				}
			}
		}
		wantStillBilling(t, p)
		ada.WantAttention()
		bo.WantRelays("a b/../?#% active", "a.*.> active", "r active")
		pursertest.Same(t, "invoices waiting to be read", len(ada.State().Tenant.Hints), 0)
	})

	s.run("with NATS down a webhook gets 503", func(t *testing.T, p *pursertest.Purser) {
		event := pursertest.StripeEvent("invoice.paid", `{"id":"in_1","object":"invoice"}`)
		p.NATS.Close()
		p.PostWebhook(event).Want(http.StatusServiceUnavailable, "")
		p.Restart()
		pursertest.Same(t, "the retry is a duplicate", pursertest.Data[events.Receipt](p.PostWebhook(event)).Duplicate, false)
	})
}

func TestADuplicateOlderThanTheLogsWindowChangesNothing(t *testing.T) {
	p := start(t, pursertest.Options{})
	ada := cardholder(p)
	// The two tie in time, so a copy of the first would win if it were applied.
	first := pursertest.Activity{ID: "first", Tenant: ada.ID, CreatedAt: 100, Type: "create_relay", ResourceID: "r1", Plan: "basic"}
	p.Publish(first)
	p.Publish(pursertest.Activity{Tenant: ada.ID, CreatedAt: 100, Type: "update_relay", ResourceID: "r1", Plan: "growth"})
	p.Settle()
	storedAgain := func() bool { return !pursertest.Data[events.Receipt](p.Admin().Post("/activity", first)).Duplicate }
	pursertest.Same(t, "stored again within the window", storedAgain(), false)

	js := pursertest.Must(jetstream.New(p.NATS))(t)
	config := pursertest.Must(js.Stream(t.Context(), "PURSER_LOG"))(t).CachedInfo().Config
	forgetful := config
	forgetful.Duplicates = 100 * time.Millisecond
	pursertest.Must(js.UpdateStream(t.Context(), forgetful))(t)
	p.Eventually("the log to forget the ID", storedAgain)
	pursertest.Must(js.UpdateStream(t.Context(), config))(t)

	p.Settle()
	ada.WantRelays("r1 active price_growth")
}
