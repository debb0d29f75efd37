//go:build bench

package main

import "fmt"

// target is a row of the table that a run ends with.
type target struct {
	name  string
	bound float64
	// floor says that the bound is the least, not the most.
	floor bool
}

var (
	memoryRow    = target{name: "serve in a replay, verify and backup: peak MB", bound: 512}
	floodRow     = target{name: "serve under webhooks, a replay and a backup: peak MB", bound: 384}
	webhooksRow  = target{name: "webhooks acknowledged and applied, to the peer", bound: 5, floor: true}
	replayRow    = target{name: "replay, to only reading", bound: 0.45, floor: true}
	historyRow   = target{name: "a tenant's history, large log to small", bound: 1.3}
	restoredRow  = target{name: "sats to restored: p99 at month-end, to idle", bound: 3}
	qrCodeRow    = target{name: "asking for a bolt11: p99 at month-end, to idle", bound: 3}
	limitRow     = target{name: "month-end: % of Stripe's limit in use", bound: 97, floor: true}
	renewalRow   = target{name: "Stripe calls for a wallet renewal", bound: 4}
	increaseRow  = target{name: "Stripe calls for an increase"}
	diskRow      = target{name: "KB of log for each tenant and month", bound: 30}
	readingsRow  = target{name: "readings acknowledged, to a multi-row insert", bound: 1, floor: true}
	keptUsageRow = target{name: "KB kept of a relay's month of hourly readings", bound: 20}

	targets = []target{
		memoryRow, floodRow, webhooksRow, replayRow, historyRow, restoredRow, qrCodeRow, limitRow, renewalRow, increaseRow, diskRow,
		readingsRow, keptUsageRow,
	}
)

// table holds the figures of the targets that a run has measured.
type table map[target]float64

func (t table) row(of target, value float64) { t[of] = value }

func (t table) print() {
	fmt.Printf("\n== targets\n")
	for _, row := range targets {
		switch value, measured := t[row]; {
		case !measured:
			fmt.Printf("   %-58s not measured in this run\n", row.name)
		case row.bound == 0:
			fmt.Printf("   %-58s %9s\n", row.name, figure(value))
		case row.floor:
			atLeast(row.name, value, row.bound)
		default:
			atMost(row.name, value, row.bound)
		}
	}
}
