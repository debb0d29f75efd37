package billing

import (
	"fmt"
	"maps"
	"slices"
)

// Survey is what Stripe's lists hold for one customer: its subscriptions that are
// not canceled, and its draft and open invoices.
type Survey struct {
	Subscriptions []Subscription
	Invoices      []Invoice
}

// Difference is one field on which Purser and Stripe disagree. A side that lacks
// the field is empty.
type Difference struct {
	Object string `json:"object"`
	Field  string `json:"field"`
	Purser string `json:"purser"`
	Stripe string `json:"stripe"`
}

// fields maps objects to their fields' values.
type fields map[string]map[string]string

// Differences compares what was last seen of the tenant with a survey.
func (t *Tenant) Differences(survey Survey) []Difference {
	ours, theirs := fields{}, fields{}
	if t.Subscription != nil {
		ours.addSubscription(*t.Subscription)
	}
	for _, sub := range survey.Subscriptions {
		if sub.Status.Live() && !slices.Contains(t.SecondSubscriptions, sub.ID) {
			theirs.addSubscription(sub)
		}
	}
	for _, id := range t.SecondSubscriptions {
		if !slices.ContainsFunc(survey.Subscriptions, func(s Subscription) bool { return s.ID == id }) {
			ours[string(id)] = map[string]string{"status": "live"}
		}
	}
	for _, invoice := range t.Invoices {
		if invoice.Status == InvoiceDraft || invoice.Status == InvoiceOpen {
			ours.addInvoice(*invoice)
		}
	}
	for _, invoice := range survey.Invoices {
		theirs.addInvoice(invoice)
	}

	var differences []Difference
	for _, object := range keysOfBoth(ours, theirs) {
		names := keysOfBoth(ours[object], theirs[object])
		if ours[object] == nil || theirs[object] == nil {
			names = []string{"status"}
		}
		for _, name := range names {
			if a, b := ours[object][name], theirs[object][name]; a != b {
				differences = append(differences, Difference{Object: object, Field: name, Purser: a, Stripe: b})
			}
		}
	}
	return differences
}

func (f fields) addSubscription(sub Subscription) {
	values := map[string]string{
		"status": string(sub.Status), "collection_method": string(sub.Method),
		"cancel_at_period_end": fmt.Sprint(sub.Ending()), "paused": fmt.Sprint(sub.Paused),
		"trial_end": fmt.Sprint(int64(sub.TrialEnd)), "current_period_end": fmt.Sprint(int64(sub.PeriodEnd())),
		"default_payment_method": string(sub.DefaultCard), "latest_invoice": string(sub.LatestInvoice),
		"coupon": sub.Coupon,
	}
	for _, item := range sub.Items {
		values["quantity of "+string(item.Price)] = fmt.Sprint(item.Quantity)
		values["item of "+string(item.Price)] = item.ID
	}
	f[string(sub.ID)] = values
}

func (f fields) addInvoice(invoice Invoice) {
	f[string(invoice.ID)] = map[string]string{
		"status": string(invoice.Status), "amount_remaining": fmt.Sprint(invoice.AmountRemaining),
		"auto_advance": fmt.Sprint(invoice.AutoAdvance), "attempt_count": fmt.Sprint(invoice.Attempts),
	}
}

func keysOfBoth[V any](a, b map[string]V) []string {
	keys := slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))
	slices.Sort(keys)
	return slices.Compact(keys)
}
