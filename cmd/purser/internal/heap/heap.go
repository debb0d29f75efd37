// Package heap keeps the garbage of a large heap from growing with it.
//
// nats-server reads the log in blocks of 8 MB, and holds each by a weak pointer. A block that
// it has dropped goes to a pool, and counts as live for up to three more collections. By
// default Go lets the heap grow by as much as is live, so each collection makes room for more
// dead blocks than the last, and a long read takes gigabytes. A fixed allowance ends that.
// Unlike a memory limit, it cannot be outgrown by what is really live.
package heap

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	// roomy is the size up to which the heap grows as usual, as collecting more often costs speed.
	roomy = 256 << 20
	// allowance is how far it may grow between collections beyond that.
	allowance = 32 << 20
	// leastPercent keeps a very large heap from being marked all the time.
	leastPercent   = 10
	defaultPercent = 100
)

// Restrain sets the collector's target anew after each collection, for the rest of the process's life.
func Restrain() { afterCollection(defaultPercent) }

func afterCollection(percent int) {
	// An object with a pointer in it is never batched with others, so the next collection frees it.
	runtime.AddCleanup(new(*byte), retarget, percent)
}

func retarget(was int) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	percent := percentFor(live[0].Value.Uint64())
	if percent != was {
		debug.SetGCPercent(percent)
	}
	afterCollection(percent)
}

func percentFor(live uint64) int {
	growth := max(roomy, live+allowance) - live
	return max(leastPercent, int(min(defaultPercent, 100*growth/max(live, 1))))
}
