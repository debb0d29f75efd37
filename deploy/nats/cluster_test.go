// Package nats_test starts a cluster from server.conf and works on it as each user.
package nats_test

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/purser-billing/purser/deploy/internal/serverdir"
	"github.com/purser-billing/purser/events"
)

const patience = time.Minute

var threeCopies = events.Options{Replicas: 3}

type cluster []*server.Server

// passwordOf starts with a digit, as most generated passwords do.
func passwordOf(user string) string { return "1k" + user }

// startCluster sets the variables as compose.yml does, but for loopback.
func startCluster(t *testing.T) cluster {
	t.Helper()
	for _, user := range []string{"route", "admin", "ingress", "worker", "api", "relay"} {
		t.Setenv("NATS_"+strings.ToUpper(user)+"_PASSWORD", strconv.Quote(passwordOf(user)))
	}
	var peers, routes []string
	for range 3 {
		port, err := serverdir.FreePort()
		check(t, err)
		peers = append(peers, serverdir.Loopback(port))
		routes = append(routes, strconv.Quote("nats://route:"+passwordOf("route")+"@"+serverdir.Loopback(port)))
	}
	t.Setenv("NATS_ROUTES", "["+strings.Join(routes, ", ")+"]")
	t.Setenv("NATS_LISTEN", "127.0.0.1:-1")
	t.Setenv("NATS_MONITOR_LISTEN", "127.0.0.1:-1")

	var nodes cluster
	for i, peer := range peers {
		t.Setenv("NATS_NAME", fmt.Sprint("nats", i+1))
		t.Setenv("NATS_CLUSTER_LISTEN", peer)
		t.Setenv("NATS_STORE_DIR", t.TempDir())
		opts, err := server.ProcessConfigFile("server.conf")
		check(t, err)
		opts.NoSigs = true
		node, err := server.NewServer(opts)
		check(t, err)
		node.Start()
		t.Cleanup(func() { node.Shutdown(); node.WaitForShutdown() })
		nodes = append(nodes, node)
	}
	eventually(t, func() error {
		for _, node := range nodes {
			if len(node.JetStreamClusterPeers()) == len(nodes) {
				return nil
			}
		}
		return context.DeadlineExceeded
	})
	return nodes
}

// connect fails the test if the server refuses the connection anything, unless opts handle that.
func (c cluster) connect(t *testing.T, node int, user string, opts ...nats.Option) *nats.Conn {
	t.Helper()
	defaults := []nats.Option{
		nats.UserInfo(user, passwordOf(user)),
		nats.Timeout(patience),
		nats.NoReconnect(),
		nats.NoCallbacksAfterClientClose(),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { t.Errorf("%s: %v", user, err) }),
	}
	if user != "relay" {
		defaults = append(defaults, nats.CustomInboxPrefix("_PURSER"))
	}
	conn, err := nats.Connect(c[node].ClientURL(), append(defaults, opts...)...)
	check(t, err)
	t.Cleanup(conn.Close)
	return conn
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, try func() error) {
	t.Helper()
	deadline := time.Now().Add(patience)
	for err := try(); err != nil; err = try() {
		if time.Now().After(deadline) {
			t.Fatal(err)
		}
		time.Sleep(25 * time.Millisecond)
	}
}
