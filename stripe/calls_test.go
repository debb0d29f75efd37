package stripe_test

import (
	"errors"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/purser-billing/purser/stripe"
)

// call is a client method, its arguments after the context, and the request it
// must make: method, path and parameters, separated by spaces.
type call struct {
	method string
	args   []any
	want   string
}

func args(values ...any) []any { return values }

const key = "key-1"

var (
	tag     = map[string]string{"k": "v"}
	twoOfA  = []stripe.LineItem{{Price: "price_a", Quantity: 2}}
	changes = []stripe.ItemChange{
		{ID: "si_1", Quantity: 3}, {Price: "price_b", Quantity: 1}, {ID: "si_2", Price: "price_c", Quantity: 4}, {ID: "si_3", Deleted: true},
	}
)

var calls = slices.Concat(subscriptionCalls, ledgerCalls, accountCalls)

var subscriptionCalls = []call{
	{"CreateCustomer", args(stripe.CreateCustomerParams{Name: "A&B=ü", Email: "a+b@example.com", Metadata: tag}, key),
		"POST /v1/customers name=A&B=ü email=a+b@example.com metadata[k]=v"},
	{"GetCustomer", args("cus_1"), "GET /v1/customers/cus_1"},
	{"UpdateCustomer", args("cus_1", stripe.UpdateCustomerParams{Email: "a@example.com", DefaultPaymentMethod: new("pm_1")}, key),
		"POST /v1/customers/cus_1 email=a@example.com invoice_settings[default_payment_method]=pm_1"},
	{"UpdateCustomer", args("cus_1", stripe.UpdateCustomerParams{DefaultPaymentMethod: new("")}, key),
		"POST /v1/customers/cus_1 invoice_settings[default_payment_method]="},
	{"DeleteCustomer", args("cus_1"), "DELETE /v1/customers/cus_1"},
	{"ListCustomers", args(stripe.ListCustomersParams{}), "GET /v1/customers limit=100"},
	{"ListCustomers", args(stripe.ListCustomersParams{Email: "a+b@example.com"}), "GET /v1/customers limit=100 email=a+b@example.com"},
	{"CreateBalanceTransaction", args("cus_1", stripe.CreateBalanceTransactionParams{Amount: -500, Currency: "usd", Description: "Late", Metadata: tag}, key),
		"POST /v1/customers/cus_1/balance_transactions amount=-500 currency=usd description=Late metadata[k]=v"},
	{"ListBalanceTransactions", args("cus_1"), "GET /v1/customers/cus_1/balance_transactions limit=100"},

	{"GetSubscription", args("sub_1"), "GET /v1/subscriptions/sub_1 expand[0]=discounts"},
	{"ListSubscriptions", args(stripe.ListSubscriptionsParams{}), "GET /v1/subscriptions limit=100 expand[0]=data.discounts"},
	{"ListSubscriptions", args(stripe.ListSubscriptionsParams{Customer: "cus_1", Status: stripe.SubscriptionAll}),
		"GET /v1/subscriptions limit=100 expand[0]=data.discounts customer=cus_1 status=all"},
	{"CreateSubscription", args(stripe.CreateSubscriptionParams{
		Customer: "cus_1", Items: twoOfA, CollectionMethod: stripe.SendInvoice, DaysUntilDue: new(int64(0)), PaymentBehavior: stripe.ErrorIfIncomplete,
		DefaultPaymentMethod: "pm_1", Coupon: "HALF", TrialEnd: 1900000000, BillingCycleAnchor: 1900000001, Metadata: tag,
	}, key), `POST /v1/subscriptions expand[0]=discounts customer=cus_1 items[0][price]=price_a items[0][quantity]=2
		collection_method=send_invoice days_until_due=0 payment_behavior=error_if_incomplete default_payment_method=pm_1
		discounts[0][coupon]=HALF trial_end=1900000000 billing_cycle_anchor=1900000001 metadata[k]=v`},
	{"UpdateSubscription", args("sub_1", stripe.UpdateSubscriptionParams{}, key), "POST /v1/subscriptions/sub_1 expand[0]=discounts"},
	{"UpdateSubscription", args("sub_1", stripe.UpdateSubscriptionParams{
		Items: changes, ProrationBehavior: stripe.AlwaysInvoice, CollectionMethod: stripe.SendInvoice,
		DaysUntilDue: new(int64(7)), CancelAtPeriodEnd: new(true), Paused: new(true), TrialEnd: 1900000000, Coupon: new("HALF"),
		DefaultPaymentMethod: new("pm_1"), Metadata: tag,
	}, key), `POST /v1/subscriptions/sub_1 expand[0]=discounts items[0][id]=si_1 items[0][quantity]=3 items[1][price]=price_b items[1][quantity]=1
		items[2][id]=si_2 items[2][price]=price_c items[2][quantity]=4 items[3][id]=si_3 items[3][deleted]=true
		proration_behavior=always_invoice collection_method=send_invoice days_until_due=7
		cancel_at_period_end=true pause_collection[behavior]=void trial_end=1900000000 discounts[0][coupon]=HALF
		default_payment_method=pm_1 metadata[k]=v`},
	{"UpdateSubscription", args("sub_1", stripe.UpdateSubscriptionParams{
		CollectionMethod: stripe.ChargeAutomatically, CancelAtPeriodEnd: new(false), Paused: new(false),
		Coupon: new(""), DefaultPaymentMethod: new(""),
	}, key), `POST /v1/subscriptions/sub_1 expand[0]=discounts collection_method=charge_automatically cancel_at_period_end=false
		pause_collection= discounts= default_payment_method=`},
	{"UpdateSubscription", args("sub_1", stripe.UpdateSubscriptionParams{ClearCancelAt: true}, key), "POST /v1/subscriptions/sub_1 expand[0]=discounts cancel_at="},
	{"CancelSubscription", args("sub_1", stripe.CancelSubscriptionParams{}), "DELETE /v1/subscriptions/sub_1 expand[0]=discounts"},
	{"CancelSubscription", args("sub_1", stripe.CancelSubscriptionParams{Prorate: true, InvoiceNow: true}),
		"DELETE /v1/subscriptions/sub_1 expand[0]=discounts prorate=true invoice_now=true"},
	{"CreateSubscriptionItem", args(stripe.CreateSubscriptionItemParams{Subscription: "sub_1", Price: "price_a", Quantity: 2, ProrationBehavior: stripe.CreateProrations}, key),
		"POST /v1/subscription_items subscription=sub_1 price=price_a quantity=2 proration_behavior=create_prorations"},
	{"UpdateSubscriptionItem", args("si_1", stripe.UpdateSubscriptionItemParams{Quantity: 2, ProrationBehavior: stripe.NoProration}, key),
		"POST /v1/subscription_items/si_1 quantity=2 proration_behavior=none"},
	{"DeleteSubscriptionItem", args("si_1", stripe.NoProration), "DELETE /v1/subscription_items/si_1 proration_behavior=none"},

	{"GetInvoice", args("in_1"), "GET /v1/invoices/in_1 expand[0]=payments"},
	{"ListInvoices", args(stripe.ListInvoicesParams{}), "GET /v1/invoices limit=100 expand[0]=data.payments"},
	{"ListInvoices", args(stripe.ListInvoicesParams{Customer: "cus_1", Status: stripe.InvoiceOpen}),
		"GET /v1/invoices limit=100 expand[0]=data.payments customer=cus_1 status=open"},
	{"ListInvoiceLines", args("in_1"), "GET /v1/invoices/in_1/lines limit=100"},
	{"FinalizeInvoice", args("in_1", stripe.FinalizeInvoiceParams{}, key), "POST /v1/invoices/in_1/finalize expand[0]=payments auto_advance=false"},
	{"FinalizeInvoice", args("in_1", stripe.FinalizeInvoiceParams{AutoAdvance: true}, key), "POST /v1/invoices/in_1/finalize expand[0]=payments auto_advance=true"},
	{"UpdateInvoice", args("in_1", stripe.UpdateInvoiceParams{AutoAdvance: new(false)}, key), "POST /v1/invoices/in_1 expand[0]=payments auto_advance=false"},
	{"PayInvoice", args("in_1", stripe.PayInvoiceParams{}, key), "POST /v1/invoices/in_1/pay expand[0]=payments"},
	{"PayInvoice", args("in_1", stripe.PayInvoiceParams{PaymentMethod: "pm_1"}, key), "POST /v1/invoices/in_1/pay expand[0]=payments payment_method=pm_1"},
	{"PayInvoiceOutOfBand", args("in_1", key), "POST /v1/invoices/in_1/pay expand[0]=payments paid_out_of_band=true"},
	{"VoidInvoice", args("in_1", key), "POST /v1/invoices/in_1/void expand[0]=payments"},
	{"PreviewInvoice", args(stripe.PreviewInvoiceParams{Subscription: "sub_1"}, key), "POST /v1/invoices/create_preview expand[0]=payments subscription=sub_1"},
	{"PreviewInvoice", args(stripe.PreviewInvoiceParams{Customer: "cus_1", Subscription: "sub_1", Items: changes[2:], ProrationBehavior: stripe.AlwaysInvoice}, key),
		`POST /v1/invoices/create_preview expand[0]=payments customer=cus_1 subscription=sub_1 subscription_details[proration_behavior]=always_invoice
		subscription_details[items][0][id]=si_2 subscription_details[items][0][price]=price_c subscription_details[items][0][quantity]=4
		subscription_details[items][1][id]=si_3 subscription_details[items][1][deleted]=true`},

	{"ListPaymentMethods", args("cus_1"), "GET /v1/payment_methods limit=100 customer=cus_1"},
	{"GetPaymentMethod", args("pm_1"), "GET /v1/payment_methods/pm_1"},
	{"AttachPaymentMethod", args("pm_1", "cus_1", key), "POST /v1/payment_methods/pm_1/attach customer=cus_1"},
	{"DetachPaymentMethod", args("pm_1", key), "POST /v1/payment_methods/pm_1/detach"},
	{"GetPrice", args("price_a"), "GET /v1/prices/price_a"},
	{"ListPricesByLookupKey", args("a", "b"), "GET /v1/prices limit=100 lookup_keys[0]=a lookup_keys[1]=b"},
	{"ListCoupons", nil, "GET /v1/coupons limit=100"},

	{"CreateCheckoutSession", args(stripe.CreateCheckoutSessionParams{
		Mode: stripe.CheckoutSubscription, Customer: "cus_1", LineItems: twoOfA, SuccessURL: "https://example.com/yes", CancelURL: "https://example.com/no",
		ExpiresAt: 1900000000, Coupon: "HALF", CollectTaxID: true, Metadata: tag, TrialDays: 14, SubscriptionMetadata: tag,
	}, key), `POST /v1/checkout/sessions mode=subscription customer=cus_1 line_items[0][price]=price_a line_items[0][quantity]=2
		success_url=https://example.com/yes cancel_url=https://example.com/no expires_at=1900000000 discounts[0][coupon]=HALF
		tax_id_collection[enabled]=true customer_update[name]=auto customer_update[address]=auto metadata[k]=v
		subscription_data[trial_period_days]=14 subscription_data[metadata][k]=v`},
	{"CreateCheckoutSession", args(stripe.CreateCheckoutSessionParams{
		Mode: stripe.CheckoutPayment, Customer: "cus_1", LineItems: twoOfA, AllowPromotionCodes: true, CollectBillingAddress: true, SaveCard: true,
	}, key), `POST /v1/checkout/sessions mode=payment customer=cus_1 line_items[0][price]=price_a line_items[0][quantity]=2 allow_promotion_codes=true
		billing_address_collection=required customer_update[address]=auto payment_intent_data[setup_future_usage]=off_session`},
	{"CreateCheckoutSession", args(stripe.CreateCheckoutSessionParams{Mode: stripe.CheckoutSetup, Currency: "usd", CollectBillingAddress: true}, key),
		"POST /v1/checkout/sessions mode=setup currency=usd billing_address_collection=required"},
	{"GetCheckoutSession", args("cs_1"), "GET /v1/checkout/sessions/cs_1"},
	{"ExpireCheckoutSession", args("cs_1", key), "POST /v1/checkout/sessions/cs_1/expire"},
	{"CreatePortalSession", args(stripe.CreatePortalSessionParams{Customer: "cus_1", ReturnURL: "https://example.com/", Configuration: "bpc_1"}, key),
		"POST /v1/billing_portal/sessions customer=cus_1 return_url=https://example.com/ configuration=bpc_1"},
	{"CreatePortalSession", args(stripe.CreatePortalSessionParams{Customer: "cus_1", Flow: stripe.FlowPaymentMethodUpdate, Subscription: "sub_1"}, key),
		"POST /v1/billing_portal/sessions customer=cus_1 flow_data[type]=payment_method_update"},
	{"CreatePortalSession", args(stripe.CreatePortalSessionParams{Customer: "cus_1", Flow: stripe.FlowSubscriptionCancel, Subscription: "sub_1"}, key),
		"POST /v1/billing_portal/sessions customer=cus_1 flow_data[type]=subscription_cancel flow_data[subscription_cancel][subscription]=sub_1"},
	{"CreatePortalSession", args(stripe.CreatePortalSessionParams{Customer: "cus_1", Flow: stripe.FlowSubscriptionUpdate, Subscription: "sub_1"}, key),
		"POST /v1/billing_portal/sessions customer=cus_1 flow_data[type]=subscription_update flow_data[subscription_update][subscription]=sub_1"},

	{"GetCharge", args("ch_1"), "GET /v1/charges/ch_1"},
	{"GetPaymentIntent", args("pi_1"), "GET /v1/payment_intents/pi_1"},
	{"CreateRefund", args(stripe.CreateRefundParams{Charge: "ch_1", Amount: new(int64(250)), Reason: "duplicate", Metadata: tag}, key),
		"POST /v1/refunds charge=ch_1 amount=250 reason=duplicate metadata[k]=v"},
	{"CreateRefund", args(stripe.CreateRefundParams{PaymentIntent: "pi_1"}, key), "POST /v1/refunds payment_intent=pi_1"},
	{"ListRefunds", args(stripe.ListRefundsParams{Charge: "ch_1"}), "GET /v1/refunds limit=100 charge=ch_1"},
	{"ListRefunds", args(stripe.ListRefundsParams{PaymentIntent: "pi_1"}), "GET /v1/refunds limit=100 payment_intent=pi_1"},
	{"ListEvents", args(stripe.ListEventsParams{CreatedSince: 1700000000}),
		"GET /v1/events limit=100 created[gte]=1700000000"},
	{"ListWebhookEndpoints", nil, "GET /v1/webhook_endpoints limit=100"},
}

