//go:build bench

package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/ops"
	"github.com/purser-billing/purser/stripe/stripetest"
)

const (
	readingsAtOnce = 1000
	batchesInRound = 30
	meteredRelays  = 5
)

type reading struct {
	Tenant billing.TenantID `json:"tenant"`
	Relay  string           `json:"relay"`
	Meter  string           `json:"meter"`
	Value  int64            `json:"value"`
	At     int64            `json:"at"`
}

func usageMessage(readings ...reading) []byte {
	body, _ := json.Marshal(map[string][]reading{"readings": readings}) // strings and numbers always encode
	return body
}

func (l *lab) usage(ctx context.Context) error {
	w, err := l.newWorld(ctx)
	if err != nil {
		return err
	}
	if err := l.keptOfUsage(ctx, w); err != nil {
		return err
	}
	return l.acknowledgeUsage(ctx, w)
}

// acknowledgeUsage sends one batch after another. The table has no index, which is the
// fastest that Postgres gets, and its statement is prepared.
func (l *lab) acknowledgeUsage(ctx context.Context, w *world) error {
	var readings []reading
	var rows []string
	var values []any
	for i := range readingsAtOnce {
		r := reading{billing.TenantID(fmt.Sprintf("%064x", i/2)), fmt.Sprint("relay-", i/2), []string{"storage_bytes", "participant_seconds"}[i%2], rand.Int64N(1e10), w.Now().Unix()}
		readings, values = append(readings, r), append(values, string(r.Tenant), r.Relay, r.Meter, r.Value, r.At)
		rows = append(rows, fmt.Sprintf("($%d,$%d,$%d,$%d,$%d)", 5*i+1, 5*i+2, 5*i+3, 5*i+4, 5*i+5))
	}
	body, insert := usageMessage(readings...), "INSERT INTO plain_readings VALUES "+strings.Join(rows, ",")
	js, err := w.jetStream(ctx)
	if err := errors.Join(err, w.dismiss(),
		w.database.exec(ctx, "CREATE TABLE plain_readings (tenant text, relay text, meter text, value bigint, at bigint)")); err != nil {
		return err
	}
	return w.database.with(ctx, func(conn *pgx.Conn) error {
		type side struct {
			send  func() error
			rates samples
		}
		byNATS := &side{send: func() error { _, err := js.Publish(ctx, "relay.usage", body); return err }}
		byHTTP := &side{send: func() error { return callWith(ctx, http.MethodPost, w.front.URL()+"/usage", body) }}
		plain := &side{send: func() error { _, err := conn.Exec(ctx, insert, values...); return err }}
		err := interleave(l.Rounds, []*side{byNATS, byHTTP, plain}, func(s *side) error {
			err, began := s.send(), time.Now()
			for i := 0; i < batchesInRound && err == nil; i++ {
				err = s.send()
			}
			s.rates.add(batchesInRound * readingsAtOnce / time.Since(began).Seconds())
			return err
		})
		if err == nil {
			slowest := min(byNATS.rates.show("readings acknowledged over NATS", "a second"), byHTTP.rates.show("readings acknowledged over HTTP", "a second"))
			l.row(readingsRow, slowest/plain.rates.show("readings inserted into Postgres", "a second"))
		}
		return err
	})
}

func (w *world) jetStream(ctx context.Context) (jetstream.JetStream, error) {
	nc, err := w.front.app.NATS(ctx)
	if err != nil {
		return nil, err
	}
	return jetstream.New(nc)
}

