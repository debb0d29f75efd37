package billing

import "testing"

func TestWritingOffTheOverdueInvoiceLiftsTheSuspension(t *testing.T) {
	for _, status := range []InvoiceStatus{InvoiceVoid, InvoiceUncollectible} {
		t.Run(string(status), func(t *testing.T) {
			s := subscribed(t, InvoiceOpen)
			s.finish(expectAfter[CancelSubscription](s, 7*day), WriteDone{})
			s.see(invoice("in_1", status))
			expect[CreateSubscription](s) // and no credit, for nothing was paid
			same(t, "standing", s.Tenant.Standing(), StandingGood)
		})
	}
}

func TestGraceCannotBeGivenForYears(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	s.expectNothingFor(0)
	for _, command := range []Command{ExtendGrace{Until: epoch.Add(400 * day)}, Restore{GraceUntil: epoch.Add(400 * day)}} {
		same(t, "the answer", s.then(command).Receipts[0].Code, CodeInvalid)
	}
	same(t, "grace", s.Tenant.GraceUntil, 0)
}
