package nostrconn_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/nbd-wtf/go-nostr"
	"go.uber.org/goleak"

	"github.com/purser-billing/purser/wallet/nostrconn"
	"github.com/purser-billing/purser/wallet/wallettest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	secret = strings.Repeat("ab", 32)
	key, _ = nostrconn.ParseKey(secret)
	notes  = nostr.Filter{Kinds: []int{1}}
)

func note(t *testing.T, createdAt int) nostr.Event {
	t.Helper()
	event := nostr.Event{Kind: 1, CreatedAt: nostr.Timestamp(createdAt), Content: "at \"" + strconv.Itoa(createdAt) + "\" <é>\n"}
	if err := key.Sign(&event); err != nil {
		t.Fatal(err)
	}
	return event
}

func connect(t *testing.T, relayURL string, opts nostrconn.Options) *nostrconn.Conn {
	t.Helper()
	opts.AllowPrivate, opts.Timeout = true, time.Minute
	conn, err := nostrconn.Dial(t.Context(), relayURL, opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	return conn
}

func newRelay(t *testing.T) *wallettest.Relay {
	t.Helper()
	relay, err := wallettest.NewRelay()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(relay.Close)
	return relay
}

// scripted connects to a relay that answers the first message with the given ones.
// The first subscription on a connection has the ID "1".
func scripted(t *testing.T, messages ...string) *nostrconn.Conn {
	t.Helper()
	const target = "/CaseKept/?Key=Value"
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.RequestURI != target {
			t.Errorf("dialled %s, want %s", r.RequestURI, target)
		}
		socket, err := websocket.Accept(w, r, nil)
		if err != nil {
			return
		}
		defer socket.CloseNow() //nolint:errcheck // the client may be gone
		_, _, err = socket.Read(r.Context())
		for _, message := range messages {
			_ = socket.Write(r.Context(), websocket.MessageText, []byte(message))
		}
		for err == nil {
			_, _, err = socket.Read(r.Context())
		}
	}))
	t.Cleanup(server.Close)
	return connect(t, "ws"+strings.TrimPrefix(server.URL, "http")+target, nostrconn.Options{})
}

func eventMessage(event nostr.Event) string { return `["EVENT","1",` + event.String() + `]` }

const endOfStored = `["EOSE","1"]`

func TestSubscribeSeesStoredThenLiveEvents(t *testing.T) {
	conn := connect(t, newRelay(t).URL(), nostrconn.Options{})
	stored, live := note(t, 1), note(t, 2)
	if err := conn.Publish(t.Context(), stored); err != nil {
		t.Fatal(err)
	}
	sub, err := conn.Subscribe(t.Context(), notes)
	if err != nil || len(sub.Stored()) != 1 || sub.Stored()[0].ID != stored.ID {
		t.Fatalf("subscribed with %v, %v", sub, err)
	}
	if err := conn.Publish(t.Context(), live); err != nil {
		t.Fatal(err)
	}
	if got := <-sub.Events(); got.Content != live.Content {
		t.Errorf("got %v", got)
	}
	conn.Close()
	if _, open := <-sub.Events(); open || !errors.Is(sub.Err(), nostrconn.ErrClosed) {
		t.Errorf("after Close: open %t, %v", open, sub.Err())
	}
}

func TestQueryKeepsOnlyVerifiedMatchesNewestFirst(t *testing.T) {
	wrongID, shortID, altered, wrongSignature := note(t, 5), note(t, 6), note(t, 7), note(t, 8)
	wrongID.ID, shortID.ID, wrongSignature.Sig = altered.ID, "ab", altered.Sig
	altered.Content = "changed"
	altered.ID = altered.GetID()
	otherKind := nostr.Event{Kind: 7, CreatedAt: 9}
	if err := key.Sign(&otherKind); err != nil {
		t.Fatal(err)
	}
	conn := scripted(t,
		"", "{}", "[]", "[1,2,3,4,5]", `["EVENT"]`, `["EVENT","1",null]`, `["EVENT","1",{"tags":[[],7]}]`, `["OK"]`, `["AUTH",{}]`,
		strings.Repeat("[", 50_000), `["EOSE","other"]`,
		eventMessage(note(t, 1)), eventMessage(note(t, 3)), eventMessage(note(t, 2)), eventMessage(note(t, 3)),
		eventMessage(wrongID), eventMessage(shortID), eventMessage(altered), eventMessage(wrongSignature), eventMessage(otherKind),
		endOfStored, endOfStored)

	events, err := conn.Query(t.Context(), notes)
	var times []nostr.Timestamp
	for _, event := range events {
		times = append(times, event.CreatedAt)
	}
	if got := fmt.Sprint(times); err != nil || got != "[3 2 1]" {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestQueriesLeaveNoSubscriptionBehind(t *testing.T) {
	conn := connect(t, newRelay(t).URL(), nostrconn.Options{})
	for i := range 50 { // the relay allows 20 at once
		if _, err := conn.Query(t.Context(), notes); err != nil {
			t.Fatalf("query %d: %v", i, err)
		}
	}
}

func TestADroppedPublishIsAnError(t *testing.T) {
	relay := newRelay(t)
	conn := connect(t, relay.URL(), nostrconn.Options{})
	relay.DropBeforeOK(1)
	if err := conn.Publish(t.Context(), note(t, 1)); !errors.Is(err, nostrconn.ErrClosed) || errors.Is(err, nostrconn.ErrNotSent) {
		t.Errorf("dropped before OK: %v", err)
	}
	if err := conn.Publish(t.Context(), note(t, 2)); !errors.Is(err, nostrconn.ErrNotSent) {
		t.Errorf("on a closed connection: %v", err)
	}
	if n := len(relay.Events(notes)); n != 1 {
		t.Errorf("the relay has %d events", n)
	}
}

func TestRejections(t *testing.T) {
	event := note(t, 1)
	if err := scripted(t, `["OK","`+event.ID+`",false,"duplicate: have it"]`).Publish(t.Context(), event); err != nil {
		t.Errorf("a duplicate: %v", err)
	}
	publishErr := scripted(t, `["OK","`+event.ID+`",false,"blocked:\n/CaseKept/?Key=Value"]`).Publish(t.Context(), event)
	_, queryErr := scripted(t, `["CLOSED","1","blocked:\n/CaseKept/?Key=Value"]`).Query(t.Context(), notes)
	for _, err := range []error{publishErr, queryErr} {
		if rejected, ok := errors.AsType[*nostrconn.RejectedError](err); !ok || rejected.Reason != "blocked: ***?***" {
			t.Errorf("got %v", err)
		}
	}
}

func TestADeadlineEndsTheCallButNotTheConnection(t *testing.T) {
	conn := scripted(t)
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if err := conn.Publish(ctx, note(t, 1)); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("publish: %v", err)
	}
	if _, err := conn.Query(ctx, notes); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("query: %v", err)
	}
	if err := conn.Err(); err != nil {
		t.Error(err)
	}
}

