package stripe_test

import (
	"encoding/json"
	"regexp"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/purser-billing/purser/stripe"
)

var expandable = regexp.MustCompile(`<(\w+)>`)

// decodes checks doc twice: with each <id> as a plain ID, and expanded.
func decodes[T any](t *testing.T, doc string, want T) {
	t.Helper()
	for _, form := range []string{`"$1"`, `{"metadata":{"id":"decoy"},"id":"$1"}`} {
		var got T
		if err := json.Unmarshal([]byte(expandable.ReplaceAllString(doc, form)), &got); err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("with IDs as %s (-want +got):\n%s", form, diff)
		}
	}
}

func TestDecodeSubscription(t *testing.T) {
	t.Parallel()
	decodes(t, `{"id":"sub_1","status":"past_due","customer":<cus_1>,"latest_invoice":<in_1>,"default_payment_method":<pm_1>,
		"pause_collection":{"behavior":"void","resumes_at":null},"cancel_at":9,"trial_end":null,
		"discounts":["di_1",{"id":"di_2","end":8,"source":{"type":"coupon","coupon":<HALF>}}],
		"items":{"has_more":false,"data":[{"id":"si_1","quantity":2,"current_period_start":3,"current_period_end":4,
			"price":{"id":"price_a","unit_amount":500,"lookup_key":null,"recurring":{"interval":"month","interval_count":1}}}]}}`,
		stripe.Subscription{
			ID: "sub_1", Status: "past_due", Customer: "cus_1", LatestInvoice: "in_1", DefaultPaymentMethod: "pm_1",
			PauseCollection: &stripe.PauseCollection{Behavior: "void"}, CancelAt: 9,
			Discounts: []stripe.Discount{{ID: "di_1"}, {ID: "di_2", Coupon: "HALF", End: 8}},
			Items: []stripe.SubscriptionItem{{
				ID: "si_1", Quantity: 2, CurrentPeriodStart: 3, CurrentPeriodEnd: 4,
				Price: stripe.Price{ID: "price_a", UnitAmount: 500, Recurring: stripe.Recurring{Interval: stripe.Month, IntervalCount: 1}},
			}},
		})
	decodes(t, `{"id":"sub_1","latest_invoice":null,"pause_collection":null}`, stripe.Subscription{ID: "sub_1"})
}

func TestDecodeInvoice(t *testing.T) {
	t.Parallel()
	decodes(t, `{"id":"in_1","customer":<cus_1>,"status":"paid","total":9007199254740993,"status_transitions":{"paid_at":5,"voided_at":null},
		"parent":{"subscription_details":{"subscription":<sub_1>}},
		"payments":{"data":[
			{"status":"canceled","payment":{"type":"payment_intent","payment_intent":<pi_1>}},
			{"status":"paid","payment":{"type":"payment_record","payment_record":"pr_1"}},
			{"status":"paid","payment":{"type":"payment_intent","payment_intent":<pi_2>}}]},
		"lines":{"has_more":true,"data":[
			{"id":"il_1","amount":-250,"period":{"start":1,"end":2},"pricing":{"price_details":{"price":<price_a>}},
				"parent":{"invoice_item_details":null,"subscription_item_details":{"proration":true}}},
			{"id":"il_2","parent":{"invoice_item_details":{"proration":true}}},
			{"id":"il_3","parent":null,"pricing":null,"quantity":null}]}}`,
		stripe.Invoice{
			ID: "in_1", Customer: "cus_1", Subscription: "sub_1", Status: stripe.InvoicePaid, Total: 9007199254740993,
			StatusTransitions: stripe.StatusTransitions{PaidAt: 5}, PaymentIntent: "pi_2", HasMoreLines: true,
			Lines: []stripe.InvoiceLine{
				{ID: "il_1", Amount: -250, Period: stripe.Period{Start: 1, End: 2}, Price: "price_a", Proration: true},
				{ID: "il_2", Proration: true},
				{ID: "il_3"},
			},
		})
	decodes(t, `{"parent":null,"payments":{"data":[{"status":"paid","payment":{"charge":<ch_1>}}]}}`, stripe.Invoice{Charge: "ch_1"})
	decodes(t, `{"payments":{"data":[{"status":"open","payment":{"payment_intent":<pi_1>}}]}}`, stripe.Invoice{})
}

func TestDecodeExpandableFields(t *testing.T) {
	t.Parallel()
	decodes(t, `{"id":"cus_1","invoice_settings":{"default_payment_method":<pm_1>}}`, stripe.Customer{ID: "cus_1", DefaultPaymentMethod: "pm_1"})
	decodes(t, `{"id":"cus_1","deleted":true}`, stripe.Customer{ID: "cus_1", Deleted: true})
	decodes(t, `{"customer":<cus_1>,"card":{"last4":"4242"}}`, stripe.PaymentMethod{Customer: "cus_1", Card: stripe.Card{Last4: "4242"}})
	decodes(t, `{"customer":<cus_1>}`, stripe.Charge{Customer: "cus_1"})
	decodes(t, `{"customer":<cus_1>}`, stripe.PaymentIntent{Customer: "cus_1"})
	decodes(t, `{"payment_intent":<pi_1>}`, stripe.Refund{PaymentIntent: "pi_1"})
}
