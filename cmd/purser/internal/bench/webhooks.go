//go:build bench

package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/purser-billing/purser/events"
)

const connections = 64

// receiver is a server that takes webhooks, and its figures.
type receiver struct {
	*process
	name string
	// catchUp returns when all that was acknowledged is in Postgres.
	catchUp func(context.Context) error

	acknowledged, applied, p50, p99, alone samples
}

// round is what both receivers are sent.
type round struct{ warmUp, together, alone [][]byte }

// webhooks sets purser serve, with its default settings, beside stripe-sync-engine.
func (l *lab) webhooks(ctx context.Context) error {
	w, n, err := l.customers(ctx)
	if err != nil {
		return err
	}
	mirror, err := l.newDatabase(ctx, "peer")
	if err != nil {
		return err
	}
	purser, log, err := l.startPurser(ctx, w)
	if err != nil {
		return err
	}
	peer, err := l.startPeer(ctx, w, mirror)
	if err != nil {
		return err
	}

	var r round
	turns := 0
	if err := interleave(l.Rounds, []*receiver{purser, peer}, func(to *receiver) error {
		if turns++; turns%2 == 1 {
			r = round{n.next(l.Webhooks / 10), n.next(l.Webhooks), n.next(l.Webhooks / 10)}
		}
		return to.measure(ctx, r)
	}); err != nil {
		return err
	}
	if err := errors.Join(purser.thaw(), checkPurser(ctx, log, w.database, n), checkPeer(ctx, mirror, n)); err != nil {
		return err
	}

	fmt.Printf("   %d webhooks a round of %d bytes, for %d customers\n", l.Webhooks, len(n.models[0].Data), l.Customers)
	for _, r := range []*receiver{purser, peer} {
		r.acknowledged.show(r.name+": acknowledged, 64 connections", "a second")
		r.applied.show(r.name+": acknowledged and applied", "a second")
		r.p50.show(r.name+": median latency, 64 connections", "ms")
		r.p99.show(r.name+": p99, 64 connections", "ms")
		r.alone.show(r.name+": median latency, one connection", "ms")
		samples{r.peakMB()}.show(r.name+": peak memory", "MB")
	}
	atLeast("acknowledged, to the peer", purser.acknowledged.median()/peer.acknowledged.median(), 4)
	atMost("p99, to the peer", purser.p99.median()/peer.p99.median(), 1.0/3)
	l.row(webhooksRow, purser.applied.median()/peer.applied.median())
	atMost("latency on one connection, to the peer", purser.alone.median()/peer.alone.median(), 1)
	return nil
}

// customers leaves a stopped world whose tenants have subscribed and paid.
func (l *lab) customers(ctx context.Context) (*world, *news, error) {
	w, err := l.newWorld(ctx)
	if err != nil {
		return nil, nil, err
	}
	if err := w.employ(ctx, 1, hurried()); err != nil {
		return nil, nil, err
	}
	if _, err := w.populate(ctx, l.Customers, byCard); err != nil {
		return nil, nil, err
	}
	log, err := readAll(ctx, w.log)
	if err != nil {
		return nil, nil, err
	}
	n, err := newNews(log, w.Stripe.WebhookSecret())
	if err == nil && len(n.models) != 2*l.Customers {
		err = fmt.Errorf("%d customers have %d paid invoices and subscriptions", l.Customers, len(n.models))
	}
	return w, n, errors.Join(err, w.stop())
}

