package store_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/projection"
)

func TestOneOfManyProjectorsCommits(t *testing.T) {
	f := newFixture(t)
	var batches []*projection.Batch
	for i := range 8 {
		batches = append(batches, f.batch(billing.TenantID(fmt.Sprint("tenant", i))))
	}
	results := make([]error, len(batches))
	var projectors sync.WaitGroup
	for i, batch := range batches {
		projectors.Go(func() { results[i] = f.Commit(t.Context(), batch) })
	}
	projectors.Wait()

	overtaken := 0
	for _, err := range results {
		if errors.Is(err, projection.ErrOvertaken) {
			overtaken++
		} else {
			check(t, err)
		}
	}
	equal(t, "overtaken", overtaken, len(batches)-1)
	equal(t, "tenants stored", len(must(f.Tenants(t.Context(), "", 100))(t)), 1)
	equal(t, "checkpoint", f.checkpoint(), batches[0].To)
}

func TestFailedCommitStoresNothing(t *testing.T) {
	f := newFixture(t)
	first := f.batch()
	first.Seen = []projection.EventID{{1}}
	f.commit(first)
	equal(t, "seen", must(f.Seen(t.Context(), []projection.EventID{{1}, {2}}))(t), first.Seen)

	again := f.batch("ada")
	again.Seen = first.Seen
	wantError(t, f.Commit(t.Context(), again), "events 2 to 2")
	equal(t, "checkpoint", f.checkpoint(), first.To)
	equal(t, "tenants", must(f.Tenants(t.Context(), "", 100))(t), nil)
}

func TestLargeBatchIsStoredWholeAndPaged(t *testing.T) {
	f := newFixture(t)
	var want, got []billing.TenantID
	for i := range 1201 {
		want = append(want, billing.TenantID(fmt.Sprintf("%04d", i)))
	}
	f.touch(want...)
	f.touch("0007")
	for after := billing.TenantID(""); ; after = got[len(got)-1] {
		page := must(f.Tenants(t.Context(), after, 500))(t)
		if len(page) == 0 {
			break
		}
		for _, tenant := range page {
			got = append(got, tenant.ID)
		}
	}
	equal(t, "tenants", got, want)
	equal(t, "history", must(f.History(t.Context(), "0007"))(t), []uint64{1, 2})
}

func TestCopiesOfAHistoryAreTheTenantsAndThePlans(t *testing.T) {
	f := newFixture(t)
	f.touch("alice") // with no copy, as an older release left it
	batch := f.batch("alice", "bob")
	batch.Tenants["alice"].Copy, batch.Tenants["bob"].Copy = []byte("hers\x00"), []byte("his")
	batch.Shared, batch.SharedCopy = []uint64{batch.To.Seq}, []byte("plans")
	f.commit(batch)
	copies := must(f.HistoryCopies(t.Context(), "alice"))(t)
	slices.SortFunc(copies, bytes.Compare)
	equal(t, "copies", copies, [][]byte{[]byte("hers\x00"), []byte("plans")})
}

func TestLoadWaitsForAnotherProcessToCommit(t *testing.T) {
	f := newFixture(t)
	reader := f.another()
	brief, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := reader.Load(brief, "ada", 1); err == nil {
		t.Fatal("an event that is not applied was not waited for")
	}

	var reading sync.WaitGroup
	var snapshot projection.Snapshot
	var err error
	reading.Go(func() { snapshot, err = reader.Load(t.Context(), "ada", 2) })
	f.touch("ada")
	f.touch("ada")
	reading.Wait()
	check(t, err)
	equal(t, "the tenant's last event", snapshot.Tenant.Seq, 2)
}

