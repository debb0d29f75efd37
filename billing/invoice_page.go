package billing

import "time"

// timeOnPage is how long a tenant who is sent to Stripe's page has before its wallet is asked again.
const timeOnPage = 15 * time.Minute

// RequestInvoicePage asks for the address of Stripe's page for an invoice, where a cardholder
// can confirm a payment. The receipt has it, sealed.
type RequestInvoicePage struct {
	command
	Invoice InvoiceID `json:"invoice"`
}

func (c RequestInvoicePage) apply(f *fold) { f.enqueueFor(c.Invoice, Request{InvoicePage: &c}) }

func (d *decider) serveInvoicePage(request Request) *Decision {
	invoice := d.Invoice(request.InvoicePage.Invoice)
	if receipt, refused := unpayable(invoice); refused {
		return d.answer(request, receipt)
	}
	if d.anyBolt11(invoice, Bolt11.exposed) {
		return d.answer(request, Receipt{
			Code: CodePaymentPending, Message: "a Lightning invoice for it can still be paid; try again once that has lapsed",
		})
	}
	if decision := d.lookAgain(invoice); decision != nil {
		return decision
	}
	return d.serve(request, OpenInvoicePage{Invoice: invoice.ID})
}

// unpayable says why a person should not be offered any way to pay an invoice.
func unpayable(invoice *Invoice) (Receipt, bool) {
	switch {
	case invoice == nil || !invoice.Owing():
		return Receipt{Code: CodeInvoiceNotOpen, Message: "the invoice is not open"}, true
	case invoice.Processing():
		return Receipt{Code: CodePaymentPending, Message: "a payment of this invoice is being processed by the bank"}, true
	}
	return Receipt{}, false
}

// OpenInvoicePage fetches that address, which expires. It changes nothing at Stripe, and counts
// as a write because it hands out a way to pay.
type OpenInvoicePage struct {
	atStripe
	Invoice InvoiceID `json:"invoice"`
}

func (w OpenInvoicePage) subject() Hint { return invoiceHint(w.Invoice) }

func (w OpenInvoicePage) done(f *fold, _ WriteDone) {
	if invoice := f.Invoice(w.Invoice); invoice != nil {
		invoice.Collection.PageOpenedAt = f.now()
	}
}
