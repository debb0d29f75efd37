// Package natstest runs real NATS servers inside a test, on loopback and with fsync always.
package natstest

import (
	"bytes"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

// Patience is how long a test waits for something that should happen at once.
const Patience = time.Minute

// Server is a NATS server that keeps its address and its store across restarts.
type Server struct {
	*server.Server
	t    testing.TB
	opts *server.Options
}

// Start starts a server that stops with the test.
func Start(t testing.TB, adjust ...func(*server.Options)) *Server {
	t.Helper()
	s := &Server{t: t, opts: &server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, NoLog: true,
		JetStream: true, StoreDir: t.TempDir(), SyncAlways: true, MaxPayload: 4 << 20,
	}}
	for _, f := range adjust {
		f(s.opts)
	}
	s.Resume()
	t.Cleanup(s.Stop)
	return s
}

// StartCluster starts three servers and waits until they have a leader.
func StartCluster(t testing.TB) []*Server {
	t.Helper()
	var ports [3]int
	var routes []string
	for i := range ports {
		ports[i] = freePort(t)
		routes = append(routes, fmt.Sprintf("nats://127.0.0.1:%d", ports[i]))
	}
	var nodes []*Server
	for i, port := range ports {
		nodes = append(nodes, Start(t, func(o *server.Options) {
			o.ServerName = fmt.Sprint("node", i)
			o.Cluster = server.ClusterOpts{Name: "test", Host: "127.0.0.1", Port: port}
			o.Routes = server.RoutesFromStr(strings.Join(routes, ","))
		}))
	}
	Eventually(t, "the cluster to form", func() bool {
		for _, node := range nodes {
			if len(node.JetStreamClusterPeers()) == len(nodes) {
				return true
			}
		}
		return false
	})
	return nodes
}

func freePort(t testing.TB) int {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	return l.Addr().(*net.TCPAddr).Port
}

// Stop stops the server. It may be called twice.
func (s *Server) Stop() {
	s.Shutdown()
	s.WaitForShutdown()
}

// Resume starts a stopped server.
func (s *Server) Resume() {
	s.t.Helper()
	var err error
	if s.Server, err = server.NewServer(s.opts.Clone()); err != nil {
		s.t.Fatal(err)
	}
	s.Server.Start()
	if !s.ReadyForConnections(Patience) {
		s.t.Fatal("nats-server did not start")
	}
	s.opts.Port = s.Addr().(*net.TCPAddr).Port
}

// Connect gives a connection that reconnects quickly and closes with the test.
func (s *Server) Connect(opts ...nats.Option) *nats.Conn {
	s.t.Helper()
	nc, err := nats.Connect(s.ClientURL(), append(opts, nats.Timeout(Patience), nats.MaxReconnects(-1),
		nats.ReconnectWait(20*time.Millisecond), nats.ReconnectJitter(0, 0))...)
	if err != nil {
		s.t.Fatal(err)
	}
	s.t.Cleanup(nc.Close)
	return nc
}

// Stores tells whether text is anywhere in the stopped server's files.
func (s *Server) Stores(text []byte) bool {
	found := false
	s.eachFileWith(text, func(string, []byte) { found = true })
	return found
}

// FlipBit damages the record that holds text, in the stopped server's files.
func (s *Server) FlipBit(text string) {
	s.t.Helper()
	if !s.Stores([]byte(text)) {
		s.t.Fatalf("%q is not in the store", text)
	}
	s.eachFileWith([]byte(text), func(path string, content []byte) {
		content[bytes.Index(content, []byte(text))] ^= 1
		if err := os.WriteFile(path, content, 0o600); err != nil {
			s.t.Fatal(err)
		}
	})
}

func (s *Server) eachFileWith(text []byte, visit func(path string, content []byte)) {
	err := filepath.WalkDir(s.opts.StoreDir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := os.ReadFile(path)
		if bytes.Contains(content, text) {
			visit(path, content)
		}
		return err
	})
	if err != nil {
		s.t.Fatal(err)
	}
}

// Eventually polls until done, and fails the test if that takes too long.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
