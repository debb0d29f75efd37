package stripetest_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/purser-billing/purser/stripe/stripetest"
)

func (a *account) totals(customer string) (totals []int64) {
	for _, invoice := range a.BooksOf(customer).Invoices {
		totals = append(totals, invoice.Total)
	}
	return totals
}

func stamp(year int, month time.Month, day int) int64 {
	return time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix()
}

func TestOneOffInvoice(t *testing.T) {
	a := open(t)
	customer, _ := a.cardholder(stripetest.Succeeds)
	equal(t, a.SetCustomerCoupon(customer, "fifth"), nil)
	waiting := a.ok("POST invoiceitems", "customer="+customer, "amount=700", "currency=usd").has("invoice=null").id()
	product := a.ok("GET prices/price_basic").str("product")

	draft := a.ok("POST invoices", "customer="+customer, "metadata[k]=v").has("total=0", "auto_advance=false", "parent=null").id()
	path := "POST invoices/" + draft
	a.refuses(400, "type=recurring", path+"/add_lines", "lines[0][pricing][price]=price_basic")
	a.refuses(400, "expected currency", path+"/add_lines", "lines[0][amount]=5",
		"lines[1][price_data][product]="+product, "lines[1][price_data][currency]=eur", "lines[1][price_data][unit_amount]=1")
	a.ok(path+"/add_lines", "lines[0][amount]=1000", "lines[1][amount]=-100", "lines[2][discountable]=false", "lines[2][metadata][a]=b",
		"lines[2][period][start]=5", "lines[2][period][end]=9",
		"lines[2][price_data][product]="+product, "lines[2][price_data][currency]=usd", "lines[2][price_data][unit_amount]=300").
		has("subtotal=1200", "total=1000", "lines.data.2.period={end:9,start:5}", "lines.data.2.metadata.a=b")
	a.ok("GET invoiceitems", "customer="+customer, "pending=true").has("data.#.id=[" + waiting + "]")
	a.ok(path+"/finalize", "auto_advance=true").has("status=open")
	a.refuses(400, "Finalized", path+"/add_lines", "lines[0][amount]=5")
	a.refuses(400, "only delete draft", "DELETE invoices/"+draft)
	a.pass(time.Hour)
	equal(t, a.charged(), []int64{1000})
	content := a.Books().Contents[draft]
	equal(t, []any{content.Metadata["k"], content.Lines[0].Discount, content.Lines[2].Product}, []any{"v", int64(200), product})

	swept := a.ok("POST invoices", "customer="+customer, "pending_invoice_items_behavior=include", "discounts=").has("total=700").id()
	a.ok("GET invoiceitems/" + waiting).has("invoice=" + swept)
	a.ok("DELETE invoices/" + swept)
	a.refuses(404, "No such invoice", "GET invoices/"+swept)
	a.ok("GET invoiceitems", "customer="+customer).has("data.#.amount=[300,-100,1000]")
}

func TestProrationsWaitAsInvoiceItems(t *testing.T) {
	a := open(t)
	customer, _ := a.cardholder(stripetest.Succeeds)
	pending := func() answer { return a.ok("GET invoiceitems", "customer="+customer, "pending=true") }
	sub := a.subscribe(customer, "price_basic")
	opening := a.latestInvoice(sub)
	a.pass(15 * day)
	a.setQuantity(sub, "2")
	items := pending().has("data.#.amount=[500,-250]", "data.0.proration=true", "data.0.parent.subscription_details.subscription="+sub.id())
	a.pass(15 * day)
	const details = "lines.data.0.parent.subscription_item_details."
	a.latestInvoice(sub).has(details+"invoice_item="+items.str("data.1.id"), details+"proration_details.credited_items.invoice_line_items=["+opening.str("lines.data.0.id")+"]")
	pending().has("data=[]")

	a.setQuantity(sub, "3")
	a.ok("POST invoiceitems", "customer="+customer, "subscription="+sub.id(), "amount=70")
	a.ok("DELETE subscriptions/" + sub.id())
	pending().has("data.#.amount=[70]")

	sub = a.subscribe(customer, "price_growth")
	a.latestInvoice(sub).has("total=2570")
	a.ok("DELETE subscriptions/"+sub.id(), "prorate=true")
	left := pending().has("data.#.amount=[-2500]").str("data.0.id")
	equal(t, a.Books().Pending[0].InvoiceItem, left)
	a.latestInvoice(a.subscribe(customer, "price_basic")).has("total=-2000", details+"invoice_item="+left)
}

