package events

import (
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/purser-billing/purser/events/internal/natstest"
)

func TestOpenRefusesALogThatCanLoseHistory(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	type config = jetstream.StreamConfig
	for cause, spoil := range map[string]func(*config){
		"storage":              func(c *config) { c.Storage = jetstream.MemoryStorage },
		"retention":            func(c *config) { c.Retention = jetstream.InterestPolicy },
		"max_age":              func(c *config) { c.MaxAge = 2 * duplicateWindow },
		"max_msgs is":          func(c *config) { c.MaxMsgs = 1e9 },
		"max_msgs_per_subject": func(c *config) { c.MaxMsgsPerSubject = 1e9 },
		"max_bytes":            func(c *config) { c.MaxBytes = 1 << 20 },
		"allow_msg_ttl":        func(c *config) { c.AllowMsgTTL = true },
		"allow_rollup_hdrs":    func(c *config) { c.AllowRollup, c.DenyPurge = true, false },
		"allow_msg_schedules":  func(c *config) { c.AllowMsgSchedules, c.DenyPurge = true, false },
		"persist_mode":         func(c *config) { c.PersistMode, c.AllowAtomicPublish = jetstream.AsyncPersistMode, false },
		"deny_delete":          func(c *config) { c.DenyDelete = false },
		"deny_purge":           func(c *config) { c.DenyPurge = false },
		"duplicate_window":     func(c *config) { c.Duplicates = 30 * 24 * time.Hour },
		"allow_atomic":         func(c *config) { c.AllowAtomicPublish = false },
		"subjects":             func(c *config) { c.Subjects = c.Subjects[1:] },
		"purser.id":            func(c *config) { c.Metadata = nil },
	} {
		check(t, f.broker.js.DeleteStream(t.Context(), logStream))
		c := logConfig()
		spoil(&c)
		if _, err := f.broker.js.CreateStream(t.Context(), c); err != nil {
			t.Fatalf("%s: %v", cause, err)
		}
		_, err := OpenLog(t.Context(), f.nc, Options{})
		wantError(t, err, ErrUnsafe)
		if !strings.Contains(err.Error(), cause) {
			t.Errorf("%q does not name %s", err, cause)
		}
	}

	inbox, secrets := inboxConfig(), secretsConfig()
	inbox.MaxAge, secrets.MaxAge = time.Hour, time.Hour
	for _, c := range []config{inbox, secrets} {
		_, err := f.broker.js.CreateStream(t.Context(), c)
		check(t, err)
	}
	_, err := OpenInbox(t.Context(), f.nc, Options{})
	wantError(t, err, ErrUnsafe)
	_, err = OpenVault(t.Context(), f.nc, Options{}, newSecret)
	wantError(t, err, ErrUnsafe)
}

func TestProcessesThatStartTogetherOpenOneLog(t *testing.T) {
	t.Parallel()
	nc := natstest.Start(t).Connect()
	var logs [8]*Log
	var group errgroup.Group
	for i := range logs {
		group.Go(func() (err error) {
			logs[i], err = OpenLog(t.Context(), nc, Options{})
			return err
		})
	}
	check(t, group.Wait())
	for _, log := range logs {
		_, err := log.Head(t.Context())
		check(t, err)
		equal(t, log.ID(), logs[0].ID())
	}
}

func TestCheckSync(t *testing.T) {
	t.Parallel()
	start := func(always bool) *natstest.Server {
		return natstest.Start(t, func(o *server.Options) {
			system := server.NewAccount("SYS")
			o.ServerName, o.SyncAlways = "alpha", always
			o.Accounts, o.SystemAccount = []*server.Account{system}, system.Name
			o.Users = []*server.User{{Username: "system", Account: system}, {Username: "plain"}}
		})
	}
	safe, lazy := start(true), start(false)
	wantError(t, CheckSync(t.Context(), lazy.Connect(nats.UserInfo("plain", ""))), ErrSyncUnknown)
	check(t, CheckSync(t.Context(), safe.Connect(nats.UserInfo("system", ""))))
	err := CheckSync(t.Context(), lazy.Connect(nats.UserInfo("system", "")))
	wantError(t, err, ErrLazySync)
	equal(t, strings.HasSuffix(err.Error(), "on alpha"), true)
}

func TestOutboxStoresAnIDOnce(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	out, err := OpenOutbox(t.Context(), f.nc, Options{})
	check(t, err)
	for _, id := range []string{"a\r\nb", "a\r\nb", "a  b"} {
		check(t, out.Publish(t.Context(), "purser.tenant.past_due", id, []byte(`{"n":1}`)))
	}
	wantError(t, out.Publish(t.Context(), "purser.log.fact", "c", []byte(`{}`)), ErrInvalid)
	wantError(t, out.Publish(t.Context(), "purser.relay.*", "c", []byte(`{}`)), ErrInvalid)
	wantError(t, out.Publish(t.Context(), "purser.relay.restored", "", []byte(`{}`)), ErrInvalid)
	wantError(t, out.Publish(t.Context(), "purser.relay.restored", "c", []byte(`{`)), ErrInvalid)

	last, err := f.broker.load(t.Context(), outboxStream, query{LastOn: "purser.tenant.past_due"})
	check(t, err)
	equal(t, last.seq, 2)
	equal(t, string(last.msg.Data), `{"n":1}`)
}
