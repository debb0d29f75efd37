// Package ops_test runs the operator's verbs against a whole Purser.
package ops_test

import (
	"crypto/rand"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/time/rate"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/postgres/postgrestest"
	"github.com/purser-billing/purser/stripe"
	"github.com/purser-billing/purser/stripe/stripetest"
)

func TestMain(m *testing.M) { os.Exit(postgrestest.Run(m)) }

func start(t *testing.T) *pursertest.Purser {
	t.Parallel()
	return pursertest.Start(t, pursertest.Options{})
}

// dashboard is someone else with the account's key: a person, or the former service.
type dashboard struct {
	*stripe.Client
	t *testing.T
	p *pursertest.Purser
}

func dashboardOf(t *testing.T, p *pursertest.Purser) dashboard {
	client, err := stripe.New(stripe.Config{
		Key: p.Stripe.SecretKey(), BaseURL: p.Sandbox.Variables()["STRIPE_API_BASE"], Transport: p.Stripe, Limiter: rate.NewLimiter(rate.Inf, 0),
	})
	return dashboard{Client: pursertest.Must(client, err)(t), t: t, p: p}
}

func (d dashboard) customer(pubkey string) string {
	d.t.Helper()
	params := stripe.CreateCustomerParams{Email: "someone@example.com"}
	if pubkey != "" {
		params.Metadata = map[string]string{"tenant_pubkey": pubkey}
	}
	return pursertest.Must(d.CreateCustomer(d.t.Context(), params, rand.Text()))(d.t).ID
}

// subscribe starts a subscription that a new card pays for.
func (d dashboard) subscribe(customer, price string, quantity int64) stripe.Subscription {
	d.t.Helper()
	card := pursertest.Must(d.p.Stripe.AttachCard(customer, stripetest.Succeeds))(d.t)
	return pursertest.Must(d.CreateSubscription(d.t.Context(), stripe.CreateSubscriptionParams{
		Customer: customer, Items: []stripe.LineItem{{Price: price, Quantity: quantity}}, DefaultPaymentMethod: card,
	}, rand.Text()))(d.t)
}

func head(t *testing.T, p *pursertest.Purser) uint64 {
	t.Helper()
	return pursertest.Must(p.Log.Head(t.Context()))(t)
}

// writes lists the requests to Stripe since the last reset that could change something.
func writes(p *pursertest.Purser) (list []string) {
	for _, request := range p.Stripe.Requests() {
		if request.Method != http.MethodGet {
			list = append(list, request.Method+" "+request.Path)
		}
	}
	return list
}

func file(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// reads requires the phrases in this order. A * in one stands for any part of a line.
func reads(t *testing.T, text string, phrases ...string) {
	t.Helper()
	rest := text
	for _, phrase := range phrases {
		at := regexp.MustCompile(strings.ReplaceAll(regexp.QuoteMeta(phrase), `\*`, `.*?`)).FindStringIndex(rest)
		if at == nil {
			t.Errorf("%q is missing, or out of order, in:\n%s", phrase, text)
			return
		}
		rest = rest[at[1]:]
	}
}

func lacks(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if strings.Contains(text, phrase) {
			t.Errorf("%q is in:\n%s", phrase, text)
		}
	}
}
