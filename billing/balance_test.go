package billing

import "testing"

func TestAWrittenOffInvoiceKeepsItsCreditWhenTheCustomerIsDeleted(t *testing.T) {
	s := subscribed(t, InvoiceDraft)
	s.then(CustomerRead{AsOf: s.seq, Customer: new(s.Tenant.Customer), Transactions: []Transaction{{ID: "cbtxn_1", Money: usd(200)}}})
	writtenOff := invoice("in_1", InvoiceUncollectible)
	writtenOff.AmountDue, writtenOff.AmountRemaining = 300, 300
	s.see(writtenOff)
	s.then(CustomerRead{AsOf: s.seq})
	same(t, "the balance", s.Tenant.Balance(), 0)
	same(t, "settled", s.Tenant.Invoice("in_1").Settled(), true)
}

func TestAnInvoiceThatUsedUnknownCreditHasTheCustomerRead(t *testing.T) {
	for known, wantRead := range map[int64]bool{0: true, 200: false} {
		s := subscribed(t, InvoiceDraft)
		s.then(CustomerRead{AsOf: s.seq, Customer: new(s.Tenant.Customer), Transactions: []Transaction{{ID: "cbtxn_1", Money: usd(known)}}})
		open := invoice("in_1", InvoiceOpen)
		open.AmountDue, open.AmountRemaining = 300, 300
		s.see(open)
		same(t, "the customer is to be read", s.Tenant.hintFor(hintCustomer, "") != nil, wantRead)
	}
}
