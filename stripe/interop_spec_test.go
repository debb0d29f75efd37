//go:build interop

package stripe_test

import (
	"debug/buildinfo"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/purser-billing/purser/stripe"
)

// spec is the part of Stripe's OpenAPI document that these tests read.
type spec struct {
	Info  struct{ Version string }
	Paths map[string]map[string]struct {
		Parameters []struct {
			Name   string
			Schema *schema
		}
		RequestBody struct {
			Content map[string]struct{ Schema *schema }
		}
	}
	Components struct{ Schemas map[string]*schema }
}

type schema struct {
	Ref                  string `json:"$ref"`
	Type                 string
	Enum                 []any
	AnyOf                []*schema
	Items                *schema
	Properties           map[string]*schema
	AdditionalProperties json.RawMessage
}

// loadSpec reads the document from the source that the mock was built from.
func loadSpec(t *testing.T) spec {
	t.Helper()
	info, err := buildinfo.ReadFile(mockBinary(t))
	if err != nil {
		t.Fatal(err)
	}
	download := exec.CommandContext(t.Context(), "go", "mod", "download", "-json", info.Main.Path+"@"+info.Main.Version)
	download.Dir = t.TempDir()
	output, err := download.Output()
	if err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	var module struct{ Dir string }
	if err := json.Unmarshal(output, &module); err != nil {
		t.Fatal(err)
	}
	document, err := os.ReadFile(filepath.Join(module.Dir, "embedded", "openapi", "spec3.json"))
	if err != nil {
		t.Fatal(err)
	}
	var s spec
	if err := json.Unmarshal(document, &s); err != nil {
		t.Fatal(err)
	}
	return s
}

// has reports whether the path exists below in and, if a value is given, may take it.
func (s spec) has(in *schema, path []string, value ...string) bool {
	switch {
	case in == nil:
		return false
	case in.Ref != "":
		return s.has(s.Components.Schemas[strings.TrimPrefix(in.Ref, "#/components/schemas/")], path, value...)
	case in.AnyOf != nil:
		return slices.ContainsFunc(in.AnyOf, func(option *schema) bool { return s.has(option, path, value...) })
	case len(path) == 0 && len(value) == 0:
		return true
	case len(path) == 0:
		return in.Type != "object" && in.Type != "array" && (in.Enum == nil || slices.Contains(in.Enum, any(value[0])))
	case in.Type == "array":
		return s.has(in.Items, path[1:], value...)
	case strings.HasPrefix(string(in.AdditionalProperties), "{"):
		return len(path) == 1
	}
	return s.has(in.Properties[path[0]], path[1:], value...)
}

// unknownParameters takes a request in the notation of the table of calls.
func (s spec) unknownParameters(request string) []string {
	words := strings.Fields(request)
	known := &schema{Properties: map[string]*schema{}}
	if operation, found := s.Paths[s.route(words[1])][strings.ToLower(words[0])]; found {
		known.AnyOf = []*schema{operation.RequestBody.Content["application/x-www-form-urlencoded"].Schema}
		for _, p := range operation.Parameters {
			known.AnyOf = append(known.AnyOf, &schema{Properties: map[string]*schema{p.Name: p.Schema}})
		}
	}
	return slices.DeleteFunc(words[2:], func(parameter string) bool {
		name, value, _ := strings.Cut(parameter, "=")
		return s.has(known, strings.Split(strings.ReplaceAll(name, "]", ""), "["), value)
	})
}

func (s spec) route(path string) string {
	if s.Paths[path] != nil {
		return path
	}
	for route := range s.Paths {
		if slices.EqualFunc(strings.Split(route, "/"), strings.Split(path, "/"), func(want, got string) bool {
			return want == got || strings.HasPrefix(want, "{")
		}) {
			return route
		}
	}
	return ""
}

// fieldPaths lists the JSON fields that a type reads through its tags.
func fieldPaths(t reflect.Type, prefix string) []string {
	switch {
	case t.Kind() == reflect.Pointer:
		return fieldPaths(t.Elem(), prefix)
	case t.Kind() == reflect.Slice:
		return fieldPaths(t.Elem(), prefix+".0")
	case t.Kind() != reflect.Struct:
		return []string{prefix}
	}
	var paths []string
	for field := range t.Fields() {
		if name := field.Tag.Get("json"); name != "-" {
			paths = append(paths, fieldPaths(field.Type, prefix+"."+name)...)
		}
	}
	return paths
}

