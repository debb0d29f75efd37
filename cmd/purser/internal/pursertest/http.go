package pursertest

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr"
)

// Caller sends HTTP requests as one party. It follows no redirect and keeps no cookie.
//
// A path may also be a whole URL. A body is sent as it is if it is a string or bytes,
// left out if it is nil, and otherwise encoded as JSON.
type Caller struct {
	p *Purser
	// secret signs a NIP-98 event for each request, if it is set.
	secret string
	header http.Header
}

// Nobody calls without credentials.
func (p *Purser) Nobody() Caller { return Caller{p: p, header: http.Header{}} }

// Admin calls with the admin token.
func (p *Purser) Admin() Caller {
	return p.Nobody().WithHeader("Authorization", "Bearer "+p.AdminToken)
}

// Signer calls with NIP-98 events signed by a secret key in hex.
func (p *Purser) Signer(secret string) Caller {
	return Caller{p: p, secret: secret, header: http.Header{}}
}

// WithHeader returns a caller that also sends that header, such as Idempotency-Key.
func (c Caller) WithHeader(name, value string) Caller {
	c.header = c.header.Clone()
	c.header.Set(name, value)
	return c
}

// Get sends a GET.
func (c Caller) Get(path string) Response {
	c.p.t.Helper()
	return c.Do(http.MethodGet, path, nil)
}

// Post sends a POST.
func (c Caller) Post(path string, body any) Response {
	c.p.t.Helper()
	return c.Do(http.MethodPost, path, body)
}

// Put sends a PUT.
func (c Caller) Put(path string, body any) Response {
	c.p.t.Helper()
	return c.Do(http.MethodPut, path, body)
}

// Delete sends a DELETE.
func (c Caller) Delete(path string) Response {
	c.p.t.Helper()
	return c.Do(http.MethodDelete, path, nil)
}

// Do sends a request. Any status is an answer: see [Response.OK] and [Response.Want].
func (c Caller) Do(method, path string, body any) Response {
	t := c.p.t
	t.Helper()
	url := path
	if strings.HasPrefix(path, "/") {
		url = c.p.URL + path
	}
	payload := encode(t, body)
	request := Must(http.NewRequest(method, url, bytes.NewReader(payload)))(t)
	if body != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	if c.secret != "" {
		request.Header.Set("Authorization", NIP98(t, c.secret, method, c.p.App.Settings.PublicURL+request.URL.RequestURI(), payload))
	}
	maps.Copy(request.Header, c.header)
	answer, err := c.p.client.Do(request)
	c.p.check(err)
	defer answer.Body.Close()

	response := Response{t: t, request: method + " " + path, Status: answer.StatusCode, Header: answer.Header, Body: string(Must(io.ReadAll(answer.Body))(t))}
	_ = json.Unmarshal([]byte(response.Body), &response.Envelope) // pages have none
	return response
}

func encode(t testing.TB, body any) []byte {
	t.Helper()
	switch body := body.(type) {
	case nil:
		return nil
	case string:
		return []byte(body)
	case []byte:
		return body
	default:
		return Must(json.Marshal(body))(t)
	}
}

// NIP98 returns an Authorization header for exactly that request.
func NIP98(t testing.TB, secret, method, url string, body []byte) string {
	t.Helper()
	event := nostr.Event{Kind: 27235, CreatedAt: nostr.Now(), Tags: nostr.Tags{{"u", url}, {"method", method}}}
	if len(body) > 0 {
		hash := sha256.Sum256(body)
		event.Tags = append(event.Tags, nostr.Tag{"payload", hex.EncodeToString(hash[:])})
	}
	if err := event.Sign(secret); err != nil {
		t.Fatal(err)
	}
	return "Nostr " + base64.StdEncoding.EncodeToString(Must(json.Marshal(event))(t))
}

// Response is an answer, read whole.
type Response struct {
	Status int
	Header http.Header
	Body   string
	Envelope

	t       testing.TB
	request string
}

// Envelope is what the JSON API wraps its answers in.
type Envelope struct {
	Code, Error, Next string
	Data              json.RawMessage
}

// OK fails the test unless the request succeeded.
func (r Response) OK() Response {
	r.t.Helper()
	if r.Status != http.StatusOK && r.Status != http.StatusCreated {
		r.t.Fatalf("%s: got %d %.500s", r.request, r.Status, r.Body)
	}
	return r
}

// Want fails the test unless the answer has that status, and that code if one is given.
func (r Response) Want(status int, code string) Response {
	r.t.Helper()
	if r.Status != status || code != "" && r.Code != code {
		r.t.Fatalf("%s: got %d %.500s, want %d %s", r.request, r.Status, r.Body, status, code)
	}
	return r
}

// Data returns the data of a response that must have succeeded.
func Data[T any](r Response) (data T) {
	r.t.Helper()
	if err := json.Unmarshal(r.OK().Data, &data); err != nil {
		r.t.Fatalf("%s: %v in %.500s", r.request, err, r.Body)
	}
	return data
}