func TestKeyStaysWithItsFirstOwnerAndPaymentCountsOnce(t *testing.T) {
	f := newFixture(t)
	for _, id := range []billing.TenantID{"ada", "bo"} {
		batch := f.batch(id)
		batch.Keys = map[string]billing.TenantID{"cus_1": id}
		batch.Payments = []billing.Payment{{Tenant: id, Invoice: "in_1", Rail: billing.RailCard, Money: billing.Money{Amount: 500, Currency: "usd"}, At: now}}
		f.commit(batch)
	}
	equal(t, "owners", must(f.Owners(t.Context(), "cus_1", "cus_2"))(t), map[string]billing.TenantID{"cus_1": "ada"})
	equal(t, "revenue", must(f.Revenue(t.Context(), 0))(t), []projection.Revenue{{
		Month: billing.At(time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)), Rail: billing.RailCard, Money: billing.Money{Amount: 500, Currency: "usd"},
	}})
}

func TestAttentionIsPagedOldestFirst(t *testing.T) {
	f := newFixture(t)
	c, a, b := billing.Attention{ID: "c", Seq: 1}, billing.Attention{ID: "a", Seq: 2}, billing.Attention{ID: "b", Seq: 2}
	raise := f.batch()
	raise.Attention = map[string]*billing.Attention{"a": &a, "b": &b, "c": &c}
	f.commit(raise)
	equal(t, "first page", must(f.Attention(t.Context(), "", 2))(t), []billing.Attention{c, a})
	equal(t, "second page", must(f.Attention(t.Context(), "a", 2))(t), []billing.Attention{b})

	drop := f.batch()
	drop.Attention = map[string]*billing.Attention{"a": nil}
	f.commit(drop)
	equal(t, "after one that is gone", must(f.Attention(t.Context(), "a", 2))(t), []billing.Attention{c, b})
	equal(t, "the one that is gone", must(f.AttentionItem(t.Context(), "a"))(t), nil)
}

func TestHostileTextStaysText(t *testing.T) {
	f := newFixture(t)
	ctx := t.Context()
	hostile := []string{"nul\x00a", "nul\x00b", "bad\xff", "'; DROP TABLE tenants; --", `{"a",NULL}\`, "100%_", "line\r\nbreak"}
	for i, text := range hostile {
		id := billing.TenantID(fmt.Sprint(i, text))
		batch := f.batch(id)
		batch.To.Event = text
		batch.Tenants[id].Tenant.Customer = billing.Customer{ID: billing.CustomerID(text), Name: text}
		batch.Tenants[id].Tenant.Email.Value = text
		batch.Keys = map[string]billing.TenantID{text: id}
		batch.Receipts = map[string]billing.Receipt{text: {Command: text, Object: fmt.Sprint(i)}}
		batch.Payments = []billing.Payment{{Tenant: id, Invoice: billing.InvoiceID(text), Money: billing.Money{Currency: billing.Currency(text)}}}
		batch.Attention = map[string]*billing.Attention{text: {ID: text, Message: text}}
		batch.PlanChanges = []billing.PlanChange{{Plan: billing.PlanID(text), Author: text}}
		f.commit(batch)

		equal(t, "the checkpoint's event", f.checkpoint().Event, text)
		equal(t, "history", must(f.History(ctx, id))(t), []uint64{batch.To.Seq})
		equal(t, "plan changes", len(must(f.PlanChanges(ctx, billing.PlanID(text)))(t)), 1)
		equal(t, "owners", len(must(f.Owners(ctx, text))(t)), 1)
		equal(t, "tenants found", len(must(f.SearchTenants(ctx, projection.TenantSearch{Text: text}, 10))(t)), 1)
		if must(f.Load(ctx, id, 0))(t).Tenant == nil || must(f.AttentionItem(ctx, text))(t) == nil {
			t.Errorf("%q cannot be read back", text)
		}
	}
	for i, text := range hostile {
		receipt, _, err := f.Receipt(ctx, text)
		check(t, err)
		equal(t, "receipt", receipt.Object, fmt.Sprint(i))
	}
	equal(t, "tenants with a percent sign", len(must(f.SearchTenants(ctx, projection.TenantSearch{Text: "%"}, 10))(t)), 1)
}
