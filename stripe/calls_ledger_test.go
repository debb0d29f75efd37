package stripe_test

import "github.com/purser-billing/purser/stripe"

var (
	rates    = []string{"txr_1"}
	newLines = []stripe.NewInvoiceLine{
		{Description: "Basic", Amount: 250, Currency: "usd", Period: stripe.Period{Start: 1, End: 2}, Product: "prod_1", TaxBehavior: "exclusive", Metadata: tag},
		{Currency: "usd"},
	}
)

var ledgerCalls = []call{
	// The billing day is 2027-01-31 00:05:09 UTC.
	{"CreateSubscription", args(stripe.CreateSubscriptionParams{
		Customer: "cus_1", Items: twoOfA, BillingDay: 1801353909, ProrationBehavior: stripe.NoProration, BillingMode: "flexible",
		Coupons: []string{"A", "B"}, DefaultTaxRates: rates, OffSession: true,
	}, key), `POST /v1/subscriptions expand[0]=discounts customer=cus_1 items[0][price]=price_a items[0][quantity]=2 proration_behavior=none
		billing_cycle_anchor_config[month]=1 billing_cycle_anchor_config[day_of_month]=31 billing_cycle_anchor_config[hour]=0
		billing_cycle_anchor_config[minute]=5 billing_cycle_anchor_config[second]=9 billing_mode[type]=flexible
		discounts[0][coupon]=A discounts[1][coupon]=B default_tax_rates[0]=txr_1 off_session=true`},
	{"CreateSubscription", args(stripe.CreateSubscriptionParams{Customer: "cus_1", Coupon: "A", Coupons: []string{"B"}, AutomaticTax: true}, key),
		"POST /v1/subscriptions expand[0]=discounts customer=cus_1 discounts[0][coupon]=A discounts[1][coupon]=B automatic_tax[enabled]=true"},
	{"UpdateSubscription", args("sub_1", stripe.UpdateSubscriptionParams{Paused: new(true), ResumesAt: 1900000000, CancelAt: 1900000001, OffSession: true}, key),
		"POST /v1/subscriptions/sub_1 expand[0]=discounts pause_collection[behavior]=void pause_collection[resumes_at]=1900000000 cancel_at=1900000001 off_session=true"},
	{"UpdateSubscription", args("sub_1", stripe.UpdateSubscriptionParams{DefaultTaxRates: rates}, key), "POST /v1/subscriptions/sub_1 expand[0]=discounts default_tax_rates[0]=txr_1"},
	{"UpdateSubscription", args("sub_1", stripe.UpdateSubscriptionParams{AutomaticTax: true}, key), "POST /v1/subscriptions/sub_1 expand[0]=discounts automatic_tax[enabled]=true"},
	{"MigrateSubscription", args("sub_1", key), "POST /v1/subscriptions/sub_1/migrate expand[0]=discounts billing_mode[type]=flexible"},

	{"CreateInvoice", args(stripe.CreateInvoiceParams{
		Customer: "cus_1", Currency: "usd", Description: "More", CollectionMethod: stripe.SendInvoice, DaysUntilDue: new(int64(0)), DefaultTaxRates: rates, Metadata: tag,
	}, key), `POST /v1/invoices expand[0]=payments customer=cus_1 currency=usd description=More collection_method=send_invoice days_until_due=0
		default_tax_rates[0]=txr_1 metadata[k]=v auto_advance=false pending_invoice_items_behavior=exclude discounts=`},
	{"CreateInvoice", args(stripe.CreateInvoiceParams{Customer: "cus_1", AutomaticTax: true}, key),
		"POST /v1/invoices expand[0]=payments customer=cus_1 automatic_tax[enabled]=true auto_advance=false pending_invoice_items_behavior=exclude discounts="},
	{"CreateInvoice", args(stripe.CreateInvoiceParams{Customer: "cus_1", PendingItems: true}, key),
		"POST /v1/invoices expand[0]=payments customer=cus_1 auto_advance=false pending_invoice_items_behavior=include discounts="},
	{"AddInvoiceLines", args("in_1", newLines, key), `POST /v1/invoices/in_1/add_lines expand[0]=payments
		lines[0][description]=Basic lines[0][discountable]=false lines[0][period][start]=1 lines[0][period][end]=2 lines[0][metadata][k]=v
		lines[0][price_data][product]=prod_1 lines[0][price_data][currency]=usd lines[0][price_data][unit_amount]=250
		lines[0][price_data][tax_behavior]=exclusive lines[0][quantity]=1 lines[1][amount]=0 lines[1][discountable]=false`},
	{"DeleteInvoice", args("in_1"), "DELETE /v1/invoices/in_1"},
	{"PayInvoice", args("in_1", stripe.PayInvoiceParams{OffSession: true}, key), "POST /v1/invoices/in_1/pay expand[0]=payments off_session=true"},
	{"PreviewInvoice", args(stripe.PreviewInvoiceParams{Customer: "cus_1", Lines: newLines, Currency: "usd", DefaultTaxRates: rates}, key),
		`POST /v1/invoices/create_preview expand[0]=payments customer=cus_1 currency=usd
		invoice_items[0][description]=Basic invoice_items[0][discountable]=false invoice_items[0][period][start]=1 invoice_items[0][period][end]=2
		invoice_items[0][metadata][k]=v invoice_items[0][price_data][product]=prod_1 invoice_items[0][price_data][currency]=usd
		invoice_items[0][price_data][unit_amount]=250 invoice_items[0][price_data][tax_behavior]=exclusive invoice_items[0][quantity]=1
		invoice_items[0][currency]=usd invoice_items[0][tax_rates][0]=txr_1
		invoice_items[1][amount]=0 invoice_items[1][discountable]=false invoice_items[1][currency]=usd invoice_items[1][tax_rates][0]=txr_1`},
	{"PreviewInvoice", args(stripe.PreviewInvoiceParams{Items: changes[1:2], Coupon: "HALF", DefaultTaxRates: rates}, key),
		`POST /v1/invoices/create_preview expand[0]=payments subscription_details[items][0][price]=price_b subscription_details[items][0][quantity]=1
		discounts[0][coupon]=HALF subscription_details[default_tax_rates][0]=txr_1`},
	{"PreviewInvoice", args(stripe.PreviewInvoiceParams{Subscription: "sub_1", AutomaticTax: true}, key),
		"POST /v1/invoices/create_preview expand[0]=payments subscription=sub_1 automatic_tax[enabled]=true"},
	{"ListPendingInvoiceItems", args("cus_1"), "GET /v1/invoiceitems limit=100 customer=cus_1 pending=true"},

	{"GetCoupon", args("HALF"), "GET /v1/coupons/HALF expand[0]=applies_to"},
	{"CreateCoupon", args(stripe.CreateCouponParams{
		ID: "COPY", Name: "Half", PercentOff: "12.5", Duration: "repeating", DurationInMonths: 2, MaxRedemptions: 1, Products: []string{"prod_1"}, Metadata: tag,
	}, key), `POST /v1/coupons expand[0]=applies_to id=COPY name=Half percent_off=12.5 duration=repeating duration_in_months=2 max_redemptions=1
		applies_to[products][0]=prod_1 metadata[k]=v`},
	{"CreateCoupon", args(stripe.CreateCouponParams{AmountOff: 300, Currency: "usd"}, key), "POST /v1/coupons expand[0]=applies_to amount_off=300 currency=usd"},
	{"DeleteCoupon", args("HALF"), "DELETE /v1/coupons/HALF"},

	{"CreateCheckoutSession", args(stripe.CreateCheckoutSessionParams{Mode: stripe.CheckoutPayment, PrefillCard: true}, key),
		"POST /v1/checkout/sessions mode=payment payment_intent_data[setup_future_usage]=on_session"},
	{"ListCharges", args("cus_1"), "GET /v1/charges limit=100 customer=cus_1"},
	{"GetDispute", args("du_1"), "GET /v1/disputes/du_1"},
	{"ListDisputes", args(stripe.ListDisputesParams{Charge: "ch_1"}), "GET /v1/disputes limit=100 charge=ch_1"},
	{"ListDisputes", args(stripe.ListDisputesParams{PaymentIntent: "pi_1"}), "GET /v1/disputes limit=100 payment_intent=pi_1"},
	{"CreateCreditNote", args(stripe.CreateCreditNoteParams{Invoice: "in_1", Amount: 300, Memo: "Prepaid", Metadata: tag}, key),
		"POST /v1/credit_notes invoice=in_1 amount=300 memo=Prepaid metadata[k]=v email_type=none"},
	{"ListCreditNotes", args(stripe.ListCreditNotesParams{Customer: "cus_1", Invoice: "in_1"}), "GET /v1/credit_notes limit=100 customer=cus_1 invoice=in_1"},
	{"CreateCreditNote", args(stripe.CreateCreditNoteParams{Invoice: "in_1", Amount: 200, Memo: "Prepaid", Metadata: tag}, key),
		"POST /v1/credit_notes invoice=in_1 amount=200 memo=Prepaid metadata[k]=v email_type=none"},
}

