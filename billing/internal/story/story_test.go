package story

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/journal"
	"github.com/purser-billing/purser/events"
)

const (
	alice = billing.TenantID("alice")
	bob   = billing.TenantID("bob")
	start = billing.Time(1_800_000_000)
)

// book is a log and its index, kept as the projector keeps them. Each event comes a minute after the last.
type book struct {
	t       *testing.T
	events  []events.Event
	catalog *billing.Catalog
	tenants map[billing.TenantID]*billing.Tenant
	history map[billing.TenantID][]uint64
	changes []billing.PlanChange
	// format is that of the events to come. Zero is the present one.
	format int

	mu      sync.Mutex
	fetched []uint64
}

func newBook(t *testing.T) *book {
	b := &book{t: t, catalog: new(billing.Catalog), tenants: map[billing.TenantID]*billing.Tenant{}, history: map[billing.TenantID][]uint64{}}
	b.add("", 0, billing.Configure{Plans: billing.DefaultPlans("price_basic", "price_growth")})
	return b
}

func (b *book) add(tenant billing.TenantID, cause uint64, body billing.Body) uint64 {
	b.t.Helper()
	seq := uint64(len(b.events) + 1)
	e, err := journal.Encode(billing.Event{Time: start.Add(time.Duration(seq) * time.Minute), Tenant: tenant, Cause: cause, Author: "root", Body: body, Format: b.format})
	if err != nil {
		b.t.Fatal(err)
	}
	if _, ok := body.(billing.Activity); ok {
		e.Source = events.Activity
	}
	e.Seq = seq
	b.events = append(b.events, e)
	if tenant != "" && b.tenants[tenant] == nil {
		b.tenants[tenant] = &billing.Tenant{ID: tenant}
	}
	effects := billing.Evolve(billing.State{Catalog: b.catalog, Tenant: b.tenants[tenant]}, journal.Decode(e))
	if tenant != "" || effects.CatalogChanged {
		b.history[tenant] = append(b.history[tenant], seq)
	}
	b.changes = append(b.changes, effects.PlanChanges...)
	return seq
}

func (b *book) relay(tenant billing.TenantID, id billing.RelayID, plan billing.PlanID, at billing.Time) uint64 {
	return b.add(tenant, 0, billing.Activity{Type: "update_relay", CreatedAt: at, Relay: id, Plan: plan, Status: billing.RelayActive})
}

func (b *book) Get(_ context.Context, seq uint64) (events.Event, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.fetched = append(b.fetched, seq)
	if b.events[seq-1].ID == "" {
		return events.Event{}, &events.GapError{Seq: seq, Through: seq}
	}
	return b.events[seq-1], nil
}

func (b *book) History(_ context.Context, tenant billing.TenantID) ([]uint64, error) {
	return b.history[tenant], nil
}

func (b *book) PlanChanges(_ context.Context, plan billing.PlanID) ([]billing.PlanChange, error) {
	return slices.DeleteFunc(slices.Clone(b.changes), func(c billing.PlanChange) bool { return c.Plan != plan }), nil
}

func (b *book) read(until Until) Story {
	b.t.Helper()
	story, err := Read(b.t.Context(), b, b, alice, until)
	if err != nil {
		b.t.Fatal(err)
	}
	return story
}

