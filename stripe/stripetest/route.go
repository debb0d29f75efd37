package stripetest

import (
	"encoding/json"
	"net/http"
	"reflect"
	"strings"
)

var routes = []route{
	on("POST customers", (*Simulator).createCustomer),
	on("GET customers", (*Simulator).listCustomers),
	on("GET customers/*", retrieve[*customer]("customer")),
	on("POST customers/*", (*Simulator).updateCustomer),
	on("DELETE customers/*", (*Simulator).deleteCustomer),
	on("POST customers/*/balance_transactions", (*Simulator).createBalanceTransaction),
	on("GET customers/*/balance_transactions", (*Simulator).listBalanceTransactions),
	on("GET customers/*/payment_methods", (*Simulator).listCustomerCards),

	on("POST products", (*Simulator).createProduct),
	on("GET products", (*Simulator).listProducts),
	on("GET products/*", retrieve[*product]("product")),
	on("POST products/*", (*Simulator).updateProduct),
	on("POST prices", (*Simulator).createPrice),
	on("GET prices", (*Simulator).listPrices),
	on("GET prices/*", retrieve[*price]("price")),
	on("POST prices/*", (*Simulator).updatePrice),
	on("POST tax_rates", (*Simulator).createTaxRate),
	on("GET tax_rates/*", retrieve[*taxRate]("tax rate")),
	on("POST tax_rates/*", (*Simulator).updateTaxRate),
	on("POST coupons", (*Simulator).createCoupon),
	on("DELETE coupons/*", (*Simulator).deleteCoupon),
	on("GET coupons", (*Simulator).listCoupons),
	on("GET coupons/*", retrieve[*coupon]("coupon")),

	on("POST subscriptions", (*Simulator).createSubscription),
	on("GET subscriptions", (*Simulator).listSubscriptions),
	on("GET subscriptions/*", retrieve[*subscription]("subscription")),
	on("POST subscriptions/*", (*Simulator).updateSubscription),
	on("DELETE subscriptions/*", (*Simulator).cancelSubscription),
	on("POST subscriptions/*/migrate", (*Simulator).migrateSubscription),
	on("DELETE subscriptions/*/discount", (*Simulator).deleteSubscriptionDiscount),
	on("POST subscription_items", (*Simulator).createItem),
	on("GET subscription_items", (*Simulator).listItems),
	on("POST subscription_items/*", (*Simulator).updateItem),
	on("DELETE subscription_items/*", (*Simulator).deleteItem),

	on("POST invoices/create_preview", (*Simulator).previewInvoice),
	on("POST invoices", (*Simulator).createInvoice),
	on("POST invoices/*/add_lines", (*Simulator).addLines),
	on("DELETE invoices/*", (*Simulator).deleteInvoice),
	on("GET invoices", (*Simulator).listInvoices),
	on("GET invoices/*", retrieve[*invoice]("invoice")),
	on("GET invoices/*/lines", (*Simulator).listLines),
	on("POST invoices/*", (*Simulator).updateInvoice),
	on("POST invoices/*/finalize", (*Simulator).finalizeInvoice),
	on("POST invoices/*/pay", (*Simulator).payInvoice),
	on("POST invoices/*/void", (*Simulator).voidInvoice),
	on("POST invoices/*/mark_uncollectible", (*Simulator).writeOffInvoice),
	on("GET invoice_payments", (*Simulator).listInvoicePayments),
	on("POST invoiceitems", (*Simulator).createInvoiceItem),
	on("GET invoiceitems", (*Simulator).listInvoiceItems),
	on("GET invoiceitems/*", (*Simulator).getInvoiceItem),
	on("DELETE invoiceitems/*", (*Simulator).deleteInvoiceItem),
	on("POST credit_notes", (*Simulator).createCreditNote),
	on("GET credit_notes", (*Simulator).listCreditNotes),
	on("GET credit_notes/*", retrieve[*creditNote]("credit note")),
	on("POST credit_notes/*/void", (*Simulator).voidCreditNote),

	on("GET payment_methods", (*Simulator).listCards),
	on("GET payment_methods/*", retrieve[*card]("PaymentMethod")),
	on("POST payment_methods/*/attach", (*Simulator).attachCard),
	on("POST payment_methods/*/detach", (*Simulator).detachCard),
	on("GET charges", (*Simulator).listCharges),
	on("GET charges/*", retrieve[*charge]("charge")),
	on("GET payment_intents/*", retrieve[*paymentIntent]("payment_intent")),
	on("GET setup_intents/*", retrieve[*setupIntent]("setupintent")),
	on("POST refunds", (*Simulator).createRefund),
	on("GET refunds", (*Simulator).listRefunds),
	on("GET refunds/*", retrieve[*refund]("refund")),
	on("GET disputes", (*Simulator).listDisputes),
	on("GET disputes/*", retrieve[*dispute]("dispute")),
	on("POST disputes/*/close", (*Simulator).closeDispute),

	on("POST checkout/sessions", (*Simulator).createCheckout),
	on("GET checkout/sessions/*", retrieve[*checkout]("checkout.session")),
	on("POST checkout/sessions/*/expire", (*Simulator).expireCheckout),
	on("POST billing_portal/sessions", (*Simulator).createPortal),
	on("POST billing_portal/configurations", (*Simulator).createPortalConfiguration),
	on("GET billing_portal/configurations", (*Simulator).listPortalConfigurations),

	on("GET events", (*Simulator).listEvents),
	on("GET events/*", retrieve[*event]("event")),
	on("GET webhook_endpoints", (*Simulator).listEndpoints),
	on("POST webhook_endpoints", (*Simulator).createEndpoint),
	on("POST webhook_endpoints/*", (*Simulator).updateEndpoint),
	on("DELETE webhook_endpoints/*", (*Simulator).deleteEndpoint),

	on("POST test_helpers/test_clocks", (*Simulator).createClock),
	on("GET test_helpers/test_clocks", (*Simulator).listClocks),
	on("GET test_helpers/test_clocks/*", retrieve[*testClock]("test clock")),
	on("POST test_helpers/test_clocks/*/advance", (*Simulator).advanceClock),
	on("DELETE test_helpers/test_clocks/*", (*Simulator).deleteClock),
}

