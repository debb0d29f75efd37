package web

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap/zaptest"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/ops"
	"github.com/purser-billing/purser/billing/projection"
)

func TestWhatIsDueSaysHowItStands(t *testing.T) {
	const now = billing.Time(1_800_000_000)
	s := &site{Config: Config{Logger: zaptest.NewLogger(t)}}
	var err error
	if s.templates, err = s.parseTemplates(); err != nil {
		t.Fatal(err)
	}
	card, connected := []billing.Card{{ID: "pm_1"}}, billing.Wallet{Ref: "w"}
	live, gone := now+300, now-300

	for _, c := range []struct {
		name         string
		tenant       billing.Tenant
		collection   billing.Collection
		bolt11       billing.Bolt11
		lightningOff bool
		state        payState
		ask          bool
		says         string
	}{
		{name: "no way to pay", state: payOffered, ask: true, says: "charged for what is due right away"},
		{name: "card not tried yet", tenant: billing.Tenant{Cards: card}, state: payOffered, says: "collecting this automatically"},
		{name: "wallet not tried yet", tenant: billing.Tenant{Wallet: connected}, state: payOffered, says: "collecting this automatically"},
		{
			name: "card tried", tenant: billing.Tenant{Cards: []billing.Card{{ID: "pm_1", DeclinedAt: gone}}},
			collection: billing.Collection{Card: billing.Attempt{With: "pm_1"}}, state: payOffered, ask: true, says: "was declined",
		},
		{
			name: "inherited", tenant: billing.Tenant{Cards: card}, collection: billing.Collection{Inherited: true},
			state: payOffered, ask: true, says: "A new card is charged for what is due right away",
		},
		{name: "shown", bolt11: billing.Bolt11{Shown: true, ExpiresAt: live}, state: payReady, says: "charged at about 08:07 UTC"},
		{name: "issued, not shown", bolt11: billing.Bolt11{Sent: billing.WalletRefused, ExpiresAt: live}, state: payOffered, ask: true},
		{name: "just expired", bolt11: billing.Bolt11{Shown: true, ExpiresAt: gone, CheckedAt: now}, state: payExpired, says: "Get a new code"},
		{name: "expired long ago", bolt11: billing.Bolt11{Shown: true, ExpiresAt: now.Add(-day), CheckedAt: now}, state: payOffered, ask: true},
		{
			name: "with the wallet", bolt11: billing.Bolt11{Shown: true, Sent: billing.WalletUnknown, ExpiresAt: live},
			state: payConfirming, says: "payment is being confirmed",
		},
		{name: "with the wallet, not looked up", bolt11: billing.Bolt11{Sent: billing.WalletUnknown, ExpiresAt: gone}, state: payConfirming},
		{
			name: "disputed", tenant: billing.Tenant{Attention: []billing.Attention{{Kind: billing.AttentionContradiction, Subject: "h"}}},
			bolt11: billing.Bolt11{Hash: "h", Sent: billing.WalletClaimed, ExpiresAt: gone, CheckedAt: now},
			state:  payOffered, says: "stopped automatic charges",
		},
		{
			name: "system wallet down", tenant: billing.Tenant{Backoffs: map[billing.Service]billing.Backoff{billing.ServiceIssuing: {}}},
			state: payUnavailable, says: "Lightning is not available",
		},
		{name: "off", lightningOff: true, state: payOff, says: "turned off"},
	} {
		policy := billing.DefaultPolicy()
		policy.Lightning, c.bolt11.Bolt11 = !c.lightningOff, "lnbcrt1secret"
		c.collection.Bolt11s = []billing.Bolt11{c.bolt11}
		c.tenant.Invoices = []*billing.Invoice{{ID: "in_1", Status: billing.InvoiceOpen, AmountRemaining: 500, Currency: "usd", Collection: c.collection}}
		owing, err := dueOf(&c.tenant, policy, now)
		if err != nil {
			t.Fatal(err)
		}
		if owing.State != c.state || owing.Ask != c.ask {
			t.Errorf("%s: state %s and ask %v, want %s and %v", c.name, owing.State, owing.Ask, c.state, c.ask)
		}
		w := httptest.NewRecorder()
		s.render(w, http.StatusOK, billingView{account: accountOf(billing.State{Catalog: &billing.Catalog{}, Tenant: &c.tenant}, 0, false), Due: owing})
		if page := w.Body.String(); !strings.Contains(page, c.says) || strings.Contains(page, c.bolt11.Bolt11) != (c.state == payReady) {
			t.Errorf("%s: want %q, and the bolt11 only when it is ready, in:\n%s", c.name, c.says, page)
		}
	}
}

