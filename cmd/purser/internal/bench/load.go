//go:build bench

package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/purser-billing/purser/stripe"
)

// signed returns a whole HTTP request, so that sending it takes little from the servers' cores.
func signed(body []byte, secret string) []byte {
	const head = "POST /stripe/webhook HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: %d\r\n%s: %s\r\n\r\n"
	return append(fmt.Appendf(nil, head, len(body), stripe.SignatureHeader, stripe.Sign(body, secret, time.Now())), body...)
}

// send has each connection send the next request as soon as its last is answered. It
// returns the latencies in milliseconds. Any answer but 200 is an error.
func send(ctx context.Context, address string, connections int, requests [][]byte) (samples, error) {
	latencies := make(samples, len(requests))
	var taken atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	for range connections {
		group.Go(func() error {
			conn, err := net.Dial("tcp", address)
			if err != nil {
				return err
			}
			defer conn.Close()
			defer context.AfterFunc(ctx, func() { conn.Close() })()
			answers := bufio.NewReader(conn)
			for i := taken.Add(1) - 1; i < int64(len(requests)); i = taken.Add(1) - 1 {
				began := time.Now()
				if err := exchange(conn, answers, requests[i]); err != nil {
					return err
				}
				latencies[i] = milliseconds(time.Since(began))
			}
			return nil
		})
	}
	return latencies, group.Wait()
}

func exchange(conn net.Conn, answers *bufio.Reader, request []byte) error {
	if _, err := conn.Write(request); err != nil {
		return err
	}
	response, err := http.ReadResponse(answers, nil)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusOK {
		return nil
	}
	reason, _ := io.ReadAll(response.Body)
	return fmt.Errorf("a webhook got %s: %s", response.Status, reason)
}
