package worker

import (
	"context"
	"iter"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/fromstripe"
	"github.com/purser-billing/purser/stripe"
)

// readBack looks at Stripe for the effect of a write. The writes that it does not
// look for are harmless to repeat.
func (s *step) readBack(ctx context.Context, intent billing.Intent) (done billing.WriteDone, found bool, err error) {
	ours := func(metadata map[string]string) bool { return metadata[fromstripe.IntentTag] == intent.Key }
	switch w := intent.Write.(type) {
	case billing.CreateCustomer:
		// Unlike search, a listing by address does not lag.
		customer, found, err := first(s.stripe.ListCustomers(ctx, stripe.ListCustomersParams{Email: w.Email}),
			func(c stripe.Customer) bool { return c.Metadata[fromstripe.TenantTag] == string(s.tenant.ID) })
		return billing.WriteDone{Object: customer.ID}, found, err
	case billing.CreditBalance:
		credit, found, err := first(s.stripe.ListBalanceTransactions(ctx, string(w.Customer)),
			func(t stripe.BalanceTransaction) bool { return ours(t.Metadata) })
		return billing.WriteDone{Object: credit.ID}, found, err
	case billing.RefundCard:
		refund, found, err := first(s.stripe.ListRefunds(ctx, paymentOf(w)), func(r stripe.Refund) bool { return ours(r.Metadata) })
		return refundDone(refund), found, err
	case billing.ChangeCard:
		if w.Change == billing.CardRemove {
			card, err := s.stripe.GetPaymentMethod(ctx, string(w.Card))
			return billing.WriteDone{Object: card.ID}, err == nil && card.Customer == "", err
		}

	case billing.CreateSubscription:
		sub, found, err := first(
			s.stripe.ListSubscriptions(ctx, stripe.ListSubscriptionsParams{Customer: string(w.Customer), Status: stripe.SubscriptionAll}),
			func(sub stripe.Subscription) bool { return ours(sub.Metadata) })
		done, err := s.subscriptionDone(ctx)(sub, err)
		return done, found, err
	case billing.MigrateSubscription:
		done, err := s.subscriptionDone(ctx)(s.stripe.GetSubscription(ctx, string(w.Subscription)))
		return done, done.Subscription.Flexible, err
	case billing.CopyCoupon:
		coupon, err := s.stripe.GetCoupon(ctx, copyID(intent.Key))
		return billing.WriteDone{Object: coupon.ID}, err == nil, err
	case billing.UpdateSubscription:
		sub, err := s.stripe.GetSubscription(ctx, string(w.Subscription))
		done, err := s.subscriptionDone(ctx)(sub, err)
		return done, ours(sub.Metadata), err
	case billing.CancelSubscription:
		done, err := s.subscriptionDone(ctx)(s.stripe.GetSubscription(ctx, string(w.Subscription)))
		return done, done.Subscription.Status == billing.SubscriptionCanceled, err

	case billing.DraftInvoice:
		invoice, found, err := first(s.stripe.ListInvoices(ctx, stripe.ListInvoicesParams{Customer: string(w.Customer)}),
			func(invoice stripe.Invoice) bool { return ours(invoice.Metadata) })
		done, err := s.invoiceDone(ctx)(invoice, err)
		return done, found, err
	case billing.AddCharges:
		done, err := s.invoiceDone(ctx)(s.stripe.GetInvoice(ctx, string(w.Invoice)))
		return done, w.ShownBy(*done.Invoice), err
	case billing.PayByCard:
		done, err := s.invoiceDone(ctx)(s.stripe.GetInvoice(ctx, string(w.Invoice)))
		return done, done.Invoice.CardPayment != "", err
	case billing.MarkPaid:
		return s.readBackOutOfBand(ctx, w.Invoice)
	case billing.PayFromTopUp:
		return s.readBackOutOfBand(ctx, w.Invoice)
	case billing.ReduceInvoice:
		note, found, err := first(s.stripe.ListCreditNotes(ctx, stripe.ListCreditNotesParams{Invoice: string(w.Invoice)}),
			func(note stripe.CreditNote) bool { return ours(note.Metadata) })
		return billing.WriteDone{Object: note.ID}, found, err
	}
	return billing.WriteDone{}, false, nil
}

// readBackOutOfBand finds nothing if a card has paid meanwhile, which leaves the sats to be credited.
func (s *step) readBackOutOfBand(ctx context.Context, id billing.InvoiceID) (billing.WriteDone, bool, error) {
	done, err := s.invoiceDone(ctx)(s.stripe.GetInvoice(ctx, string(id)))
	return done, done.Invoice.Status == billing.InvoicePaid && done.Invoice.CardPayment == "", err
}

func first[T any](list iter.Seq2[T, error], match func(T) bool) (element T, found bool, err error) {
	for candidate, err := range list {
		if err != nil {
			return element, false, err
		}
		if match(candidate) {
			return candidate, true, nil
		}
	}
	return element, false, nil
}
