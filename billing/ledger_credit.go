package billing

import (
	"fmt"
	"strings"

	"github.com/purser-billing/purser/billing/internal/ledger"
)

// creditUnusedTime moves the balance until each paid invoice has had what its unused time is worth.
func (d *decider) creditUnusedTime() *Decision {
	if !d.booksKnown() || d.Customer.ID == "" {
		return nil
	}
	for _, write := range d.state().credits() {
		if write.Money.Amount < 0 && d.Subscription == nil && len(d.Ledger.Serving()) > 0 && !d.Terms.KeepsDay() {
			continue // the subscription to come bills a whole new period, and the old one's time is unused again
		}
		decision := d.onFreshBooks(write)
		if decision == nil {
			continue
		}
		if _, ready := decision.Action.(Write); ready && !d.fresh(d.ReturnsReadAt) {
			return d.do(ReadReturns{Customer: d.Customer.ID}, d.ChangedSeq) // the time may have been refunded
		}
		return decision
	}
	return nil
}

// credits lists what is due, in the order in which to give it.
func (s State) credits() (writes []CreditBalance) {
	for _, credit := range s.compare().Due() {
		writes = append(writes, CreditBalance{
			Customer: s.Tenant.Customer.ID, Money: Money{Amount: credit.Amount, Currency: s.currency()},
			Description: s.describeCredit(credit), Unused: &credit,
		})
	}
	return writes
}

func (s State) describeCredit(credit ledger.Credit) string {
	source := "before the import"
	if invoice := s.Tenant.Invoice(InvoiceID(credit.Invoice)); invoice != nil {
		source = "on invoice " + invoice.title()
	}
	switch {
	case credit.Amount < 0 && credit.Returned > 0:
		return fmt.Sprintf("Unused time paid for %s, taken back as it was refunded or is in use again", source)
	case credit.Amount < 0:
		return fmt.Sprintf("Unused time paid for %s, taken back as it is in use again", source)
	}
	const most = 2
	var parts []string
	for _, part := range credit.Parts[max(0, len(credit.Parts)-most):] {
		parts = append(parts, s.describe(part.Lot.Product, part.Quantity, part.Span))
	}
	if len(credit.Parts) > most {
		parts = append(parts, "and earlier time")
	}
	if credit.Credited+credit.Returned > 0 {
		parts = append(parts, fmt.Sprintf("less %s given back already", Money{credit.Credited + credit.Returned, s.currency()}))
	}
	return strings.TrimSuffix(fmt.Sprintf("Unused time paid for %s: %s", source, strings.Join(parts, "; ")), ": ")
}
