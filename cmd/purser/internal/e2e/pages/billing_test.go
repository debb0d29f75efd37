package pages_test

import (
	"bytes"
	"net/http"
	"net/url"
	"path"
	"strings"
	"testing"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

const (
	bolt11Form = `action="([^"]+/bolt11)"`
	bolt11Link = `href="lightning:(lnbcrt[^"]+)"`
)

func TestBillingPage(t *testing.T) {
	t.Parallel()
	p := pursertest.Start(t, pursertest.Options{Config: teamPlan})
	for _, c := range []struct {
		name string
		test func(*testing.T, *pursertest.Purser, *visitor)
	}{
		{"pay by hand", testPayByHand},
		{"add a card", testAddCard},
		{"connect a wallet", testWallet},
		{"seats, cancel and resume", testSubscription},
		{"pricing", testPricing},
		{"Lightning unavailable", testLightningUnavailable},
	} {
		t.Run(c.name, func(t *testing.T) { c.test(t, p.With(t), newVisitor(t, p)) })
	}
}

func testPayByHand(t *testing.T, p *pursertest.Purser, v *visitor) {
	ada := debtor(p, "Ada")
	link, issued := linkInDM(t, ada), len(p.Network.Invoices())
	form := v.get(link).says("Due", "Amount due $5.00", "Pay by", "r1 Basic Active").find(bolt11Form)
	if p.Settle(); len(p.Network.Invoices()) != issued {
		t.Fatal("fetching the page made a bolt11")
	}

	first := v.post(form).says("5,000 sats").find(bolt11Link)
	if v.post(form).find(bolt11Link) != first {
		t.Fatal("asking twice gave two bolt11s")
	}
	p.Advance(11 * time.Minute)
	v.get(link).says("That code has expired").lacks(first, "data-ask")

	p.Pay(v.post(form).lacks(first).find(bolt11Link))
	p.Advance(time.Minute)
	v.get(link).says("Paid. Thank you!", "In good standing", "Lightning · Receipt $5.00 Paid")
	v.post(form).is(http.StatusOK).lacks("lnbcrt")
	wantPayments(t, ada, "lightning")
}

func testAddCard(t *testing.T, p *pursertest.Purser, v *visitor) {
	bo := debtor(p, "Bo")
	link := linkInDM(t, bo)
	chargeAt := v.post(v.get(link).find(bolt11Form)).find(`A new card is charged at about (\d\d:\d\d) UTC`)

	checkout, _ := strings.CutPrefix(v.post(link+"/cards").Header.Get("Refresh"), "0; url=")
	back := v.get(checkout).find(`<a href="([^"]+)">Go back`)
	newVisitor(t, p).get(back).says("You can close this page")
	v.post(checkout).says("Your card is saved", "Amount due")
	p.Advance(10 * time.Minute)
	wantPayments(t, bo, "")
	p.Advance(3 * time.Minute)
	wantPayments(t, bo, "card")
	if at := bo.Payments()[0].CreatedAt.UTC(); at.Format("15:04") != chargeAt && at.Add(-time.Minute).Format("15:04") != chargeAt {
		t.Errorf("the page promised a charge at %s, and it came at %s", chargeAt, at)
	}
	wantNowhere(t, p, path.Base(link))

	second := bo.AddCard(stripetest.Succeeds)
	p.Settle()
	v.post(link + "/cards/" + second + "/default").says("now your default")
	if card := bo.State().Tenant.Customer.DefaultCard; string(card) != second {
		t.Errorf("the default card is %s, want %s", card, second)
	}
	v.post(link + "/cards/" + second + "/remove").says("The card is removed").lacks(second)
}

// wantNowhere checks the log, which holds all that is sent to Stripe, and Purser's own output.
func wantNowhere(t *testing.T, p *pursertest.Purser, secret string) {
	t.Helper()
	for _, e := range p.Events() {
		if bytes.Contains(e.Data, []byte(secret)) {
			t.Errorf("event %d (%s) holds the secret", e.Seq, e.Type)
		}
	}
	if strings.Contains(p.Logs(), secret) {
		t.Error("the logs hold the secret")
	}
}

func testWallet(t *testing.T, p *pursertest.Purser, v *visitor) {
	cy := debtor(p, "Cy")
	link, wallet := linkInDM(t, cy), p.Network.NewWallet(1)
	secret := pursertest.Must(url.Parse(wallet.URL()))(t).Query().Get("secret")
	v.post(link+"/wallet", "nwc_url", "https://wallet.example/?secret="+secret).is(http.StatusUnprocessableEntity).
		says("The wallet cannot be connected").lacks(secret)
	v.post(link+"/wallet", "nwc_url", wallet.URL()).says("Your wallet is connected").lacks(secret)
	p.Settle()
	v.get(link).says("Your wallet did not pay", "INSUFFICIENT_BALANCE")

	// The payment is never made, but nothing shows that until the bolt11 has lapsed.
	form := v.get(link).find(bolt11Form)
	v.post(link+"/wallet", "nwc_url", p.Network.NewWallet(100_000, wallettest.PaymentFailed).URL())
	p.Settle()
	v.post(form).is(http.StatusOK).says("Your wallet's payment is being confirmed").lacks("lnbcrt")
	p.Advance(13 * time.Minute)
	v.get(link).says("Show the payment code")

	v.post(link+"/wallet", "nwc_url", p.Network.NewWallet(100_000).URL())
	p.Settle()
	v.post(link+"/wallet/remove").says("Your wallet is disconnected", "Connect a Lightning wallet", "Paid. Thank you!")
	wantPayments(t, cy, "lightning")
	wantNowhere(t, p, secret)
}

func testSubscription(t *testing.T, p *pursertest.Purser, v *visitor) {
	dee := p.NewTenant("Dee")
	dee.AddCard(stripetest.Succeeds)
	p.Settle()
	_ = dee.Submit(billing.SetPlan{Plan: new(billing.PlanID("team"))})
	link := linkOf(dee)
	v.get(link).says("Plan Team", "0 of 3 in use", "Each month $49.00")

	v.post(link+"/seats", "total", "2").is(http.StatusUnprocessableEntity).says("The plan includes 3 seats")
	v.post(link+"/seats", "total", "5").says("0 of 5 in use", "Each month $57.00")
	if seats := dee.Items()["price_seat"]; seats != 2 {
		t.Errorf("Stripe bills %d extra seats, want 2", seats)
	}
	v.post(link+"/cancel").says("will end with the current period", "Ends", "Resume subscription")
	if !dee.Subscription().CancelAtPeriodEnd {
		t.Error("Stripe does not have the cancellation")
	}
	v.post(link+"/resume").says("Renews", "Cancel subscription")
	if dee.Subscription().CancelAtPeriodEnd {
		t.Error("Stripe still has the cancellation")
	}
}

func testPricing(t *testing.T, p *pursertest.Purser, v *visitor) {
	v.get("/pricing").says(
		"Basic Recommended $5 per relay, each month", "$49 per account, each month", "14-day free trial", "3 seats included, then $4 each",
		"Free Basic Growth Team Members 10 100 Unlimited Unlimited")
	v.get("/pricing?interval=yearly").says("$490 Save 16% per account, each year", "then $40 each", "$5 per relay, each month")

	signIn(t, p).post("/console/plans/growth/active", "active", "false")
	v.get("/pricing").lacks("Growth")
}

func testLightningUnavailable(t *testing.T, p *pursertest.Purser, v *visitor) {
	link := linkInDM(t, debtor(p, "Eve"))
	form := v.get(link).find(bolt11Form)
	p.SetSystemWalletFaults(wallettest.RateLimited)
	v.post(form).is(http.StatusServiceUnavailable)
	v.get(link).says("Lightning is not available right now", "Try again")
	p.SetSystemWalletFaults()
	v.post(form).find(bolt11Link)

	p.Options.Env = map[string]string{"NWC_URL": "off"}
	p.Restart()
	v.get(p.URL+"/pay/"+path.Base(link)).says("Lightning payments are turned off", "Add a card").lacks("lnbcrt", "nwc_url")
}
