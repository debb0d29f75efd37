// Package api_test drives the whole product through its API.
package api_test

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/nbd-wtf/go-nostr"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/postgres/postgrestest"
	"github.com/purser-billing/purser/stripe/stripetest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

func TestMain(m *testing.M) { os.Exit(postgrestest.Run(m)) }

const productSettings = `
[api]
redirect_domains = ["allowed.example"]
[checkout]
collect_tax_id = true
[portal]
configuration = "bpc_settings"
[[donations]]
name = "Tip"
price = "price_tip"
`

// The parts share one instance and leave its clock alone. When all are done, the
// harness runs purser verify.
func TestProduct(t *testing.T) {
	t.Parallel()
	w := newWorld(t, productSettings)
	for name, part := range map[string]func(*testing.T, *world){
		"tenants":                             testTenants,
		"entitlements":                        testEntitlements,
		"operator and history":                testOperatorAndHistory,
		"attention":                           testAttention,
		"invoices":                            testInvoices,
		"many lines":                          testManyLines,
		"card refunds":                        testCardRefunds,
		"Lightning refunds":                   testLightningRefunds,
		"payment methods":                     testPaymentMethods,
		"plan changes":                        testPlanChanges,
		"cancel and resume":                   testCancelAndResume,
		"pause and coupon":                    testPauseAndCoupon,
		"seats":                               testSeats,
		"mixed currencies":                    testMixedCurrencies,
		"checkout":                            testCheckout,
		"checkout of mixed intervals":         testCheckoutOfMixedIntervals,
		"trials":                              testTrials,
		"checkout discounts":                  testCheckoutDiscounts,
		"card set-up and donations":           testCardSetUpAndDonations,
		"portal":                              testPortal,
		"redirects":                           testRedirects,
		"a plan's life":                       testPlanLife,
		"prices that cannot be valued":        testUnvaluedPrices,
		"plan validation":                     testPlanValidation,
		"price changes":                       testPriceChanges,
		"plan deleted while a relay takes it": testPlanDeletedWhileARelayTakesIt,
		"markup stays text":                   testMarkupStaysText,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			part(t, w)
		})
	}
}

// world is a running Purser. At its end, it is searched for the secrets of its wallets.
type world struct {
	*pursertest.Purser
	operatorSecret string
	answers        pursertest.Buffer

	mu      sync.Mutex
	wallets []*wallettest.Wallet
}

func newWorld(t *testing.T, settings string) *world {
	t.Helper()
	w := &world{operatorSecret: nostr.GeneratePrivateKey()}
	operator := pursertest.Must(nostr.GetPublicKey(w.operatorSecret))(t)
	w.Purser = pursertest.Start(t, pursertest.Options{Config: settings, Env: map[string]string{"PURSER_ADMINS": operator}})
	t.Cleanup(func() {
		if len(w.wallets) > 0 {
			w.wantNoSecrets(t)
		}
	})
	return w
}

func (w *world) newWallet(faults ...wallettest.Fault) *wallettest.Wallet {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.wallets = append(w.wallets, w.Network.NewWallet(100_000, faults...))
	return w.wallets[len(w.wallets)-1]
}

func (w *world) sealedWallets(t *testing.T) int {
	t.Helper()
	vault := pursertest.Must(w.App.Vault(t.Context()))(t)
	return pursertest.Must(vault.Check(t.Context()))(t).Current
}

var pubkey = regexp.MustCompile(`[0-9a-f]{64}`)

func (w *world) wantNoSecrets(t *testing.T) {
	var log strings.Builder
	for _, event := range w.Events() {
		fmt.Fprintf(&log, "%+v %s\n", event, event.Data)
	}
	places := map[string]string{"the log": log.String(), "Postgres": w.dumpDatabase(t), "the logs": w.Logs(), "the answers": w.answers.String()}
	for place, text := range places {
		if !pubkey.MatchString(text) {
			t.Errorf("%s was not read, or names no tenant", place)
		}
		for _, wallet := range w.wallets {
			secret := pursertest.Must(url.Parse(wallet.URL()))(t).Query().Get("secret")
			if strings.Contains(text, secret) || strings.Contains(text, fmt.Sprintf("%x", secret)) {
				t.Errorf("the secret of %s is in %s", wallet.ID(), place)
			}
		}
	}
}

