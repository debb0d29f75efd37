package stripe_test

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/purser-billing/purser/stripe"
)

func TestNewNamesWhatIsWrong(t *testing.T) {
	t.Parallel()
	for _, tt := range []struct {
		cfg  stripe.Config
		want string
	}{
		{stripe.Config{}, "API key"},
		{stripe.Config{Key: "pk_test_1"}, "API key"},
		{stripe.Config{Key: testKey + "\n"}, "API key"},
		{stripe.Config{Key: testKey, BaseURL: testKey}, "base URL"},
		{stripe.Config{Key: testKey, BaseURL: "http://127.0.0.1/v1/"}, "base URL"},
		{stripe.Config{Key: testKey, BaseURL: "http://" + testKey + "@127.0.0.1"}, "base URL"},
		{stripe.Config{Key: testKey, BaseURL: "http://127.0.0.1?a=b"}, "base URL"},
		{stripe.Config{Key: testKey, MaxRetries: -1}, "negative"},
		{stripe.Config{Key: testKey, MaxBackoff: -1}, "negative"},
	} {
		if _, err := stripe.New(tt.cfg); err == nil || !strings.Contains(err.Error(), tt.want) || strings.Contains(err.Error(), testKey) {
			t.Errorf("%+v: got %v, want an error about %q without the key", tt.cfg, err, tt.want)
		}
	}
}

func TestLive(t *testing.T) {
	t.Parallel()
	for apiKey, want := range map[string]bool{"sk_live_1": true, "rk_live_1": true, "sk_test_live_": false, "rk_test_1": false} {
		c, err := stripe.New(stripe.Config{Key: apiKey, BaseURL: unusedURL})
		if err != nil {
			t.Fatal(err)
		}
		if c.Live() != want {
			t.Errorf("%s: Live() = %t", apiKey, c.Live())
		}
	}
}

func TestErrorCarriesStripesDetails(t *testing.T) {
	t.Parallel()
	s := serve(t, answer(402,
		`{"error":{"type":"card_error","code":"card_declined","decline_code":"expired_card","param":"source","message":"Expired."}}`,
		"Request-Id", "req_1", "Idempotent-Replayed", "true", "Retry-After", "2"))
	_, err := s.client(t, stripe.Config{}).PayInvoice(t.Context(), "in_1", stripe.PayInvoiceParams{}, key)
	got, _ := errors.AsType[*stripe.Error](err)
	want := &stripe.Error{
		Status: 402, Type: "card_error", Code: "card_declined", DeclineCode: "expired_card", Param: "source",
		Message: "Expired.", RequestID: "req_1", Replayed: true, RetryAfter: 2 * time.Second,
	}
	if diff := cmp.Diff(want, got, cmpopts.IgnoreUnexported(stripe.Error{})); diff != "" {
		t.Fatalf("(-want +got):\n%s", diff)
	}
	const text = "stripe: POST /v1/invoices/{id}/pay: Expired. (status 402, type card_error, code card_declined, " +
		"decline code expired_card, param source, request req_1, replayed)"
	if err.Error() != text {
		t.Errorf("got %q", err)
	}
}

func meanings(err error) string {
	var names []string
	for _, meaning := range []error{stripe.ErrRefused, stripe.ErrNotFound, stripe.ErrDeclined, stripe.ErrServer} {
		if errors.Is(err, meaning) {
			names = append(names, meaning.Error())
		}
	}
	return strings.Join(names, ", ")
}

func TestWhatAFailureMeans(t *testing.T) {
	t.Parallel()
	const invalid, tryAgain = "invalid_request_error", ""
	for name, tt := range map[string]struct {
		reply http.HandlerFunc
		want  string
	}{
		"bad parameter":        {failure(400, invalid, "parameter_unknown"), "refused"},
		"unknown price":        {failure(400, invalid, "resource_missing"), "refused"},
		"unknown object":       {failure(404, invalid, "resource_missing"), "refused, not found"},
		"unknown URL":          {failure(404, invalid, ""), "refused"},
		"decline":              {failure(402, "card_error", "card_declined"), "refused, payment declined"},
		"500":                  {serverError, "server error"},
		"key used differently": {failure(400, "idempotency_error", ""), tryAgain},
		"401":                  {failure(401, invalid, ""), tryAgain},
		"403":                  {failure(403, invalid, ""), tryAgain},
		"409":                  {failure(409, invalid, "idempotency_key_in_use"), tryAgain},
		"429":                  {failure(429, invalid, "rate_limit"), tryAgain},
		"a proxy's 404":        {answer(404, "404 page not found"), tryAgain},
		"a proxy's 504":        {answer(504, `{"error":"timeout"}`), tryAgain},
		"broken connection":    {hangUp, tryAgain},
		"200 with a page":      {ok("<html>"), tryAgain},
		"200 with no object":   {ok("{}"), tryAgain},
		"200 with null":        {ok("null"), tryAgain},
		"200 with a fraction":  {ok(`{"id":"in_1","amount_due":1.5}`), tryAgain},
	} {
		_, err := serve(t, tt.reply).client(t, stripe.Config{}).VoidInvoice(t.Context(), "in_1", key)
		if err == nil || meanings(err) != tt.want {
			t.Errorf("%s: %v means %q, want %q", name, err, meanings(err), tt.want)
		}
	}
}