// run makes the call and returns the objects it gave, reading a list to its end.
func (c call) run(t *testing.T, client *stripe.Client) (objects []reflect.Value, err error) {
	t.Helper()
	in := []reflect.Value{reflect.ValueOf(t.Context())}
	for _, arg := range c.args {
		in = append(in, reflect.ValueOf(arg))
	}
	out := reflect.ValueOf(client).MethodByName(c.method).Call(in)
	last := out[len(out)-1]
	if last.Kind() != reflect.Func {
		err, _ = last.Interface().(error)
		return out[:len(out)-1], err
	}
	for object, failure := range last.Seq2() {
		objects = append(objects, object)
		err, _ = failure.Interface().(error)
	}
	return objects, err
}

func TestCallsSendTheirParameters(t *testing.T) {
	t.Parallel()
	for _, c := range calls {
		t.Run(c.method, func(t *testing.T) {
			s := serve(t, anObject)
			if _, err := c.run(t, s.client(t, stripe.Config{})); err != nil {
				t.Fatal(err)
			}
			s.wantRequests(t, 1)
			r := s.requests()[0]
			encoded, wantKey := r.query, ""
			if r.method == "POST" {
				encoded, wantKey = r.body, key
			}
			params, err := url.ParseQuery(encoded)
			if err != nil {
				t.Fatal(err)
			}
			got := []string{r.method, r.path}
			for name, values := range params {
				got = append(got, name+"="+strings.Join(values, ","))
			}
			want := strings.Fields(c.want)
			slices.Sort(got[2:])
			slices.Sort(want[2:])
			if diff := cmp.Diff(want, got); diff != "" {
				t.Errorf("request (-want +got):\n%s", diff)
			}
			for name, want := range map[string]string{
				"Authorization": "Bearer " + testKey, "Stripe-Version": "2026-08-26.dahlia", "Idempotency-Key": wantKey,
			} {
				if got := r.header.Get(name); got != want {
					t.Errorf("%s = %q, want %q", name, got, want)
				}
			}
		})
	}
}