func TestCouponTerms(t *testing.T) {
	a := open(t)
	a.ok("POST coupons", "id=two", "percent_off=12.5", "duration=repeating", "duration_in_months=2", "max_redemptions=1").has("percent_off=12.5")
	a.ok("POST coupons", "id=soon", "percent_off=100", "duration=forever", fmt.Sprint("redeem_by=", start.Add(day).Unix()))
	repeating, early, inherited := a.customer(), a.customer(), a.customer()
	sub := a.subscribe(repeating, "price_growth", append(byInvoice, "items[0][quantity]=4", "discounts[0][coupon]=two", "discounts[1][coupon]=three")...)
	a.refuses(400, "used up", "POST subscriptions/"+sub.id(), "discounts[0][coupon]=two")
	a.subscribe(early, "price_basic", append(byInvoice, "discounts[0][coupon]=soon")...)
	equal(t, a.SetCustomerCoupon(inherited, must(a.AddCoupon(stripetest.Coupon{PercentOff: 10, Months: 1}))), nil)
	a.subscribe(inherited, "price_basic", byInvoice...)
	a.ok("DELETE coupons/two")

	a.pass(31 * day)
	a.ok("POST invoices/create_preview", "subscription="+sub.id()).has("total=10000")
	a.pass(31 * day)
	a.refuses(400, "expired", "POST subscriptions/"+sub.id(), "discounts[0][coupon]=soon")
	a.reread(sub).has("discounts=[]")
	a.ok("GET customers/" + inherited).has("discount=null")
	equal(t, a.totals(repeating), []int64{8450, 8750, 10000})
	equal(t, a.totals(early), []int64{0, 0, 0})
	equal(t, a.totals(inherited), []int64{450, 500, 500})
}

func TestCouponForOneProduct(t *testing.T) {
	a := open(t)
	product := a.ok("GET prices/price_basic").str("product")
	a.ok("POST coupons", "id=basic", "amount_off=900", "currency=usd", "applies_to[products][0]="+product).has("applies_to=")
	a.ok("GET coupons/basic", "expand[]=applies_to").has("applies_to.products=[" + product + "]")
	sub := a.subscribe(a.customer(), "price_basic", append(byInvoice, "items[1][price]=price_growth", "discounts[0][coupon]=basic")...)
	a.latestInvoice(sub).has("total=2500", "lines.data.0.discount_amounts.0.amount=500", "lines.data.1.discount_amounts=[]")
}

func TestTax(t *testing.T) {
	a := open(t)
	added, included := must(a.AddTaxRate("7.25", false)), must(a.AddTaxRate("25", true))
	subscribe := func(price string, params ...string) answer {
		return a.subscribe(a.customer(), price, append(params, byInvoice...)...)
	}
	// 2500 less a fifth is 2000, of which 400 is tax. The other rate is 7.25% of 1600.
	sub := subscribe("price_growth", "discounts[0][coupon]=fifth", "default_tax_rates[0]="+added, "default_tax_rates[1]="+included)
	a.latestInvoice(sub).has("total=2116", "total_excluding_tax=1600", "lines.data.0.taxes.#.amount=[116,400]", "lines.data.0.taxes.#.tax_behavior=[exclusive,inclusive]")
	a.pass(15 * day)
	a.setQuantity(sub, "2", always)
	a.latestInvoice(sub).has("lines.data.#.amount=[-1000,2000]", "total_taxes.#.amount=[58,200]", "total=1058")

	a.refuses(400, "Manual tax rates", "POST subscriptions/"+sub.id(), "automatic_tax[enabled]=true")
	a.ok("POST tax_rates/"+added, "active=false")
	a.refuses(400, "inactive", "POST invoices", "customer="+sub.str("customer"), "default_tax_rates[0]="+added)
	a.ok("POST invoices/create_preview", "subscription="+sub.id()).has("total=4232")

	equal(t, a.SetAutomaticTax("20"), nil)
	gross := a.ok("POST prices", "currency=usd", "unit_amount=1200", "product_data[name]=p", "recurring[interval]=month", "tax_behavior=inclusive").id()
	a.latestInvoice(subscribe("price_basic", "automatic_tax[enabled]=true", "items[1][price]="+gross)).has("total=1800", "total_taxes.#.amount=[100,200]")
	a.refuses(400, "four decimal places", "POST tax_rates", "display_name=x", "inclusive=false", "percentage=1e2")
}

