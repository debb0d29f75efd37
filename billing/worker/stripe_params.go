package worker

import (
	"cmp"
	"encoding/json"
	"strings"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/fromstripe"
	"github.com/purser-billing/purser/billing/internal/terms"
	"github.com/purser-billing/purser/stripe"
)

func creation(w billing.CreateSubscription, tags map[string]string) stripe.CreateSubscriptionParams {
	tax := cmp.Or(w.Tax, &terms.Tax{})
	return stripe.CreateSubscriptionParams{
		Customer: string(w.Customer), Items: lineItems(w.Items), Coupon: w.Coupon, BillingCycleAnchor: int64(w.Anchor),
		CollectionMethod: stripe.CollectionMethod(w.Method), DaysUntilDue: unlessZero(w.DaysUntilDue),
		PaymentBehavior: stripe.ErrorIfIncomplete, TrialEnd: int64(w.TrialEnd), Metadata: tags,
		BillingDay: int64(w.BillingDay), ProrationBehavior: stripe.ProrationBehavior(w.Proration), OffSession: w.OffSession,
		Coupons: w.Coupons, AutomaticTax: tax.Automatic, DefaultTaxRates: tax.Rates,
	}
}

func update(w billing.UpdateSubscription, tags map[string]string) stripe.UpdateSubscriptionParams {
	tax := cmp.Or(w.Tax, &terms.Tax{})
	return stripe.UpdateSubscriptionParams{
		Items: fromstripe.ItemChanges(w.Items), ProrationBehavior: stripe.ProrationBehavior(w.Proration),
		CollectionMethod: stripe.CollectionMethod(w.Method), DaysUntilDue: unlessZero(w.DaysUntilDue),
		CancelAtPeriodEnd: w.CancelAtPeriodEnd, ClearCancelAt: w.ClearCancelAt,
		Paused: w.Paused, TrialEnd: int64(w.TrialEnd), Coupon: w.Coupon,
		DefaultPaymentMethod: unlessZero(string(w.Card)), Metadata: tags,
		CancelAt: int64(w.CancelAt), ResumesAt: int64(w.ResumesAt), OffSession: w.OffSession,
		AutomaticTax: tax.Automatic, DefaultTaxRates: tax.Rates,
	}
}

func draft(w billing.DraftInvoice, tags map[string]string) stripe.CreateInvoiceParams {
	if w.Subscription != "" {
		tags[fromstripe.SubscriptionTag] = string(w.Subscription)
	}
	tax := cmp.Or(w.Tax, &terms.Tax{})
	return stripe.CreateInvoiceParams{
		Customer: string(w.Customer), Currency: string(w.Currency), CollectionMethod: stripe.SendInvoice, DaysUntilDue: &w.DaysUntilDue,
		AutomaticTax: tax.Automatic, DefaultTaxRates: tax.Rates, Metadata: tags, PendingItems: w.PendingItems,
	}
}

// copyID names a coupon after its intent, by which it is found again.
func copyID(key string) string { return "purser_" + key[:min(len(key), 20)] }

func couponCopy(w billing.CopyCoupon, key string, tags map[string]string) stripe.CreateCouponParams {
	const maxName = 40
	tags["purser_copy_of"] = w.Coupon
	params := stripe.CreateCouponParams{
		ID: copyID(key), Name: strings.ToValidUTF8(w.Coupon[:min(len(w.Coupon), maxName)], ""),
		PercentOff: json.Number(w.Percent), AmountOff: w.Money.Amount, Currency: string(w.Money.Currency),
		Duration: "forever", DurationInMonths: int64(w.Months), MaxRedemptions: 1, Products: w.Products, Metadata: tags,
	}
	if w.Once {
		params.Duration = "once"
	} else if w.Months > 0 {
		params.Duration = "repeating"
	}
	return params
}

func checkout(w billing.OpenCheckout, tags map[string]string) stripe.CreateCheckoutSessionParams {
	params := stripe.CreateCheckoutSessionParams{
		Mode: stripe.CheckoutMode(w.Mode), Customer: string(w.Customer), LineItems: lineItems(w.Items),
		SuccessURL: w.SuccessURL, CancelURL: w.CancelURL, ExpiresAt: int64(w.ExpiresAt),
		Coupon: w.Coupon, AllowPromotionCodes: w.PromotionCodes && w.Coupon == "",
		CollectTaxID: w.CollectTaxID, CollectBillingAddress: w.CollectAddress,
		TrialDays: w.TrialDays, Currency: string(w.Currency), PrefillCard: w.Mode == billing.CheckoutPayment, Metadata: tags,
	}
	if w.Mode == billing.CheckoutSubscription {
		params.SubscriptionMetadata = tags
	}
	return params
}

func lineItems(changes []billing.ItemChange) []stripe.LineItem {
	var items []stripe.LineItem
	for _, change := range changes {
		items = append(items, stripe.LineItem{Price: string(change.Price), Quantity: change.Quantity})
	}
	return items
}

func unlessZero[T comparable](value T) *T {
	var zero T
	if value == zero {
		return nil
	}
	return &value
}
