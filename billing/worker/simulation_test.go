package worker

import (
	"cmp"
	"flag"
	"fmt"
	"testing"
)

var (
	onlySeed   = flag.Uint64("seed", 0, "run the simulation for this seed alone, and print its log")
	forced     = flag.String("features", "", "give every seed these features too, such as coupons,tax")
	firstSeeds = flag.Uint64("first", 0, "run this many seeds one by one, so that -failfast stops at the first to fail")
)

// TestSimulation runs the real decisions, fold and executor for simulated months,
// under every fault we know. `make soak` runs many more seeds.
func TestSimulation(t *testing.T) {
	t.Parallel()
	if *onlySeed != 0 {
		simulate(t, *onlySeed)
		return
	}
	for seed := range cmp.Or(*firstSeeds, 12) {
		t.Run(fmt.Sprint("seed=", seed+1), func(t *testing.T) {
			if *firstSeeds == 0 {
				t.Parallel()
			}
			simulate(t, seed+1)
		})
	}
}

func TestSimulationRepeatsForASeed(t *testing.T) {
	t.Parallel()
	first, second := simulate(t, 1).log.events, simulate(t, 1).log.events
	if len(first) != len(second) {
		t.Fatalf("one run has %d events and the other %d", len(first), len(second))
	}
	for i, e := range first {
		if other := second[i]; e.Type != other.Type || e.Tenant != other.Tenant || !e.Time.Equal(other.Time) {
			t.Fatalf("the runs part at event %d: %s and %s", e.Seq, e.Type, other.Type)
		}
	}
}

func simulate(t *testing.T, seed uint64) *world {
	t.Helper()
	w := newWorld(t, seed)
	defer w.close()
	defer func() {
		if t.Failed() {
			t.Logf("features %v; to see it again: go test ./billing/worker -run 'TestSimulation$' -seed %d", w.features, seed)
		}
		if *onlySeed != 0 {
			w.printLog()
		}
	}()

	w.storm()
	w.calm()
	w.checkProgress()
	w.part()
	w.checkReplay()
	return w
}
