//go:build linux

package faults_test

import (
	"net/http"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/purser-billing/purser/stripe/stripetest"
)

// A moment calls strike once, at a point where a crash could do harm, and returns after it.
type moment func(w *world, strike func())

// atStripeWrite strikes when a write has reached Stripe, which goes on to carry it out.
func atStripeWrite(suffix string) moment {
	return func(w *world, strike func()) {
		w.t.Helper()
		struck := make(chan struct{})
		once := sync.OnceFunc(func() { strike(); close(struck) })
		w.Stripe.SetFaults(func(method, path string) stripetest.Fault {
			if method == http.MethodPost && strings.HasSuffix(path, suffix) {
				once()
			}
			return stripetest.NoFault
		})
		defer w.Stripe.SetFaults(nil)
		select {
		case <-struck:
		case <-time.After(patience):
			w.t.Fatalf("nothing was posted to Stripe's ...%s", suffix)
		}
	}
}

// whenSatsMove strikes before the wallet's answer can be recorded.
func whenSatsMove(w *world, strike func()) {
	w.t.Helper()
	before := len(w.Network.Payments())
	for deadline := time.Now().Add(patience); len(w.Network.Payments()) == before; time.Sleep(200 * time.Microsecond) {
		if time.Now().After(deadline) {
			w.t.Fatal("no wallet has paid")
		}
	}
	strike()
}

// killAt kills serve at each moment, under load, and starts it again on the same data
// folder. Every second time its Postgres is killed too; else the next serve adopts it.
func killAt(t *testing.T, moments ...moment) figures {
	t.Helper()
	w := newWorld(t)
	w.embedPostgres()
	server := w.open()
	stop := w.load()
	for i, moment := range moments {
		moment(w, server.kill)
		if status := server.cmd.ProcessState.Sys().(syscall.WaitStatus); status.Signal() != syscall.SIGKILL {
			t.Fatalf("serve had ended by itself before kill %d", i+1)
		}
		if i%2 == 1 {
			w.killPostgres(syscall.SIGKILL)
		}
		server = w.serve("serve")
	}
	stop()
	return w.audit(server)
}

func TestKillNine(t *testing.T) {
	t.Parallel()
	t.Logf("%+v", killAt(t, whenSatsMove, atStripeWrite("/pay")))
}
