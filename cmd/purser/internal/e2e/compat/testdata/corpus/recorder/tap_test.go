package recorder

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

// change is one thing that was done to Stripe: a request, or a call of the simulator.
type change struct {
	At      int64    `json:"at"`
	Request string   `json:"request,omitempty"`
	Form    string   `json:"form,omitempty"`
	Key     string   `json:"key,omitempty"`
	Status  int      `json:"status,omitempty"`
	Call    string   `json:"call,omitempty"`
	Args    []string `json:"args,omitempty"`
	Object  string   `json:"object,omitempty"`
}

// tap stands before the simulator, and keeps every change in the order that it took effect.
type tap struct {
	p *pursertest.Purser

	mu      sync.Mutex
	changes []change
	// cut and cutPath say how the next such request fails: "applied", "lost" or "reads".
	cut, cutPath string
	// broken holds the requests that fail from now on.
	broken map[string]bool
}

func (t *tap) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	form, _ := io.ReadAll(r.Body)
	r.Body = io.NopCloser(bytes.NewReader(form))
	request, key, read := r.Method+" "+r.URL.RequestURI(), r.Header.Get("Idempotency-Key"), r.Method == http.MethodGet

	t.mu.Lock()
	defer t.mu.Unlock()
	send := !t.broken[request+key]
	if send && t.cut != "" && strings.Contains(r.URL.Path, t.cutPath) && read == (t.cut == "reads") {
		t.broken[request+key], send, t.cut = true, t.cut == "applied", ""
	}
	answer := httptest.NewRecorder()
	if send {
		t.p.Stripe.ServeHTTP(answer, r)
	}
	if send && !read {
		var object struct{ ID string }
		_ = json.Unmarshal(answer.Body.Bytes(), &object)
		t.changes = append(t.changes, change{At: t.p.Now().Unix(), Request: request, Form: string(form), Key: key, Status: answer.Code, Object: object.ID})
	}
	if t.broken[request+key] {
		w.WriteHeader(http.StatusBadGateway)
		return
	}
	for name, values := range answer.Header() {
		w.Header()[name] = values
	}
	w.WriteHeader(answer.Code)
	_, _ = w.Write(answer.Body.Bytes())
}

// dashboard makes a request as a person would.
func (t *tap) dashboard(request string, form ...string) string {
	method, path, _ := strings.Cut(request, " ")
	r := httptest.NewRequest(method, path, strings.NewReader(strings.Join(form, "&")))
	r.Header.Set("Authorization", "Bearer "+t.p.Stripe.SecretKey())
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	answer := httptest.NewRecorder()
	t.ServeHTTP(answer, r)
	var object struct{ ID string }
	_ = json.Unmarshal(answer.Body.Bytes(), &object)
	return object.ID
}

func (t *tap) call(name string, args ...string) (object string, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch s := t.p.Stripe; name {
	case "AttachCard":
		object, err = s.AttachCard(args[0], stripetest.Outcome(args[1]))
	case "SetCardOutcome":
		err = s.SetCardOutcome(args[0], stripetest.Outcome(args[1]))
	case "CompleteCheckout":
		err = s.CompleteCheckout(args[0])
	case "PayHostedInvoice":
		err = s.PayHostedInvoice(args[0])
	case "AddInvoice":
		object, err = s.AddInvoice(args[0], 1234, "")
	}
	if err == nil {
		t.changes = append(t.changes, change{At: t.p.Now().Unix(), Call: name, Args: args, Object: object})
	}
	return object, err
}
