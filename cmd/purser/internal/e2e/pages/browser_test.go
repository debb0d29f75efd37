//go:build browser

package pages_test

import (
	"bytes"
	"image/png"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	qr "github.com/piglig/go-qr"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

// scan reads the QR code off a screenshot, as a phone's camera would.
func (b browser) scan() string {
	b.t.Helper()
	b.await(`document.querySelector(".qr")`)
	screenshot := pursertest.Must(png.Decode(bytes.NewReader(read(b, chromedp.Screenshot(chromedp.CSS(".qr"))))))(b.t)
	uri := strings.ToLower(pursertest.Must(qr.Decode(screenshot))(b.t))
	if href := read(b, chromedp.Evaluate[string](`document.querySelector("a.lightning").href`)); href != uri {
		b.t.Fatalf("the code says %s, and the link %s", uri, href)
	}
	return strings.TrimPrefix(uri, "lightning:")
}

func TestBrowserPaysByQRCode(t *testing.T) {
	p, b := pursertest.Start(t, pursertest.Options{}), newBrowser(t)
	ada := debtor(p, "Ada")
	p.Advance(8 * pursertest.Day)

	b.screen(390, 844, 3, "dark")
	b.do(chromedp.Navigate(linkInDM(t, ada)))
	b.sees("Your paid relays are suspended")
	first := b.scan()
	b.fits()
	b.press("Copy")
	b.sees("Copied")

	// Billing time is eight days ahead of the browser's, and now moves again.
	b.fill("#nwc_url", "half typed")
	p.Advance(6 * time.Minute)
	b.await(`/Expires in [1-4]:\d\d/.test(document.body.innerText)`)
	p.Advance(7 * time.Minute)
	b.sees("That code has expired")

	// Even when the server would offer a code again, an open page waits for a click.
	p.Advance(2 * time.Hour)
	b.sees("Show the payment code")
	issued := len(p.Network.Invoices())
	read(b, chromedp.Evaluate[bool](`performance.clearResourceTimings(), true`))
	b.await(`performance.getEntriesByType("resource").length >= 2`)
	if len(p.Network.Invoices()) != issued {
		t.Fatal("an expired code was replaced without a click")
	}
	b.await(`document.querySelector("#nwc_url").value === "half typed"`)
	b.press("Show the payment code")
	second := b.scan()
	if second == first {
		t.Fatal("the expired code is shown again")
	}

	p.Pay(second)
	b.sees("Paid. Thank you!")
	b.sees("In good standing")
	wantPayments(t, ada, "lightning")
}

func TestBrowserAddsACardAtStripe(t *testing.T) {
	p, b := pursertest.Start(t, pursertest.Options{}), newBrowser(t)
	bo := p.NewTenant("Bo").Register()

	b.do(chromedp.Navigate(linkOf(bo)))
	b.press("Add a card")
	b.sees("stands in for Stripe")
	b.await(`document.referrer === ""`)
	b.press("Add a test card")
	b.sees("Your card is saved")
	b.sees("•••• 4242")
}

func TestBrowserRunsTheConsole(t *testing.T) {
	p, b := pursertest.Start(t, pursertest.Options{Config: teamPlan}), newBrowser(t)
	eve := contradiction(p, "Eve")

	b.screen(1200, 800, 1, "light")
	b.signIn(p, "/console/tenants?q=eve")
	b.await(`document.cookie === ""`)
	b.press("Eve")
	b.sees("Timeline")
	b.click("a.cause")
	b.await(`document.querySelector("a.cause").parentNode.innerText.endsWith(document.querySelector(".timeline :target p").innerText)`)

	b.press("Contradictory payment")
	b.sees("Look the payment hash up")
	b.fill("[name=note]", "found in the wallet")
	b.do(chromedp.SendKeys(chromedp.CSS("[name=paid]"), "P"))
	b.press("Resolve")
	b.sees("Nothing needs a person")
	if p.Settle(); len(eve.Invoices("paid")) != 1 {
		t.Error("the invoice is not paid at Stripe")
	}

	b.press("Plans")
	b.sees("New plan")
	b.press("Team")
	b.sees("Audit trail")
	b.fill("#name", "Crew")
	b.fill("#trial_days", "soon")
	b.press("Save plan")
	b.sees("Trial days must be a whole number")
	b.fill("#trial_days", "30")
	b.press("Save plan")
	b.sees("The plan is saved")
	b.press("Crew")
	b.sees("trial_days: 14 -> 30")
	b.await(`document.querySelectorAll("#trail pre").length === 2`) // the name, the trial and nothing else

	b.screen(360, 800, 1, "dark")
	for _, path := range []string{"/pricing", "/console/plans", "/console/plans/team", "/console/tenants", "/console" + eve.Path, "/console"} {
		b.do(chromedp.Navigate(p.URL + path))
		b.fits()
	}
	b.press("Sign out")
	b.sees("Sign in to the console")
}
