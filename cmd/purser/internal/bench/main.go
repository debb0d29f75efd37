//go:build bench

// Bench measures the figures of docs/performance.md, on loopback and with durability on.
// It fails if a result is wrong, and only reports a target that is missed. Run it with
// make bench, on Linux.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"time"

	"github.com/alecthomas/kong"
)

type options struct {
	Only   []string `enum:"memory,flood,webhooks,replay,month-end,wait,calls,usage" default:"memory,flood,webhooks,replay,month-end,wait,calls,usage" help:"What to measure, of ${enum}."`
	Rounds int      `default:"5" help:"How many measurements each median is taken from."`

	Webhooks  int `default:"10000" help:"Webhooks in a round on 64 connections. One connection gets a tenth."`
	Flood     int `default:"200000" help:"Webhooks in the flood."`
	Customers int `default:"1000" help:"Customers that the webhooks and the idle sweep are about."`
	Tenants   int `default:"10000" help:"Tenants in the large log, with 100 events each. The small log has a tenth."`
	Renewals  int `default:"2000" help:"Renewals at a month-end."`
	Payers    int `default:"100" help:"Suspended tenants who pay by hand during a month-end."`
	RateLimit int `default:"100" help:"Stripe calls allowed in a second at a month-end."`

	KeepLog string        `type:"path" placeholder:"DIR" help:"Keep the large log of the memory part here, and use it again."`
	Purser  string        `default:"bin/purser" type:"existingfile" help:"The binary to measure."`
	Peer    string        `default:"cmd/purser/internal/bench/peer/peer.cjs" type:"existingfile" help:"The peer's launcher."`
	Timeout time.Duration `default:"2h" help:"When to give up."`
}

// Validate is called by kong.
func (o options) Validate() error {
	if min(o.Rounds, o.Flood, o.Payers, o.Customers, o.RateLimit) < 1 || o.Renewals < silentEvery || o.Webhooks < 10*connections {
		return fmt.Errorf("sizes must be above zero, with at least %d renewals and %d webhooks", silentEvery, 10*connections)
	}
	if step := growth * len(cast); o.Tenants < step || o.Tenants%step != 0 {
		return fmt.Errorf("--tenants must be a multiple of %d", step)
	}
	return nil
}

func main() {
	var o options
	parser := kong.Parse(&o, kong.Name("bench"), kong.Description("Measure Purser. Data goes under TMPDIR, which should be on a disk."))
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, o)
	stop()
	parser.FatalIfErrorf(err)
}

func run(ctx context.Context, o options) error {
	ctx, cancel := context.WithTimeout(ctx, o.Timeout)
	defer cancel()
	figures := table{}
	defer figures.print()
	for _, group := range []struct {
		name    string
		measure func(*lab, context.Context) error
	}{
		{"memory", (*lab).memory}, {"flood", (*lab).flood}, {"webhooks", (*lab).webhooks},
		{"replay", (*lab).replay}, {"month-end", (*lab).monthEnd}, {"wait", (*lab).wait}, {"calls", (*lab).calls}, {"usage", (*lab).usage},
	} {
		if !slices.Contains(o.Only, group.name) {
			continue
		}
		began := time.Now()
		fmt.Printf("\n== %s\n", group.name)
		l := &lab{options: o, table: figures}
		err := l.open(ctx)
		if err == nil {
			err = group.measure(l, ctx)
		}
		if err := errors.Join(err, l.close()); err != nil {
			return fmt.Errorf("%s: %w", group.name, err)
		}
		fmt.Printf("   (took %v)\n", time.Since(began).Round(time.Second))
	}
	return nil
}
