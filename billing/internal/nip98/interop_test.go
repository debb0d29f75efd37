//go:build interop

package nip98_test

import (
	"errors"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing/internal/nip98"
	"github.com/purser-billing/purser/deploy/interop"
)

func TestInteropHeadersFromNostrTools(t *testing.T) {
	peers := interop.Start(t)
	user := peers.NewUser("Ann")
	for _, request := range []nip98.Request{
		{Method: "GET", URL: "https://billing.example/tenants?limit=1&after=%C3%A9"},
		{Method: "PUT", URL: "https://billing.example/tenants/ab", Body: []byte(`{"email":"zoë@billing.example"}`)},
	} {
		header := peers.Authorization(user, request.Method, request.URL, string(request.Body))
		if got, err := (nip98.Verifier{}).Verify(header, request, time.Now()); err != nil || got != user.Pubkey {
			t.Errorf("%s: got %q, %v", request.Method, got, err)
		}
		request.Body = []byte(`{}`)
		if _, err := (nip98.Verifier{}).Verify(header, request, time.Now()); !errors.Is(err, nip98.ErrMismatch) {
			t.Errorf("%s with another body: %v", request.Method, err)
		}
	}
}
