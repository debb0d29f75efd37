// Package broker runs a NATS server with JetStream inside this process.
//
// It writes every message to disk before it acknowledges it. Its passwords and
// its port are chosen at the first start and kept. It creates no streams.
package broker

import (
	"context"
	"crypto/rand"
	_ "embed" // for accounts.conf
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"go.uber.org/zap"

	"github.com/purser-billing/purser/deploy/internal/serverdir"
)

const (
	accessFile      = "access.json"
	maxPayloadBytes = 4 << 20
	// The log may fill the disk. By default, its limit would be a share of the
	// space that is free at each start.
	maxStoreBytes = 1 << 50
	startTimeout  = time.Minute // counted from when the streams have been read
)

//go:embed accounts.conf
var accountsConf string

// Config says where to run the broker.
type Config struct {
	// Dir is a folder for this broker alone. It is created if need be.
	Dir string
	// Listen is a host and port. Empty means the loopback port that is kept in
	// Dir. There is no TLS, so any other host should be on a private network.
	Listen string
	// Logger may be nil. The server's routine notices are logged at debug level.
	Logger *zap.Logger
	// RelayURL is what [Server.RelayURL] gave before. If it is set, its port and its
	// password replace those kept in Dir, so that they outlive Dir. Listen still wins.
	RelayURL string
}

// access is how to reach the broker.
type access struct {
	Port          int    `json:"port"`
	AdminPassword string `json:"admin_password"`
	RelayPassword string `json:"relay_password"`
}

// Server is a running broker. After a failed write it stops, and starts again once the disk has room.
type Server struct {
	address string
	access  access
	stop    func() error
}

// Start returns once the broker has read its streams and accepts connections.
// The context bounds the start only.
func Start(ctx context.Context, cfg Config) (*Server, error) {
	dir, err := serverdir.Open(cfg.Dir)
	if err != nil {
		return nil, fmt.Errorf("start NATS: %w", err)
	}
	s, err := start(ctx, cfg, dir)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("start NATS: %w", err), dir.Close())
	}
	return s, nil
}

// URL returns the address for Purser itself, with credentials that allow everything.
func (s *Server) URL() string { return s.urlFor("admin", s.access.AdminPassword) }

// RelayURL returns the address for the relay service. Its user can publish
// activity, ask for entitlements, and subscribe to or consume outbound events.
// It cannot reach the log, the secrets or Purser's own traffic.
func (s *Server) RelayURL() string { return s.urlFor("relay", s.access.RelayPassword) }

// Stop shuts the broker down, waits for it and frees the folder. Later calls do nothing.
func (s *Server) Stop() error { return s.stop() }

func start(ctx context.Context, cfg Config, dir *serverdir.Dir) (*Server, error) {
	kept, err := serverdir.Keep(dir, accessFile, newAccess)
	if err != nil {
		return nil, err
	}
	if kept.AdminPassword == "" || kept.RelayPassword == "" {
		return nil, fmt.Errorf("%s lacks a password: delete it to have new ones chosen", dir.Path(accessFile))
	}
	if kept, err = kept.pinnedBy(cfg.RelayURL); err != nil {
		return nil, err
	}
	if cfg.Listen == "" {
		cfg.Listen = serverdir.Loopback(kept.Port)
	}
	if cfg.Logger == nil {
		cfg.Logger = zap.NewNop()
	}
	again := func(ctx context.Context) (*server.Server, error) { return launch(ctx, cfg, dir, kept) }
	nats, err := again(ctx)
	if err != nil {
		return nil, err
	}
	address := dialAddress(nats.Addr())

	watch, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var supervisor sync.WaitGroup
	supervisor.Go(func() { supervise(watch, nats, again, cfg.Logger) })
	stop := sync.OnceValue(func() error { cancel(); supervisor.Wait(); return dir.Close() })
	return &Server{address: address, access: kept, stop: stop}, nil
}

func launch(ctx context.Context, cfg Config, dir *serverdir.Dir, kept access) (*server.Server, error) {
	if err := checkRoom(dir); err != nil {
		return nil, err
	}
	opts, err := options(cfg.Listen, dir.Path(), kept)
	if err != nil {
		return nil, err
	}
	nats, err := server.NewServer(opts)
	if err != nil {
		return nil, err
	}
	log := newLogger(cfg.Logger)
	nats.SetLogger(log, false, false)

	nats.Start()
	if err := awaitReady(ctx, nats, log.fatal); err != nil {
		shutDown(nats)
		return nil, err
	}
	return nats, nil
}

func newAccess() (access, error) {
	port, err := serverdir.FreePort()
	return access{Port: port, AdminPassword: rand.Text(), RelayPassword: rand.Text()}, err
}

func options(listen, storeDir string, kept access) (*server.Options, error) {
	host, portText, err := net.SplitHostPort(listen)
	port, portErr := strconv.ParseUint(portText, 10, 16)
	if err != nil || portErr != nil || port == 0 {
		return nil, fmt.Errorf("the address %q is not a host and port, such as 127.0.0.1:4222", listen)
	}

	opts := new(server.Options)
	passwords := fmt.Sprintf("NATS_ADMIN_PASSWORD: %q\nNATS_RELAY_PASSWORD: %q\n", kept.AdminPassword, kept.RelayPassword)
	// The users of the separate roles are for a cluster. Here nobody learns their passwords.
	for _, role := range []string{"INGRESS", "WORKER", "API"} {
		passwords += fmt.Sprintf("NATS_%s_PASSWORD: %q\n", role, rand.Text())
	}
	if err := opts.ProcessConfigString(passwords + accountsConf); err != nil {
		return nil, fmt.Errorf("load the accounts: %w", err)
	}
	opts.ServerName = "purser"
	opts.Host, opts.Port = host, int(port)
	opts.MaxPayload = maxPayloadBytes
	opts.NoSigs = true
	opts.JetStream = true
	opts.StoreDir = storeDir
	opts.JetStreamMaxStore = maxStoreBytes
	opts.SyncAlways = true
	return opts, nil
}

func awaitReady(ctx context.Context, nats *server.Server, fatal <-chan error) error {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	for {
		ready := nats.ReadyForConnections(50 * time.Millisecond)
		select {
		case err := <-fatal:
			return err
		case <-ctx.Done():
			return ctx.Err()
		default:
		}
		if ready {
			return nil
		}
	}
}

// dialAddress turns "every interface" into one that a client can dial.
func dialAddress(listening net.Addr) string {
	if addr, ok := listening.(*net.TCPAddr); ok && addr.IP.IsUnspecified() {
		return serverdir.Loopback(addr.Port)
	}
	return listening.String()
}

func (s *Server) urlFor(user, password string) string {
	u := url.URL{Scheme: "nats", User: url.UserPassword(user, password), Host: s.address}
	return u.String()
}