func (l *lab) startPurser(ctx context.Context, w *world) (*receiver, *events.Log, error) {
	p, log, err := l.host(ctx, maps.Clone(w.env), "serve")
	if err != nil {
		return nil, nil, err
	}
	state, err := pgx.Connect(ctx, string(w.database))
	if err != nil {
		return nil, nil, err
	}
	l.onClose(func() error { return state.Close(ctx) })
	gives := func(ctx context.Context, query string, least uint64) error {
		return await(ctx, query, 2*time.Millisecond, func() (bool, error) {
			var got uint64
			err := state.QueryRow(ctx, query).Scan(&got)
			return got >= least, err
		})
	}
	// The jobs that run at start are no part of taking webhooks.
	if err := gives(ctx, "SELECT count(*) FROM purser.jobs WHERE owner IS NULL AND due_at > 0 AND name IN ('prices', 'sweep', 'catch-up')", 3); err != nil {
		return nil, nil, err
	}
	return &receiver{process: p, name: "Purser", catchUp: func(ctx context.Context) error {
		head, err := log.Head(ctx)
		return errors.Join(err, gives(ctx, "SELECT seq FROM purser.checkpoint", head))
	}}, log, p.freeze()
}

func (l *lab) startPeer(ctx context.Context, w *world, mirror database) (*receiver, error) {
	// Its migrations give their tables to this role.
	if err := mirror.exec(ctx, "CREATE ROLE postgres"); err != nil {
		return nil, err
	}
	env := variables{"DATABASE_URL": string(mirror), "STRIPE_API_BASE": w.env["STRIPE_API_BASE"], "STRIPE_WEBHOOK_SECRET": w.Stripe.WebhookSecret()}
	p, err := l.serve(ctx, env, "LISTEN", "node", l.Peer)
	if err != nil {
		return nil, err
	}
	// It acknowledges only what it has stored.
	return &receiver{process: p, name: "peer", catchUp: func(context.Context) error { return nil }}, p.freeze()
}

func (r *receiver) measure(ctx context.Context, requests round) error {
	if err := r.thaw(); err != nil {
		return err
	}
	if _, err := send(ctx, r.address, connections, requests.warmUp); err != nil {
		return err
	}
	began := time.Now()
	latencies, err := send(ctx, r.address, connections, requests.together)
	r.acknowledged.add(float64(len(latencies)) / time.Since(began).Seconds())
	if err := errors.Join(err, r.catchUp(ctx)); err != nil {
		return err
	}
	r.applied.add(float64(len(latencies)) / time.Since(began).Seconds())
	r.p50.add(latencies.median())
	r.p99.add(latencies.quantile(0.99))

	latencies, err = send(ctx, r.address, 1, requests.alone)
	r.alone.add(latencies.median())
	return errors.Join(err, r.catchUp(ctx), r.freeze())
}

// checkPurser makes sure that every webhook is in the log once, and in a tenant's history.
func checkPurser(ctx context.Context, log *events.Log, state database, n *news) error {
	var seqs []uint64
	for batch, err := range log.Read(ctx, events.ReadOptions{}) {
		if err != nil {
			return err
		}
		for _, e := range batch {
			if strings.HasPrefix(e.ID, newsPrefix) {
				seqs = append(seqs, e.Seq)
			}
		}
	}
	return state.with(ctx, func(conn *pgx.Conn) error {
		var folded int
		err := conn.QueryRow(ctx, "SELECT count(*) FROM (SELECT unnest(seqs) AS seq FROM purser.history) AS folded JOIN unnest($1::bigint[]) AS sent (seq) USING (seq)", seqs).Scan(&folded)
		if err == nil && (len(seqs) != n.made || folded != n.made) {
			err = fmt.Errorf("of %d webhooks, the log has %d and the tenants' histories %d", n.made, len(seqs), folded)
		}
		return err
	})
}

// checkPeer makes sure that every object is as of its latest webhook.
func checkPeer(ctx context.Context, mirror database, n *news) error {
	objects := min(len(n.models), n.made)
	return mirror.expect(ctx, int64(objects), fmt.Sprintf(`
		SELECT count(*) FROM (SELECT last_synced_at FROM stripe.invoices UNION ALL SELECT last_synced_at FROM stripe.subscriptions) AS objects
		WHERE last_synced_at > to_timestamp(%d)`, n.latest()-int64(objects)))
}
