package doctor

import (
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"testing"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/stripe"
	"github.com/purser-billing/purser/stripe/stripetest"
)

func TestTheEventsAskedForAreHeededAndDocumented(t *testing.T) {
	for _, event := range WebhookEvents {
		if !(billing.Webhook{Type: event, Object: "x", Format: billing.Format}).Concerns(new(billing.Catalog)) {
			t.Errorf("billing ignores %s", event)
		}
	}
	page, err := os.ReadFile("../../../../docs/going-live.md")
	if err != nil {
		t.Fatal(err)
	}
	block := regexp.MustCompile("(?s)```text\n(.*?)```").FindStringSubmatch(string(page))[1]
	documented := regexp.MustCompile(`\S+`).FindAllString(block, -1)
	if slices.Sort(documented); !slices.Equal(documented, slices.Sorted(slices.Values(WebhookEvents))) {
		t.Errorf("the page lists %v", documented)
	}
}

// billingPermissions are those that the first release asked for.
var billingPermissions = []string{
	"customers:write", "subscriptions:write", "invoices:write", "payment_methods:write", "checkout:write", "billing_portal:write", "charges:write",
	"events:read", "prices:read", "coupons:read", "payment_intents:read", "webhook_endpoints:read",
}

func TestEachFurtherPermissionIsNamed(t *testing.T) {
	t.Parallel()
	further := map[string]string{"coupons:write": "write coupons", "credit_notes:write": "write credit notes", "disputes:read": "read disputes"}
	for lacking, name := range further {
		sim, granted := stripetest.New(stripetest.Config{}), slices.Clone(billingPermissions)
		granted = append(granted, "credit_notes:read")
		for permission := range further {
			if permission != lacking {
				granted = append(granted, permission)
			}
		}
		var r report
		checkFurtherPermissions(t.Context(), connect(t, sim, sim.AddRestrictedKey(granted...)), &r)
		if mentions(t, messages(r, Warning), "may not "+name+". Billing works, but"); len(r.findings) != 1 {
			t.Errorf("without %s: %+v", lacking, r.findings)
		}
		leftNothing(t, sim)
	}
}

func TestAnEndpointOfTheFirstReleaseOnlyWarns(t *testing.T) {
	t.Parallel()
	var r report
	if checkEvents(&r, []stripe.WebhookEndpoint{{EnabledEvents: billingEvents}}) || len(messages(r, Failed)) > 0 {
		t.Errorf("found %+v", r.findings)
	}
	mentions(t, messages(r, Warning), "charge.refunded", "refund.failed", "credit_note.voided", "charge.dispute.closed", "payment_intent.processing")

	r = report{}
	if split := []stripe.WebhookEndpoint{{EnabledEvents: WebhookEvents[:3]}, {EnabledEvents: WebhookEvents[3:]}}; !checkEvents(&r, split) || r.findings != nil {
		t.Errorf("with all events: %+v", r.findings)
	}
}

func TestAPriceThatCannotBeValuedIsReported(t *testing.T) {
	t.Parallel()
	sim := stripetest.New(stripetest.Config{})
	form := "currency=usd&product_data[name]=p&recurring[interval]=month&lookup_key=odd&unit_amount_decimal=0.5"
	request := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/v1/prices?"+form, nil)
	request.SetBasicAuth(sim.SecretKey(), "")
	sim.ServeHTTP(httptest.NewRecorder(), request)

	var r report
	plan := billing.Plan{ID: "odd", Active: true, Currency: "usd", Monthly: billing.PlanPrice{LookupKey: "odd"}}
	if err := planPrices([]billing.Plan{plan})[0].check(t.Context(), connect(t, sim, sim.SecretKey()), &r); err != nil {
		t.Fatal(err)
	}
	mentions(t, messages(r, Warning), "is a fractional price")
}
