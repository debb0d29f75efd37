package pages_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

func TestReceiptsAndTheConsolesBooks(t *testing.T) {
	t.Parallel()
	p := pursertest.Start(t, pursertest.Options{Config: "[pages]\ndetails = \"Relays & Co\\n1 Example Road\""})
	ada, bo := debtor(p, "Ada"), p.NewTenant(`=HYPERLINK("x")`)
	bo.AddCard(stripetest.Succeeds)
	p.Settle()
	bo.CreateRelay("r1", "growth")
	p.Settle()
	invoice := ada.OpenInvoice().ID

	t.Log("a receipt has the issuer, the lines and the sats, and its link opens nothing else")
	p.Admin().Get("/invoices/"+invoice+"/receipt").Want(http.StatusConflict, "conflict")
	p.Pay(ada.Bolt11(invoice))
	p.Settle()
	url := pursertest.Data[struct{ URL string }](p.Admin().Get("/invoices/" + invoice + "/receipt").OK()).URL
	v, paid := newVisitor(t, p), ada.State().Tenant.Invoices[0].LightningPayment()
	v.get(url).is(http.StatusOK).says("Relays & Co", "1 Example Road", "1 × ", "Paid $5.00", "5,000 sats", "100000 USD a bitcoin", string(paid.Hash))
	v.get(strings.Replace(url, invoice, bo.Invoices("paid")[0].ID, 1)).is(http.StatusForbidden)
	v.get(strings.TrimSuffix(strings.Replace(url, "/receipt", "", 1), "/"+invoice)).is(http.StatusForbidden)

	t.Log("the console refunds and credits once, however often a form is sent")
	console := signIn(t, p)
	for range 2 {
		console.get("/console" + bo.Path)
		console.post("/console"+bo.Path+"/refund", "invoice", bo.Invoices("paid")[0].ID, "amount", "10", "once", "a").says("The refund is made")
		console.post("/console"+bo.Path+"/credit", "amount", "2.50", "note", "<b>sorry</b>", "once", "b").says("The credit is given")
	}
	console.post("/console"+bo.Path+"/credit", "amount", "2,5,0").is(http.StatusUnprocessableEntity).says("written like 12.50")
	p.Settle()
	pursertest.Same(t, "refunds", len(bo.Books().Refunds), 1)
	bo.WantCredit(250)
	console.get("/console").says("$20.00 in twelve months, net of refunds")
	v.get(linkOf(bo)).says("Credit for the next invoices $2.50", "Credit from your relay host: <b>sorry</b>", "Paid back to the card", "-$10.00")
	console.get("/console/export").says(`"'=HYPERLINK(""x"")"`, ",refund,", ",card,-1000,usd,")

	t.Log("a comped tenant is credited what was not refunded, and keeps its plan")
	console.get("/console" + bo.Path)
	console.post("/console"+bo.Path+"/comp", "comped", "true").says("The tenant is comped")
	p.Advance(40 * pursertest.Day)
	bo.WantInvoices("paid 2500")
	bo.WantCredit(1750)
	pursertest.Same(t, "plan", bo.State().Entitlements().Relays[0].Plan, "growth")
}
