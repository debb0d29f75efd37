//go:build soak

package worker

import (
	"flag"
	"fmt"
	"runtime/debug"
	"sync"
	"testing"
)

var soakSeeds = flag.Uint64("seeds", 10_000, "how many seeds the soak runs")

func TestSoakSimulation(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(800))
	var mu sync.Mutex
	var total struct {
		tally
		events, invoices, cardPayments, lightningPayments int
	}
	t.Run("all", func(t *testing.T) {
		for seed := range *soakSeeds {
			t.Run(fmt.Sprint("seed=", seed+1), func(t *testing.T) {
				t.Parallel()
				w := simulate(t, seed+1)
				books := w.stripe.Books()
				mu.Lock()
				defer mu.Unlock()
				total.events += len(w.log.events)
				total.invoices += len(books.Invoices)
				total.cardPayments += len(books.CardPayments)
				total.lightningPayments += len(w.network.Payments())
				total.deaths += w.tally.deaths
				total.pauses += w.tally.pauses
				total.fenced += w.tally.fenced
				total.stripeFaults += w.tally.stripeFaults
				total.suspensions += w.tally.suspensions
			})
		}
	})
	t.Logf("%d seeds: %+v", *soakSeeds, total)
}