func TestBillingDay(t *testing.T) {
	a := open(t)
	const config = "billing_cycle_anchor_config"
	onThe31st := append([]string{config + "[month]=1", config + "[day_of_month]=31", "proration_behavior=none"}, byInvoice...)
	customer := a.customer()
	sub := a.subscribe(customer, "price_year", onThe31st...).has("latest_invoice=null", fmt.Sprint("billing_cycle_anchor=", stamp(2028, 1, 31)))
	a.ok("POST subscriptions/"+sub.id(), "items[0][price]=price_basic", "proration_behavior=none").
		has(fmt.Sprintf("items.data.#.current_period_end=[%d,%d]", stamp(2028, 1, 31), stamp(2027, 4, 30)))

	// The trial ends on April 15, halfway from March 31 to April 30.
	tried := a.customer()
	a.subscribe(tried, "price_basic", append(onThe31st, "trial_period_days=14")...)
	a.pass(30 * day)
	a.latestInvoice(sub).has(fmt.Sprintf("lines.data.#.period=[{end:%d,start:%d}]", stamp(2027, 5, 31), stamp(2027, 4, 30)))
	equal(t, a.totals(customer), []int64{500})
	equal(t, a.totals(tried), []int64{0, 250, 500})
	a.refuses(400, "valid date", "POST subscriptions", "customer="+customer, "items[0][price]=price_basic", config+"[month]=2", config+"[day_of_month]=30")
}

func TestClassicMode(t *testing.T) {
	a := open(t)
	customer, _ := a.cardholder(stripetest.Succeeds)
	sub := a.subscribe(customer, "price_basic", "billing_mode[type]=classic")
	path := "POST subscriptions/" + sub.id()
	a.refuses(400, "interval fields must match", path, "items[0][price]=price_year")
	a.pass(15 * day)
	a.ok(path, "items[0][id]="+sub.str("items.data.0.id"), "items[0][price]=price_year", "proration_behavior=none").has(fmt.Sprint("billing_cycle_anchor=", a.now().Unix()))
	a.ok(path+"/migrate", "billing_mode[type]=flexible").has("billing_mode.type=flexible")
	a.refuses(400, "classic", path+"/migrate", "billing_mode[type]=flexible")
	a.ok(path, "items[0][price]=price_basic", "proration_behavior=none")
	equal(t, a.charged(), []int64{500, 36600})
}

func TestPriceSchemes(t *testing.T) {
	a := open(t)
	tiers := []string{"billing_scheme=tiered", "tiers[0][up_to]=2", "tiers[0][unit_amount]=500", "tiers[1][up_to]=inf", "tiers[1][unit_amount]=100"}
	for total, scheme := range map[string][]string{
		"1300": append([]string{"tiers_mode=graduated"}, tiers...),
		"500":  append([]string{"tiers_mode=volume"}, tiers...),
		"900":  {"unit_amount=300", "transform_quantity[divide_by]=2", "transform_quantity[round]=up"},
		"503":  {"unit_amount_decimal=100.5"},
	} {
		price := a.ok("POST prices", append(scheme, "currency=usd", "product_data[name]=p", "recurring[interval]=month")...).id()
		a.latestInvoice(a.subscribe(a.customer(), price, append(byInvoice, "items[0][quantity]=5")...)).has("total=" + total)
	}
}

func TestArchivedPriceKeepsRenewing(t *testing.T) {
	a := open(t)
	customer, _ := a.cardholder(stripetest.Succeeds)
	sub := a.subscribe(customer, "price_basic")
	a.ok("POST prices/price_basic", "active=false")
	a.refuses(400, "inactive", "POST subscriptions", "customer="+customer, "items[0][price]=price_basic")
	a.setQuantity(sub, "2", "proration_behavior=none").has("items.data.0.price.active=false")
	a.ok("GET events", "type=customer.subscription.created").has("data.0.data.object.items.data.0.price.active=true")
	a.pass(31 * day)
	equal(t, a.charged(), []int64{500, 1000})

	another := []string{"currency=usd", "unit_amount=1", "product_data[name]=p", "lookup_key=year"}
	a.refuses(400, "lookup key", "POST prices", another...)
	a.ok("POST prices", append(another, "transfer_lookup_key=true")...)
	a.ok("GET prices", "lookup_keys[]=year").has("data.#.unit_amount=[1]")
}
