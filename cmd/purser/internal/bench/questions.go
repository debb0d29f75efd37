//go:build bench

package main

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/http"
	"time"

	"github.com/purser-billing/purser/billing"
)

// blockCacheLife outlasts the ten seconds for which NATS keeps a block of the log that was read.
const blockCacheLife = 12 * time.Second

type question func(billing.TenantID) error

// timeQuestions asks about a random copy of each recorded tenant, one question after another.
func (l *lab) timeQuestions(ctx context.Context, a *archive) error {
	for _, q := range []struct {
		times *samples
		ask   question
	}{
		{&a.reads, a.get(ctx, "", "/invoices", "/entitlements")},
		{&a.explain, func(id billing.TenantID) error { _, err := l.verb(ctx, a, "explain", string(id)); return err }},
		{&a.history, a.get(ctx, "/history")},
	} {
		var times samples
		for _, original := range a.tenants {
			if err := a.timeOne(&times, q.ask, original); err != nil {
				return err
			}
		}
		q.times.add(times.median())
	}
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
