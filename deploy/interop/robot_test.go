//go:build interop

package interop_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/purser-billing/purser/billing/robot"
	"github.com/purser-billing/purser/deploy/interop"
)

func TestInteropNostrToolsOpensTheRobotsMessage(t *testing.T) {
	peers := interop.Start(t)
	tenant := peers.NewUser("Zoë ⚡")
	relays := []string{peers.RelayURL}
	bot, err := robot.New(robot.Config{Secret: strings.Repeat("7", 64), Name: "Billing", OutboxRelays: relays, MessagingRelays: relays, NIP04Fallback: true})
	if err != nil {
		t.Fatal(err)
	}
	if err := bot.Announce(t.Context()); err != nil {
		t.Error(err)
	}
	if name, err := bot.Name(t.Context(), tenant.Pubkey); err != nil || name != "Zoë ⚡" {
		t.Errorf("name is %q, %v", name, err)
	}

	const text = "You owe €5 \"now\" <&>\\ 😀\u2028\x01\nhttps://billing.example/pay/a-b_c"
	for _, user := range []interop.User{tenant, peers.NewLegacyUser()} {
		wrap, inbox, err := bot.Seal(t.Context(), user.Pubkey, text)
		if err != nil {
			t.Fatal(err)
		}
		for range 2 {
			if err := bot.Deliver(t.Context(), wrap, inbox); err != nil {
				t.Fatal(err)
			}
		}
		if diff := cmp.Diff([]interop.Message{{From: bot.Pubkey(), Text: text}}, peers.Messages(user)); diff != "" {
			t.Error(diff)
		}
	}
}
