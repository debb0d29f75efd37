package wallettest

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"
	"github.com/nbd-wtf/go-nostr/nip59"

	"github.com/purser-billing/purser/wallet/internal/cipher"
	"github.com/purser-billing/purser/wallet/nostrconn"
)

var author = must(nostrconn.ParseKey(strings.Repeat("11", 32)))

func startRelay(t testing.TB) *Relay {
	relay := must(NewRelay())
	t.Cleanup(relay.Close)
	return relay
}

func TestRelayKeepsWhatEachKindAsks(t *testing.T) {
	relay := startRelay(t)
	conn := must(nostrconn.Dial(t.Context(), relay.URL(), nostrconn.Options{AllowPrivate: true, Timeout: time.Minute}))
	defer conn.Close()
	at := func(second int64, kind int, tags ...nostr.Tag) nostr.Event {
		return *signed(author, kind, time.Unix(second, 0), "", tags...)
	}
	for _, event := range []nostr.Event{
		at(1, 1), at(1, 1), at(2, 1, nostr.Tag{"t", "x"}),
		at(4, 10002), at(5, 10002), at(3, 10002),
		at(6, 20001),
		at(7, 30000, nostr.Tag{"d", "a"}), at(8, 30000, nostr.Tag{"d", "b"}), at(9, 30000, nostr.Tag{"d", "a"}),
	} {
		if err := conn.Publish(t.Context(), event); err != nil {
			t.Fatal(err)
		}
	}
	forged := at(10, 1)
	forged.Content = "changed"
	forged.ID = forged.GetID()
	if conn.Publish(t.Context(), forged) == nil || relay.Publish(forged) == nil {
		t.Error("took a forged event")
	}

	for want, filter := range map[string]nostr.Filter{
		"[9 8 5 2 1]": {},
		"[9 8]":       {Authors: []string{author.Public()}, Limit: 2},
		"[2]":         {Tags: nostr.TagMap{"t": {"x"}}},
		"[5 2]":       {Since: new(nostr.Timestamp(2)), Until: new(nostr.Timestamp(5))},
	} {
		var times []nostr.Timestamp
		for _, event := range must(conn.Query(t.Context(), filter)) {
			times = append(times, event.CreatedAt)
		}
		if got := fmt.Sprint(times); got != want || len(relay.Events(filter)) != len(times) {
			t.Errorf("%v: got %s, want %s", filter, got, want)
		}
	}
}

func TestTheChallengeCanComeWithTheHandshake(t *testing.T) {
	relay := startRelay(t)
	relay.SetAuth(AuthWithHandshake)
	conn := must(new(net.Dialer).DialContext(t.Context(), "tcp", strings.TrimPrefix(relay.URL(), "ws://")))
	defer conn.Close()
	must(fmt.Fprint(conn, "GET / HTTP/1.1\r\nHost: relay\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n",
		"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"))
	packet := make([]byte, 4096)
	packet = packet[:must(conn.Read(packet))]
	if !bytes.HasPrefix(packet, []byte("HTTP/1.1 101")) || !bytes.Contains(packet, []byte(`["AUTH",`)) {
		t.Errorf("the first packet is %q", packet)
	}
}

func TestInfoEventsFollowTheFaults(t *testing.T) {
	relay := startRelay(t)
	w := NewNetwork(Options{Relays: []*Relay{relay}}).NewWallet(0)
	for fault, want := range map[Fault]string{"none": "[nip44_v2 nip04]", NIP44Only: "[nip44_v2]", NIP04Only: "[]", NoInfoEvent: "missing"} {
		w.SetFaults(fault)
		got := "missing"
		for _, info := range relay.Events(nostr.Filter{Kinds: []int{kindInfo}}) {
			got = "[" + tagValue(&info, "encryption") + "]"
		}
		if open, _ := relay.Connections(); got != want || open != 0 {
			t.Errorf("%s: offers %s over %d connections", fault, got, open)
		}
	}
}

func TestIdentitiesReadTheirOwnDMs(t *testing.T) {
	relay := startRelay(t)
	alice, bob := relay.NewIdentity(`Alice "A"`), relay.NewIdentity("Bob")
	find := func(kind int) *nostr.Event {
		return &relay.Events(nostr.Filter{Authors: []string{alice.PubKey}, Kinds: []int{kind}})[0]
	}
	if find(0).Content != `{"name":"Alice \"A\""}` || tagValue(find(10002), "r") != relay.URL() || tagValue(find(10050), "relay") != relay.URL() {
		t.Errorf("published %v", relay.Events(nostr.Filter{Authors: []string{alice.PubKey}}))
	}

	send := func(text, sealedFor, wrappedFor string) {
		rumor := nostr.Event{Kind: kindDM, PubKey: author.Public(), CreatedAt: 77, Content: text}
		wrap := must(nip59.GiftWrap(rumor, wrappedFor, func(plaintext string) (string, error) {
			return cipher.NewPair(author, sealedFor).Encrypt(cipher.NIP44, []byte(plaintext))
		}, author.Sign, nil))
		if err := errors.Join(relay.Publish(wrap), relay.Publish(wrap)); err != nil {
			t.Fatal(err)
		}
	}
	send("first", alice.PubKey, alice.PubKey)
	send("for Bob", bob.PubKey, bob.PubKey)
	send("unreadable", bob.PubKey, alice.PubKey)
	send("second", alice.PubKey, alice.PubKey)

	dms := must(relay.DMs(alice.PubKey))
	if len(dms) != 2 || dms[0] != (DM{author.Public(), "first", time.Unix(77, 0).UTC()}) || dms[1].Text != "second" {
		t.Errorf("got %+v", dms)
	}
	if _, err := relay.DMs(author.Public()); !errors.Is(err, errUnknownIdentity) {
		t.Errorf("a stranger's DMs: %v", err)
	}
}