// action is a request whose parameters have passed validation. It runs under the lock.
type action func(*Simulator) (json.RawMessage, error)

type route struct {
	method string
	path   []string // after /v1, with * for the ID
	bind   func(id string, f *form) (action, error)
}

type noParams struct{}

// on routes a pattern to a handler, whose type P declares the parameters that it accepts.
func on[P, R any](pattern string, handler func(s *Simulator, id string, params P) (R, error)) route {
	method, path, _ := strings.Cut(pattern, " ")
	_, isList := any(*new(R)).(interface{ isList() })
	bind := func(id string, f *form) (action, error) {
		expansions, err := takeExpand(f, isList)
		if err != nil {
			return nil, err
		}
		var params P
		if err := f.decode(reflect.ValueOf(&params).Elem(), ""); err != nil {
			return nil, err
		}
		return func(s *Simulator) (json.RawMessage, error) {
			result, err := handler(s, id, params)
			if err != nil {
				return nil, err
			}
			body, err := json.Marshal(result)
			for i := 0; err == nil && i < len(expansions); i++ {
				body, err = s.expand(body, expansions[i])
			}
			return body, err
		}, nil
	}
	return route{method: method, path: strings.Split(path, "/"), bind: bind}
}

func retrieve[T object](kind string) func(*Simulator, string, noParams) (T, error) {
	return func(s *Simulator, id string, _ noParams) (T, error) { return find[T](s, kind, id, "") }
}

func bindRoute(method, path string, f *form) (action, error) {
	if rest, ok := strings.CutPrefix(path, "/v1/"); ok {
		segments := strings.Split(rest, "/")
		for _, r := range routes {
			if id, ok := r.match(method, segments); ok {
				return r.bind(id, f)
			}
		}
	}
	return nil, invalid("", "Unrecognized request URL (%s: %s).", method, path).withStatus(http.StatusNotFound)
}

func (r route) match(method string, segments []string) (id string, ok bool) {
	if method != r.method || len(segments) != len(r.path) {
		return "", false
	}
	for i, want := range r.path {
		if want == "*" {
			id = segments[i]
		} else if want != segments[i] {
			return "", false
		}
	}
	return id, true
}
