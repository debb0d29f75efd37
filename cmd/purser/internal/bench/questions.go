//go:build bench

package main

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/http"
	"slices"
	"time"

	"github.com/purser-billing/purser/billing"
)

// blockCacheLife outlasts the ten seconds for which NATS keeps a block of the log that was read.
const blockCacheLife = 12 * time.Second

type question func(billing.TenantID) error

// readsEach is how often a round reads a copy of each recorded tenant. A read takes about a
// millisecond, so a round of only a few would measure whatever else ran at that moment.
const readsEach = 100

// timeReads asks for what Postgres alone answers.
func (a *archive) timeReads(ctx context.Context) error {
	return a.timeRound(&a.reads, a.get(ctx, "", "/invoices", "/entitlements"), slices.Repeat(a.tenants, readsEach))
}

// timeStories asks for what takes the tenant's events from the log.
func (l *lab) timeStories(ctx context.Context, a *archive) error {
	explain := func(id billing.TenantID) error { _, err := l.verb(ctx, a, "explain", string(id)); return err }
	return errors.Join(a.timeRound(&a.explain, explain, a.tenants), a.timeRound(&a.history, a.get(ctx, "/history"), a.tenants))
}

// timeRound asks about a random copy of each tenant, one question after another.
func (a *archive) timeRound(rounds *samples, ask question, originals []*billing.Tenant) error {
	var times samples
	for _, original := range originals {
		if err := a.timeOne(&times, ask, original); err != nil {
			return err
		}
	}
	rounds.add(times.median())
	return nil
}

// timeLoneQuestions asks for a history when NATS has none of either log in memory.
func (l *lab) timeLoneQuestions(ctx context.Context, archives []*archive) error {
	for round := range l.Rounds {
		time.Sleep(blockCacheLife)
		for _, a := range archives {
			if err := a.timeOne(&a.loneHistory, a.get(ctx, "/history"), a.tenants[round%len(a.tenants)]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (a *archive) timeOne(times *samples, ask question, original *billing.Tenant) error {
	began := time.Now()
	err := ask(a.tenant(original.ID, rand.IntN(len(a.seqs))))
	times.add(milliseconds(time.Since(began)))
	return err
}

func (a *archive) get(ctx context.Context, paths ...string) question {
	return func(id billing.TenantID) (err error) {
		for _, path := range paths {
			err = errors.Join(err, call(ctx, http.MethodGet, "http://"+a.api.address+"/tenants/"+string(id)+path, nil))
		}
		return err
	}
}
