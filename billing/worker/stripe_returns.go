package worker

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/stripe"
)

// readReturns goes by the customer's charges, as refunds and disputes cannot be listed by customer.
func (s *step) readReturns(ctx context.Context, read billing.ReadReturns) (billing.Body, error) {
	fact := billing.ReturnsRead{AsOf: s.tenant.Seq}
	charges, err := stripe.Collect(s.stripe.ListCharges(ctx, string(read.Customer)))
	if err != nil {
		return s.unlessCustomerGone(ctx, err)
	}
	for _, charge := range slices.Backward(charges) {
		if err := errors.Join(s.addRefunds(ctx, &fact, charge), s.addDisputes(ctx, &fact, charge)); err != nil {
			return nil, err
		}
	}
	if err := s.addFormerDisputes(ctx, &fact, charges); err != nil {
		return nil, err
	}
	fact.CreditNotes, err = s.newCreditNotes(ctx, read.Customer)
	return fact, err
}

func paymentID(charge stripe.Charge) string { return cmp.Or(charge.PaymentIntent, charge.ID) }

func (s *step) addRefunds(ctx context.Context, fact *billing.ReturnsRead, charge stripe.Charge) error {
	known := map[string]bool{}
	for _, refund := range s.tenant.Refunds {
		if refund.Payment == charge.ID || refund.Payment == paymentID(charge) {
			known[refund.ID] = true
		}
	}
	if charge.AmountRefunded == 0 && len(known) == 0 {
		return nil
	}
	refunds, err := stripe.Collect(s.stripe.ListRefunds(ctx, stripe.ListRefundsParams{Charge: charge.ID}))
	for _, refund := range slices.Backward(refunds) {
		switch failed := refund.Status == "failed" || refund.Status == "canceled"; {
		case failed && known[refund.ID]:
			fact.Failed = append(fact.Failed, refund.ID)
		case !failed && !known[refund.ID]:
			fact.Refunds = append(fact.Refunds, billing.Refund{
				ID: refund.ID, Payment: paymentID(charge), Rail: billing.RailCard, Reason: refund.Reason, At: billing.Time(refund.Created),
				Money: billing.Money{Amount: refund.Amount, Currency: billing.Currency(refund.Currency)},
			})
		}
	}
	return err
}

func (s *step) addDisputes(ctx context.Context, fact *billing.ReturnsRead, charge stripe.Charge) error {
	if !charge.Disputed {
		return nil
	}
	disputes, err := stripe.Collect(s.stripe.ListDisputes(ctx, stripe.ListDisputesParams{Charge: charge.ID}))
	if errors.Is(err, stripe.ErrForbidden) {
		currency := string(s.tenant.Customer.Currency)
		disputes, err = []stripe.Dispute{{ID: charge.ID, Status: "unknown", Amount: charge.Amount, Currency: currency, Created: int64(s.now())}}, nil
	}
	for _, read := range disputes {
		if slices.ContainsFunc(s.tenant.Disputes, func(known billing.Dispute) bool { return known.ID == read.ID && known.Status == read.Status }) {
			continue
		}
		fact.Disputes = append(fact.Disputes, billing.Dispute{
			ID: read.ID, Payment: paymentID(charge), Card: billing.CardID(charge.PaymentMethod), Status: read.Status, At: billing.Time(read.Created),
			Money: billing.Money{Amount: read.Amount, Currency: billing.Currency(read.Currency)},
		})
	}
	return err
}

// addFormerDisputes follows to their end the disputes over a deleted customer's charges.
func (s *step) addFormerDisputes(ctx context.Context, fact *billing.ReturnsRead, current []stripe.Charge) error {
	for _, dispute := range s.tenant.Disputes {
		listed := slices.ContainsFunc(current, func(charge stripe.Charge) bool { return paymentID(charge) == dispute.Payment })
		if listed || slices.Contains([]string{"won", "lost", "unknown"}, dispute.Status) {
			continue
		}
		read, err := s.stripe.GetDispute(ctx, dispute.ID)
		switch {
		case errors.Is(err, stripe.ErrForbidden), errors.Is(err, stripe.ErrNotFound):
		case err != nil:
			return err
		case read.Status != dispute.Status:
			dispute.Status = read.Status
			fact.Disputes = append(fact.Disputes, dispute)
		}
	}
	return nil
}

// newCreditNotes returns the sums that differ from those on record.
func (s *step) newCreditNotes(ctx context.Context, customer billing.CustomerID) (map[billing.InvoiceID]int64, error) {
	sums := map[billing.InvoiceID]int64{}
	notes, err := stripe.Collect(s.stripe.ListCreditNotes(ctx, stripe.ListCreditNotesParams{Customer: string(customer)}))
	if errors.Is(err, stripe.ErrForbidden) {
		notes, err = s.impliedCreditNotes(ctx, customer)
	}
	for _, note := range notes {
		if note.Status != "void" {
			sums[billing.InvoiceID(note.Invoice)] += note.PostPaymentAmount - note.Refunded
		}
	}
	for id, sum := range sums {
		if known := s.tenant.Invoice(id); known != nil && known.Collection.CreditNotes == sum {
			delete(sums, id)
		}
	}
	return sums, err
}

// impliedCreditNotes makes do with the invoices' own sums, for a key that may not read
// credit notes. Any refund of such an invoice is taken to be part of its notes.
func (s *step) impliedCreditNotes(ctx context.Context, customer billing.CustomerID) (notes []stripe.CreditNote, err error) {
	for invoice, err := range s.stripe.ListInvoices(ctx, stripe.ListInvoicesParams{Customer: string(customer), Status: stripe.InvoicePaid}) {
		if err != nil {
			return nil, err
		}
		if invoice.PostPaymentCreditNotes == 0 {
			continue
		}
		note := stripe.CreditNote{Invoice: invoice.ID, PostPaymentAmount: invoice.PostPaymentCreditNotes}
		if invoice.PaymentIntent != "" {
			refunds, err := stripe.Collect(s.stripe.ListRefunds(ctx, stripe.ListRefundsParams{PaymentIntent: invoice.PaymentIntent}))
			if err != nil {
				return nil, err
			}
			for _, refund := range refunds {
				note.Refunded = min(note.PostPaymentAmount, note.Refunded+refund.Amount)
			}
		}
		notes = append(notes, note)
	}
	return notes, nil
}