func TestDialTimesOut(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }))
	defer server.Close()
	_, err := nostrconn.Dial(t.Context(), "ws"+strings.TrimPrefix(server.URL, "http"), nostrconn.Options{AllowPrivate: true, Timeout: 50 * time.Millisecond})
	if err == nil || (!errors.Is(err, context.DeadlineExceeded) && !strings.Contains(err.Error(), "timeout")) {
		t.Errorf("got %v", err)
	}
}

func TestLimits(t *testing.T) {
	largest := `["NOTICE","` + strings.Repeat("x", nostrconn.MaxMessageBytes-len(`["NOTICE",""]`)) + `"]`
	if _, err := scripted(t, largest, endOfStored).Query(t.Context(), notes); err != nil {
		t.Errorf("at the size limit: %v", err)
	}
	if _, err := scripted(t, largest+"  ", endOfStored).Query(t.Context(), notes); err == nil || !strings.Contains(err.Error(), "exceeded 131072 bytes") {
		t.Errorf("over the size limit: %v", err)
	}
	flood := strings.Split(strings.Repeat(eventMessage(note(t, 1))+"|", 257)+endOfStored, "|")
	if _, err := scripted(t, flood...).Query(t.Context(), notes); err == nil || !strings.Contains(err.Error(), "more than 256") {
		t.Errorf("a flood: %v", err)
	}
}

func TestAuthentication(t *testing.T) {
	for _, auth := range []wallettest.Auth{wallettest.AuthOnDemand, wallettest.AuthWithHandshake, wallettest.AuthLikeStrfry} {
		relay := newRelay(t)
		relay.SetAuth(auth)
		if err := connect(t, relay.URL(), nostrconn.Options{}).Publish(t.Context(), note(t, 1)); err == nil || !strings.Contains(err.Error(), "auth-required") {
			t.Errorf("mode %d without a key: %v", auth, err)
		}
		conn := connect(t, relay.URL(), nostrconn.Options{Auth: key})
		var callers sync.WaitGroup
		for i := range 4 {
			event := note(t, i)
			callers.Go(func() {
				if err := conn.Publish(t.Context(), event); err != nil {
					t.Errorf("mode %d: %v", auth, err)
				}
			})
		}
		callers.Wait()
		if events, err := connect(t, relay.URL(), nostrconn.Options{Auth: key}).Query(t.Context(), notes); len(events) != 4 {
			t.Errorf("mode %d: %d events, %v", auth, len(events), err)
		}
	}
}

func TestKeysAreCheckedAndNeverShown(t *testing.T) {
	for _, bad := range []string{"", "abab", secret + "ab", "zz" + secret[2:], strings.Repeat("0", 64), strings.Repeat("f", 64)} {
		if _, err := nostrconn.ParseKey(bad); err == nil || strings.Contains(err.Error(), "abab") {
			t.Errorf("ParseKey(%q): %v", bad, err)
		}
	}
	if shown := fmt.Sprintf("%v %+v %#v", key, &key, nostrconn.Options{Auth: key}); strings.Contains(shown, secret) {
		t.Errorf("shown: %s", shown)
	}
	if event := note(t, 1); event.PubKey != key.Public() {
		t.Errorf("signed as %s, want %s", event.PubKey, key.Public())
	}
	if (nostrconn.Key{}).Sign(&nostr.Event{}) == nil {
		t.Error("the zero Key signed")
	}
}
