package billing

import (
	"testing"
	"time"
)

func TestTheSystemWalletsAmountOverridesAPreimage(t *testing.T) {
	s := askedWallet(t)
	s.Tenant.Invoice("in_1").Collection.Bolt11s[0].AmountMsat = 5_000_000
	s.then(WalletAnswered{Outcome: WalletProved, Received: Sats{Msat: 2_000_000, Worth: 200}})
	credit := expect[CreditBalance](s)
	same(t, "credit", credit.Money, usd(200))
	s.finish(credit, WriteDone{})
	s.finish(expect[PayByCard](s), WriteDone{Invoice: new(invoice("in_1", InvoicePaid))})
	s.expectNothingFor(day)
	s.expectAttention(AttentionUnderpayment)
}

func TestTheCardIsTriedWhenNoBolt11CanBeIssued(t *testing.T) {
	t.Run("and none is out", func(t *testing.T) {
		s := subscribed(t, InvoiceOpen)
		s.then(SetWallet{Ref: "wallet"})
		s.addCard()
		s.down = ServiceIssuing
		expect[PayByCard](s)
	})
	t.Run("but not while one is", func(t *testing.T) {
		s := subscribed(t, InvoiceOpen)
		s.then(RequestBolt11{Invoice: "in_1"})
		s.issue("one")
		s.expectNothingFor(0)
		s.then(SetWallet{Ref: "wallet"}, CallFailed{Service: ServiceIssuing})
		s.addCard()
		s.down = ServiceIssuing
		expectAfter[PayByCard](s, 12*time.Minute)
	})
}

func TestADoubtLongAfterExpiryIsToldAndStopsNothing(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	s.then(RequestBolt11{Invoice: "in_1"})
	s.issue("one")
	s.expectNothingFor(2 * time.Hour)
	s.then(Bolt11Checked{At: s.now, Hash: "one", Answer: "no state"})
	s.expectNothingFor(0)
	s.expectAttention(AttentionContradiction)
	s.addCard()
	expect[PayByCard](s)
}

// khatru's defaults allow an address 10 events, and then 2 every 3 minutes.
func TestWatchingABolt11StaysWithinARelaysRateLimit(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	s.then(RequestBolt11{Invoice: "in_1"})
	s.issue("one")
	s.expectNothingFor(0)
	events, checkedAt := 2, Time(0) // agreeing on a cipher, and issuing
	for s.now.Sub(epoch) < 15*time.Minute {
		s.expectNothingFor(5 * time.Second)
		if at := s.Tenant.Invoice("in_1").Collection.Bolt11s[0].CheckedAt; at != checkedAt {
			events, checkedAt = events+1, at
		}
		if allowed := 10 + 2*int(s.now.Sub(epoch)/(3*time.Minute)); events > allowed {
			t.Fatalf("%d events after %s", events, s.now.Sub(epoch))
		}
	}
	same(t, "last look", checkedAt, epoch.Add(12*time.Minute))
}
