package statement

import (
	"cmp"
	"slices"

	"github.com/purser-billing/purser/billing"
)

// Receipt is a payment, and what it was for.
type Receipt struct {
	Movement
	// Lines add up to the movement's amount.
	Lines []billing.Line
}

// ReceiptFor finds the payment of an invoice or of a payment hash. An invoice that credit has paid counts too.
func ReceiptFor(t *billing.Tenant, id string) (Receipt, bool) {
	var paid Receipt
	invoice, all := t.Invoice(billing.InvoiceID(id)), payments(t)
	if i := slices.IndexFunc(all, func(m Movement) bool { return m.ID == id }); i >= 0 {
		paid.Movement = all[i]
	} else if invoice != nil && invoice.Status == billing.InvoicePaid {
		received, rail := invoice.Received()
		paid.Movement = Movement{invoice.PaidAt, Payment, id, invoice.ID, cmp.Or(rail, railBalance), received, nil, "Invoice " + title(invoice)}
		if topUp := t.TopUp(invoice.Collection.TopUp); topUp != nil {
			paid.Bolt11 = &topUp.Bolt11
		}
	} else {
		return Receipt{}, false
	}
	if invoice == nil {
		paid.Lines = []billing.Line{{Description: paid.Description, Amount: paid.Money.Amount}}
		return paid, true
	}
	paid.Lines = DueLines(invoice)
	if excess := paid.Money.Amount - invoice.AmountDue; excess != 0 {
		paid.Lines = append(paid.Lines, billing.Line{Description: "To your balance", Amount: excess})
	}
	return paid, true
}
