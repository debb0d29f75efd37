package nats_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/events/ingress"
	"github.com/purser-billing/purser/stripe"
)

const webhookSecret = "whsec_test"

var (
	tenant   = strings.Repeat("ab", 32)
	vaultKey = [32]byte{1}
)

// The steps share one cluster, since its elections take most of the time, and build on each other.
func TestRoles(t *testing.T) {
	c := startCluster(t)
	for _, step := range []struct {
		name string
		run  func(*testing.T)
	}{
		{"every node syncs", c.everyNodeSyncs},
		{"admin restores", c.adminRestores},
		{"ingress stores", c.ingressStores},
		{"worker bills", func(t *testing.T) { c.bills(t, "worker") }},
		{"api bills", func(t *testing.T) { c.bills(t, "api") }},
		{"no role harms the log", c.noRoleHarmsTheLog},
		{"a node is lost", c.nodeIsLost},
	} {
		if !t.Run(step.name, step.run) {
			return
		}
	}
}

func (c cluster) everyNodeSyncs(t *testing.T) {
	for _, node := range c {
		if !node.JetStreamConfig().SyncAlways {
			t.Errorf("%s acknowledges before it syncs", node.Name())
		}
	}
	conn := c.connect(t, 0, "worker")
	eventually(t, func() error { return events.CheckSync(t.Context(), conn) })
}

// The log is created by a role, as in a new deployment that is then restored into.
func (c cluster) adminRestores(t *testing.T) {
	_, err := events.OpenLog(t.Context(), c.connect(t, 0, "ingress"), threeCopies)
	check(t, err)
	conn := c.connect(t, 1, "admin")
	log, err := events.OpenLog(t.Context(), conn, threeCopies)
	check(t, err)
	var file bytes.Buffer
	_, err = log.Backup(t.Context(), &file)
	check(t, err)
	_, err = events.Restore(t.Context(), conn, threeCopies, bytes.NewReader(file.Bytes()))
	check(t, err)
}

func (c cluster) ingressStores(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	conn := c.connect(t, 0, "ingress")
	log, err := events.OpenLog(ctx, conn, threeCopies)
	check(t, err)
	inbox, err := events.OpenInbox(ctx, conn, threeCopies)
	check(t, err)
	in := ingress.New(log, ingress.Config{WebhookSecrets: []string{webhookSecret}})
	check(t, deliverWebhook(in, "evt_large", 3<<19)) // above NATS's default max_payload

	moved := make(chan error, 1)
	go func() { moved <- in.MoveInbox(ctx, inbox) }()
	relay, err := jetstream.New(c.connect(t, 2, "relay"))
	check(t, err)
	activity := fmt.Appendf(nil, `{"id": "a1", "tenant": %q, "created_at": 1797724800, "activity_type": "create_relay",
		"resource_type": "relay", "resource_id": "r1", "plan": "basic"}`, tenant)
	_, err = relay.Publish(ctx, "relay.activity", activity, jetstream.WithRetryAttempts(40))
	check(t, err)
	eventually(t, func() error {
		if waiting, err := inbox.Waiting(ctx); err != nil || waiting > 0 {
			return errors.Join(err, errors.New("the inbox is not empty"))
		}
		return nil
	})
	cancel()
	check(t, <-moved)

	usage, err := events.OpenUsageInbox(t.Context(), conn, threeCopies)
	check(t, err)
	check(t, usage.Put(t.Context(), []byte("by HTTP")))
	_, err = relay.Publish(t.Context(), "relay.usage", []byte("by NATS"), jetstream.WithRetryAttempts(40))
	check(t, err)
}

func takesReadings(t *testing.T, conn *nats.Conn) {
	usage, err := events.OpenUsageInbox(t.Context(), conn, threeCopies)
	check(t, err)
	check(t, usage.Put(t.Context(), []byte("by HTTP")))
	var last string
	read, err := usage.Read(t.Context(), events.Extent{}, func(_ events.Extent, m events.InboxMessage) { last = string(m.Data) })
	if check(t, err); last != "by HTTP" {
		t.Errorf("the last message of usage is %q", last)
	}
	check(t, usage.Remove(t.Context(), read))
}

func deliverWebhook(in *ingress.Ingress, id string, padding int) error {
	body := fmt.Appendf(nil, `{"id": %q, "object": "event", "type": "customer.updated", "created": 1797724800,
		"data": {"object": {"id": "cus_1", "object": "customer", "description": %q}}}`, id, strings.Repeat("x", padding))
	request := httptest.NewRequest(http.MethodPost, "/stripe/webhook", bytes.NewReader(body))
	request.Header.Set("Stripe-Signature", stripe.Sign(body, webhookSecret, time.Now()))
	response := httptest.NewRecorder()
	in.WebhookHandler().ServeHTTP(response, request)
	if response.Code != http.StatusOK {
		return fmt.Errorf("the webhook got %d: %s", response.Code, response.Body)
	}
	return nil
}

