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

type question func(billing.TenantID) error

// readsEach is how often a round reads a copy of each recorded tenant. A read takes a few
// milliseconds, so a round of only a few would measure whatever else ran at that moment.
const readsEach = 100

// timeReads asks for what the stored state answers.
func (a *archive) timeReads(ctx context.Context) error {
	return a.timeRound(&a.reads, a.get(ctx, "", "/invoices", "/entitlements"), slices.Repeat(a.tenants, readsEach))
}

// timeStories asks for what folds the tenant's events again.
func (l *lab) timeStories(ctx context.Context, a *archive) error {
	explain := func(id billing.TenantID) error { _, err := l.verb(ctx, a, "explain", string(id)); return err }
	return errors.Join(a.timeRound(&a.explain, explain, a.tenants), a.timeRound(&a.history, a.get(ctx, "/history"), slices.Repeat(a.tenants, readsEach/4)))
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
