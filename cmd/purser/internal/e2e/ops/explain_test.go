package ops_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr/nip19"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/ops"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

type explanation struct {
	Entries []ops.Entry
	State   []ops.Fact
}

func explain(p *pursertest.Purser, tenant billing.TenantID, args ...string) explanation {
	return pursertest.JSON[explanation](p.Run(append([]string{"explain", string(tenant), "--json"}, args...)...).Want(0))
}

// first returns the first entry whose text holds the phrase.
func (e explanation) first(t *testing.T, phrase string) ops.Entry {
	t.Helper()
	i := slices.IndexFunc(e.Entries, func(entry ops.Entry) bool { return strings.Contains(entry.Text, phrase) })
	if i < 0 {
		t.Fatalf("no entry says %q: %+v", phrase, e.Entries)
	}
	return e.Entries[i]
}

// chain gives an entry and its causes, earliest first, one to a line.
func (e explanation) chain(entry ops.Entry) string {
	i := slices.IndexFunc(e.Entries, func(cause ops.Entry) bool { return cause.Seq == entry.Cause })
	if i < 0 {
		return entry.Text
	}
	return e.chain(e.Entries[i]) + "\n" + entry.Text
}

func (e explanation) fact(name string) string {
	for _, fact := range e.State {
		if fact.Name == name {
			return fact.Value
		}
	}
	return ""
}

func TestExplain(t *testing.T) {
	p := start(t)
	ada, bo := p.NewTenant("Ada"), p.NewTenant("Bo")
	ada.AddCard(stripetest.Succeeds)
	wallet := bo.ConnectWallet(100)
	p.Settle()
	ada.CreateRelay("garden", "basic")
	bo.CreateRelay("attic", "basic")
	p.Advance(2 * pursertest.Day)
	inGrace := p.Now().Add(-time.Hour)
	p.Advance(6 * pursertest.Day)
	ada.UpdateRelay("garden", "growth")
	p.Settle()
	owed := bo.Invoices("open")[0].ID
	bolt11 := bo.Bolt11(owed)
	p.Pay(bolt11)
	p.Settle()

	t.Run("why it was charged", func(t *testing.T) {
		p := p.With(t)
		charges := ada.Books().CardPayments
		equal(t, "card payments", len(charges), 2)
		upgrade := billing.Money{Amount: charges[1].Amount, Currency: "usd"}
		reads(t, p.Run("explain", string(ada.ID)).Want(0).Stdout,
			"A card is on file: the visa ending in 4242.",
			"relay service  Relay garden was added on Basic.",
			"Started subscription *, with 1 × Basic at $5.00 a month. Stripe charges the card.",
			"Stripe issued invoice "+charges[0].Invoice+" for $5.00: the first period*$5.00 was paid by card",
			"routine events hidden", "Standing      good", "Relay         garden on Growth, active")

		story := explain(p, ada.ID)
		reads(t, story.first(t, "on invoice "+charges[1].Invoice).Detail, "Growth from *: 1 × $25.00 × * of * days = $")
		reads(t, story.chain(story.first(t, "Charged the visa")),
			"Relay garden moved from Basic to Growth.\n",
			"for invoice "+charges[1].Invoice+" ("+upgrade.String()+")")
	})

	t.Run("why it was suspended", func(t *testing.T) {
		story := explain(p.With(t), bo.ID)
		reads(t, story.chain(story.first(t, "Told the relay service to suspend")),
			"Relay attic was added on Basic.\n", "Started subscription *Purser collects.\n", "Stripe drafted invoice "+owed+" for $5.00",
			"Asked the tenant's wallet to pay 5,000 sats*it did not pay (INSUFFICIENT_BALANCE", "Suspension is near",
			"Suspended the tenant: invoice "+owed+" ($5.00) is still unpaid, 7 days after it was issued.\n", "suspend relay attic.")
		reads(t, story.chain(story.first(t, "Sent a DM asking for payment")), "the wallet did not pay and there is no card. The tenant is past due.")
		reads(t, story.chain(story.first(t, "restore relay attic")),
			"Showed a bolt11", "Received 5,000 sats ($5.00 at 100000 USD a bitcoin", "The suspension is over.")
	})

	t.Run("the state then", func(t *testing.T) {
		p := p.With(t)
		then := explain(p, bo.ID, "--at", inGrace.UTC().Format("2006-01-02 15:04"))
		reads(t, then.fact("Standing")+then.fact("Owes")+then.fact("Relay"), "past due since", "$5.00 on invoice "+owed, "attic on Basic, active")

		suspension := explain(p, bo.ID).first(t, "Suspended the tenant").Seq
		reads(t, explain(p, bo.ID, "--at", fmt.Sprint(suspension-1)).fact("Standing"), "past due")
		then = explain(p, bo.ID, "--at", fmt.Sprint(suspension))
		reads(t, then.fact("Standing")+then.fact("Relay"), "suspended since", "attic on Basic, delinquent")

		story := pursertest.Must(p.Operator().Explain(t.Context(), bo.ID, ops.Until{}))(t)
		equal(t, "the state now", story.State.Clone().Tenant, bo.State().Tenant)
	})

	t.Run("everything, and no secret", func(t *testing.T) {
		p := p.With(t)
		all := explain(p, bo.ID, "--all")
		history := pursertest.Must(p.Store.History(t.Context(), bo.ID))(t)
		equal(t, "entries", len(all.Entries), len(history))
		text := p.Run("explain", string(bo.ID), "--all").Want(0).Stdout
		reads(t, text, "Stripe sent invoice.created", "Wrote a DM")
		_, secret, _ := strings.Cut(wallet.URL(), "secret=")
		lacks(t, text, "://", bolt11, secret[:64], string(bo.State().Tenant.Wallet.Ref))
	})

	t.Run("by other names", func(t *testing.T) {
		p := p.With(t)
		for _, name := range []string{pursertest.Must(nip19.EncodePublicKey(string(bo.ID)))(t), strings.ToUpper(string(bo.ID)), bo.Customer(), owed} {
			reads(t, p.Run("explain", name).Want(0).Stdout, "Tenant "+string(bo.ID))
		}
		reads(t, p.Run("explain", strings.Repeat("0", 64)).Want(1).Stderr, "no such tenant")
		reads(t, p.Run("explain", "cus_nobody").Want(1).Stderr, "no such tenant")
		reads(t, p.Run("explain", "bo").Want(1).Stderr, "64 hex digits or an npub")
		reads(t, p.Run("explain", string(bo.ID), "--at", "01/02/2027").Want(1).Stderr, "--at must be a time")
		reads(t, p.Run("explain", string(bo.ID), "--at", "2020-01-01").Want(1).Stderr, "not known yet")
	})
}
