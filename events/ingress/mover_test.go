package ingress

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/events/internal/natstest"
)

func refusalOf(t *testing.T, e events.Event) (r refusal) {
	t.Helper()
	equal(t, e.Type, TypeRefused)
	check(t, json.Unmarshal(e.Data, &r))
	return r
}

func TestMalformedActivityIsKeptAndHoldsUpNothing(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.publish(relayCreated(1), "{\x00\xff", "", strings.Repeat("é", 2<<20), relayCreated(1), relayCreated(2))
	waiting, err := f.inbox.Waiting(t.Context())
	check(t, err)
	equal(t, waiting, 6)

	f.move()
	got := f.drained()
	equal(t, len(got), 5)
	equal(t, []string{got[0].ID, got[4].ID}, []string{"a1", "a2"})
	equal(t, refusalOf(t, got[1]), refusal{Reason: "body is not valid JSON", Body: "{\uFFFD"})
	equal(t, refusalOf(t, got[2]), refusal{Reason: "body is not valid JSON"})
	equal(t, refusalOf(t, got[3]), refusal{Reason: "body is larger than 65536 bytes", Body: strings.Repeat("é", 1024) + "…"})
}

func TestQuoteRedactsSecrets(t *testing.T) {
	for _, text := range []string{
		"nostr+walletconnect://ab?relay=wss://r.example&secret=c0ffee",
		`nostr\u002bwalletconnect:\/\/ab?secret=c0ffee`,
		"NostrWalletConnect:ab?secret=c0ffee",
		"nostr%2Bwalletconnect%3A%2F%2Fab%3Fsecret%3Dc0ffee",
		"secret=c0ffee", "nsec1c0ffee", "sk_live_c0ffee", "rk_test_c0ffee", "whsec_c0ffee",
		strings.Join(strings.Split("nsec1c0ffee", ""), "\x00"),
	} {
		equal(t, quote([]byte(`{"x":"`+text+`","y":1}`)), `{"x":"[redacted]","y":1}`)
	}
}

func TestADamagedInboxMessageIsReported(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.publish(relayCreated(1), relayCreated(2), relayCreated(3))
	f.server.Stop()
	f.server.FlipBit(`"a2"`)
	f.server.Resume()
	f.move()
	got := f.drained()
	equal(t, len(got), 3)
	equal(t, refusalOf(t, got[1]).Reason, "the message was damaged in the inbox or deleted from it")
	equal(t, got[2].ID, "a3")
}

// moveTogether publishes while the movers run, and keeps killing and restarting one of them.
func moveTogether(t *testing.T, movers ...*fixture) {
	t.Helper()
	const bursts, size = 6, 50
	for _, f := range movers[1:] {
		f.move()
	}
	var want []string
	for burst := range bursts {
		var bodies []string
		for n := burst * size; n < (burst+1)*size; n++ {
			if n%10 == 0 {
				bodies, want = append(bodies, fmt.Sprint("junk ", n)), append(want, fmt.Sprint("junk ", n))
			} else {
				bodies, want = append(bodies, relayCreated(n)), append(want, fmt.Sprint("a", n))
			}
		}
		stop := movers[0].move()
		movers[0].publish(bodies...)
		time.Sleep(time.Duration(burst) * 3 * time.Millisecond) // so that it dies at different points
		stop()
	}
	var got []string
	for _, e := range movers[0].drained() {
		if e.Type == TypeRefused {
			e.ID = refusalOf(t, e).Body
		}
		got = append(got, e.ID)
	}
	equal(t, got, want)
}

func TestSeveralMoversKeepInboxOrder(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	moveTogether(t, f, connect(t, f.server, events.Options{}), connect(t, f.server, events.Options{}))
}

func TestSeveralMoversKeepInboxOrderOnACluster(t *testing.T) {
	t.Parallel()
	var movers []*fixture
	for _, node := range natstest.StartCluster(t) {
		movers = append(movers, connect(t, node, events.Options{Replicas: 3}))
	}
	moveTogether(t, movers...)
}

func TestIngressNeedsOnlyTheDocumentedPermissions(t *testing.T) {
	t.Parallel()
	s := natstest.Start(t, func(o *server.Options) {
		o.Users = []*server.User{{Username: "admin"}, {Username: "ingress", Permissions: &server.Permissions{
			Publish: &server.SubjectPermission{Allow: []string{
				"purser.log.stripe", "purser.log.activity", "$JS.API.STREAM.INFO.PURSER_LOG", "$JS.API.STREAM.INFO.PURSER_INBOX",
				"$JS.API.STREAM.MSG.GET.PURSER_INBOX", "$JS.API.STREAM.PURGE.PURSER_INBOX",
			}},
			Subscribe: &server.SubjectPermission{Allow: []string{"relay.activity", "_INBOX.>"}},
		}}}
	})
	admin := connect(t, s, events.Options{}, nats.UserInfo("admin", ""))
	narrow := connect(t, s, events.Options{}, nats.UserInfo("ingress", ""))
	narrow.move()
	equal(t, narrow.webhook(invoicePaid("evt_1")), stored(1, false))
	admin.publish(relayCreated(1))
	equal(t, len(admin.drained()), 2)
	check(t, narrow.nc.LastError())
}