// accountCalls set an account up, and probe it.
var accountCalls = []call{
	{"CreateProduct", args(stripe.CreateProductParams{ID: "basic", Name: "Basic", Metadata: tag}, key), "POST /v1/products id=basic name=Basic metadata[k]=v"},
	{"GetProduct", args("prod_1"), "GET /v1/products/prod_1"},
	{"ArchiveProduct", args("prod_1", key), "POST /v1/products/prod_1 active=false"},
	{"CreatePrice", args(stripe.CreatePriceParams{
		Product: "prod_1", Currency: "usd", UnitAmount: 500, Interval: stripe.Month, LookupKey: "basic", TaxBehavior: "inclusive", Metadata: tag,
	}, key), "POST /v1/prices product=prod_1 currency=usd unit_amount=500 recurring[interval]=month lookup_key=basic tax_behavior=inclusive metadata[k]=v"},
	{"ArchivePrice", args("price_a", key), "POST /v1/prices/price_a active=false"},
	{"CreateTaxRate", args(stripe.CreateTaxRateParams{DisplayName: "VAT", Percentage: "7.7", Inclusive: true}, key), "POST /v1/tax_rates display_name=VAT percentage=7.7 inclusive=true"},
	{"ArchiveTaxRate", args("txr_1", key), "POST /v1/tax_rates/txr_1 active=false"},

	{"CreateWebhookEndpoint", args(stripe.CreateWebhookEndpointParams{URL: "https://example.com/", Description: "Purser", EnabledEvents: []string{"invoice.paid"}, Metadata: tag}, key),
		"POST /v1/webhook_endpoints url=https://example.com/ description=Purser enabled_events[0]=invoice.paid metadata[k]=v api_version=2026-08-26.dahlia"},
	{"UpdateWebhookEndpoint", args("we_1", stripe.UpdateWebhookEndpointParams{URL: "https://example.com/", EnabledEvents: []string{"*"}, Disabled: new(false)}, key),
		"POST /v1/webhook_endpoints/we_1 url=https://example.com/ enabled_events[0]=* disabled=false"},
	{"DeleteWebhookEndpoint", args("we_1"), "DELETE /v1/webhook_endpoints/we_1"},
	{"CreatePortalConfiguration", args(stripe.CreatePortalConfigurationParams{
		Name: "Purser", InvoiceHistory: true, PaymentMethodUpdate: true, SubscriptionCancel: true, Metadata: tag,
	}, key), `POST /v1/billing_portal/configurations name=Purser metadata[k]=v
		features[invoice_history][enabled]=true features[payment_method_update][enabled]=true features[subscription_cancel][enabled]=true
		features[subscription_cancel][mode]=at_period_end features[subscription_cancel][proration_behavior]=none`},
	{"ListPortalConfigurations", nil, "GET /v1/billing_portal/configurations limit=100"},

	{"CreateTestClock", args(stripe.CreateTestClockParams{Name: "Probe", FrozenTime: 17}, key), "POST /v1/test_helpers/test_clocks name=Probe frozen_time=17"},
	{"CreateCustomer", args(stripe.CreateCustomerParams{TestClock: "clock_1"}, key), "POST /v1/customers test_clock=clock_1"},
	{"GetTestClock", args("clock_1"), "GET /v1/test_helpers/test_clocks/clock_1"},
	{"AdvanceTestClock", args("clock_1", int64(18), key), "POST /v1/test_helpers/test_clocks/clock_1/advance frozen_time=18"},
	{"DeleteTestClock", args("clock_1"), "DELETE /v1/test_helpers/test_clocks/clock_1"},
}