func (c cluster) bills(t *testing.T, role string) {
	ctx, conn := t.Context(), c.connect(t, 1, role)
	takesReadings(t, conn)
	log, err := events.OpenLog(ctx, conn, threeCopies)
	check(t, err)
	for _, source := range []events.Source{events.Command, events.Fact} {
		seq, _, err := log.Append(ctx, events.Event{Source: source, ID: role, Type: role, Time: time.Now()})
		check(t, err)
		_, err = log.Get(ctx, seq)
		check(t, err)
	}
	var types []string
	for batch, err := range log.Read(ctx, events.ReadOptions{}) {
		check(t, err)
		for _, event := range batch {
			types = append(types, event.Type)
		}
	}
	for _, want := range []string{"customer.updated", ingress.TypeActivity, role} {
		if !slices.Contains(types, want) {
			t.Errorf("the log has %v, and no %s", types, want)
		}
	}

	vault, err := events.OpenVault(ctx, conn, threeCopies, vaultKey)
	check(t, err)
	ref, err := vault.Put(ctx, tenant, "secret")
	check(t, err)
	if got, err := vault.Get(ctx, tenant, ref); got != "secret" {
		t.Errorf("the vault gave %q, %v", got, err)
	}
	check(t, vault.Purge(ctx, tenant, ref))

	c.talksToRelay(t, conn, role)
}

// The relay service is on another node, so everything crosses both a route and an account.
func (c cluster) talksToRelay(t *testing.T, conn *nats.Conn, role string) {
	ctx, relay := t.Context(), c.connect(t, 2, "relay")
	outbox, err := events.OpenOutbox(ctx, conn, threeCopies)
	check(t, err)
	js, err := jetstream.New(relay)
	check(t, err)
	consumer, err := js.CreateOrUpdateConsumer(ctx, "PURSER_OUT", jetstream.ConsumerConfig{Durable: "relay"})
	check(t, err)
	body := fmt.Appendf(nil, "%q", role)
	check(t, outbox.Publish(ctx, "purser.invoice.paid", role, body))
	msg, err := consumer.Next(jetstream.FetchMaxWait(patience))
	check(t, err)
	if !bytes.Equal(msg.Data(), body) {
		t.Errorf("the relay service got %s, want %s", msg.Data(), body)
	}
	check(t, msg.DoubleAck(ctx))
	_, last, err := outbox.Span(ctx)
	check(t, err)
	if listed, err := outbox.Next(ctx, last); err != nil || listed.ID != role {
		t.Errorf("%s lists %+v, %v", role, listed, err)
	}

	_, err = conn.QueueSubscribe("purser.query.entitlements", "purser", func(m *nats.Msg) { _ = m.Respond(body) })
	check(t, err)
	eventually(t, func() error {
		answer, err := relay.Request("purser.query.entitlements", nil, time.Second)
		if err == nil && !bytes.Equal(answer.Data, body) {
			return fmt.Errorf("the answer is %s", answer.Data)
		}
		return err
	})
}

func (c cluster) noRoleHarmsTheLog(t *testing.T) {
	harmful := []string{
		"$JS.API.STREAM.DELETE.PURSER_LOG", "$JS.API.STREAM.PURGE.PURSER_LOG", "$JS.API.STREAM.UPDATE.PURSER_LOG",
		"$JS.API.STREAM.MSG.DELETE.PURSER_LOG", "$JS.API.STREAM.RESTORE.PURSER_LOG", "$JS.API.STREAM.PEER.REMOVE.PURSER_LOG",
		"$JS.API.STREAM.DELETE.KV_PURSER_SECRETS", "$JS.API.STREAM.DELETE.PURSER_OUT", "purser.log.repair",
	}
	private := []string{
		"purser.log.command", "purser.log.fact", "$JS.API.STREAM.MSG.GET.PURSER_LOG", "$JS.API.STREAM.MSG.GET.KV_PURSER_SECRETS",
	}
	for user, subjects := range map[string][]string{
		"worker":  harmful,
		"api":     harmful,
		"ingress": slices.Concat(harmful, private),
		"relay":   slices.Concat(harmful, private),
	} {
		refusals := make(chan error, len(subjects))
		conn := c.connect(t, 0, user, nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { refusals <- err }))
		for _, subject := range subjects {
			check(t, conn.Publish(subject, nil))
			select {
			case err := <-refusals:
				if !errors.Is(err, nats.ErrPermissionViolation) {
					t.Errorf("%s on %s gave %v", user, subject, err)
				}
			case <-time.After(patience):
				t.Fatalf("%s may publish on %s", user, subject)
			}
		}
	}
}

func (c cluster) nodeIsLost(t *testing.T) {
	leader := slices.IndexFunc(c, func(node *server.Server) bool { return node.JetStreamIsStreamLeader("PURSER", "PURSER_LOG") })
	leader = max(leader, 0) // during an election, any node will do
	log, err := events.OpenLog(t.Context(), c.connect(t, (leader+1)%len(c), "ingress"), threeCopies)
	check(t, err)
	before, err := log.Head(t.Context())
	check(t, err)
	c[leader].Shutdown()

	in := ingress.New(log, ingress.Config{WebhookSecrets: []string{webhookSecret}})
	eventually(t, func() error { return deliverWebhook(in, "evt_later", 0) })
	if head, err := log.Head(t.Context()); head != before+1 {
		t.Errorf("the log ends at %d, %v, want %d", head, err, before+1)
	}
}