func TestMoneyReadsWellInAnyCurrency(t *testing.T) {
	for m, want := range map[billing.Money]string{
		{Amount: 500, Currency: "usd"}:        "$5.00 $5",
		{Amount: -123456750, Currency: "eur"}: "-€1,234,567.50 -€1,234,567.50",
		{Amount: 100000, Currency: "jpy"}:     "100,000 JPY 100,000 JPY",
		{Amount: 1005, Currency: "kwd"}:       "1.005 KWD 1.005 KWD",
	} {
		if got := money(m) + " " + price(m); got != want {
			t.Errorf("%+v reads %q, want %q", m, got, want)
		}
	}
}

func TestChartStacksRailsUnderARoundNumber(t *testing.T) {
	first := firstChartMonth(billing.At(time.Date(2027, 3, 31, 23, 0, 0, 0, time.UTC)))
	paid := func(month int, rail billing.Rail, amount int64, currency billing.Currency) projection.Revenue {
		return projection.Revenue{Month: billing.At(first.AddDate(0, month, 0)), Rail: rail, Money: billing.Money{Amount: amount, Currency: currency}}
	}
	charts := chartsOf([]projection.Revenue{
		paid(0, billing.RailCard, 1, "jpy"),
		paid(11, billing.RailCard, 1000, "usd"), paid(11, billing.RailLightning, 1500, "usd"), paid(12, billing.RailCard, 9, "usd"),
	}, first)
	if len(charts) != 2 {
		t.Fatalf("%d charts, want one for each currency", len(charts))
	}
	usd := charts[1]
	march, top := usd.Months[11], usd.Grid[len(usd.Grid)-1]
	if usd.Total.Amount != 2500 || march.Start.Format("Jan 2006") != "Mar 2027" || top.Money.Amount != 3000 || top.Y != plotTop {
		t.Errorf("total %v, last month %v, top line %+v", usd.Total, march.Start, top)
	}
	lightning, card := march.Parts[0], march.Parts[1]
	if lightning.Height != plotHeight/2 || card.Height != plotHeight/3 || card.Y+card.Height != lightning.Y {
		t.Errorf("the bars are %+v and %+v", lightning, card)
	}
}

func TestTimelineReachesCausesOnOtherPages(t *testing.T) {
	story := ops.Story{State: billing.State{Tenant: &billing.Tenant{ID: "t"}}}
	for seq := range uint64(entriesAPage + 1) {
		story.Entries = append(story.Entries, ops.Entry{Seq: seq + 1, Cause: seq})
	}
	page := timelineOf(story, nil)
	newest, oldest := page.Entries[0], page.Entries[entriesAPage-1]
	if page.Newer || page.Older != 1 || newest.Because.Seq != entriesAPage || newest.Elsewhere || !oldest.Elsewhere {
		t.Errorf("older %d, newest %+v, oldest %+v", page.Older, newest, oldest)
	}
	page = timelineOf(story, url.Values{"at": {"1"}})
	if !page.Newer || page.Older != 0 || len(page.Entries) != 1 || page.Entries[0].Because != nil {
		t.Errorf("the page at the first event is %+v", page)
	}
}
