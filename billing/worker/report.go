package worker

import (
	"fmt"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/billing"
)

// Outcomes, as Config.OnPayment hears them.
const (
	outcomePaid    = "paid"
	outcomeRefused = "refused"
	outcomeUnknown = "unknown"
)

func (s *step) fields(more ...zap.Field) []zap.Field {
	return append([]zap.Field{
		zap.String("tenant", string(s.tenant.ID)),
		zap.String("event_id", fmt.Sprintf("%s/%d", s.tenant.ID, s.facts)),
		zap.Uint64("cause", s.Cause),
	}, more...)
}

// report tells the logs and metrics of a recorded fact. Routine ones stay out of the logs.
func (s *step) report(fact billing.Body) {
	info := func(message string, more ...zap.Field) { s.logger.Info(message, s.fields(more...)...) }
	switch fact := fact.(type) {
	case billing.Intent:
		info("writing", zap.String("write", billing.WriteName(fact.Write)))
	case billing.WriteDone:
		if fact.Invoice != nil {
			s.countCardPayment(*fact.Invoice)
		}
	case billing.WriteRefused:
		if fact.Code == billing.CodeCardDeclined {
			s.onPayment(billing.RailCard, outcomeRefused)
		}
	case billing.InvoicesRead:
		for _, invoice := range fact.Invoices {
			s.countCardPayment(invoice)
		}
	case billing.InvoicePreviewed:
		info("next invoice after a decrease", zap.Int64("total", fact.Total.Amount), zap.Int64("from_balance", fact.FromBalance))
		for _, line := range fact.Prorations {
			info("proration on the next invoice", zap.String("line", line.Description), zap.Int64("amount", line.Amount))
		}
	case billing.WalletAnswered:
		info("wallet answered", zap.String("outcome", string(fact.Outcome)), zap.String("why", fact.Message))
		s.onPayment(billing.RailLightning, walletOutcome(fact.Outcome))
	case billing.Bolt11Checked:
		if fact.Paid {
			info("bolt11 paid", zap.String("hash", string(fact.Hash)))
			s.onPayment(billing.RailLightning, outcomePaid)
		}
	case billing.CollectionFailed:
		info("no way to pay has worked", zap.String("invoice", string(fact.Invoice)))
	case billing.Suspended:
		info("suspended", zap.String("invoice", string(fact.Invoice)))
	case billing.Cleared:
		info("nothing is overdue any more")
	case billing.NoticeFailed:
		info("notice not delivered", zap.String("channel", string(fact.Channel)), zap.String("why", fact.Message))
	}
}

func walletOutcome(outcome billing.WalletOutcome) string {
	switch outcome {
	case billing.WalletProved:
		return outcomePaid
	case billing.WalletRefused:
		return outcomeRefused
	default:
		return outcomeUnknown
	}
}

// countCardPayment counts Stripe's own charges as well as ours, but no imported history.
func (s *step) countCardPayment(read billing.Invoice) {
	var known billing.Invoice
	if invoice := s.tenant.Invoice(read.ID); invoice != nil {
		known = *invoice
	}
	switch {
	case read.Created <= s.tenant.ImportedAt && known.ID == "":
	case read.CardPayment != "" && known.CardPayment == "":
		s.onPayment(billing.RailCard, outcomePaid)
	case read.Owing() && read.AutoAdvance && read.Attempts > known.Attempts:
		s.onPayment(billing.RailCard, outcomeRefused)
	}
}
