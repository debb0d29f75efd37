package robot_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/nbd-wtf/go-nostr"
	"github.com/nbd-wtf/go-nostr/nip19"
	"go.uber.org/goleak"

	"github.com/purser-billing/purser/billing/robot"
	"github.com/purser-billing/purser/wallet/wallettest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	secret = strings.Repeat("7a", 32)
	now    = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newRelay(t *testing.T) *wallettest.Relay {
	relay := must(wallettest.NewRelay())
	t.Cleanup(relay.Close)
	return relay
}

func urls(relays ...*wallettest.Relay) []string {
	var urls []string
	for _, relay := range relays {
		urls = append(urls, relay.URL())
	}
	return urls
}

func newRobot(cfg robot.Config) *robot.Robot {
	cfg.Secret, cfg.Timeout, cfg.Now = secret, time.Minute, func() time.Time { return now }
	return must(robot.New(cfg))
}

func newTenant() wallettest.Identity {
	secret := nostr.GeneratePrivateKey()
	return wallettest.Identity{PubKey: must(nostr.GetPublicKey(secret)), Secret: secret}
}

// publish dates an event after those with which the relay's own identities start.
func publish(t *testing.T, relay *wallettest.Relay, tenant wallettest.Identity, event nostr.Event) {
	t.Helper()
	event.CreatedAt += nostr.Now() + 1
	if err := event.Sign(tenant.Secret); err != nil {
		t.Fatal(err)
	}
	if err := relay.Publish(event); err != nil {
		t.Fatal(err)
	}
}

func TestTheSecretMayBeHexOrNsec(t *testing.T) {
	nsec := must(nip19.EncodePrivateKey(secret))
	for _, spelling := range []string{secret, strings.ToUpper(secret), nsec, strings.ToUpper(nsec), " nostr:" + nsec + "\n"} {
		bot, err := robot.New(robot.Config{Secret: spelling, IndexerRelays: []string{"wss://relay.example"}})
		if err != nil || bot.Pubkey() != must(nostr.GetPublicKey(secret)) {
			t.Fatalf("%q: %v", spelling, err)
		}
		if printed := fmt.Sprintf("%v %+v %#v", bot, bot, bot); strings.Contains(printed, strings.TrimSpace(spelling)) || strings.Contains(printed, secret) {
			t.Errorf("printing shows the secret: %s", printed)
		}
	}
}

func TestNewRefuses(t *testing.T) {
	relays := []string{"wss://relay.example"}
	nsec := must(nip19.EncodePrivateKey(secret))
	for cause, cfg := range map[string]robot.Config{
		"64 hex digits":     {Secret: secret[2:], IndexerRelays: relays},
		"outside the range": {Secret: strings.Repeat("f", 64), IndexerRelays: relays},
		"missing or wrong":  {Secret: nsec[:len(nsec)-1], IndexerRelays: relays},
		"give the nsec":     {Secret: must(nip19.EncodePublicKey(secret)), IndexerRelays: relays},
		"indexer or outbox": {Secret: secret},
		"messaging relay 2": {Secret: secret, OutboxRelays: relays, MessagingRelays: append(relays, "relay.example")},
	} {
		_, err := robot.New(cfg)
		if err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), cfg.Secret[5:20]) {
			t.Errorf("got %v, want %q and no secret", err, cause)
		}
	}
}

func TestAnnounceReachesEveryRelayThatIsUp(t *testing.T) {
	outbox, indexer, down := newRelay(t), newRelay(t), newRelay(t)
	down.SetDown(true)
	bot := newRobot(robot.Config{
		Name: "Billing", Description: "Invoices", Picture: "https://billing.example/p.png",
		OutboxRelays: urls(outbox), IndexerRelays: urls(indexer, down), MessagingRelays: []string{"wss://inbox.example"},
	})
	if err := bot.Announce(t.Context()); err == nil || !strings.Contains(err.Error(), strings.TrimPrefix(down.URL(), "ws://")) {
		t.Errorf("got %v, want the relay that is down", err)
	}

	want := map[int]string{
		0:     `1893456000 [] {"name":"Billing","about":"Invoices","picture":"https://billing.example/p.png","bot":true}`,
		10002: "1893456000 [[r " + outbox.URL() + "]] ",
		10050: "1893456000 [[relay wss://inbox.example]] ",
	}
	for _, relay := range []*wallettest.Relay{outbox, indexer} {
		got := map[int]string{}
		for _, event := range relay.Events(nostr.Filter{Authors: []string{bot.Pubkey()}}) {
			got[event.Kind] = fmt.Sprintf("%d %v %s", event.CreatedAt, event.Tags, event.Content)
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Error(diff)
		}
	}

	down.SetDown(false)
	if err := bot.Announce(t.Context()); err != nil {
		t.Errorf("announcing again: %v", err)
	}
}

func TestName(t *testing.T) {
	indexer := newRelay(t)
	bot := newRobot(robot.Config{IndexerRelays: urls(indexer)})
	for content, want := range map[string]string{
		`{"name":"ann","display_name":"Ann Lee"}`:       "Ann Lee",
		`{"name":"ann","display_name":" \u200d\u200b"}`: "ann",
		`{"display_name":7,"bot":"no","name":"ann"}`:    "ann",
		`{"name":" A\u0000\u202en\r\n\tn <b> "}`:        "An n <b>",
		`{"name":"👩\u200d🎨"}`:                           "👩\u200d🎨",
		`{"name":"` + strings.Repeat("é", 5000) + `"}`:  strings.Repeat("é", 64),
		`not JSON`: "",
	} {
		tenant := newTenant()
		publish(t, indexer, tenant, nostr.Event{Kind: 0, Content: content})
		if got, err := bot.Name(t.Context(), tenant.PubKey); err != nil || got != want {
			t.Errorf("%.50s: got %q, %v; want %q", content, got, err, want)
		}
	}

	if got, err := bot.Name(t.Context(), newTenant().PubKey); err != nil || got != "" {
		t.Errorf("without a profile: got %q, %v", got, err)
	}
	if _, err := bot.Name(t.Context(), "ann"); err == nil {
		t.Error("looked up something that is no pubkey")
	}
	indexer.SetDown(true)
	if _, err := bot.Name(t.Context(), newTenant().PubKey); err == nil {
		t.Error("an outage passed for no profile")
	}
}
