package billing

import (
	"strings"
	"testing"
)

func TestAWalletIsNeverQuoted(t *testing.T) {
	for failure, want := range map[string]string{
		"INSUFFICIENT_BALANCE: top up at pay.example": " Your wallet did not pay: its balance is too low.",
		"Send sats to pay.example: now":               " Your wallet did not pay: it could not be reached, or did not complete the payment.",
		"":                                            "",
	} {
		d := decider{Tenant: &Tenant{Wallet: Wallet{Error: failure}}}
		if got := d.walletTrouble(); got != want {
			t.Errorf("%q: got %q", failure, got)
		}
	}
}

func TestOnlyARealAddressGetsNotices(t *testing.T) {
	id := TenantID(strings.Repeat("ab", 32))
	for name, c := range map[string]struct {
		own, atStripe string
		unsent        bool
		want          string
	}{
		"placeholder":           {"", strings.Repeat("ab", 16) + "@relays.example", false, ""},
		"refused by Stripe":     {"ada@example.com", "other@purser.invalid", false, "ada@example.com"},
		"changed in the portal": {"ada@example.com", "new@example.com", false, "new@example.com"},
		"not yet at Stripe":     {"new@example.com", "ada@example.com", true, "new@example.com"},
		"just removed":          {"", "ada@example.com", true, ""},
	} {
		tenant := Tenant{ID: id, Email: Stamped[string]{Value: c.own}, Customer: Customer{Email: c.atStripe}}
		tenant.Wishes.Email = c.unsent
		if got := tenant.NoticeAddress(); got != c.want {
			t.Errorf("%s: got %q", name, got)
		}
	}
}
