package recorder

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

const plenty = 100_000_000 // sats

// life is one tenant acting out a plot.
type life struct {
	Name  string           `json:"name"`
	ID    billing.TenantID `json:"id"`
	Payer string           `json:"payer"` // card, wallet or hand
	Plot  string           `json:"plot"`

	tenant *pursertest.Tenant
	wallet *wallettest.Wallet
	begun  bool
	broke  bool
}

func (r *recorder) begin(l *life) {
	l.begun = true
	switch {
	case l.Payer == "wallet":
		l.wallet = l.tenant.ConnectWallet(plenty)
	case l.Payer == "card" && !strings.Contains(l.Plot, "import"):
		r.call("AttachCard", l.tenant.Submit(billing.RequestCustomer{}).Object, "succeeds")
	default:
		l.tenant.Register()
	}
}

func (r *recorder) act(l *life, verb string, args []string) {
	t, admin := l.tenant, r.p.Admin()
	subscription := t.Path + "/subscription"
	// A refusal is history too.
	note := func(answer pursertest.Response) bool {
		if answer.Status != 200 {
			r.t.Logf("%s: %s: %d %s", l.Name, verb, answer.Status, answer.Error)
		}
		return answer.Status == 200
	}
	checkout := func(path, body string) bool {
		return note(t.Post(t.Path+path, `{"success_url": "https://billing.example/", `+body+`}`))
	}
	switch verb {
	case "relay":
		t.CreateRelay(args[0], args[1])
	case "move":
		t.UpdateRelay(args[0], args[1])
	case "off":
		t.DeactivateRelay(args[0])
	case "on":
		t.ActivateRelay(args[0])
	case "delete":
		t.DeleteRelay(args[0])
	case "email":
		note(t.Put(t.Path, `{"email": "tenant@example.com"}`))
	case "discount":
		note(admin.Put(t.Path, `{"discount_type": "nonprofit"}`))
	case "coupon":
		note(admin.Put(subscription+"/coupon", fmt.Sprintf(`{"coupon": %q}`, args[0])))
	case "interval":
		note(t.Put(subscription, fmt.Sprintf(`{"interval": %q}`, args[0])))
	case "account":
		note(t.Put(subscription, fmt.Sprintf(`{"plan": %q}`, args[0])))
	case "seats":
		note(t.Put(t.Path+"/seats", `{"total": `+args[0]+`}`))
	case "trial":
		note(admin.Post(subscription+"/trial", `{"days": 3}`))
	case "holiday":
		note(admin.Post(subscription+"/pause", nil))
	case "pause", "unpause", "resume":
		caller := t.Caller
		if verb == "unpause" && !t.State().Tenant.Wishes.PausedByOwner {
			caller = admin
		}
		note(caller.Post(subscription+"/"+verb, nil))
	case "end":
		note(t.Post(subscription+"/cancel", nil))
	case "cancel":
		note(t.Post(subscription+"/cancel", `{"at_period_end": false}`))
	case "suspend", "restore":
		note(admin.Post("/admin"+t.Path+"/"+verb, nil))
	case "grace":
		note(admin.Post("/admin"+t.Path+"/grace", fmt.Sprintf(`{"until": %d}`, r.p.Now().Add(12*pursertest.Day).Unix())))
	case "refund":
		if paid, amount := t.Invoices("paid"), strings.TrimSuffix(`, "amount": `+args[0], `, "amount": 0`); len(paid) > 0 {
			note(admin.Post(t.Path+"/refunds", fmt.Sprintf(`{"invoice": %q%s}`, paid[len(paid)-1].ID, amount)))
		}
	case "portal":
		note(t.Get(t.Path + "/stripe/session"))
	case "checkout", "checkout-open":
		if checkout("/checkout", `"plan": "`+args[0]+`"`) && verb == "checkout" {
			r.call("CompleteCheckout", string(t.State().Tenant.Checkout.Session))
		}
	case "donate":
		checkout("/donations", `"price_id": "price_donation"`)
	case "import":
		r.importTenant(l, args[0], strings.Join(args[1:], "&"))
	case "broke", "solvent":
		r.setBroke(l, verb == "broke")
	case "cut":
		r.tap.mu.Lock()
		r.tap.cut, r.tap.cutPath = args[0], args[1]
		r.tap.mu.Unlock()
	default:
		r.actAtStripe(l, verb, args)
	}
}