func expectEntries(t *testing.T, entries []Entry, want ...string) {
	t.Helper()
	var got []string
	for _, e := range entries {
		got = append(got, fmt.Sprintf("%d<%d %s: %s%s", e.Seq, e.Cause, e.Author, e.Text, aside(e.Detail)))
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestOnlyTheTenantsEventsAndThePlansAreFetched(t *testing.T) {
	b := newBook(t)
	want := []uint64{1}
	for i := range 2*window + 1 {
		b.relay(bob, "r", "basic", start)
		want = append(want, b.relay(alice, billing.RelayID(fmt.Sprint(i%7)), "growth", start))
	}
	story := b.read(Until{})
	if slices.Sort(b.fetched); !slices.Equal(b.fetched, want) {
		t.Errorf("fetched %d events, want exactly the %d of alice and the plans", len(b.fetched), len(want))
	}
	if diff := cmp.Diff(b.tenants[alice], story.State.Tenant); diff != "" {
		t.Error(diff)
	}
}

func TestStateAtAPastPoint(t *testing.T) {
	b := newBook(t)
	added := b.relay(alice, "r1", "basic", start)
	b.relay(bob, "r1", "basic", start)
	moved := b.relay(alice, "r1", "growth", start)
	movedAt := billing.At(b.events[moved-1].Time)

	for until, want := range map[Until]billing.PlanID{
		{Seq: added}: "basic", {Seq: moved - 1}: "basic", {Seq: moved}: "growth", {Seq: 99}: "growth",
		{Time: movedAt - 1}: "basic", {Time: movedAt}: "growth", {}: "growth",
	} {
		if got := b.read(until).State.Relays()[0].Plan; got != want {
			t.Errorf("until %+v the plan is %s, want %s", until, got, want)
		}
	}
	for tenant, until := range map[billing.TenantID]Until{alice: {Seq: added - 1}, bob: {Time: start}, "carol": {}, "": {}} {
		if _, err := Read(t.Context(), b, b, tenant, until); !errors.Is(err, ErrNoTenant) {
			t.Errorf("%q until %+v: %v, want no such tenant", tenant, until, err)
		}
	}
}

func TestADamagedRecordIsNamed(t *testing.T) {
	b := newBook(t)
	b.events[b.relay(alice, "r1", "basic", start)-1] = events.Event{}
	if _, err := Read(t.Context(), b, b, alice, Until{}); err == nil || !strings.Contains(err.Error(), "event 2") {
		t.Errorf("got %v", err)
	}
}

func TestAPlanThatOnlyOthersKeptAliveIsStillKnown(t *testing.T) {
	b := newBook(t)
	b.relay(bob, "r1", "growth", start)
	b.add("", 0, billing.Configure{Plans: billing.DefaultPlans("", "")[:1]})
	b.relay(alice, "kept", "growth", start)
	b.relay(alice, "gone", "basic", start)

	story := b.read(Until{})
	expectEntries(t, story.Entries,
		"4<0 relay service: Relay kept was added on Growth.",
		`5<0 relay service: Relay gone was added on the unknown plan "basic".`)
	if diff := cmp.Diff(b.catalog.Plans(), story.State.Catalog.Plans()); diff != "" {
		t.Error(diff)
	}
}

func TestCausesPassThroughRoutineEntries(t *testing.T) {
	b := newBook(t)
	added := b.relay(alice, "r1", "basic", start)
	intent := b.add(alice, added, billing.Intent{Write: billing.CreateCustomer{Name: "Alice"}})
	expectEntries(t, b.read(Until{}).Highlights(),
		"2<0 relay service: Relay r1 was added on Basic.",
		`3<2 purser: Set out to create the Stripe customer "Alice".`)

	b.add(alice, intent, billing.WriteDone{Object: "cus_1"})
	b.relay(alice, "r1", "basic", start)
	b.relay(alice, "r1", "growth", start-1)
	expectEntries(t, b.read(Until{}).Highlights(),
		"2<0 relay service: Relay r1 was added on Basic.",
		`4<2 purser: Created the Stripe customer "Alice" (cus_1).`,
		"6<0 relay service: Activity update_relay for relay r1, dated 15 Jan 2027 07:59 UTC, was not applied: newer activity had come first.")
}

func TestTheOwnerSeesNothingOfTheOperatorsOwn(t *testing.T) {
	b := newBook(t)
	b.add(alice, 0, billing.Suspend{Note: "a spammer"})
	failure := b.add(alice, 0, billing.CallFailed{Service: billing.ServiceIssuing, Message: "our node is down"})
	b.add(alice, failure, billing.AttentionReviewed{Raised: []billing.Attention{{Kind: billing.AttentionFailing, Message: "It keeps failing."}}})
	b.add(alice, failure, billing.ExtendGrace{Until: start})

	story := b.read(Until{})
	const rejected = "The operator extended the grace until 15 Jan 2027 08:00 UTC. It was rejected: the grace must end in the future."
	expectEntries(t, story.Highlights(),
		"2<0 root: The operator suspended the tenant. (a spammer)",
		"3<0 purser: Making a bolt11 failed, and will be tried again. (our node is down)",
		"4<3 purser: Needs attention: failing. (It keeps failing.)",
		"5<3 root: "+rejected)
	expectEntries(t, story.ForOwner(), "2<0 operator: The operator suspended the tenant.", "5<0 operator: "+rejected)
}

func TestACreditThatIsTakenBackIsNotCalledACredit(t *testing.T) {
	b := newBook(t)
	b.format = 1
	back := billing.Money{Amount: -250, Currency: "usd"}
	b.add(alice, 0, billing.Intent{Write: billing.CancelSubscription{Subscription: "sub_1", Owed: &billing.Credit{Money: back}}})
	owed := b.add(alice, 0, billing.WriteDone{})
	b.add(alice, b.add(alice, owed, billing.Intent{Write: billing.CreditBalance{Money: back, Credit: owed}}), billing.WriteDone{})
	expectEntries(t, b.read(Until{}).Highlights(),
		"3<0 purser: Canceled subscription sub_1, as nothing is left to bill. Stripe has credited $2.50 a second time, which will be taken back.",
		"5<3 purser: Took $2.50 off the customer's balance.")
}

// copyingBook is a book whose index has copies.
type copyingBook struct {
	*book
	copies [][]byte
}

func (b copyingBook) HistoryCopies(context.Context, billing.TenantID) ([][]byte, error) {
	return b.copies, nil
}

func TestTheLogIsAskedOnlyForWhatHasNoSoundCopy(t *testing.T) {
	b := newBook(t)
	for _, relay := range []billing.RelayID{"r1", "r2", "r3"} {
		b.relay(alice, relay, "basic", start)
	}
	want := b.read(Until{})
	index := copyingBook{book: b}
	for _, e := range b.events[:3] {
		var bundle events.Bundle
		bundle.Add(e)
		index.copies = append(index.copies, bundle.Pack())
	}
	index.copies[1][9] ^= 1

	b.fetched = nil
	got, err := Read(t.Context(), b, index, alice, Until{})
	if diff := cmp.Diff(want.Entries, got.Entries); err != nil || diff != "" {
		t.Error(err, diff)
	}
	if slices.Sort(b.fetched); !slices.Equal(b.fetched, []uint64{2, 4}) {
		t.Errorf("the log was asked for %v, want the spoilt 2 and the missing 4", b.fetched)
	}
}