// stripe-mock lets unknown nested parameters pass, and a misspelled field decodes
// as zero without complaint. The document behind the mock catches both.
func TestInteropOpenAPI(t *testing.T) {
	t.Parallel()
	s := loadSpec(t)
	if s.Info.Version != stripe.APIVersion {
		t.Fatalf("the document describes %s", s.Info.Version)
	}
	for _, c := range calls {
		if unknown := s.unknownParameters(c.want); len(unknown) > 0 {
			t.Errorf("%s sends %q", c.method, unknown)
		}
	}
	if unknown := s.unknownParameters("GET /v1/invoice_payments payment[type]=payment_intent payment[payment_intent]=pi_1"); len(unknown) > 0 {
		t.Errorf("InvoiceOfPayment sends %q", unknown)
	}
	const wrong = "POST /v1/subscriptions/sub_1 items[0][amount]=1 pause_collection[behavior]=sleep items="
	if unknown := s.unknownParameters(wrong); len(unknown) != 3 {
		t.Errorf("of three wrong parameters, only %q were noticed", unknown)
	}

	// First those that UnmarshalJSON methods read, which have no tag to find.
	paths := strings.Fields(`
		customer.invoice_settings.default_payment_method discount.source.coupon subscription.items.has_more
		invoice.parent.subscription_details.subscription invoice.lines.has_more invoice.payments.data.0.status
		invoice.payments.data.0.payment.payment_intent invoice.payments.data.0.payment.charge line_item.pricing.price_details.price
		line_item.parent.invoice_item_details.proration line_item.parent.subscription_item_details.proration
		line_item.parent.invoice_item_details.invoice_item line_item.parent.subscription_item_details.invoice_item
		line_item.parent.subscription_item_details.proration_details.credited_items.invoice_line_items
		line_item.parent.invoice_item_details.proration_details.credited_items.invoice line_item.metadata
		line_item.discount_amounts.0.amount line_item.taxes.0.amount line_item.taxes.0.tax_behavior invoice.payments.data.0.is_default
		invoice.payments.data.0.invoice invoiceitem.parent.subscription_details.subscription invoiceitem.pricing.price_details.price
		coupon.applies_to.products credit_note.refunds.0.amount_refunded subscription.automatic_tax.enabled subscription.default_tax_rates.0.id
		subscription_item.price.recurring.usage_type subscription_item.price.transform_quantity subscription_item.price.unit_amount_decimal
		payment_intent.status payment_intent.latest_charge payment_intent.payment_method payment_intent.last_payment_error.code
		payment_intent.last_payment_error.decline_code payment_intent.last_payment_error.payment_method.id`)
	objects := &schema{Properties: map[string]*schema{}}
	for name, object := range map[string]any{
		"customer": stripe.Customer{}, "customer_balance_transaction": stripe.BalanceTransaction{}, "subscription": stripe.Subscription{},
		"subscription_item": stripe.SubscriptionItem{}, "discount": stripe.Discount{}, "invoice": stripe.Invoice{}, "line_item": stripe.InvoiceLine{},
		"payment_method": stripe.PaymentMethod{}, "coupon": stripe.Coupon{}, "checkout.session": stripe.CheckoutSession{},
		"billing_portal.session": stripe.PortalSession{}, "charge": stripe.Charge{}, "payment_intent": stripe.PaymentIntent{},
		"refund": stripe.Refund{}, "event": stripe.RawEvent{}, "webhook_endpoint": stripe.WebhookEndpoint{},
		"invoiceitem": stripe.InvoiceItem{}, "credit_note": stripe.CreditNote{}, "dispute": stripe.Dispute{}, "product": stripe.Product{},
		"billing_portal.configuration": stripe.PortalConfiguration{}, "test_helpers.test_clock": stripe.TestClock{},
	} {
		root := strings.ReplaceAll(name, ".", "_")
		objects.Properties[root] = &schema{AnyOf: []*schema{s.Components.Schemas[name], s.Components.Schemas["deleted_"+name]}}
		paths = append(paths, fieldPaths(reflect.TypeOf(object), root)...)
	}
	for _, path := range paths {
		if !s.has(objects, strings.Split(path, ".")) {
			t.Errorf("Stripe sends no %s", path)
		}
	}
	if s.has(objects, []string{"invoice", "paid_out_of_band"}) {
		t.Error("a field that Stripe has removed was not noticed")
	}
}
