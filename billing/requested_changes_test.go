package billing

import "testing"

func TestAWishIsNotLostToAWriteUnderWay(t *testing.T) {
	t.Run("unpause", func(t *testing.T) {
		s := subscribed(t, InvoicePaid)
		s.then(SetPaused{Paused: true, ByOwner: true})
		s.credited()
		s.stripeAnswers(func(sub *Subscription) { s.then(SetPaused{}); sub.Paused = true })
		same(t, "standing", s.Tenant.Standing(), StandingGood)
		s.credited()
		same(t, "pause", expect[UpdateSubscription](s).Paused, new(false))
	})
	t.Run("resume before the end", func(t *testing.T) {
		s := subscribed(t, InvoicePaid)
		s.then(EndSubscription{AtPeriodEnd: true})
		s.stripeAnswers(func(sub *Subscription) { s.then(ResumeSubscription{}); sub.CancelAtPeriodEnd = true })
		same(t, "cancel at period end", expect[UpdateSubscription](s).CancelAtPeriodEnd, new(false))
	})
	t.Run("resume during the end", func(t *testing.T) {
		s := subscribed(t, InvoicePaid)
		s.then(EndSubscription{})
		s.then(Intent{Write: expect[CancelSubscription](s)}, ResumeSubscription{}, WriteDone{})
		expect[CreateSubscription](s)
		same(t, "standing", s.Tenant.Standing(), StandingGood)
	})
}
