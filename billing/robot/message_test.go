package robot_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/nbd-wtf/go-nostr"

	"github.com/purser-billing/purser/billing/robot"
	"github.com/purser-billing/purser/wallet/wallettest"
)

var giftWraps = nostr.Filter{Kinds: []int{nostr.KindGiftWrap}}

func inboxList(relays ...string) nostr.Event {
	list := nostr.Event{Kind: nostr.KindDMRelayList}
	for _, relay := range relays {
		list.Tags = append(list.Tags, nostr.Tag{"relay", relay})
	}
	return list
}

func outboxList(tags ...nostr.Tag) nostr.Event {
	return nostr.Event{Kind: nostr.KindRelayListMetadata, Tags: tags}
}

func TestAMessageArrivesOnceHoweverOftenItIsSent(t *testing.T) {
	relay := newRelay(t)
	relay.SetAuth(wallettest.AuthOnDemand)
	tenant := relay.NewIdentity("Ann")
	bot := newRobot(robot.Config{IndexerRelays: urls(relay)})

	wrap, relays, err := bot.Seal(t.Context(), tenant.PubKey, "€5 is \"due\"\n\xff")
	if err != nil || len(relay.Events(giftWraps)) > 0 {
		t.Fatalf("sealing failed or sent something: %v", err)
	}
	relay.DropBeforeOK(nostr.KindGiftWrap)
	if err := bot.Deliver(t.Context(), wrap, relays); err == nil {
		t.Error("a lost OK passed for delivery")
	}
	if err := bot.Deliver(t.Context(), wrap, relays); err != nil {
		t.Errorf("retry: %v", err)
	}

	want := []wallettest.DM{{From: bot.Pubkey(), Text: "€5 is \"due\"\n\uFFFD", CreatedAt: now}}
	if diff := cmp.Diff(want, must(relay.DMs(tenant.PubKey))); diff != "" {
		t.Error(diff)
	}
	var outside nostr.Event
	if err := json.Unmarshal(wrap, &outside); err != nil {
		t.Fatal(err)
	}
	if age := now.Sub(outside.CreatedAt.Time()); age < 0 || age > 6*time.Hour || bytes.Contains(wrap, []byte(bot.Pubkey())) {
		t.Errorf("the wrap is %s old or names its sender: %s", age, wrap)
	}
}

func TestTheNewestListOnTheTenantsOutboxWins(t *testing.T) {
	indexer, outbox, readOnly, old, inbox, down := newRelay(t), newRelay(t), newRelay(t), newRelay(t), newRelay(t), newRelay(t)
	down.SetDown(true)
	tenant := newTenant()
	publish(t, indexer, tenant, outboxList(nostr.Tag{"r", readOnly.URL(), "read"}, nostr.Tag{"r", down.URL()}, nostr.Tag{"r", outbox.URL(), "write"}))
	publish(t, indexer, tenant, inboxList(old.URL()))
	newer := inboxList(down.URL(), inbox.URL())
	newer.CreatedAt = 10
	publish(t, outbox, tenant, newer)

	bot := newRobot(robot.Config{IndexerRelays: urls(down, indexer), AllowPrivateRelays: true})
	wrap, relays, err := bot.Seal(t.Context(), tenant.PubKey, "hello")
	if err != nil || !slices.Equal(relays, urls(down, inbox)) {
		t.Fatalf("got %v, %v", relays, err)
	}
	if err := bot.Deliver(t.Context(), wrap, relays); err != nil || len(inbox.Events(giftWraps)) != 1 {
		t.Errorf("one relay of two is up: %v", err)
	}
	for _, relay := range []*wallettest.Relay{old, readOnly} {
		if _, total := relay.Connections(); total > 0 {
			t.Errorf("%s was dialled", relay.URL())
		}
	}
}

