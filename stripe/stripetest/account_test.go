package stripetest_test

import (
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/tidwall/gjson"
	"go.uber.org/goleak"

	"github.com/purser-billing/purser/stripe/stripetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const day = 24 * time.Hour

// April has 30 days, which makes prorations round.
var start = time.Date(2027, time.April, 1, 0, 0, 0, 0, time.UTC)

// account drives a simulator over a socket with raw requests.
type account struct {
	*stripetest.Simulator
	t       *testing.T
	origin  string
	client  *http.Client
	elapsed atomic.Int64
}

func newAccount(t *testing.T, config stripetest.Config) *account {
	t.Helper()
	a := &account{t: t, client: &http.Client{
		Transport:     &http.Transport{},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	config.Now = a.now
	a.Simulator = stripetest.New(config)
	a.origin = must(a.Listen())
	t.Cleanup(func() { equal(t, a.Close(), nil) })
	for _, p := range []stripetest.Price{
		{ID: "price_basic", Amount: 500},
		{ID: "price_growth", Amount: 2500},
		{ID: "price_year", Amount: 36600, Interval: stripetest.Yearly, LookupKey: "year"},
		{ID: "price_euro", Amount: 400, Currency: "eur"},
		{ID: "price_tiny", Amount: 30},
		{ID: "price_gift", Amount: 1000, Interval: stripetest.OneTime},
		{ID: "price_old", Amount: 100, Archived: true},
	} {
		must(a.AddPrice(p))
	}
	must(a.AddCoupon(stripetest.Coupon{ID: "fifth", PercentOff: 20, Forever: true}))
	must(a.AddCoupon(stripetest.Coupon{ID: "three", AmountOff: 300}))
	return a
}

func open(t *testing.T) *account {
	t.Helper()
	t.Parallel()
	return newAccount(t, stripetest.Config{})
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("(-want +got)\n%s", diff)
	}
}

func (a *account) now() time.Time       { return start.Add(time.Duration(a.elapsed.Load())) }
func (a *account) pass(d time.Duration) { a.elapsed.Add(int64(d)) }

type answer struct {
	gjson.Result
	t      *testing.T
	status int // zero if the connection was cut
	header http.Header
}

func (r answer) id() string             { return r.str("id") }
func (r answer) str(path string) string { return r.Get(path).String() }

// has checks pairs written as "path=raw JSON", in which strings need no quotes.
func (r answer) has(pairs ...string) answer {
	r.t.Helper()
	for _, pair := range pairs {
		path, want, _ := strings.Cut(pair, "=")
		if got := strings.ReplaceAll(r.Get(path).Raw, `"`, ""); got != want {
			r.t.Errorf("%s is %s, want %s", path, got, want)
		}
	}
	return r
}

// send makes a request such as "POST customers", with parameters written as "name=value".
func (a *account) send(key, request string, params ...string) answer {
	method, path, _ := strings.Cut(request, " ")
	values := url.Values{}
	for _, param := range params {
		name, value, _ := strings.Cut(param, "=")
		values.Add(name, value)
	}
	target, body := a.origin+"/v1/"+path, values.Encode()
	if method != http.MethodPost {
		target, body = target+"?"+body, ""
	}
	r := must(http.NewRequestWithContext(a.t.Context(), method, target, strings.NewReader(body)))
	r.Header.Set("Authorization", "Bearer "+a.SecretKey())
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if key != "" {
		r.Header.Set("Idempotency-Key", key)
	}
	return a.exchange(r)
}

func (a *account) exchange(r *http.Request) answer {
	response, err := a.client.Do(r)
	if err != nil {
		return answer{t: a.t}
	}
	defer response.Body.Close()
	return answer{gjson.ParseBytes(must(io.ReadAll(response.Body))), a.t, response.StatusCode, response.Header}
}

func (a *account) ok(request string, params ...string) answer {
	a.t.Helper()
	r := a.send("", request, params...)
	if r.status != http.StatusOK {
		a.t.Fatalf("%s: %d %s", request, r.status, r.Raw)
	}
	return r
}

func (a *account) refuses(status int, message, request string, params ...string) {
	a.t.Helper()
	if r := a.send("", request, params...); r.status != status || !strings.Contains(r.str("error.message"), message) {
		a.t.Errorf("%s %v: got %d %.200s, want %d with %q", request, params, r.status, r.Raw, status, message)
	}
}

func (a *account) customer() string { return a.ok("POST customers", "email=a@example.com").id() }

// cardholder returns a customer and its default card.
func (a *account) cardholder(outcome stripetest.Outcome) (customer, card string) {
	customer = a.customer()
	card = must(a.AttachCard(customer, outcome))
	a.ok("POST customers/"+customer, "invoice_settings[default_payment_method]="+card)
	return customer, card
}

func (a *account) subscribe(customer, price string, params ...string) answer {
	a.t.Helper()
	return a.ok("POST subscriptions", append(params, "customer="+customer, "items[0][price]="+price)...)
}

var byInvoice = []string{"collection_method=send_invoice", "days_until_due=7"}

func (a *account) setQuantity(sub answer, quantity string, params ...string) answer {
	return a.send("", "POST subscriptions/"+sub.id(),
		append(params, "items[0][id]="+sub.str("items.data.0.id"), "items[0][quantity]="+quantity)...)
}

func (a *account) reread(sub answer) answer { return a.ok("GET subscriptions/" + sub.id()) }

func (a *account) latestInvoice(sub answer) answer {
	return a.ok("GET invoices/" + a.reread(sub).str("latest_invoice"))
}

func (a *account) charged() []int64 {
	var amounts []int64
	for _, p := range a.Books().CardPayments {
		amounts = append(amounts, p.Amount)
	}
	return amounts
}