func TestRetriedDeleteIsNoRefusal(t *testing.T) {
	t.Parallel()
	s := serve(t, hangUp, failure(404, "invalid_request_error", "resource_missing"))
	_, err := s.client(t, stripe.Config{MaxRetries: 1}).CancelSubscription(t.Context(), "sub_1", stripe.CancelSubscriptionParams{})
	if got := meanings(err); got != "not found" {
		t.Errorf("%v means %q, though the first attempt may have canceled it", err, got)
	}
}

func TestCreateCustomerChecksTheID(t *testing.T) {
	t.Parallel()
	got, err := serve(t, ok(`{"id":"acct_1"}`)).client(t, stripe.Config{}).CreateCustomer(t.Context(), stripe.CreateCustomerParams{}, key)
	if err == nil {
		t.Errorf("accepted %+v", got)
	}
}

type echoingTransport struct{}

func (echoingTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	return nil, errors.New("could not send " + r.Header.Get("Authorization"))
}

func TestKeyStaysSecret(t *testing.T) {
	t.Parallel()
	for name, client := range map[string]*stripe.Client{
		"echoed in an error": serve(t, answer(401, `{"error":{"type":"invalid_request_error","message":"Bad key `+testKey+`","param":"`+testKey+`"}}`)).
			client(t, stripe.Config{}),
		"echoed in a page":      serve(t, answer(502, testKey)).client(t, stripe.Config{}),
		"echoed with a 200":     serve(t, ok(`"`+testKey+`"`)).client(t, stripe.Config{}),
		"echoed by a transport": newClient(t, unusedURL, stripe.Config{Transport: echoingTransport{}}),
	} {
		_, err := client.GetInvoice(t.Context(), "in_1")
		details, _ := errors.AsType[*stripe.Error](err)
		if printed := fmt.Sprintf("%+v %#v %+v %#v", err, details, client, client); err == nil || strings.Contains(printed, testKey) {
			t.Errorf("%s: %s", name, printed)
		}
	}
}

func TestRedirectsAreNotFollowed(t *testing.T) {
	t.Parallel()
	elsewhere := serve(t, anObject)
	_, err := serve(t, answer(307, "", "Location", elsewhere.url)).client(t, stripe.Config{}).GetInvoice(t.Context(), "in_1")
	if got, isAnswer := errors.AsType[*stripe.Error](err); !isAnswer || got.Status != 307 {
		t.Errorf("got %v, want status 307", err)
	}
	elsewhere.wantRequests(t, 0)
}

func TestOversizedAnswerFailsOnce(t *testing.T) {
	t.Parallel()
	s := serve(t, ok(`{"id":"in_1"}`+strings.Repeat(" ", 2048)))
	_, err := s.client(t, stripe.Config{MaxResponseBytes: 1024, MaxRetries: 2}).GetInvoice(t.Context(), "in_1")
	if err == nil || !strings.Contains(err.Error(), "too large") {
		t.Errorf("got %v", err)
	}
	s.wantRequests(t, 1)
}

func TestObserveSeesEachAttemptWithoutIDs(t *testing.T) {
	t.Parallel()
	var got []stripe.Attempt
	client := serve(t, hangUp, serverError, anObject).client(t, stripe.Config{
		MaxRetries: 2, Observe: func(a stripe.Attempt) { got = append(got, a) },
	})
	if _, err := client.VoidInvoice(t.Context(), "in_1", key); err != nil || len(got) != 3 {
		t.Fatalf("got %v after %+v", err, got)
	}
	for i, status := range []int{0, 500, 200} {
		if a := got[i]; a.Method != http.MethodPost || a.Route != "/v1/invoices/{id}/void" || a.Status != status || a.Duration <= 0 {
			t.Errorf("attempt %d: %+v", i, a)
		}
	}
}

func TestConcurrentCallsReuseTheirConnections(t *testing.T) {
	t.Parallel()
	const callers = 64
	var arrived, finished sync.WaitGroup
	var connections sync.Map
	client := serve(t, func(w http.ResponseWriter, r *http.Request) {
		connections.Store(r.RemoteAddr, true)
		arrived.Done()
		arrived.Wait()
		anObject(w, r)
	}).client(t, stripe.Config{})
	for range 2 {
		arrived.Add(callers)
		for range callers {
			finished.Go(func() {
				if _, err := client.GetInvoice(t.Context(), "in_1"); err != nil {
					t.Error(err)
				}
			})
		}
		finished.Wait()
	}
	opened := 0
	for range connections.Range {
		opened++
	}
	// A busy machine may drop a few. With net/http's default pool it would be 126.
	if opened > callers*3/2 {
		t.Errorf("two rounds of %d calls used %d connections", callers, opened)
	}
}
