package api_test

import (
	"encoding/base64"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"
	"github.com/nbd-wtf/go-nostr/nip19"

	"github.com/purser-billing/purser/billing/api"
)

// These tests stay on routes and refusals that reach no storage.

const (
	publicURL = "https://billing.example/api"
	token     = "the-admin-token"
)

func newServer(t *testing.T, config api.Config) *api.Server {
	t.Helper()
	config.Access.PublicURL = publicURL
	server, err := api.New(config)
	if err != nil {
		t.Fatal(err)
	}
	return server
}

func send(handler http.Handler, method, path, body string, headers ...string) *httptest.ResponseRecorder {
	request := httptest.NewRequest(method, path, strings.NewReader(body))
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response := httptest.NewRecorder()
	handler.ServeHTTP(response, request)
	return response
}

func want(t *testing.T, response *httptest.ResponseRecorder, status int, texts ...string) {
	t.Helper()
	if response.Code != status {
		t.Errorf("got %d %s, want %d", response.Code, response.Body, status)
	}
	for _, text := range texts {
		if !strings.Contains(response.Body.String(), text) {
			t.Errorf("got %s, want %q in it", response.Body, text)
		}
	}
	if header := response.Header(); header.Get("Cache-Control") != "no-store" || status >= 400 && header.Get("Content-Type") != "application/json" {
		t.Errorf("headers: %v", header)
	}
}

func signGet(t *testing.T, secret, url string, age time.Duration) string {
	t.Helper()
	event := nostr.Event{Kind: 27235, CreatedAt: nostr.Timestamp(time.Now().Add(-age).Unix()), Tags: nostr.Tags{{"u", url}, {"method", "GET"}}}
	if err := event.Sign(secret); err != nil {
		t.Fatal(err)
	}
	data, _ := json.Marshal(event)
	return "Nostr " + base64.StdEncoding.EncodeToString(data)
}

func TestUnknownRoutesAndMethodsGetTheEnvelope(t *testing.T) {
	server := newServer(t, api.Config{})
	want(t, send(server, "GET", "/nothing", ""), 404, `"code":"not-found"`)
	response := send(server, "PATCH", "/admin/plans/basic", "")
	want(t, response, 405, `"code":"method-not-allowed"`)
	if allow := response.Header().Get("Allow"); allow != "GET, PUT, DELETE" {
		t.Errorf("Allow: %s", allow)
	}
}

func TestWithNoTokenSetNoTokenIsAccepted(t *testing.T) {
	for _, header := range []string{"Bearer", "Bearer ", "Bearer x"} {
		want(t, send(newServer(t, api.Config{}), "GET", "/identity", "", "Authorization", header), 401)
	}
}

func TestSignersGoByThePublicURLAndRealTime(t *testing.T) {
	secret := nostr.GeneratePrivateKey()
	pubkey, _ := nostr.GetPublicKey(secret)
	npub, _ := nip19.EncodePublicKey(pubkey)
	server := newServer(t, api.Config{Access: api.Access{Admins: []string{npub}}, Now: func() time.Time { return time.Now().AddDate(1, 0, 0) }})
	identity := func(secret, url string) *httptest.ResponseRecorder {
		return send(server, "GET", "http://inner.example/identity", "", "Authorization", signGet(t, secret, url, 0))
	}
	want(t, identity(secret, publicURL+"/identity"), 200, pubkey, `"is_admin":true`)
	want(t, identity(nostr.GeneratePrivateKey(), publicURL+"/identity"), 200, `"is_admin":false`)
	want(t, identity(secret, "http://inner.example/identity"), 401, publicURL+"/identity")
}

func TestSessionModeIsOptIn(t *testing.T) {
	secret := nostr.GeneratePrivateKey()
	strict, lenient := newServer(t, api.Config{}), newServer(t, api.Config{Access: api.Access{SessionMaxAge: time.Hour}})
	session := signGet(t, secret, "https://billing.example", 30*time.Minute)
	want(t, send(strict, "GET", "/identity", "", "Authorization", session), 401)
	want(t, send(lenient, "GET", "/identity", "", "Authorization", session), 200)
	want(t, send(lenient, "GET", "/identity", "", "Authorization", signGet(t, secret, "https://billing.example", 2*time.Hour)), 401)
	want(t, send(lenient, "GET", "/identity", "", "Authorization", signGet(t, secret, "https://billing.example.evil.example", 0)), 401)
}

func TestCORS(t *testing.T) {
	for _, test := range []struct {
		origins []string
		origin  string
		allowed bool
	}{
		{nil, "https://app.example", false},
		{[]string{"https://App.example/"}, "https://app.example", true},
		{[]string{"https://app.example"}, "https://app.example.evil.example", false},
		{[]string{"*"}, "https://any.example", true},
	} {
		server := newServer(t, api.Config{CORSOrigins: test.origins})
		preflight, refusal := send(server, "OPTIONS", "/tenants", "", "Origin", test.origin), send(server, "GET", "/identity", "", "Origin", test.origin)
		for _, response := range []*httptest.ResponseRecorder{preflight, refusal} {
			if got := response.Header().Get("Access-Control-Allow-Origin"); (got == test.origin) != test.allowed {
				t.Errorf("%v, from %s: allowed origin %q", test.origins, test.origin, got)
			}
		}
		if headers := preflight.Header().Get("Access-Control-Allow-Headers"); test.allowed && (preflight.Code != 204 || !strings.Contains(headers, "Idempotency-Key")) {
			t.Errorf("preflight: %d, headers %q", preflight.Code, headers)
		}
	}
}