func TestNoRelaysIsToldFromAFailedLookup(t *testing.T) {
	up, down := newRelay(t), newRelay(t)
	down.SetDown(true)
	for name, c := range map[string]struct {
		indexers []string
		events   []nostr.Event
		noRelays bool
	}{
		"unknown tenant":        {urls(up), nil, true},
		"empty list":            {urls(up, down), []nostr.Event{inboxList()}, true},
		"list of nonsense":      {urls(up), []nostr.Event{inboxList("", "mailto:ann")}, true},
		"the outbox has none":   {urls(up, down), []nostr.Event{outboxList(nostr.Tag{"r", up.URL()})}, true},
		"every indexer is down": {urls(down), nil, false},
		"one indexer is down":   {urls(up, down), nil, false},
		"the outbox is down":    {urls(up), []nostr.Event{outboxList(nostr.Tag{"r", down.URL()})}, false},
	} {
		tenant := newTenant()
		for _, event := range c.events {
			publish(t, up, tenant, event)
		}
		bot := newRobot(robot.Config{IndexerRelays: c.indexers, AllowPrivateRelays: true})
		if _, _, err := bot.Seal(t.Context(), tenant.PubKey, "hello"); err == nil || errors.Is(err, robot.ErrNoRelays) != c.noRelays {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestTheFallbackGoesToTheRelaysThatATenantReads(t *testing.T) {
	reads, writes := newRelay(t), newRelay(t)
	tenant, modern := reads.NewLegacyIdentity("Ann"), reads.NewIdentity("Bo")
	publish(t, reads, tenant, outboxList(nostr.Tag{"r", writes.URL(), "write"}, nostr.Tag{"r", reads.URL(), "read"}))

	config := robot.Config{IndexerRelays: urls(reads), AllowPrivateRelays: true}
	if _, _, err := newRobot(config).Seal(t.Context(), tenant.PubKey, "hello"); !errors.Is(err, robot.ErrNoRelays) {
		t.Errorf("with the fallback off: %v", err)
	}
	config.NIP04Fallback = true
	bot := newRobot(config)
	for _, to := range []string{tenant.PubKey, modern.PubKey} {
		dm, relays, err := bot.Seal(t.Context(), to, "€5 is due")
		if err != nil || !slices.Equal(relays, urls(reads)) {
			t.Fatalf("got %v, %v", relays, err)
		}
		if err := errors.Join(bot.Deliver(t.Context(), dm, relays), bot.Deliver(t.Context(), dm, relays)); err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff([]wallettest.DM{{From: bot.Pubkey(), Text: "€5 is due", CreatedAt: now}}, must(reads.DMs(to))); diff != "" {
			t.Error(diff)
		}
	}
	legacy := reads.Events(nostr.Filter{Kinds: []int{nostr.KindEncryptedDirectMessage}})
	if len(legacy) != 1 || legacy[0].Tags[0][1] != tenant.PubKey {
		t.Errorf("only the tenant with no messaging relays is to get NIP-04: %v", legacy)
	}
}

func TestATenantsListIsBounded(t *testing.T) {
	indexer, tenant := newRelay(t), newTenant()
	var listed, want []string
	for i := range 100 {
		relay := fmt.Sprintf("%s/%d", indexer.URL(), i)
		listed, want = append(listed, relay, relay+"/"), append(want, relay)
	}
	publish(t, indexer, tenant, inboxList(listed...))
	bot := newRobot(robot.Config{IndexerRelays: urls(indexer), AllowPrivateRelays: true})
	if _, relays, err := bot.Seal(t.Context(), tenant.PubKey, "hello"); err != nil || !slices.Equal(relays, want[:5]) {
		t.Errorf("got %v, %v", relays, err)
	}
}

func TestOnlyTheOperatorsRelaysMayBePrivate(t *testing.T) {
	own, private, tenant := newRelay(t), newRelay(t), newTenant()
	publish(t, own, tenant, outboxList(nostr.Tag{"r", private.URL()}))
	publish(t, own, tenant, inboxList(private.URL(), own.URL()+"/admin", own.URL()))

	bot := newRobot(robot.Config{IndexerRelays: urls(own)})
	wrap, relays, err := bot.Seal(t.Context(), tenant.PubKey, "hello")
	if err != nil || !slices.Equal(relays, urls(own)) {
		t.Fatalf("got %v, %v", relays, err)
	}
	if err := bot.Deliver(t.Context(), wrap, urls(private)); !errors.Is(err, robot.ErrNoRelays) {
		t.Errorf("delivering to a private relay: %v", err)
	}
	if _, total := private.Connections(); total > 0 {
		t.Error("the private relay was dialled")
	}
}

func TestBadMessagesAreRefused(t *testing.T) {
	relay := newRelay(t)
	tenant := relay.NewIdentity("Ann")
	bot := newRobot(robot.Config{IndexerRelays: urls(relay)})
	longest := strings.Repeat("x", 8<<10)
	for _, text := range []string{"", longest + "x"} {
		if _, _, err := bot.Seal(t.Context(), tenant.PubKey, text); err == nil {
			t.Errorf("sealed %d bytes", len(text))
		}
	}

	wrap, relays, err := bot.Seal(t.Context(), tenant.PubKey, longest)
	if err != nil {
		t.Fatal(err)
	}
	for _, damaged := range [][]byte{nil, wrap[:100], bytes.Replace(wrap, []byte(`"content":"`), []byte(`"content":"x`), 1)} {
		if err := bot.Deliver(t.Context(), damaged, relays); err == nil || !strings.Contains(err.Error(), "not a signed gift wrap") {
			t.Errorf("got %v", err)
		}
	}
}
