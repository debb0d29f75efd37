//go:build browser

package pages_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

func TestBrowserPrepaysAndOpensTheReceipt(t *testing.T) {
	p, b := pursertest.Start(t, pursertest.Options{}), newBrowser(t)
	ada := debtor(p, "Ada")
	p.Pay(ada.Bolt11(ada.OpenInvoice().ID))
	p.Settle()

	b.screen(390, 844, 3, "light")
	b.do(chromedp.Navigate(linkOf(ada)))
	b.click("#prepay summary")
	b.click(`#prepay button[value="3"]`)
	b.sees("15,000 sats")
	b.fits()
	b.audit("prepay")
	p.Pay(b.scan())
	b.sees("We received your prepayment of $15.00")
	if p.Settle(); ada.State().Tenant.Balance() != 1500 {
		t.Errorf("the balance is %d", ada.State().Tenant.Balance())
	}

	b.sees(ada.State().PaidUntil(billing.At(p.Now())).UTC().Format("2 Jan 2006"))
	b.click("#prepay .note a")
	b.sees("Payment hash")
	b.sees("15,000 sats")
	b.fits()
	b.audit("receipt")
}

const storagePlan = `
[[plans]]
id = "metered"
name = "Metered"
monthly = { id = "price_metered", amount = 700 }
meters.storage = { kind = "peak", unit = 10, unit_name = "GB", included = 1, amount = 200 }
`

func TestBrowserFindsNoSeriousFaultOnAnyPage(t *testing.T) {
	p, b := pursertest.Start(t, pursertest.Options{Config: teamPlan + storagePlan}), newBrowser(t)
	eve, ada := contradiction(p, "Eve"), debtor(p, "Ada")
	p.Pay(pursertest.Data[struct{ Bolt11 string }](p.Admin().Post(ada.Path+"/topups", `{"amount": 200}`).OK()).Bolt11)
	ada.CreateRelay("store", "metered")
	p.Settle()
	p.Admin().Post("/usage", fmt.Sprintf(`{"readings": [{"tenant": %q, "relay": "store", "meter": "storage", "value": 24, "at": %d}]}`, ada.ID, p.Now().Unix())).OK()
	p.Settle()
	b.screen(390, 844, 2, "light")
	b.do(chromedp.Navigate(p.URL + "/console/sign-in"))
	b.audit("sign-in")
	b.signIn(p, "/console")

	for _, scheme := range []string{"light", "dark"} {
		b.screen(390, 844, 2, scheme)
		b.do(chromedp.Navigate(linkOf(ada)))
		b.scan()
		b.sees("GB")
		b.audit("billing-" + scheme)
		for name, path := range map[string]string{
			"pricing": "/pricing", "overview": "/console", "attention": "/console/attention", "tenants": "/console/tenants",
			"tenant": "/console" + eve.Path, "plans": "/console/plans", "plan": "/console/plans/team", "message": "/pay/altered",
		} {
			b.do(chromedp.Navigate(p.URL + path))
			b.audit(name + "-" + scheme)
		}
	}
}

// audit runs axe-core on the page, with all that can be unfolded open. With PURSER_SCREENSHOTS
// set to a folder, it first leaves a picture there.
func (b browser) audit(name string) {
	b.t.Helper()
	b.await("true")
	if folder := os.Getenv("PURSER_SCREENSHOTS"); folder != "" {
		if err := os.WriteFile(filepath.Join(folder, name+".png"), read(b, chromedp.FullScreenshot(100)), 0o600); err != nil {
			b.t.Fatal(err)
		}
	}
	axe, err := os.ReadFile("../../../../../deploy/interop/node_modules/axe-core/axe.min.js")
	if err != nil {
		b.t.Fatalf("%v: run make browser, which installs it", err)
	}
	read(b, chromedp.Evaluate[bool](fmt.Sprintf(`%s;
		document.querySelectorAll("details").forEach((details) => (details.open = true));
		window.faults = null;
		axe.run().then(({ violations }) => (window.faults = violations
			.filter(({ impact }) => impact === "serious" || impact === "critical")
			.map(({ id, nodes }) => id + " at " + nodes.map(({ target }) => target).join(", "))));
		true`, axe)))
	b.await("window.faults")
	if faults := read(b, chromedp.Evaluate[[]string]("window.faults")); len(faults) > 0 {
		b.t.Errorf("%s:\n%s", name, strings.Join(faults, "\n"))
	}
}
