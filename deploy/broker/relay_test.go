package broker_test

import (
	"errors"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/purser-billing/purser/deploy/broker"
)

var outboundSubjects = []string{
	"purser.relay.suspended", "purser.invoice.paid", "purser.tenant.past_due", "purser.entitlements.changed",
}

// sides is Purser and a relay service on one broker that has Purser's streams.
type sides struct {
	purser, relay     *nats.Conn
	purserJS, relayJS jetstream.JetStream
	refusals          chan error
}

func newSides(t *testing.T) sides {
	t.Helper()
	server := start(t, broker.Config{Dir: t.TempDir()})
	s := sides{refusals: make(chan error, 100)}
	s.purser, s.purserJS = connect(t, server.URL(), nats.CustomInboxPrefix("_PURSER"))
	s.relay, s.relayJS = connect(t, server.RelayURL(),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { s.refusals <- err }))
	for name, subjects := range map[string][]string{
		"PURSER_LOG":   {"purser.log.*"},
		"PURSER_INBOX": {"relay.activity"},
		"PURSER_OUT":   {"purser.relay.*", "purser.invoice.*", "purser.tenant.*", "purser.entitlements.*"},
	} {
		_, err := s.purserJS.CreateOrUpdateStream(bounded(t), jetstream.StreamConfig{Name: name, Subjects: subjects})
		check(t, err)
	}
	_, err := s.purser.Subscribe("purser.query.entitlements", func(m *nats.Msg) { _ = m.Respond([]byte("answer")) })
	check(t, err)
	check(t, s.purser.Flush())
	return s
}

func (s sides) stored(t *testing.T, name string) uint64 {
	t.Helper()
	stream, err := s.purserJS.Stream(bounded(t), name)
	check(t, err)
	return stream.CachedInfo().State.Msgs
}

func (s sides) publishOutbound(t *testing.T) {
	t.Helper()
	for _, subject := range outboundSubjects {
		_, err := s.purserJS.Publish(bounded(t), subject, []byte("{}"), jetstream.WithMsgID(subject))
		check(t, err)
	}
}

func (s sides) wantRefusal(t *testing.T, what string) {
	t.Helper()
	select {
	case err := <-s.refusals:
		if !errors.Is(err, nats.ErrPermissionViolation) {
			t.Errorf("%s gave %v, want a permission violation", what, err)
		}
	case <-time.After(patience):
		t.Fatalf("%s was not refused", what)
	}
}

func wantOutbound(t *testing.T, sub *nats.Subscription) {
	t.Helper()
	for _, subject := range outboundSubjects {
		msg, err := sub.NextMsg(patience)
		check(t, err)
		if msg.Subject != subject {
			t.Errorf("got %s, want %s", msg.Subject, subject)
		}
	}
}

func TestRelayPublishesActivityAndAsks(t *testing.T) {
	t.Parallel()
	s := newSides(t)
	check(t, s.relay.Publish("relay.activity", []byte("plain")))
	ack, err := s.relayJS.Publish(bounded(t), "relay.activity", []byte("acknowledged"))
	check(t, err)
	if ack.Stream != "PURSER_INBOX" || ack.Sequence != 2 {
		t.Errorf("got %+v, want the inbox's second message", ack)
	}
	answer, err := s.relay.Request("purser.query.entitlements", nil, patience)
	check(t, err)
	if string(answer.Data) != "answer" {
		t.Errorf("got %q", answer.Data)
	}
}

