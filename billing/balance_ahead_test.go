package billing

import (
	"strings"
	"testing"
	"time"
)

func TestTheNoticeOfALowBalance(t *testing.T) {
	credit := func(cents int64) func(*scenario) {
		return func(s *scenario) {
			s.then(CustomerRead{AsOf: s.seq, Customer: new(s.Tenant.Customer), Transactions: []Transaction{{ID: "cbtxn_1", Money: usd(cents)}}})
		}
	}
	for name, c := range map[string]struct {
		given func(*scenario)
		want  string
	}{
		"no balance":     {credit(0), "$5.00 short"},
		"a cent too few": {credit(499), "$0.01 short"},
		"just enough":    {credit(500), ""},
		"a wallet":       {func(s *scenario) { s.then(SetWallet{Ref: "wallet"}) }, ""},
		"a card": {func(s *scenario) {
			s.addCard()
			s.stripeAnswers(func(sub *Subscription) { sub.Method = ChargeAutomatically })
		}, ""},
	} {
		t.Run(name, func(t *testing.T) {
			s := subscribed(t, InvoicePaid)
			c.given(s)
			s.expectNothingFor(month - 3*day - time.Second)
			same(t, "notices more than three days ahead", s.dms, nil)
			s.expectNothingFor(time.Second)
			told := s.dms
			s.expectNothingFor(2 * day)
			same(t, "later notices", s.dms, told)
			if c.want == "" {
				same(t, "notices", told, nil)
			} else if len(told) != 1 || !strings.Contains(told[0], c.want) {
				t.Errorf("got %q, want one notice with %q", told, c.want)
			}
		})
	}
}