func TestTheRateLimitHoldsEachCallerButTheAdminToken(t *testing.T) {
	server := newServer(t, api.Config{Access: api.Access{AdminToken: token, RequestsPerSecond: 1}})
	flood := func(authorization string) (last *httptest.ResponseRecorder) {
		for range 200 {
			if last = send(server, "GET", "/identity", "", "Authorization", authorization); last.Code == 429 {
				break
			}
		}
		return last
	}
	want(t, flood("Bearer guess"), 429, `"code":"rate-limited"`)
	limited := flood(signGet(t, nostr.GeneratePrivateKey(), publicURL+"/identity", 0))
	want(t, limited, 429)
	if limited.Header().Get("Retry-After") == "" {
		t.Error("no Retry-After")
	}
	want(t, send(server, "GET", "/identity", "", "Authorization", signGet(t, nostr.GeneratePrivateKey(), publicURL+"/identity", 0)), 200)
	want(t, flood("Bearer "+token), 200)
}

func TestBadBodiesAreRefusedAndNeverQuoted(t *testing.T) {
	const secret = "71a8c14c1407c113601079c4302dab36460f0ccd0ad506f1f2dc73b5100e4f3c"
	const url = "nostr+walletconnect://key?secret=" + secret
	server, path := newServer(t, api.Config{Access: api.Access{AdminToken: token}}), "/tenants/"+strings.Repeat("a", 64)
	for _, test := range []struct {
		body   string
		status int
		text   string
	}{
		{"", 400, "required"},
		{url, 400, "not valid JSON"},
		{`{"nwc_url": "` + url, 400, "not valid JSON"},
		{`"` + url + `"`, 422, "expected object"},
		{`{"nwc_url": ["` + url + `"]}`, 422, "nwc_url: expected string"},
		{`{"nwc": "` + url + `"}`, 422, "nwc: unexpected property"},
		{`{"` + url + `": 1}`, 422, "unexpected property"},
		{`{"` + secret + `": 1}`, 422, "unexpected property"},
		{`{"discount_type": "` + url + `"}`, 422, "discount_type"},
		{`{"email": 1e999}`, 400, "number"},
		{strings.Repeat("[", 60_000), 400, "at most 8 levels"},
		{`{"nwc_url": "` + url + strings.Repeat(" ", 64<<10) + `"}`, 413, "at most 65536 bytes"},
	} {
		response := send(server, "PUT", path, test.body, "Authorization", "Bearer "+token)
		want(t, response, test.status, test.text)
		if strings.Contains(response.Body.String(), secret) {
			t.Errorf("the answer quotes the secret: %s", response.Body)
		}
	}
	want(t, send(server, "PUT", path, "{}", "Authorization", "Bearer "+token, "Idempotency-Key", strings.Repeat("k", 256)), 422, "Idempotency-Key")
}

type endless struct{ read int }

func (e *endless) Read(p []byte) (int, error) {
	e.read += len(p)
	return len(p), nil
}

func TestABodyOfUnknownLengthIsNotReadToItsEnd(t *testing.T) {
	body, response := new(endless), httptest.NewRecorder()
	request := httptest.NewRequest(http.MethodPost, "/tenants", body)
	request.Header.Set("Authorization", "Nostr x")
	newServer(t, api.Config{}).ServeHTTP(response, request)
	want(t, response, 413)
	if body.read > 65<<10 {
		t.Errorf("read %d bytes", body.read)
	}
}

func TestAdminOnlyHandsOnTheBody(t *testing.T) {
	wrap, err := api.AdminOnly(api.Access{PublicURL: publicURL, AdminToken: token})
	if err != nil {
		t.Fatal(err)
	}
	echo := wrap(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { _, _ = io.Copy(w, r.Body) }))
	want(t, send(echo, "POST", "/activity", "hello", "Authorization", "bearer "+token), 200, "hello")
	want(t, send(echo, "POST", "/activity", "hello"), 401)
	want(t, send(echo, "GET", "/metrics", "", "Authorization", signGet(t, nostr.GeneratePrivateKey(), publicURL+"/metrics", 0)), 403)
}

func TestNewNamesEveryBadSetting(t *testing.T) {
	_, err := api.New(api.Config{
		Access:      api.Access{PublicURL: publicURL, Admins: []string{"nsec1secret"}},
		CORSOrigins: []string{"app.example"}, RedirectDomains: []string{"https://app.example"},
	})
	for _, text := range []string{"admin 1 of 1", "CORS origin", "redirect domain"} {
		if err == nil || !strings.Contains(err.Error(), text) || strings.Contains(err.Error(), "nsec1") {
			t.Errorf("got %v, want %q in it and no key", err, text)
		}
	}
}