func (r *recorder) actAtStripe(l *life, verb string, args []string) {
	switch t, sub := l.tenant, l.tenant.Subscription(); verb {
	case "stripe-cancel":
		if sub != nil {
			r.tap.dashboard("DELETE /v1/subscriptions/" + sub.ID)
		}
	case "stripe-delete":
		r.tap.dashboard("DELETE /v1/customers/" + t.Customer())
	case "stripe-quantity":
		r.tap.dashboard("POST /v1/subscription_items/"+sub.Items[0].ID, "quantity="+args[0])
	case "stripe-invoice":
		r.call("AddInvoice", t.Customer())
	case "refund-at-stripe":
		if paid := t.Books().CardPayments; len(paid) > 0 {
			r.tap.dashboard("POST /v1/refunds", "charge="+paid[len(paid)-1].Charge, "amount="+args[0])
		}
	case "void":
		r.tap.dashboard("POST /v1/invoices/" + t.Invoices("open")[0].ID + "/void")
	case "write-off":
		r.tap.dashboard("POST /v1/invoices/" + t.Invoices("open")[0].ID + "/mark_uncollectible")
	default:
		r.t.Fatalf("%s: no verb %q", l.Name, verb)
	}
}

// importTenant brings two relays, and a subscription for that many, with more parameters if given.
func (r *recorder) importTenant(l *life, quantity, more string) {
	customer := r.tap.dashboard("POST /v1/customers", "email=old@example.com", "metadata[tenant_pubkey]="+string(l.ID))
	if rates, taxed := strings.CutSuffix(more, "=vat"); taxed {
		more = rates + "=" + r.tap.dashboard("POST /v1/tax_rates", "display_name=VAT", "inclusive=false", "percentage=20")
	}
	subscription := r.tap.dashboard("POST /v1/subscriptions", "customer="+customer, "items[0][price]=price_basic", "items[0][quantity]="+quantity,
		"collection_method=send_invoice", "days_until_due=7", more)
	if subscription == "" {
		r.t.Fatalf("%s: Stripe refused the subscription", l.Name)
	}
	if l.Payer == "card" {
		r.call("AttachCard", customer, "succeeds")
	}
	l.tenant.Submit(billing.Import{Customer: billing.CustomerID(customer), Relays: []billing.ImportedRelay{
		{ID: "a", Plan: "basic", Status: billing.RelayActive}, {ID: "b", Plan: "basic", Status: billing.RelayActive},
	}})
}

func (r *recorder) setBroke(l *life, broke bool) {
	l.broke = broke
	outcome, sats := "succeeds", int64(plenty)
	if broke {
		outcome, sats = "declines", 0
	}
	if l.wallet != nil {
		l.wallet.SetBalance(sats)
	}
	for _, customer := range l.tenant.Books().Customers {
		for _, card := range customer.Cards {
			r.call("SetCardOutcome", card, outcome)
		}
	}
	r.payByHand(l)
}

// payByHand pays what is open: an invoice with an odd number by Lightning, the others on Stripe's page.
func (r *recorder) payByHand(l *life) {
	if l.broke || !l.begun {
		return
	}
	for _, invoice := range l.tenant.Invoices("open") {
		if digit, _ := strconv.Atoi(invoice.ID[len(invoice.ID)-1:]); digit%2 == 1 && l.Payer == "hand" {
			if answer := l.tenant.Get("/invoices/" + invoice.ID + "/bolt11"); answer.Status == 200 {
				r.p.Pay(pursertest.Data[struct{ Bolt11 string }](answer).Bolt11)
				continue
			}
		}
		_, _ = r.tap.call("PayHostedInvoice", invoice.ID) // the worker may have been quicker
	}
}

// stepsOn gives the steps of that day, each as its words.
func (l *life) stepsOn(day int) (steps [][]string) {
	for step := range strings.SplitSeq(l.Plot, "; ") {
		if words := strings.Fields(step); words[0] == strconv.Itoa(day) {
			steps = append(steps, slices.Clone(words[1:]))
		}
	}
	return steps
}
