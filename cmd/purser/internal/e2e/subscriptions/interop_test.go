//go:build interop

package subscriptions_test

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/events"
)

func TestInteropEveryPublicStripeEventIsAcceptedAndApplied(t *testing.T) {
	root := os.Getenv("PURSER_TESTDATA")
	if root == "" {
		t.Skip("PURSER_TESTDATA is not set")
	}
	whole := pursertest.Must(filepath.Glob(filepath.Join(root, "stripe-events", "*.json")))(t)
	partial := pursertest.Must(filepath.Glob(filepath.Join(root, "stripe-events", "data-only", "*.json")))(t)
	if len(whole) == 0 || len(partial) == 0 {
		t.Fatalf("found %d whole and %d partial events under %s", len(whole), len(partial), root)
	}
	s := share(t)
	ada := cardholder(s.p, "basic")
	before := ada.Summary()

	for _, path := range append(whole, partial...) {
		s.run(filepath.Base(path), func(t *testing.T, p *pursertest.Purser) {
			sample := readSample(t, path)
			deliver := func(body string) (read bool) {
				p.Stripe.ResetRequests()
				receipt := pursertest.Data[events.Receipt](p.PostWebhook(body))
				p.Settle()
				pursertest.Same(t, "duplicate", receipt.Duplicate, false)
				pursertest.Same(t, "stored body", string(pursertest.Must(p.Log.Get(t.Context(), receipt.Seq))(t).Data), body)
				if checkpoint, _, err := p.Store.Checkpoint(t.Context()); err != nil || checkpoint.Seq < receipt.Seq {
					t.Fatalf("event %d is not applied: at %d, %v", receipt.Seq, checkpoint.Seq, err)
				}
				// The sample tells of things that this Stripe does not have, so it can only cause readings.
				pursertest.Same(t, "writes", p.StripeCalls("POST", "DELETE"), nil)
				pursertest.Same(t, "tenant", ada.Summary(), before)
				pursertest.Same(t, "attention", p.Attention(), nil)
				return len(p.StripeCalls("GET")) > 0
			}
			pursertest.Same(t, "Stripe was read for a stranger", deliver(sample.fresh(t)), false)

			sample["livemode"] = json.RawMessage("false")
			body := sample.fresh(t)
			ours := customerID.ReplaceAllString(body, strconv.Quote(ada.Customer()))
			pursertest.Same(t, "Stripe was read for a tenant", deliver(ours), ours != body && worthReading.Match(sample["type"]))
		})
	}
}

var (
	customerID   = regexp.MustCompile(`"cus_\w+"`)
	worthReading = regexp.MustCompile(`^"(customer\.|payment_method\.|charge\.(refund|dispute)|refund\.|credit_note\.|invoice\.(created|finalized|paid|payment_|updated|voided))`)
)

type sample map[string]json.RawMessage

// readSample gives an envelope to a file that has only the event's data. Its name ends in the type.
func readSample(t *testing.T, path string) (event sample) {
	data := pursertest.Must(os.ReadFile(path))(t)
	if filepath.Base(filepath.Dir(path)) == "data-only" {
		eventType := strings.TrimSuffix(path[strings.LastIndex(path, "__")+2:], ".json")
		data = fmt.Appendf(nil, `{"object":"event","type":%q,"created":1,"livemode":false,"data":%s}`, eventType, data)
	}
	if err := json.Unmarshal(data, &event); err != nil {
		t.Fatal(err)
	}
	return event
}

func (s sample) fresh(t *testing.T) string {
	s["id"] = json.RawMessage(strconv.Quote("evt_" + rand.Text()))
	return string(pursertest.Must(json.Marshal(s))(t))
}
