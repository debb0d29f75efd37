//go:build interop

package stripe_test

import (
	"bufio"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/purser-billing/purser/stripe"
)

func mockBinary(t *testing.T) string {
	t.Helper()
	path := os.Getenv("STRIPE_MOCK")
	if path == "" {
		t.Fatal("STRIPE_MOCK must name the stripe-mock binary; make interop sets it")
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join("..", path) // relative to the module's root
	}
	return path
}

var mockAddress = regexp.MustCompile(`Listening for HTTP at address: (127\.0\.0\.1:\d+)`)

// startMock returns the origin of a stripe-mock that lives as long as the test.
func startMock(t *testing.T) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), mockBinary(t), "-http-addr", "127.0.0.1:0", "-https-addr", "127.0.0.1:0", "-strict-version-check")
	output, err := cmd.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() })
	for lines := bufio.NewScanner(output); lines.Scan(); {
		if match := mockAddress.FindStringSubmatch(lines.Text()); match != nil {
			go func() { _, _ = io.Copy(io.Discard, output) }()
			return "http://" + match[1]
		}
	}
	t.Fatal("stripe-mock ended without listening")
	return ""
}

// oldVersion asks for an API version that the mock does not serve.
type oldVersion struct{}

func (oldVersion) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.Header.Set("Stripe-Version", "2020-08-27")
	return http.DefaultTransport.RoundTrip(r)
}

// TestCallsCoverEveryMethodAndParameter keeps the table of calls complete.
func TestInteropStripeMock(t *testing.T) {
	t.Parallel()
	origin := startMock(t)
	client := newClient(t, origin, stripe.Config{})
	for _, c := range calls {
		t.Run(c.method, func(t *testing.T) {
			objects, err := c.run(t, client)
			if err != nil {
				t.Fatal(err)
			}
			if len(objects) == 0 && !strings.HasPrefix(c.method, "Delete") {
				t.Error("no object came back")
			}
			for _, object := range objects {
				if object.FieldByName("ID").IsZero() {
					t.Errorf("decoded %+v", object)
				}
			}
		})
	}

	t.Run("reads the rest of a subscription's items", func(t *testing.T) {
		cutShort := newClient(t, origin, stripe.Config{Transport: cutItems{}})
		if s, err := cutShort.GetSubscription(t.Context(), "sub_1"); err != nil || len(s.Items) == 0 || s.Items[0].Price.ID == "" {
			t.Errorf("got %+v and %v", s, err)
		}
	})
	t.Run("finds a payment's invoice", func(t *testing.T) {
		if invoice, err := client.InvoiceOfPayment(t.Context(), "pi_1"); err != nil || invoice.ID == "" {
			t.Errorf("got %+v and %v", invoice, err)
		}
	})
	t.Run("expands a discount's coupon", func(t *testing.T) {
		for _, d := range []stripe.Discount{{ID: "di_0", Subscription: "sub_1"}, {ID: "di_0", Customer: "cus_1"}} {
			// The mock takes the request, and answers with other discounts.
			_, err := client.GetCouponOf(t.Context(), d)
			if _, refused := errors.AsType[*stripe.Error](err); refused || !errors.Is(err, stripe.ErrNotFound) {
				t.Errorf("got %v", err)
			}
		}
	})
	t.Run("refuses a wrong value", func(t *testing.T) {
		_, err := client.UpdateSubscription(t.Context(), "sub_1", stripe.UpdateSubscriptionParams{ProrationBehavior: "sometimes"}, "")
		if !errors.Is(err, stripe.ErrRefused) || !strings.Contains(err.Error(), "proration_behavior") {
			t.Errorf("got %v", err)
		}
	})
	t.Run("refuses another version", func(t *testing.T) {
		_, err := newClient(t, origin, stripe.Config{Transport: oldVersion{}}).GetInvoice(t.Context(), "in_1")
		if !errors.Is(err, stripe.ErrRefused) || !strings.Contains(err.Error(), stripe.APIVersion) {
			t.Errorf("got %v", err)
		}
	})
}

// cutItems answers for subscriptions itself, and leaves their items to the mock.
type cutItems struct{}

func (cutItems) RoundTrip(r *http.Request) (*http.Response, error) {
	if strings.HasPrefix(r.URL.Path, "/v1/subscriptions/") {
		return inMemory(ok(cutSubscription)).RoundTrip(r)
	}
	return http.DefaultTransport.RoundTrip(r)
}

func TestInteropPublicEvents(t *testing.T) {
	t.Parallel()
	root := os.Getenv("PURSER_TESTDATA")
	if root == "" {
		t.Skip("PURSER_TESTDATA is not set")
	}
	for pattern, complete := range map[string]bool{"*.json": true, "data-only/*.json": false} {
		files, err := filepath.Glob(filepath.Join(root, "stripe-events", pattern))
		if err != nil || len(files) == 0 {
			t.Fatalf("no files match %s: %v", pattern, err)
		}
		for _, file := range files {
			t.Run(filepath.Base(file), func(t *testing.T) {
				body, err := os.ReadFile(file)
				if err != nil {
					t.Fatal(err)
				}
				kind := strings.TrimSuffix(file[strings.LastIndex(file, "__")+2:], ".json")
				if !complete {
					body = []byte(event(kind, `"data":`+string(body)))
				}
				got, err := stripe.ParseEvent(body)
				if want := routeSlowly(t, body); err != nil || got != want || got.Type != kind {
					t.Errorf("got %+v and %v, want %+v", got, err, want)
				}
			})
		}
	}
}

// routeSlowly is a second reading of a snapshot event, by encoding/json.
func routeSlowly(t *testing.T, body []byte) stripe.Event {
	t.Helper()
	var e struct {
		ID, Type, Account string
		Created           int64
		Livemode          bool
		Request           json.RawMessage
		Data              struct {
			Object struct {
				ID, Object, Customer string
				PaymentIntent        string `json:"payment_intent"`
			}
			Previous struct{ Customer string } `json:"previous_attributes"`
		}
	}
	if err := json.Unmarshal(body, &e); err != nil {
		t.Fatal(err)
	}
	var request struct {
		Key string `json:"idempotency_key"`
	}
	_ = json.Unmarshal(e.Request, &request) // Old events have a string here, or nothing.
	object := e.Data.Object
	switch e.Type {
	case "customer.created", "customer.updated", "customer.deleted":
		object.Customer = object.ID
	case "payment_method.detached":
		object.Customer = e.Data.Previous.Customer
	}
	if !strings.HasPrefix(e.Type, "charge.") && !strings.HasPrefix(e.Type, "refund.") {
		object.PaymentIntent = ""
	}
	return stripe.Event{
		ID: e.ID, Type: e.Type, Account: e.Account, Created: e.Created, Livemode: e.Livemode, IdempotencyKey: request.Key,
		ObjectID: object.ID, ObjectKind: object.Object, Customer: object.Customer, PaymentIntent: object.PaymentIntent,
	}
}
