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

func TestDecodeWhatALineCosts(t *testing.T) {
	t.Parallel()
	const doc = `{"amount":1000,"metadata":{"b.c":"2","a":"1"},"discount_amounts":[{"amount":100,"discount":<di_1>},{"amount":50}],
		"taxes":[{"amount":70,"tax_behavior":"exclusive"},{"amount":77,"tax_behavior":"inclusive"},{"amount":5,"tax_behavior":"exclusive"}],
		"parent":{"invoice_item_details":null,"subscription_item_details":{"invoice_item":"ii_1",
			"proration_details":{"credited_items":{"invoice":"in_0","invoice_line_items":["il_0"]}}}}}`
	want := stripe.InvoiceLine{Amount: 1000, Discount: 150, Tax: 75, InvoiceItem: "ii_1", CreditedInvoice: "in_0", CreditedLine: "il_0", Metadata: `{"a":"1","b.c":"2"}`}
	decodes(t, doc, want)
	if want.Metadata.Get("b.c") != "2" || want.Metadata.Get("*") != "" || want == (stripe.InvoiceLine{}) {
		t.Errorf("keys of %s are read as paths", want.Metadata)
	}
}

func TestDecodeWhatTheLedgerReads(t *testing.T) {
	t.Parallel()
	decodes(t, `{"automatic_tax":{"enabled":true},"default_tax_rates":[<txr_1>]}`, stripe.Subscription{AutomaticTax: true, DefaultTaxRates: []string{"txr_1"}})
	decodes(t, `{"percent_off":12.5,"amount_off":null,"applies_to":{"products":["prod_1"]}}`, stripe.Coupon{PercentOff: "12.5", Products: []string{"prod_1"}})
	decodes(t, `{"percent_off":null,"amount_off":300,"applies_to":null}`, stripe.Coupon{AmountOff: 300})
	decodes(t, `{"balance":-5,"discount":{"id":"di_1","source":{"coupon":<HALF>}}}`, stripe.Customer{Balance: -5, Discount: &stripe.Discount{ID: "di_1", Coupon: "HALF"}})
	decodes(t, `{"invoice":<in_1>,"customer":<cus_1>,"refunds":[{"amount_refunded":3,"refund":<re_1>},{"amount_refunded":4}],"out_of_band_amount":null}`,
		stripe.CreditNote{Invoice: "in_1", Customer: "cus_1", Refunded: 7})
	decodes(t, `{"parent":{"subscription_details":{"subscription":"sub_1"}},"pricing":{"price_details":{"price":<price_a>}}}`, stripe.InvoiceItem{Subscription: "sub_1", Price: "price_a"})
	decodes(t, `{"charge":<ch_1>,"payment_intent":<pi_1>}`, stripe.Dispute{Charge: "ch_1", PaymentIntent: "pi_1"})
	decodes(t, `{"invoice":<in_1>,"credit_note":<cn_1>}`, stripe.BalanceTransaction{Invoice: "in_1", CreditNote: "cn_1"})
	decodes(t, `{"payments":{"data":[{"status":"open","is_default":true,"payment":{"payment_intent":<pi_1>}}]}}`, stripe.Invoice{OpenPaymentIntent: "pi_1"})
}

func TestDecodeCardAttempt(t *testing.T) {
	t.Parallel()
	const failed = `"requires_payment_method","latest_charge":<ch_1>,"last_payment_error":{"payment_method":<pm_1>,`
	for status, want := range map[string]stripe.CardAttempt{
		`"requires_payment_method","last_payment_error":null`:         {},
		`"canceled","payment_method":<pm_1>`:                          {},
		`"processing","payment_method":<pm_1>`:                        {State: stripe.CardProcessing, PaymentMethod: "pm_1"},
		`"requires_action","payment_method":<pm_1>`:                   {State: stripe.CardNeedsHolder, PaymentMethod: "pm_1"},
		failed + `"code":"card_declined","decline_code":"lost_card"}`: {State: stripe.CardFailed, PaymentMethod: "pm_1", Charge: "ch_1", DeclineCode: "lost_card"},
		failed + `"code":"expired_card"}`:                             {State: stripe.CardFailed, PaymentMethod: "pm_1", Charge: "ch_1", DeclineCode: "expired_card"},
		failed + `"code":"authentication_required"}`:                  {State: stripe.CardNeedsHolder, PaymentMethod: "pm_1", Charge: "ch_1", DeclineCode: "authentication_required"},
	} {
		decodes(t, `{"status":`+status+`}`, stripe.PaymentIntent{Attempt: want})
	}
}

func TestPricesThatCannotBeValued(t *testing.T) {
	t.Parallel()
	for doc, want := range map[string]string{
		`{"billing_scheme":"per_unit","unit_amount_decimal":"500","transform_quantity":null,"recurring":null}`: "",
		`{"unit_amount_decimal":"500.00","recurring":{"usage_type":"licensed"}}`:                               "",
		`{"billing_scheme":"tiered","unit_amount":null,"unit_amount_decimal":null}`:                            "tiered",
		`{"recurring":{"usage_type":"metered"}}`:                                                               "metered",
		`{"transform_quantity":{"divide_by":5,"round":"up"}}`:                                                  "transformed",
		`{"unit_amount":null,"unit_amount_decimal":"500.05"}`:                                                  "fractional",
	} {
		var price stripe.Price
		if err := json.Unmarshal([]byte(doc), &price); err != nil || price.Unvalued() != want {
			t.Errorf("%s: got %q and %v, want %q", doc, price.Unvalued(), err, want)
		}
	}
}

func TestEventsOfMoneyComingBackLeadToACustomer(t *testing.T) {
	t.Parallel()
	for kind, want := range map[string][2]string{
		"charge": {"cus_1", "pi_1"}, "refund": {"cus_1", "pi_1"}, "dispute": {"", "pi_1"},
		"credit_note": {"cus_1", ""}, "invoiceitem": {"cus_1", ""}, "payment_intent": {"cus_1", ""},
	} {
		object := `{"object":"` + kind + `","customer":"` + want[0] + `","payment_intent":"pi_1"}`
		got, err := stripe.ParseEvent([]byte(event(kind+".created", `"data":{"object":`+object+`}`)))
		if err != nil || [2]string{got.Customer, got.PaymentIntent} != want {
			t.Errorf("%s: got %+v and %v", kind, got, err)
		}
	}
}
