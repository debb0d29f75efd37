//go:build linux && soak

package faults_test

import (
	"fmt"
	mathrand "math/rand/v2"
	"strconv"
	"sync"
	"testing"
	"time"
)

// After a kill the dead worker's leases must run out, so instances are killed side by side.
const instances, killsEach = 5, 20

// whileStarting strikes at random during recovery, when only ingress is at work.
func whileStarting(_ *world, strike func()) {
	time.Sleep(mathrand.N(time.Second))
	strike()
}

// whileBilling strikes at random once the worker is at work.
func whileBilling(w *world, strike func()) {
	w.t.Helper()
	atStripeWrite("")(w, func() {})
	whileStarting(w, strike)
}

func TestSoakKills(t *testing.T) {
	t.Parallel()
	kinds := []moment{
		whenSatsMove, atStripeWrite("/pay"), whileBilling, atStripeWrite("/subscriptions"), whileStarting,
		atStripeWrite("/finalize"), whenSatsMove, atStripeWrite("/customers"), atStripeWrite("/pay"),
	}
	var (
		mu    sync.Mutex
		kills int
		sum   figures
	)
	t.Cleanup(func() {
		t.Logf("%d kills; %d events acknowledged, %d lost; %d tenants; %d invoices, %d paid by card, %d by Lightning, %d collected twice",
			kills, sum.acknowledged, sum.lost, sum.tenants, sum.invoices, sum.byCard, sum.byLightning, sum.collectedTwice)
	})
	for instance := range instances {
		t.Run(fmt.Sprint(instance), func(t *testing.T) {
			t.Parallel()
			moments := make([]moment, killsEach)
			for i := range moments {
				moments[i] = kinds[(instance+i)%len(kinds)]
			}
			got := killAt(t, moments...)

			mu.Lock()
			defer mu.Unlock()
			kills += len(moments)
			sum.acknowledged += got.acknowledged
			sum.lost += got.lost
			sum.tenants += got.tenants
			sum.invoices += got.invoices
			sum.byCard += got.byCard
			sum.byLightning += got.byLightning
			sum.collectedTwice += got.collectedTwice
		})
	}
}

func TestSoakSlowBodies(t *testing.T) {
	t.Parallel()
	dropsSlowClients(t, head("POST /stripe/webhook", "Content-Length: 10000")+"\r\n")
}

func TestSoakLeaderComesBackWithAnEmptyDisk(t *testing.T) {
	t.Parallel()
	empty := t.TempDir()
	loseLeader(t, func(c *cluster, name string) {
		c.envs[name]["NATS_STORE_DIR"] = strconv.Quote(empty)
		c.start(name)
	})
}
