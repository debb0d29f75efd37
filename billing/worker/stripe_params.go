package worker

import (
	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/fromstripe"
	"github.com/purser-billing/purser/stripe"
)

func creation(w billing.CreateSubscription, tags map[string]string) stripe.CreateSubscriptionParams {
	return stripe.CreateSubscriptionParams{
		Customer: string(w.Customer), Items: lineItems(w.Items), Coupon: w.Coupon, BillingCycleAnchor: int64(w.Anchor),
		CollectionMethod: stripe.CollectionMethod(w.Method), DaysUntilDue: unlessZero(w.DaysUntilDue),
		PaymentBehavior: stripe.ErrorIfIncomplete, TrialEnd: int64(w.TrialEnd), Metadata: tags,
	}
}

func update(w billing.UpdateSubscription, tags map[string]string) stripe.UpdateSubscriptionParams {
	return stripe.UpdateSubscriptionParams{
		Items: fromstripe.ItemChanges(w.Items), ProrationBehavior: stripe.ProrationBehavior(w.Proration),
		CollectionMethod: stripe.CollectionMethod(w.Method), DaysUntilDue: unlessZero(w.DaysUntilDue),
		CancelAtPeriodEnd: w.CancelAtPeriodEnd, ClearCancelAt: w.ClearCancelAt,
		Paused: w.Paused, TrialEnd: int64(w.TrialEnd), Coupon: w.Coupon,
		DefaultPaymentMethod: unlessZero(string(w.Card)), Metadata: tags,
	}
}

func checkout(w billing.OpenCheckout, tags map[string]string) stripe.CreateCheckoutSessionParams {
	params := stripe.CreateCheckoutSessionParams{
		Mode: stripe.CheckoutMode(w.Mode), Customer: string(w.Customer), LineItems: lineItems(w.Items),
		SuccessURL: w.SuccessURL, CancelURL: w.CancelURL, ExpiresAt: int64(w.ExpiresAt),
		Coupon: w.Coupon, AllowPromotionCodes: w.PromotionCodes && w.Coupon == "",
		CollectTaxID: w.CollectTaxID, CollectBillingAddress: w.CollectAddress,
		TrialDays: w.TrialDays, Currency: string(w.Currency), SaveCard: w.Mode == billing.CheckoutPayment, Metadata: tags,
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
