package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/fromstripe"
	"github.com/purser-billing/purser/stripe"
)

// creditedTag names the invoice whose unused time a balance transaction is for.
const creditedTag = "purser_invoice"

var errNotTheirs = errors.New("the tenant has made no such payment")

// complete fills in what a write needs from outside, so that its intent holds all of it.
func (s *step) complete(ctx context.Context, write billing.Write) (billing.Write, error) {
	switch w := write.(type) {
	case billing.CreateCustomer:
		w.Name = cmp.Or(s.nostrName(ctx), w.Name)
		return w, nil
	case billing.OpenCheckout:
		if w.Coupon != "" || w.DiscountType == "" {
			break
		}
		coupon, err := s.couponFor(ctx, w.DiscountType)
		w.Coupon = coupon
		return w, err
	case billing.AddCharges:
		if !w.AutomaticTax {
			break
		}
		taxable, err := fromstripe.Taxable(ctx, s.stripe, w.Charges)
		w.Taxable = taxable
		return w, err
	}
	return write, nil
}

func (s *step) nostrName(ctx context.Context) (name string) {
	if s.robot == nil {
		return ""
	}
	var err error
	s.park(func() { name, err = s.robot.Name(ctx, string(s.tenant.ID)) })
	if err != nil {
		s.logger.Debug("no Nostr profile", s.fields(zap.Error(err))...)
	}
	return name
}

// couponFor finds the first valid coupon that lists a discount type in its metadata.
func (s *step) couponFor(ctx context.Context, discountType string) (string, error) {
	for coupon, err := range s.stripe.ListCoupons(ctx) {
		if err != nil {
			return "", err
		}
		types := strings.Split(coupon.Metadata["discountTypes"], ",")
		if coupon.Valid && slices.ContainsFunc(types, func(t string) bool { return strings.EqualFold(strings.TrimSpace(t), discountType) }) {
			return coupon.ID, nil
		}
	}
	return "", nil
}

// call makes the request that an intent stands for.
func (s *step) call(ctx context.Context, intent billing.Intent) (billing.WriteDone, error) {
	key, tags := intent.Key, map[string]string{fromstripe.TenantTag: string(s.tenant.ID), fromstripe.IntentTag: intent.Key}
	switch w := intent.Write.(type) {
	case billing.CreateCustomer:
		customer, err := s.stripe.CreateCustomer(ctx, stripe.CreateCustomerParams{Name: w.Name, Email: w.Email, Metadata: tags}, key)
		return billing.WriteDone{Object: customer.ID}, err
	case billing.UpdateEmail:
		_, err := s.stripe.UpdateCustomer(ctx, string(w.Customer), stripe.UpdateCustomerParams{Email: w.Email}, key)
		return billing.WriteDone{}, err
	case billing.CreditBalance:
		if w.Unused != nil {
			tags[creditedTag] = w.Unused.Invoice
		}
		credit, err := s.stripe.CreateBalanceTransaction(ctx, string(w.Customer), stripe.CreateBalanceTransactionParams{
			Amount: -w.Money.Amount, Currency: string(w.Money.Currency), Description: w.Description, Metadata: tags,
		}, key)
		return billing.WriteDone{Object: credit.ID}, err
	case billing.ChangeCard:
		return s.changeCard(ctx, w, key)

	case billing.CreateSubscription:
		return s.subscriptionDone(ctx)(s.stripe.CreateSubscription(ctx, creation(w, tags), key))
	case billing.UpdateSubscription:
		return s.subscriptionDone(ctx)(s.stripe.UpdateSubscription(ctx, string(w.Subscription), update(w, tags), key))
	case billing.CancelSubscription:
		return s.subscriptionDone(ctx)(s.stripe.CancelSubscription(ctx, string(w.Subscription),
			stripe.CancelSubscriptionParams{Prorate: w.Prorate, InvoiceNow: true}))
	case billing.MigrateSubscription:
		return s.subscriptionDone(ctx)(s.stripe.MigrateSubscription(ctx, string(w.Subscription), key))
	case billing.CopyCoupon:
		coupon, err := s.stripe.CreateCoupon(ctx, couponCopy(w, key, tags), key)
		return billing.WriteDone{Object: coupon.ID}, err

	case billing.DraftInvoice:
		return s.invoiceDone(ctx)(s.stripe.CreateInvoice(ctx, draft(w, tags), key))
	case billing.AddCharges:
		return s.invoiceDone(ctx)(s.stripe.AddInvoiceLines(ctx, string(w.Invoice), fromstripe.Charges(w.Charges, w.Currency, w.Taxable), key))
	case billing.DeleteDraft:
		return billing.WriteDone{}, s.stripe.DeleteInvoice(ctx, string(w.Invoice))
	case billing.FinalizeInvoice:
		return s.invoiceDone(ctx)(s.stripe.FinalizeInvoice(ctx, string(w.Invoice), stripe.FinalizeInvoiceParams{AutoAdvance: false}, key))
	case billing.TakeOverInvoice:
		return s.invoiceDone(ctx)(s.stripe.UpdateInvoice(ctx, string(w.Invoice), stripe.UpdateInvoiceParams{AutoAdvance: new(false)}, key))
	case billing.PayByCard:
		return s.invoiceDone(ctx)(s.stripe.PayInvoice(ctx, string(w.Invoice), stripe.PayInvoiceParams{PaymentMethod: string(w.Card)}, key))
	case billing.MarkPaid:
		return s.invoiceDone(ctx)(s.stripe.PayInvoiceOutOfBand(ctx, string(w.Invoice), key))
	case billing.PayFromTopUp:
		return s.invoiceDone(ctx)(s.stripe.PayInvoiceOutOfBand(ctx, string(w.Invoice), key))
	case billing.ReduceInvoice:
		note, err := s.stripe.CreateCreditNote(ctx, stripe.CreateCreditNoteParams{
			Invoice: string(w.Invoice), Amount: w.Amount, Memo: "Prepaid by Lightning, payment hash " + string(w.Hash), Metadata: tags,
		}, key)
		return billing.WriteDone{Object: note.ID}, err
	case billing.RefundCard:
		return s.refund(ctx, w, tags, key)

	case billing.OpenCheckout:
		session, err := s.stripe.CreateCheckoutSession(ctx, checkout(w, tags), key)
		return s.sessionDone(session.ID, session.URL), err
	case billing.ExpireCheckout:
		_, err := s.stripe.ExpireCheckoutSession(ctx, w.Session, key)
		return billing.WriteDone{}, err
	case billing.OpenInvoicePage:
		return s.openInvoicePage(ctx, w)
	case billing.OpenPortal:
		session, err := s.stripe.CreatePortalSession(ctx, stripe.CreatePortalSessionParams{
			Customer: string(w.Customer), ReturnURL: w.ReturnURL, Configuration: w.Configuration,
			Flow: stripe.PortalFlow(w.Flow), Subscription: string(w.Subscription),
		}, key)
		return s.sessionDone(session.ID, session.URL), err
	}
	return billing.WriteDone{}, fmt.Errorf("no Stripe request for %T", intent.Write)
}

