package story

import (
	"fmt"
	"math/big"
	"strings"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/ledger"
	"github.com/purser-billing/purser/billing/internal/period"
)

// books words the ledger's own records, and what was read for it.
func (n *narrator) books(body billing.Body) line {
	switch b := body.(type) {
	case billing.SetComped:
		return say(KindAccount, "The tenant is %s.", either(b.Comped, "comped, and billed nothing", "no longer comped"))
	case billing.TermsReviewed:
		return murmur(KindSubscription, "Brought the terms up to date.")
	case billing.CouponFound:
		if b.Coupon == "" {
			return say(KindSubscription, "No coupon at Stripe is for the discount type %q.", b.DiscountType)
		}
		return say(KindSubscription, "The discount type %q has the coupon %s.", b.DiscountType, b.Coupon)
	case billing.LedgerPrepared:
		return murmur(KindSystem, "Set out to read everything from Stripe for the ledger.")
	case billing.LedgerOpened:
		return murmur(KindSystem, "Opened the ledger. What was billed before %s stays as it is.", b.At)
	case billing.LedgerClosed:
		return murmur(KindSystem, "The time before %s is settled.", day(billing.Time(b.Since)))
	case billing.PendingItemsRead:
		return murmur(KindInvoice, "Stripe has %s waiting for the next invoice.", count(len(b.Items), "proration"))
	case billing.ReturnsRead:
		return news(KindPayment, "refunds and disputes", n.returnsNews(b))
	}
	return line{}
}

func (n *narrator) returnsNews(read billing.ReturnsRead) (found []string) {
	for _, refund := range read.Refunds {
		found = append(found, fmt.Sprintf("%s of payment %s was refunded at Stripe", refund.Money, refund.Payment))
	}
	for _, id := range read.Failed {
		found = append(found, fmt.Sprintf("Refund %s failed", id))
	}
	for _, dispute := range read.Disputes {
		found = append(found, fmt.Sprintf("A dispute over %s of payment %s stands as %s", dispute.Money, dispute.Payment, strings.ReplaceAll(dispute.Status, "_", " ")))
	}
	for _, invoice := range n.Tenant.Invoices {
		if amount, ok := read.CreditNotes[invoice.ID]; ok {
			found = append(found, fmt.Sprintf("Credit notes give back %s of invoice %s", billing.Money{Amount: amount, Currency: invoice.Currency}, invoice.ID))
		}
	}
	return found
}

// ledgerPhrase returns the zero phrase for a write that is not the ledger's.
func (n *narrator) ledgerPhrase(write billing.Write) phrase {
	switch w := write.(type) {
	case billing.DraftInvoice:
		return phrase{KindInvoice, "draft", "Drafted", "an invoice for time that Stripe does not bill"}
	case billing.AddCharges:
		var charges []billing.Line
		for _, charge := range w.Charges {
			charges = append(charges, billing.Line{Description: charge.Description, Amount: charge.Amount})
		}
		return phrase{KindInvoice, "put", "Put", fmt.Sprintf("%s on invoice %s", lines(charges, w.Currency), w.Invoice)}
	case billing.PayFromTopUp:
		return phrase{KindPayment, "pay", "Paid", n.owed(w.Invoice) + " from a prepayment"}
	case billing.ReduceInvoice:
		return phrase{KindPayment, "take", "Took", fmt.Sprintf("a prepayment of %s off %s", billing.Money{Amount: w.Amount, Currency: n.Balance().Currency}, n.owed(w.Invoice))}
	case billing.DeleteDraft:
		return phrase{KindInvoice, "delete", "Deleted", fmt.Sprintf("the empty draft %s", w.Invoice)}
	case billing.CopyCoupon:
		return phrase{KindSubscription, "copy", "Copied", fmt.Sprintf("coupon %s, to carry its discount on%s", w.Coupon, either(w.Months == 0, "", " for "+count(w.Months, "month")))}
	case billing.MigrateSubscription:
		return phrase{KindSubscription, "move", "Moved", fmt.Sprintf("subscription %s to Stripe's flexible billing mode", w.Subscription)}
	}
	return phrase{}
}

// workings shows the arithmetic of a charge or a credit.
func (n *narrator) workings(write billing.Write) string {
	var steps []string
	switch w := write.(type) {
	case billing.AddCharges:
		for _, c := range w.Charges {
			if c.Product == "" || c.ForUsage() {
				continue
			}
			amount := func(amount int64) billing.Money { return billing.Money{Amount: amount, Currency: w.Currency} }
			steps = append(steps, fmt.Sprintf("%s from %s: %d × %s × %s of %s days%s = %s", n.Catalog.ProductTitle(c.Product), billing.Time(c.From),
				c.Quantity, amount(c.Price.Amount), days(c.Span), days(c.Period), either(c.Discount == 0, "", ", less a discount of "+amount(c.Discount).String()), amount(c.Amount)))
		}
	case billing.CreditBalance:
		if w.Unused != nil {
			steps = n.creditWorkings(*w.Unused, w.Money.Currency)
		}
	}
	return sentences(steps...)
}

func (n *narrator) creditWorkings(credit ledger.Credit, currency billing.Currency) (steps []string) {
	amount := func(amount int64) billing.Money { return billing.Money{Amount: amount, Currency: currency} }
	for _, part := range credit.Parts {
		lot := part.Lot
		steps = append(steps, fmt.Sprintf("%s from %s: its line cost %s, × %d of %d × %s of %s days = %s", n.Catalog.ProductTitle(lot.Product), billing.Time(part.From),
			amount(lot.Amount), part.Quantity, lot.Quantity, days(part.Span), days(lot.Span), amount(part.Amount)))
	}
	sum := fmt.Sprintf("Unused in all: %s", amount(credit.Unused))
	if credit.Returned != 0 {
		sum += fmt.Sprintf(", less up to %s refunded", amount(credit.Returned))
	}
	if credit.Credited != 0 {
		sum += fmt.Sprintf(", less %s credited before", amount(credit.Credited))
	}
	return append(steps, fmt.Sprintf("%s = %s", sum, amount(credit.Amount)))
}

func days(span period.Span) string {
	return strings.TrimSuffix(strings.TrimRight(big.NewRat(span.Seconds(), 24*60*60).FloatString(3), "0"), ".")
}