// The table of calls also drives the run against stripe-mock, so a gap in it
// would be a request that nothing has checked.
func TestCallsCoverEveryMethodAndParameter(t *testing.T) {
	t.Parallel()
	// The last three need an answer that fits what they ask, and have tests of their own.
	used := map[string]bool{"Live": true, "Close": true, "InvoiceOfPayment": true, "LatestCardAttempt": true, "GetCouponOf": true}
	for method := range reflect.TypeFor[*stripe.Client]().Methods() {
		used[method.Name] = used[method.Name] || slices.ContainsFunc(calls, func(c call) bool { return c.method == method.Name })
	}
	var mark func(reflect.Value)
	mark = func(v reflect.Value) {
		if v.Kind() == reflect.Slice {
			for _, element := range v.Seq2() {
				mark(element)
			}
		}
		if v.Kind() == reflect.Struct {
			for field, value := range v.Fields() {
				name := v.Type().Name() + "." + field.Name
				used[name] = used[name] || !value.IsZero()
				mark(value)
			}
		}
	}
	for _, c := range calls {
		for _, arg := range c.args {
			mark(reflect.ValueOf(arg))
		}
	}
	for name, isUsed := range used {
		if !isUsed {
			t.Errorf("no call uses %s", name)
		}
	}
}

func TestMistakesAreRefusedUnsent(t *testing.T) {
	t.Parallel()
	mistakes := []call{
		{"GetCustomer", args(""), "the ID is empty"},
		{"DeleteCustomer", args(".."), "the ID is malformed"},
		{"GetInvoice", args(strings.Repeat("x", 256)), "the ID is malformed"},
		{"ListInvoiceLines", args(""), "the ID is empty"},
		{"ListPaymentMethods", args(""), "customer ID is empty"},
		{"AttachPaymentMethod", args("pm_1", "", key), "customer ID is empty"},
		{"ListCharges", args(""), "customer ID is empty"},
		{"ListPendingInvoiceItems", args(""), "customer ID is empty"},
		{"InvoiceOfPayment", args(""), "ID is empty"},
		{"AddInvoiceLines", args("in_1", []stripe.NewInvoiceLine{}, key), "no lines"},
		{"ListPricesByLookupKey", args(""), "lookup key is empty"},
		{"ListRefunds", args(stripe.ListRefundsParams{}), "either a charge or a payment intent"},
		{"CreateRefund", args(stripe.CreateRefundParams{Charge: "ch_1", PaymentIntent: "pi_1"}, key), "either a charge or a payment intent"},
		{"VoidInvoice", args("in_1", "two\nlines"), "idempotency key"},
		{"VoidInvoice", args("in_1", strings.Repeat("k", 256)), "idempotency key"},
		{"CreateSubscription", args(stripe.CreateSubscriptionParams{Items: []stripe.LineItem{{Price: "price_a"}}}, key), "quantity"},
		{"CreateCheckoutSession", args(stripe.CreateCheckoutSessionParams{LineItems: []stripe.LineItem{{Price: "price_a"}}}, key), "quantity"},
		{"UpdateSubscription", args("sub_1", stripe.UpdateSubscriptionParams{Items: []stripe.ItemChange{{ID: "si_1", Price: "price_b"}}}, key), "quantity"},
		{"PreviewInvoice", args(stripe.PreviewInvoiceParams{Items: []stripe.ItemChange{{ID: "si_1"}}}, key), "quantity"},
		{"CreateSubscriptionItem", args(stripe.CreateSubscriptionItemParams{}, key), "quantity"},
		{"UpdateSubscriptionItem", args("si_1", stripe.UpdateSubscriptionItemParams{}, key), "quantity"},
	}
	s := serve(t, anObject)
	client := s.client(t, stripe.Config{})
	for _, c := range mistakes {
		if _, err := c.run(t, client); !errors.Is(err, stripe.ErrRefused) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want a refusal that says %q", c.method, err, c.want)
		}
	}
	s.wantRequests(t, 0)
}

func TestIDsStayOnePathSegment(t *testing.T) {
	t.Parallel()
	s := serve(t, anObject)
	if _, err := s.client(t, stripe.Config{}).GetPrice(t.Context(), "50% off/{id}?#"); err != nil {
		t.Fatal(err)
	}
	if r := s.requests()[0]; r.path != "/v1/prices/50%25%20off%2F%7Bid%7D%3F%23" || r.query != "" {
		t.Errorf("path %q, query %q", r.path, r.query)
	}
}
