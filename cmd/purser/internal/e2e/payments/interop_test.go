//go:build interop

package payments_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/interop"
)

// The peers keep to the wall clock, so billing time is not moved.
func TestInteropAWholePurserCollectsThroughPeers(t *testing.T) {
	for _, cipher := range []interop.Cipher{interop.NIP04, interop.NIP44} {
		t.Run(string(cipher), func(t *testing.T) {
			t.Parallel()
			peers := interop.Start(t)
			system, wallet, user := peers.NewWallet(cipher, 0), peers.NewWallet(cipher, 8_000_000), peers.NewUser("Zoë")
			p := pursertest.Start(t, pursertest.Options{Env: map[string]string{
				"NWC_URL": system, "ROBOT_OUTBOX_RELAYS": peers.RelayURL, "ROBOT_INDEXER_RELAYS": peers.RelayURL, "ROBOT_MESSAGING_RELAYS": peers.RelayURL,
			}})
			p.Publish(pursertest.Activity{Tenant: billing.TenantID(user.Pubkey), Type: "create_relay", ResourceID: "r1", Plan: "basic"})
			p.Settle()
			pursertest.Same(t, "customer's name", p.Stripe.Books().Customers[0].Name, "Zoë")

			messages := peers.Messages(user)
			if len(messages) != 1 || !strings.Contains(messages[0].Text, "$5.00") {
				t.Fatalf("nostr-tools opened %+v", messages)
			}
			words := strings.Fields(messages[0].Text)
			p.Nobody().Get(words[len(words)-1]).OK()

			// json.Marshal would escape the ampersand, which nostr-tools does not.
			path, body := "/tenants/"+user.Pubkey, fmt.Sprintf(`{"nwc_url":%q}`, wallet)
			authorization := peers.Authorization(user, http.MethodPut, p.App.Settings.PublicURL+path, body)
			p.Nobody().WithHeader("Authorization", authorization).Put(path, body).OK()
			p.Settle()

			invoice := p.Stripe.Books().Invoices[0]
			if invoice.Status != "paid" || !invoice.PaidOutOfBand {
				t.Errorf("want it paid out of band: %+v", invoice)
			}
			used := []interop.Cipher{cipher}
			pursertest.Same(t, "the wallets' books", []interop.Books{peers.Books(system), peers.Books(wallet)}, []interop.Books{
				{BalanceMsat: 5_000_000, Ciphers: used},
				{BalanceMsat: 3_000_000, PaidMsat: []int64{5_000_000}, Ciphers: used},
			})
		})
	}
}