// subscriptionDone turns the answer of a call into an outcome.
func (s *step) subscriptionDone(ctx context.Context) func(stripe.Subscription, error) (billing.WriteDone, error) {
	return func(read stripe.Subscription, err error) (billing.WriteDone, error) {
		if err != nil {
			return billing.WriteDone{Subscription: new(billing.Subscription)}, err
		}
		sub, err := s.subscription(ctx, read)
		return billing.WriteDone{Subscription: &sub}, afterWrite(err)
	}
}

// invoiceDone turns the answer of a call into an outcome.
func (s *step) invoiceDone(ctx context.Context) func(stripe.Invoice, error) (billing.WriteDone, error) {
	return func(read stripe.Invoice, err error) (billing.WriteDone, error) {
		if err != nil {
			return billing.WriteDone{Invoice: new(billing.Invoice)}, err
		}
		invoice, err := s.invoice(ctx, read)
		return billing.WriteDone{Invoice: &invoice}, afterWrite(err)
	}
}

// afterWrite keeps the refusal of a reading from passing for one of the write before it.
func afterWrite(err error) error {
	if err == nil {
		return nil
	}
	return errors.New(err.Error())
}

func refundDone(refund stripe.Refund) billing.WriteDone {
	return billing.WriteDone{
		Object: refund.ID, Payment: refund.PaymentIntent,
		Amount: billing.Money{Amount: refund.Amount, Currency: billing.Currency(refund.Currency)},
	}
}

func (s *step) sessionDone(id, url string) billing.WriteDone {
	return billing.WriteDone{Object: id, SealedURL: s.vault.Seal(string(s.tenant.ID), url)}
}

func (s *step) changeCard(ctx context.Context, w billing.ChangeCard, key string) (billing.WriteDone, error) {
	card, customer := string(w.Card), string(w.Customer)
	var err error
	switch w.Change {
	case billing.CardAttach:
		method, err := s.stripe.AttachPaymentMethod(ctx, card, customer, key)
		return billing.WriteDone{Object: method.ID, Card: new(fromstripe.Card(method))}, err
	case billing.CardDefault:
		_, err = s.stripe.UpdateCustomer(ctx, customer, stripe.UpdateCustomerParams{DefaultPaymentMethod: &card}, key)
	case billing.CardRemove:
		_, err = s.stripe.DetachPaymentMethod(ctx, card, key)
	}
	return billing.WriteDone{Object: card}, err
}

// refund first asks whose payment it is.
func (s *step) refund(ctx context.Context, w billing.RefundCard, tags map[string]string, key string) (billing.WriteDone, error) {
	payment := paymentOf(w)
	owner, err := s.payer(ctx, payment)
	if err != nil && !errors.Is(err, stripe.ErrRefused) {
		return billing.WriteDone{}, fmt.Errorf("read the payment: %w", err)
	}
	if owner != string(w.Customer) {
		return billing.WriteDone{}, errNotTheirs
	}
	params := stripe.CreateRefundParams{
		Charge: payment.Charge, PaymentIntent: payment.PaymentIntent, Reason: stripe.RefundReason(w.Refund.Reason), Metadata: tags,
	}
	if w.Amount != 0 {
		params.Amount = &w.Amount
	}
	refund, err := s.stripe.CreateRefund(ctx, params, key)
	return refundDone(refund), err
}

func paymentOf(w billing.RefundCard) stripe.ListRefundsParams {
	if strings.HasPrefix(w.Refund.Payment, "pi_") {
		return stripe.ListRefundsParams{PaymentIntent: w.Refund.Payment}
	}
	return stripe.ListRefundsParams{Charge: w.Refund.Payment}
}

func (s *step) payer(ctx context.Context, payment stripe.ListRefundsParams) (string, error) {
	if payment.PaymentIntent != "" {
		intent, err := s.stripe.GetPaymentIntent(ctx, payment.PaymentIntent)
		return intent.Customer, err
	}
	charge, err := s.stripe.GetCharge(ctx, payment.Charge)
	return charge.Customer, err
}
