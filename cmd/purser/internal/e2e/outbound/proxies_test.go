package outbound_test

import (
	"net/http"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

func TestClientsOfATrustedProxyHaveTheirOwnAllowance(t *testing.T) {
	t.Parallel()
	p := pursertest.Start(t, pursertest.Options{Config: "[api]\nrate_limit = 1", Env: map[string]string{"PURSER_TRUSTED_PROXIES": "127.0.0.1"}})
	from := func(addresses string) pursertest.Response {
		return p.Nobody().WithHeader("X-Forwarded-For", addresses).Get("/plans")
	}
	p.Eventually("the first client to be limited", func() bool { return from("192.0.2.1").Status == http.StatusTooManyRequests })
	for range 5 {
		from("192.0.2.1, 192.0.2.2").OK()
	}
}
