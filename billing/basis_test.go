package billing

import "testing"

func TestARebuildThatDisagreesHoldsTheTenant(t *testing.T) {
	recorded := subscribed(t, InvoicePaid)
	recorded.then(relayOn("r2", "growth"))
	intent := Intent{Key: "key", Write: expect[UpdateSubscription](recorded), Basis: recorded.basis()}

	for name, c := range map[string]struct {
		// read is what the rebuild makes of the activity, and later what comes before the fact.
		read, later, fact Body
		held              bool
	}{
		"the same":                  {relayOn("r2", "growth"), Register{}, intent, false},
		"news since the decision":   {relayOn("r2", "growth"), relayOn("r3", "basic"), intent, false},
		"an event read differently": {relayOn("r2", "basic"), Register{}, intent, true},
		"an event passed over":      {Register{}, Register{}, intent, true},
		"a command now rejected":    {Register{}, Register{}, RequestAnswered{Receipt: Receipt{Command: "event-8"}}, true},
		"a plan now rejected":       {Register{}, Register{}, EntitlementsChanged{Basis: Basis{Plans: 1}}, true},
	} {
		t.Run(name, func(t *testing.T) {
			s := subscribed(t, InvoicePaid)
			s.then(c.read)
			s.seq = intent.Basis.Seq
			s.then(c.later, c.fact)
			same(t, "held", Decide(s.State, s.policy, s.now).Action == nil, c.held)
			if c.held {
				s.expectAttention(AttentionHistoryChanged)
				s.then(ResolveAttention{ID: s.Tenant.Attention[0].ID})
				same(t, "held after the operator's word", s.Tenant.Parked, false)
			}
		})
	}
}
