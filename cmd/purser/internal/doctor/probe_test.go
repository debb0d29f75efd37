package doctor

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"golang.org/x/time/rate"

	"github.com/purser-billing/purser/stripe"
	"github.com/purser-billing/purser/stripe/stripetest"
)

// connect serves a Stripe on a socket.
func connect(t *testing.T, api http.Handler, key string) *stripe.Client {
	t.Helper()
	server := httptest.NewServer(api)
	t.Cleanup(server.Close)
	client, err := stripe.New(stripe.Config{Key: key, BaseURL: server.URL, Limiter: rate.NewLimiter(rate.Inf, 0)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(client.Close)
	return client
}

func messages(r report, status Status) (found []string) {
	for _, f := range r.findings {
		if f.Status == status {
			found = append(found, f.Message)
		}
	}
	return found
}

func mentions(t *testing.T, messages []string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !slices.ContainsFunc(messages, func(m string) bool { return strings.Contains(m, phrase) }) {
			t.Errorf("nothing says %q in:\n%s", phrase, strings.Join(messages, "\n"))
		}
	}
}

func leftNothing(t *testing.T, sim *stripetest.Simulator) {
	t.Helper()
	for _, list := range []string{"test_helpers/test_clocks", "customers", "coupons", "products?active=true", "prices?active=true"} {
		request, answer := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/v1/"+list, nil), httptest.NewRecorder()
		request.SetBasicAuth(sim.SecretKey(), "")
		if sim.ServeHTTP(answer, request); !strings.Contains(answer.Body.String(), `"data":[]`) {
			t.Errorf("%s: %s", list, answer.Body)
		}
	}
}

func TestTheSimulatorConforms(t *testing.T) {
	t.Parallel()
	sim := stripetest.New(stripetest.Config{})
	var r report
	conform(t.Context(), connect(t, sim, sim.SecretKey()), "a@example.com", &r)
	for _, problem := range append(messages(r, Failed), messages(r, Warning)...) {
		t.Error(problem)
	}
	seen := messages(r, Seen)
	for _, message := range seen {
		sides, saw, _ := strings.Cut(strings.TrimSuffix(message, "."), "; seen ")
		if !strings.HasSuffix(strings.TrimSuffix(sides, ", though Purser does not rely on it"), ": expected "+saw) {
			t.Errorf("the simulator differs: %s", message)
		}
	}
	for _, told := range stories {
		mentions(t, seen, told.name)
	}
	mentions(t, seen, "a refund: expected 400 of 1000", "renewal 2: expected 3000")
	leftNothing(t, sim)
}

func TestTheSuiteNoticesAStripeThatBehavesOtherwise(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ sent, heard, finding string }{
		"prorates anyway":         {"proration_behavior=none", "proration_behavior=create_prorations", "an increase without proration"},
		"sweeps in pending items": {"pending_invoice_items_behavior=exclude", "pending_invoice_items_behavior=include", "expected total 1000; seen total 2500"},
		"loses the 31st":          {"day_of_month%5D=31", "day_of_month%5D=28", "Return on the old billing day, the periods' ends"},
		"ignores off_session":     {"off_session=true&payment_behavior", "payment_behavior", "Cards: stopped at stripe: POST /v1/subscriptions"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			sim := stripetest.New(stripetest.Config{})
			other := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				body, _ := io.ReadAll(r.Body)
				r.Body = io.NopCloser(bytes.NewReader(bytes.ReplaceAll(body, []byte(c.sent), []byte(c.heard))))
				sim.ServeHTTP(w, r)
			})
			var r report
			conform(t.Context(), connect(t, other, sim.SecretKey()), "a@example.com", &r)
			mentions(t, messages(r, Failed), c.finding)
			leftNothing(t, sim)
		})
	}
}

func TestAnInterruptedSuiteCleansUp(t *testing.T) {
	t.Parallel()
	sim := stripetest.New(stripetest.Config{})
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	sim.SetFaults(func(_, path string) stripetest.Fault {
		if strings.HasSuffix(path, "/advance") {
			interrupt()
		}
		return stripetest.NoFault
	})
	var r report
	conform(ctx, connect(t, sim, sim.SecretKey()), "a@example.com", &r)
	mentions(t, messages(r, OK), "The test clocks are deleted")
	leftNothing(t, sim)
}

func TestTheSuiteOnlyWarnsOfAKeyThatMayNotRunIt(t *testing.T) {
	t.Parallel()
	sim := stripetest.New(stripetest.Config{})
	var r report
	conform(t.Context(), connect(t, sim, sim.AddRestrictedKey(billingPermissions...)), "a@example.com", &r)
	if len(r.findings) != 1 {
		t.Errorf("found %+v", r.findings)
	}
	mentions(t, messages(r, Warning), "lacks a permission")
}
