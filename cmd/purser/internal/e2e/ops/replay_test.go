package ops_test

import (
	"encoding/json"
	"fmt"
	"net/url"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/jackc/pgx/v5"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/deploy/postgres/postgrestest"
	"github.com/purser-billing/purser/events"
	"github.com/purser-billing/purser/store"
	"github.com/purser-billing/purser/stripe/stripetest"
)

// busy returns an instance with some history: a wallet tenant, a card tenant and a suspended one.
func busy(t *testing.T) (p *pursertest.Purser, wallet *pursertest.Tenant) {
	t.Helper()
	p = pursertest.Start(t, pursertest.Options{})
	wallet, card, debtor := p.NewTenant("Ada"), p.NewTenant("Bo"), p.NewTenant("Cy")
	wallet.ConnectWallet(100_000)
	card.AddCard(stripetest.Succeeds)
	p.Settle()
	for _, tenant := range []*pursertest.Tenant{wallet, card, debtor} {
		tenant.CreateRelay("r1", "basic")
	}
	p.Advance(8 * pursertest.Day)
	if len(p.Sandbox.Payments()) != 2 || !debtor.State().Tenant.Suspended() {
		t.Fatalf("the history is not as meant: %v", p.Sandbox.Payments())
	}
	return p, wallet
}

func storedTenants(t *testing.T, p *pursertest.Purser) []*billing.Tenant {
	t.Helper()
	state := pursertest.Must(store.Open(t.Context(), p.DatabaseURL))(t)
	defer state.Close()
	return pursertest.Must(state.Tenants(t.Context(), "", 100))(t)
}

func sameTenants(t *testing.T, want, got []*billing.Tenant) {
	t.Helper()
	stored := func(tenants []*billing.Tenant) string {
		return string(pursertest.Must(json.MarshalIndent(tenants, "", " "))(t))
	}
	if diff := cmp.Diff(stored(want), stored(got)); diff != "" || len(want) == 0 {
		t.Errorf("the state of %d tenants differs:\n%s", len(want), diff)
	}
}

// wantHistoryCopied checks that Postgres alone has all that a tenant's history is told from.
func wantHistoryCopied(t *testing.T, p *pursertest.Purser, id billing.TenantID) {
	t.Helper()
	want, got := map[uint64]events.Event{}, map[uint64]events.Event{}
	for _, seq := range append(pursertest.Must(p.Store.History(t.Context(), id))(t), pursertest.Must(p.Store.History(t.Context(), ""))(t)...) {
		e := pursertest.Must(p.Log.Get(t.Context(), seq))(t)
		if e.Source == events.Stripe {
			e.Data = nil
		}
		want[seq] = e
	}
	for _, packed := range pursertest.Must(p.Store.HistoryCopies(t.Context(), id))(t) {
		for _, e := range pursertest.Must(events.Unbundle(packed))(t) {
			got[e.Seq] = e
		}
	}
	if diff := cmp.Diff(want, got); diff != "" || len(want) == 0 {
		t.Errorf("the copies of %d events differ:\n%s", len(want), diff)
	}
}

func TestReplayRebuildsADroppedDatabaseAndCallsNobody(t *testing.T) {
	t.Parallel()
	p, _ := busy(t)
	announced := len(p.Outbound(""))
	p.Stop()
	want := storedTenants(t, p)
	name := pursertest.Must(url.Parse(p.DatabaseURL))(t).Path[1:]
	other := pursertest.Must(pgx.Connect(t.Context(), postgrestest.NewDatabase(t)))(t)
	defer other.Close(t.Context())
	pursertest.Must(other.Exec(t.Context(), "DROP DATABASE "+pgx.Identifier{name}.Sanitize()+" WITH (FORCE)"))(t)
	reads(t, p.Run("verify").Want(1).Stderr, "the database is empty")

	// It is given every means to call them.
	p.Stripe.ResetRequests()
	_, dialled := p.Relay.Connections()
	p.Spawn(p.Sandbox.Variables(), "replay").Wait().Want(0)
	p.Spawn(p.Sandbox.Variables(), "verify").Wait().Want(0)
	if _, now := p.Relay.Connections(); now != dialled || len(p.Stripe.Requests()) != 0 {
		t.Errorf("replay made %d Nostr connections and these requests: %v", now-dialled, p.Stripe.Requests())
	}
	sameTenants(t, want, storedTenants(t, p))

	p.Restart()
	p.Settle()
	if len(p.Sandbox.Payments()) != 2 || len(p.Outbound("")) != announced {
		t.Errorf("the rebuilt state repeated something: %v, %v", p.Sandbox.Payments(), p.Outbound("")[announced:])
	}
}

