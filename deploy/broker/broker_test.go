package broker_test

import (
	"context"
	"errors"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/purser-billing/purser/deploy/broker"
	"github.com/purser-billing/purser/deploy/internal/serverdir"
)

const patience = 30 * time.Second

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func bounded(t *testing.T) context.Context {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return ctx
}

func start(t *testing.T, cfg broker.Config) *broker.Server {
	t.Helper()
	server, err := broker.Start(t.Context(), cfg)
	check(t, err)
	t.Cleanup(func() { check(t, server.Stop()) })
	return server
}

func connect(t *testing.T, address string, opts ...nats.Option) (*nats.Conn, jetstream.JetStream) {
	t.Helper()
	conn, err := nats.Connect(address, append(opts, nats.Timeout(patience), nats.NoReconnect())...)
	check(t, err)
	t.Cleanup(conn.Close)
	js, err := jetstream.New(conn)
	check(t, err)
	return conn, js
}

func TestRestartKeepsAddressAndMessages(t *testing.T) {
	t.Parallel()
	ctx, cfg := bounded(t), broker.Config{Dir: t.TempDir()}
	first := start(t, cfg)
	conn, js := connect(t, first.URL())
	if got := conn.MaxPayload(); got != 4<<20 {
		t.Errorf("max payload is %d, want 4 MiB", got)
	}
	_, err := js.CreateStream(ctx, jetstream.StreamConfig{Name: "KEPT"})
	check(t, err)
	_, err = js.Publish(ctx, "KEPT", make([]byte, 3<<20))
	check(t, err)
	check(t, first.Stop())

	second := start(t, cfg)
	if second.URL() != first.URL() || second.RelayURL() != first.RelayURL() {
		t.Error("the URLs changed")
	}
	_, js = connect(t, second.URL())
	stream, err := js.Stream(ctx, "KEPT")
	check(t, err)
	if got := stream.CachedInfo().State.Msgs; got != 1 {
		t.Errorf("%d messages after the restart, want 1", got)
	}
}

func TestOnlyLoopbackAndOnlyWithPassword(t *testing.T) {
	t.Parallel()
	core, logs := observer.New(zap.DebugLevel)
	server := start(t, broker.Config{Dir: t.TempDir(), Logger: zap.New(core)})
	address, err := url.Parse(server.URL())
	check(t, err)
	if logs.FilterMessageSnippet("client connections on 127.0.0.1:").Len() != 1 {
		t.Error("the server did not say that it listens on loopback")
	}
	if warnings := logs.FilterLevelExact(zap.WarnLevel).All(); len(warnings) > 0 {
		t.Errorf("a healthy start warned: %v", warnings)
	}
	for _, user := range []string{"", "admin:wrong@", "relay:@", "worker:@", "ingress@", "api@"} {
		if _, err := nats.Connect("nats://"+user+address.Host, nats.Timeout(patience)); !errors.Is(err, nats.ErrAuthorization) {
			t.Errorf("connecting as %q gave %v, want a refusal", user, err)
		}
	}
	password, _ := address.User.Password()
	if logs.FilterMessageSnippet(password).Len() > 0 {
		t.Error("the password is in the logs")
	}
}

func TestSyncsBeforeItAcknowledges(t *testing.T) {
	t.Parallel()
	conn, _ := connect(t, start(t, broker.Config{Dir: t.TempDir()}).URL())
	answer, err := conn.Request("$SYS.REQ.SERVER.PING.JSZ", nil, patience)
	check(t, err)
	if !strings.Contains(string(answer.Data), `"sync_always":true`) {
		t.Errorf("the server reports %s", answer.Data)
	}
}

func TestFolderInUse(t *testing.T) {
	t.Parallel()
	cfg := broker.Config{Dir: t.TempDir()}
	start(t, cfg)
	_, err := broker.Start(t.Context(), cfg)
	if !errors.Is(err, serverdir.ErrInUse) || !strings.Contains(err.Error(), cfg.Dir) {
		t.Fatalf("got %v, want ErrInUse with the folder's name", err)
	}
}

func TestFailedStartNamesTheCauseAndFreesTheFolder(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	dir := t.TempDir()
	for listen, want := range map[string]string{
		taken.Addr().String(): "address already in use",
		"4222":                "not a host and port",
		"127.0.0.1:99999":     "not a host and port",
	} {
		if _, err := broker.Start(t.Context(), broker.Config{Dir: dir, Listen: listen}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("listening on %q gave %v, want %q", listen, err, want)
		}
	}
	server := start(t, broker.Config{Dir: dir})
	check(t, server.Stop())

	for content, want := range map[string]string{"{": "is damaged", `{"port": 1}`: "lacks a password"} {
		check(t, os.WriteFile(filepath.Join(dir, "access.json"), []byte(content), 0o600))
		if _, err := broker.Start(t.Context(), broker.Config{Dir: dir}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("access.json of %q gave %v, want %q", content, err, want)
		}
	}
	check(t, taken.Close())
}