func TestOutboundEventsReachEveryKindOfSubscriber(t *testing.T) {
	t.Parallel()
	s, ctx := newSides(t), bounded(t)
	plain, err := s.relay.SubscribeSync("purser.>")
	check(t, err)
	check(t, s.relay.Flush())
	s.publishOutbound(t)
	wantOutbound(t, plain)

	legacy, err := s.relay.JetStream(nats.MaxWait(patience))
	check(t, err)
	pushed, err := legacy.SubscribeSync("", nats.BindStream("PURSER_OUT"), nats.OrderedConsumer())
	check(t, err)
	wantOutbound(t, pushed)

	s.publishOutbound(t)
	if got := s.stored(t, "PURSER_OUT"); got != uint64(len(outboundSubjects)) {
		t.Errorf("%d outbound events are stored, want each once", got)
	}
	for name, js := range map[string]jetstream.JetStream{"relay": s.relayJS, "purser": s.purserJS} {
		consumer, err := js.CreateOrUpdateConsumer(ctx, "PURSER_OUT", jetstream.ConsumerConfig{Durable: name})
		check(t, err)
		batch, err := consumer.Fetch(len(outboundSubjects), jetstream.FetchMaxWait(patience))
		check(t, err)
		for msg := range batch.Messages() {
			check(t, msg.DoubleAck(ctx))
		}
		info, err := consumer.Info(ctx)
		check(t, err)
		if info.AckFloor.Stream != uint64(len(outboundSubjects)) {
			t.Errorf("%s acknowledged up to %d, want all", name, info.AckFloor.Stream)
		}
	}
}

func TestRelayIsRefusedEverythingElse(t *testing.T) {
	t.Parallel()
	s := newSides(t)
	for _, subject := range []string{
		"purser.log.fact", "purser.invoice.paid", "$KV.PURSER_SECRETS.key", "_PURSER.reply",
		"$JS.API.STREAM.MSG.GET.PURSER_LOG", "$JS.API.DIRECT.GET.KV_PURSER_SECRETS",
		"$JS.API.STREAM.DELETE.PURSER_LOG", "$JS.API.STREAM.PURGE.PURSER_OUT", "$JS.API.STREAM.CREATE.MINE",
	} {
		check(t, s.relay.Publish(subject, nil))
		s.wantRefusal(t, "publishing on "+subject)
	}
	for _, subject := range []string{">", "_PURSER.>", "_R_.>", "$KV.>", "$JS.>"} {
		_, err := s.relay.SubscribeSync(subject)
		check(t, err)
		s.wantRefusal(t, "subscribing to "+subject)
	}
	_, err := s.relayJS.CreateConsumer(bounded(t), "PURSER_LOG", jetstream.ConsumerConfig{})
	if !errors.Is(err, jetstream.ErrStreamNotFound) {
		t.Errorf("a consumer on the log gave %v, want no such stream", err)
	}
}

func TestRelayDoesNotSeeTheLog(t *testing.T) {
	t.Parallel()
	s := newSides(t)
	everything, err := s.relay.SubscribeSync("purser.>")
	check(t, err)
	check(t, s.relay.Flush())
	_, err = s.purserJS.Publish(bounded(t), "purser.log.fact", nil)
	check(t, err)
	s.publishOutbound(t)
	wantOutbound(t, everything) // the fact would have come first
}

func TestRelayCannotHaveTheServerWriteToTheLog(t *testing.T) {
	t.Parallel()
	s := newSides(t)
	const target = "purser.log.fact"
	s.publishOutbound(t)
	// What the server sends comes back to the relay service, in its own account.
	echoes, err := s.relay.SubscribeSync(target)
	check(t, err)

	for _, subject := range []string{"relay.activity", "purser.query.entitlements", "$JS.API.STREAM.INFO.PURSER_OUT"} {
		check(t, s.relay.PublishRequest(subject, target, nil))
		_, err := echoes.NextMsg(patience)
		check(t, err)
	}
	_, err = s.relayJS.CreatePushConsumer(bounded(t), "PURSER_OUT", jetstream.ConsumerConfig{DeliverSubject: target})
	check(t, err)
	wantOutbound(t, echoes)

	ack, err := s.purserJS.Publish(bounded(t), target, nil)
	check(t, err)
	if ack.Sequence != 1 {
		t.Errorf("the log already had %d messages", ack.Sequence-1)
	}
}
