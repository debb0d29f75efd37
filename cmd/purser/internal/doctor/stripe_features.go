package doctor

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/purser-billing/purser/stripe"
)

// billingEvents are those without which Purser learns only late of an invoice, a card or a subscription.
var billingEvents = []string{
	"checkout.session.completed", "checkout.session.expired",
	"customer.deleted", "customer.updated",
	"customer.subscription.created", "customer.subscription.deleted", "customer.subscription.updated",
	"invoice.created", "invoice.deleted", "invoice.finalized", "invoice.marked_uncollectible", "invoice.overdue",
	"invoice.paid", "invoice.payment_failed", "invoice.updated", "invoice.voided",
	"payment_method.attached", "payment_method.automatically_updated", "payment_method.detached", "payment_method.updated",
}

// furtherEvents are those that billing works without, by the news that they bring.
var furtherEvents = []struct {
	news   string
	events []string
}{
	{"a refund made at Stripe, or one that fails", []string{"charge.refunded", "refund.created", "refund.failed", "refund.updated"}},
	{"a credit note", []string{"credit_note.created", "credit_note.updated", "credit_note.voided"}},
	{"a dispute", []string{"charge.dispute.closed", "charge.dispute.created", "charge.dispute.updated"}},
	{"a payment that is processing or needs the cardholder", []string{"invoice.payment_action_required", "payment_intent.processing"}},
}

// WebhookEvents are all the events that Purser's endpoint should send.
var WebhookEvents = allEvents()

func allEvents() []string {
	events := slices.Clone(billingEvents)
	for _, further := range furtherEvents {
		events = append(events, further.events...)
	}
	return events
}

// unsent returns those of the events that no endpoint sends.
func unsent(events []string, endpoints []stripe.WebhookEndpoint) []string {
	return slices.DeleteFunc(slices.Clone(events), func(event string) bool {
		return slices.ContainsFunc(endpoints, func(e stripe.WebhookEndpoint) bool {
			return slices.Contains(e.EnabledEvents, "*") || slices.Contains(e.EnabledEvents, event)
		})
	})
}

// checkEvents reports on what the enabled endpoints, of which there is at least one, send.
func checkEvents(r *report, endpoints []stripe.WebhookEndpoint) (complete bool) {
	const mend = "Add them to the endpoint in Stripe's Dashboard, or run purser init."
	url := bare(endpoints[0].URL)
	missing := unsent(WebhookEvents, endpoints)
	if len(unsent(billingEvents, endpoints)) > 0 {
		r.fail(mend, "The endpoint %s does not send %s.", url, strings.Join(missing, ", "))
		return false
	}
	for _, further := range furtherEvents {
		if missing := unsent(further.events, endpoints); len(missing) > 0 {
			r.warn(mend, "The endpoint %s does not send %s. Billing works, but Purser hears only late of %s.", url, strings.Join(missing, ", "), further.news)
		}
	}
	return len(missing) == 0
}

// checkFurtherPermissions names what a restricted key that can bill still lacks.
func checkFurtherPermissions(ctx context.Context, client *stripe.Client, r *report) {
	// Stripe checks the permission first, and then refuses a coupon that takes nothing off.
	_, writeCoupons := client.CreateCoupon(ctx, stripe.CreateCouponParams{}, "")
	_, writeNotes := client.CreateCreditNote(ctx, stripe.CreateCreditNoteParams{}, "") // for no invoice
	for _, p := range []struct {
		permission, without string
		err                 error
	}{
		{"write coupons", "a repeating or limited coupon cannot be carried over when a subscription is made again", writeCoupons},
		{"read credit notes", "Purser sees only each invoice's total of credit notes, not which part was a refund", peek(client.ListCreditNotes(ctx, stripe.ListCreditNotesParams{}))},
		{"write credit notes", "a prepayment that is too small for an open invoice does not come off it", writeNotes},
		{"read disputes", "Purser does not see whether a dispute was won or lost", peek(client.ListDisputes(ctx, stripe.ListDisputesParams{}))},
	} {
		switch {
		case errors.Is(p.err, stripe.ErrForbidden):
			r.warn("Give the restricted key that permission in Stripe's Dashboard.", "The key may not %s. Billing works, but %s.", p.permission, p.without)
		case p.err != nil && !errors.Is(p.err, stripe.ErrRefused):
			r.skip("Whether the key may %s cannot be told: %v.", p.permission, p.err)
		}
	}
}
