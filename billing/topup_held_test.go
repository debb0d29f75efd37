package billing

import "testing"

// holding has 99 of a top-up held for an invoice of 500, and has shown the bolt11 "rest".
func holding(t *testing.T) *scenario {
	s := subscribed(t, InvoiceOpen)
	s.topUp("first", 99)
	for range 2 {
		s.finish(expect[ReduceInvoice](s), WriteRefused{Code: CodeStripeRefused})
	}
	s.expectNothingFor(0)
	same(t, "what is asked", s.Tenant.Invoice("in_1").Remaining(), usd(401))
	s.then(RequestBolt11{Invoice: "in_1"})
	s.issue("rest")
	s.expectNothingFor(0)
	return s
}

func (s *scenario) topUp(hash PaymentHash, cents int64) {
	s.then(TopUpIssued{TopUp: TopUp{Bolt11: Bolt11{Hash: hash, Amount: cents}, Currency: "usd"}}, Bolt11Checked{Hash: hash, Paid: true})
}

func TestAHeldTopUp(t *testing.T) {
	paid := WriteDone{Invoice: new(invoice("in_1", InvoicePaid))}
	t.Run("pays the invoice with a bolt11 for the rest", func(t *testing.T) {
		s := holding(t)
		s.then(Bolt11Checked{Hash: "rest", Paid: true})
		mark := expect[MarkPaid](s)
		same(t, "the payment", mark, MarkPaid{Invoice: "in_1", Hash: "rest", Amount: 401, Held: 99})
		s.finish(mark, paid)
		s.expectNothingFor(0)
		same(t, "paid in all", s.Tenant.TotalPaid()["usd"], 500)
	})
	t.Run("pays it with a second top-up", func(t *testing.T) {
		s := holding(t)
		s.topUp("second", 450)
		s.finish(expect[PayFromTopUp](s), paid)
		same(t, "the credit", expect[CreditBalance](s).Money, usd(49))
	})
	t.Run("pays it alone after a credit note", func(t *testing.T) {
		s := holding(t)
		reduced := invoice("in_1", InvoiceOpen)
		reduced.CreditedBeforePayment, reduced.AmountDue, reduced.AmountRemaining = 440, 60, 60
		s.see(reduced)
		s.finish(expect[PayFromTopUp](s), paid)
		same(t, "the credit", expect[CreditBalance](s).Money, usd(39))
	})
	t.Run("becomes credit when a card pays", func(t *testing.T) {
		s := holding(t)
		s.see(invoice("in_1", InvoicePaid))
		same(t, "the credit", expect[CreditBalance](s).Money, usd(99))
	})
	t.Run("does not count again after a write-off", func(t *testing.T) {
		s := holding(t)
		s.see(invoice("in_1", InvoiceUncollectible))
		s.finish(expect[CreditBalance](s), WriteDone{Object: "cbtxn_1"})
		s.then(Bolt11Checked{Hash: "rest", Paid: true})
		same(t, "the credit", expect[CreditBalance](s).Money, usd(401))
	})
}