// keptOfUsage sets a month with meters against one without. It is the worst case: each
// relay is a tenant's only one, and each message holds one relay's readings.
func (l *lab) keptOfUsage(ctx context.Context, w *world) error {
	if err := w.employ(ctx, 1, hurried()); err != nil {
		return err
	}
	operator := &ops.Operator{Log: w.log, Store: w.store, Now: w.Now, Patience: patience}
	var tenants []billing.TenantID
	for i := range meteredRelays {
		id := billing.TenantID(w.Relay.NewIdentity(fmt.Sprint("metered ", i)).PubKey)
		_, cardErr := w.AddCard(ctx, id, stripetest.Succeeds)
		activityErr := call(ctx, http.MethodPost, w.front.URL()+"/activity", map[string]string{
			"id": string(id), "tenant": string(id), "created_at": fmt.Sprint(w.Now().Unix()), "activity_type": "create_relay", "resource_id": "r1", "plan": "growth",
		})
		if err := errors.Join(cardErr, activityErr, w.Settle(ctx)); err != nil {
			return err
		}
		tenants = append(tenants, id)
	}
	began := w.Now().Add(2 * time.Hour)
	until := func(months int) time.Duration { return began.AddDate(0, months, 0).Sub(w.Now()) }
	without, err := w.growth(ctx, func() error { return w.Advance(ctx, until(1)) }, w.Advance(ctx, until(0)))
	if err != nil {
		return err
	}

	snapshot, loadErr := w.store.Load(ctx, "", 0)
	if loadErr != nil {
		return loadErr
	}
	plan, _ := snapshot.Catalog.Plan("growth")
	plan.Meters = map[string]billing.Meter{
		"storage_bytes":       {Kind: billing.PeakMeter, Unit: 1e9, UnitName: "GB", Included: 10, Amount: 75},
		"participant_seconds": {Kind: billing.CounterMeter, Unit: 3600, UnitName: "call hour", Included: 300, Amount: 4},
	}
	_, err = operator.Submit(ctx, "", billing.SavePlan{Plan: plan})
	with, err := w.growth(ctx, func() error { return w.reportHourly(ctx, tenants, began.AddDate(0, 2, 0)) }, err)
	if err != nil {
		return err
	}
	fmt.Printf("   a month keeps %d bytes for each tenant without meters, and %d with\n", without/meteredRelays, with/meteredRelays)
	l.row(keptUsageRow, float64(with-without)/meteredRelays/1000)
	return nil
}

// reportHourly has every reading differ from the last, and stays below four fifths of the allowances.
func (w *world) reportHourly(ctx context.Context, tenants []billing.TenantID, end time.Time) error {
	var seconds int64
	for at := w.Now(); w.Now().Before(end); {
		if err := w.Advance(ctx, min(day/2, end.Sub(w.Now()))); err != nil {
			return err
		}
		for ; at.Before(w.Now()); at = at.Add(time.Hour) {
			seconds += 1 + rand.Int64N(2000)
			for _, id := range tenants {
				taken := at.Unix() + rand.Int64N(30)
				body := usageMessage(reading{id, "r1", "storage_bytes", 5e9 + rand.Int64N(1e8), taken}, reading{id, "r1", "participant_seconds", seconds, taken})
				if err := callWith(ctx, http.MethodPost, w.front.URL()+"/usage", body); err != nil {
					return err
				}
			}
		}
	}
	readings, err := w.front.app.Meters(ctx)
	if err == nil {
		err = readings.MoveAll(ctx, w.log, w.store)
	}
	return errors.Join(err, w.Settle(ctx))
}

// growth is by how many bytes the streams and the rows about tenants grow during a step.
// It does nothing after a failure.
func (w *world) growth(ctx context.Context, step func() error, failure error) (int64, error) {
	if failure != nil {
		return 0, failure
	}
	before, beforeErr := w.kept(ctx)
	stepErr := step()
	after, afterErr := w.kept(ctx)
	return after - before, errors.Join(beforeErr, stepErr, afterErr)
}

func (w *world) kept(ctx context.Context) (size int64, err error) {
	js, err := w.jetStream(ctx)
	if err != nil {
		return 0, err
	}
	err = w.database.with(ctx, func(conn *pgx.Conn) error {
		return conn.QueryRow(ctx, `SELECT (SELECT sum(octet_length(state::text)) FROM tenants)
			+ (SELECT sum(pg_column_size(h.*)) FROM history h) + (SELECT sum(pg_column_size(s.*)) FROM seen_events s)`).Scan(&size)
	})
	for _, name := range []string{"PURSER_LOG", "PURSER_USAGE"} {
		stream, err := js.Stream(ctx, name)
		if err != nil {
			return 0, err
		}
		size += int64(stream.CachedInfo().State.Bytes)
	}
	return size, err
}