// dumpDatabase gives every table as text, with bytes in hex.
func (w *world) dumpDatabase(t *testing.T) (dump string) {
	ctx := context.WithoutCancel(t.Context())
	conn := pursertest.Must(pgx.Connect(ctx, w.DatabaseURL))(t)
	defer conn.Close(ctx)
	texts := func(query string) []string {
		return pursertest.Must(pgx.CollectRows(pursertest.Must(conn.Query(ctx, query))(t), pgx.RowTo[string]))(t)
	}
	for _, table := range texts(`SELECT format('%I.%I', schemaname, relname) FROM pg_stat_user_tables`) {
		dump += strings.Join(texts(`SELECT to_json(r)::text FROM `+table+` r`), "\n")
	}
	return dump
}

func (w *world) query(t *testing.T, request string) []byte {
	t.Helper()
	return pursertest.Must(w.RelayNATS.Request("purser.query.entitlements", []byte(request), time.Minute))(t).Data
}

func newID() string { return rand.Text()[:12] }

func (w *world) price(t *testing.T, price stripetest.Price) string {
	t.Helper()
	return pursertest.Must(w.Stripe.AddPrice(price))(t)
}

func (w *world) coupon(t *testing.T, coupon stripetest.Coupon) string {
	t.Helper()
	return pursertest.Must(w.Stripe.AddCoupon(coupon))(t)
}

type accountPlan struct{ id, monthly, yearly, seat string }

// accountPlan makes a plan with three seats and more for 200 each. A year costs ten months.
func (w *world) accountPlan(t *testing.T, cents int64, moreFields string) accountPlan {
	t.Helper()
	plan := accountPlan{
		id: newID(), monthly: w.price(t, stripetest.Price{Amount: cents}), seat: w.price(t, stripetest.Price{Amount: 200}),
		yearly: w.price(t, stripetest.Price{Amount: 10 * cents, Interval: stripetest.Yearly}),
	}
	admin := w.admin(t)
	admin.post("/admin/plans", `{%s "id": %q, "name": "Team", "included_seats": 3,
		"stripe_price_id": %q, "stripe_yearly_price_id": %q, "stripe_seat_price_id": %q}`,
		moreFields, plan.id, plan.monthly, plan.yearly, plan.seat).is(`{"scope": "account"}`)
	admin.settle()
	return plan
}

// askStripe calls the simulator's API, for what is not in its books.
func (w *world) askStripe(t *testing.T, method, path string) []byte {
	t.Helper()
	request, response := httptest.NewRequest(method, path, nil), httptest.NewRecorder()
	request.Header.Set("Authorization", "Bearer "+w.Stripe.SecretKey())
	request.Header.Set("Stripe-Version", stripetest.APIVersion)
	if w.Stripe.ServeHTTP(response, request); response.Code != http.StatusOK {
		t.Fatalf("%s %s at Stripe: %s", method, path, response.Body)
	}
	return response.Body.Bytes()
}

// portalSession finds a session in Stripe's events, the only place that shows one.
func (w *world) portalSession(t *testing.T, id string) []byte {
	t.Helper()
	var events struct {
		Data []struct {
			Data struct{ Object json.RawMessage }
		}
	}
	if err := json.Unmarshal(w.askStripe(t, "GET", "/v1/events?limit=100&types[0]=billing_portal.session.created"), &events); err != nil {
		t.Fatal(err)
	}
	for _, event := range events.Data {
		if strings.Contains(string(event.Data.Object), id) {
			return event.Data.Object
		}
	}
	t.Fatalf("Stripe has no portal session %s", id)
	return nil
}
