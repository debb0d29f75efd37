package billing

import (
	"testing"
	"time"
)

// askedWallet is a tenant with a wallet and a card, whose wallet has been sent the bolt11 "one".
func askedWallet(t *testing.T) *scenario {
	s := subscribed(t, InvoiceOpen)
	s.then(SetWallet{Ref: "wallet"})
	s.addCard()
	s.issue("one")
	s.then(Intent{Write: expect[PayFromWallet](s)})
	return s
}

func TestWhatFollowsAWalletsAnswer(t *testing.T) {
	const lifeAndMargin = 12 * time.Minute
	t.Run("proof marks the invoice paid", func(t *testing.T) {
		s := askedWallet(t)
		s.then(WalletAnswered{Outcome: WalletProved})
		same(t, "write", expect[MarkPaid](s), MarkPaid{Invoice: "in_1", Hash: "one", Amount: 500})
	})
	t.Run("a refusal falls through to the card", func(t *testing.T) {
		s := askedWallet(t)
		s.then(WalletAnswered{Outcome: WalletRefused})
		same(t, "write", expect[PayByCard](s), PayByCard{Invoice: "in_1", Card: "pm_1"})
	})
	t.Run("an unknown outcome holds the card", func(t *testing.T) {
		s := askedWallet(t)
		s.then(WalletAnswered{Outcome: WalletUnknown})
		expectAfter[PayByCard](s, lifeAndMargin)
	})
	t.Run("it holds a new wallet too", func(t *testing.T) {
		s := askedWallet(t)
		s.then(WalletAnswered{Outcome: WalletUnknown}, SetWallet{Ref: "another"}, WalletPurged{Ref: "wallet"})
		expectAfter[IssueBolt11](s, lifeAndMargin)
	})
	t.Run("and holds for as long as look-ups fail", func(t *testing.T) {
		s := askedWallet(t)
		s.then(WalletAnswered{Outcome: WalletUnknown})
		s.down = ServiceLookup
		s.expectNothingFor(9 * day)
		s.expectAttention(AttentionFailing)
		same(t, "standing", s.Tenant.Standing(), StandingGood)
	})
	t.Run("a request that was cut off is never sent again", func(t *testing.T) {
		expectAfter[IssueBolt11](askedWallet(t), lifeAndMargin)
	})
	t.Run("a contradiction stops charges, and the clock runs on", func(t *testing.T) {
		s := askedWallet(t)
		s.then(WalletAnswered{Outcome: WalletClaimed})
		expectAfter[CancelSubscription](s, 7*day)
		s.expectAttention(AttentionContradiction)
	})
}

func TestSatsThatComeAfterTheCardHasPaidAreCreditedOnce(t *testing.T) {
	s := askedWallet(t)
	s.then(WalletAnswered{Outcome: WalletUnknown})
	paid := invoice("in_1", InvoicePaid)
	paid.CardPayment = "pi_1"
	s.finish(expectAfter[PayByCard](s, 12*time.Minute), WriteDone{Invoice: &paid})

	s.then(Bolt11Checked{Hash: "one", Paid: true})
	credit := expect[CreditBalance](s)
	same(t, "credit", credit.Money, usd(500))
	s.finish(credit, WriteDone{})
	s.then(PaymentCue{Hash: "one"}, Bolt11Checked{Hash: "one", Paid: true})
	s.expectNothingFor(2 * day)
	s.expectAttention(AttentionOverpayment)
	same(t, "total paid", s.Tenant.TotalPaid(), map[Currency]int64{"usd": 500})
}

func TestOfTwoPaidBolt11sOnePaysTheInvoiceAndOneIsCredited(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	for _, hash := range []PaymentHash{"one", "two"} {
		s.then(RequestBolt11{Invoice: "in_1"})
		s.issue(hash)
		s.expectNothingFor(11 * time.Minute)
	}
	s.then(Bolt11Checked{Hash: "one", Paid: true}, Bolt11Checked{Hash: "two", Paid: true})
	s.finish(expect[MarkPaid](s), WriteDone{Invoice: new(invoice("in_1", InvoicePaid))})
	credit := expect[CreditBalance](s)
	same(t, "credit", credit.Money, usd(500))
	s.finish(credit, WriteDone{})
	s.expectNothingFor(day)
}

func TestANotificationProvesNothing(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	s.then(RequestBolt11{Invoice: "in_1"})
	s.issue("one")
	s.then(PaymentCue{Hash: "one"})
	s.expectNothingFor(day)
	same(t, "owing", s.Tenant.Invoice("in_1").Owing(), true)
}

func TestOnlyPursersOwnDraftsAreFinalised(t *testing.T) {
	s := subscribed(t, InvoicePaid)
	byHand, stripes := invoice("in_by_hand", InvoiceDraft), invoice("in_stripes", InvoiceDraft)
	byHand.Subscription, stripes.Method = "", ChargeAutomatically
	byHand.Billed, stripes.Billed = nil, nil
	s.see(byHand, stripes)
	s.expectNothingFor(day)
	s.renews(InvoiceDraft)
	same(t, "write", expect[FinalizeInvoice](s), FinalizeInvoice{Invoice: "in_2"})
}

func TestALightningRefundIsACreditAndNeverExceedsThePayment(t *testing.T) {
	s := askedWallet(t)
	s.then(WalletAnswered{Outcome: WalletProved})
	s.finish(expect[MarkPaid](s), WriteDone{Invoice: new(invoice("in_1", InvoicePaid))})
	for _, c := range []struct{ asked, given int64 }{{501, 0}, {200, 200}, {301, 0}, {0, 300}, {0, 0}} {
		s.then(RequestRefund{Invoice: "in_1", Amount: c.asked})
		if c.given > 0 {
			credit := expect[CreditBalance](s)
			same(t, "credit", credit.Money, usd(c.given))
			s.then(Intent{Request: s.Tenant.Requests[0].ID, Write: credit}, WriteDone{})
		}
		s.expectNothingFor(0)
	}
}

func TestAShownBolt11IsLookedUpBeforeAWalletGetsIt(t *testing.T) {
	s := subscribed(t, InvoiceOpen)
	s.then(RequestBolt11{Invoice: "in_1"})
	s.issue("aa")
	s.expectNothingFor(0)
	s.then(SetWallet{Ref: "wallet"})
	s.down = ServiceLookup
	s.wait(0)
	same(t, "asked the wallet", s.Tenant.Invoice("in_1").Collection.Bolt11s[0].Sent, "")
	same(t, "failed lookups", s.Tenant.Backoffs[ServiceLookup].Failures, 1)
}

func TestTheLastDraftOfAnEndedSubscriptionIsFinalised(t *testing.T) {
	s, last := subscribed(t, InvoicePaid), invoice("in_2", InvoiceDraft)
	last.Reason, last.Total, last.Prorations = reasonRenewal, -500, -500
	last.Billed[0].Amount, last.Billed[0].Proration = -500, true
	s.then(SubscriptionsRead{AsOf: s.seq, Subscriptions: []Subscription{subscription(SubscriptionCanceled)}})
	s.see(last)
	same(t, "invoice", expect[FinalizeInvoice](s).Invoice, "in_2")
}