func TestVerifyNamesAHandEditedFieldAndReplayMendsIt(t *testing.T) {
	t.Parallel()
	p, ada := busy(t)
	wantHistoryCopied(t, p, ada.ID)
	p.SQL(`UPDATE purser.tenants SET state = replace(state::text, '"name":"Ada"', '"name":"Eve"')::json WHERE id = $1`, ada.ID)
	p.SQL(`DELETE FROM purser.payments WHERE tenant = $1`, ada.ID)

	report := p.Run("verify").Want(1).Stdout
	reads(t, report, string(ada.ID), `state.customer.name is "Eve", and the log gives "Ada"`, fmt.Sprintf("payments %q: missing", ada.Invoices("")[0].ID))
	if len(report) > 600 {
		t.Errorf("the report says more than what differs:\n%s", report)
	}
	if result := pursertest.JSON[struct {
		OK          bool
		Differences []struct{ Table string }
	}](p.Run("verify", "--json").Want(1)); result.OK || len(result.Differences) != 2 {
		t.Errorf("as JSON: %+v", result)
	}

	p.Run("replay").Want(0)
	if name := ada.State().Tenant.Customer.Name; name != "Ada" {
		t.Errorf("after the replay the name is %q", name)
	}
	p.Settle()
	wantHistoryCopied(t, p, ada.ID)
}

func TestADatabaseOfAnotherLogIsAClearFailure(t *testing.T) {
	t.Parallel()
	p, other := pursertest.Start(t, pursertest.Options{}), pursertest.Start(t, pursertest.Options{})
	for _, verb := range []string{"verify", "status"} {
		reads(t, p.Run(verb, "--database-url", other.DatabaseURL).Want(1).Stderr, "built from another log")
	}
}

func TestAnInterruptedReplayLeavesTheLiveStateAsItWas(t *testing.T) {
	t.Parallel()
	p, ada := busy(t)
	ctx := t.Context()
	before, _, err := p.Store.Checkpoint(ctx)
	if err != nil {
		t.Fatal(err)
	}

	// With the checkpoint held, the replay gets as far as it can without switching.
	holder := pursertest.Must(pgx.Connect(ctx, p.DatabaseURL))(t)
	defer holder.Close(ctx)
	pursertest.Must(holder.Exec(ctx, "BEGIN; SELECT FROM purser.checkpoint FOR UPDATE"))(t)
	ask := func(question string) (yes bool) {
		if err := holder.QueryRow(ctx, question).Scan(&yes); err != nil {
			t.Fatal(err)
		}
		return yes
	}
	replay := p.Spawn(nil, "replay")
	p.Eventually("the replay to wait", func() bool {
		return ask("SELECT EXISTS (SELECT FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid)))")
	})
	reads(t, p.Run("verify").Want(1).Stderr, "another replay or verify is running")
	reads(t, replay.Stop().Want(1).Stderr, "interrupted")
	pursertest.Must(holder.Exec(ctx, "ROLLBACK"))(t)

	if after, _, err := p.Store.Checkpoint(ctx); err != nil || after != before || ask("SELECT to_regnamespace('purser_rebuild') IS NOT NULL") {
		t.Errorf("checkpoint %+v, was %+v, or the rebuild is still there (%v)", after, before, err)
	}
	ada.CreateRelay("r2", "basic")
	p.Settle()
	if got := ada.Items()["price_basic"]; got != 2 {
		t.Errorf("afterwards the quantity is %d", got)
	}
}
