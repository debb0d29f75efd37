package main

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

func signature(body []byte, secret string) string {
	now := time.Now().Unix()
	mac := hmac.New(sha256.New, []byte(secret))
	fmt.Fprintf(mac, "%d.%s", now, body)
	return fmt.Sprintf("t=%d,v1=%x", now, mac.Sum(nil))
}

// gate stands before a server, and hangs up on everyone until it is opened.
type gate struct {
	net.Listener
	open atomic.Bool
}

func newGate(t *testing.T, server string) *gate {
	t.Helper()
	g := &gate{Listener: pursertest.Must(net.Listen("tcp", "127.0.0.1:0"))(t)}
	t.Cleanup(func() { _ = g.Close() })
	go func() {
		for {
			client, err := g.Accept()
			if err != nil {
				return
			}
			go g.forward(client, server)
		}
	}()
	return g
}

func (g *gate) forward(client net.Conn, server string) {
	defer client.Close()
	if !g.open.Load() {
		return
	}
	upstream, err := net.Dial("tcp", server)
	if err != nil {
		return
	}
	go func() {
		defer upstream.Close()
		_, _ = io.Copy(upstream, client)
	}()
	_, _ = io.Copy(client, upstream)
}

func asJSON[T any](t *testing.T, value T) string {
	t.Helper()
	return string(pursertest.Must(json.MarshalIndent(value, "", " "))(t))
}
