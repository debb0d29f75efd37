package billing

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"
)

// settle carries out what the rules ask for, and sums the charges and the credits.
func (s *scenario) settle() (charged, credited int64) {
	s.t.Helper()
	for {
		switch action := s.wait(0).(type) {
		case nil:
			return charged, credited
		case CreditBalance:
			credited += s.credited()
		case DraftInvoice:
			for _, amount := range s.invoiced() {
				charged += amount
			}
		case CancelSubscription:
			s.finish(action, WriteDone{})
		case CreateSubscription:
			s.comesBack(func(*Subscription) {})
		case UpdateSubscription:
			s.stripeAnswers(func(sub *Subscription) {
				sub.Items, sub.Paused = s.wantedItems(epoch, epoch.Add(month)), s.Tenant.Agreement(s.now).Paused
			})
		default:
			s.t.Fatalf("unexpected %T", action)
		}
	}
}

func TestTheManualsWorkedAmounts(t *testing.T) {
	manual, err := os.ReadFile("../docs/billing.md")
	same(t, "error", err, nil)
	type step struct {
		day   int
		event Body
		// unheard keeps Stripe from being reached before the next step.
		unheard bool
	}
	refund := ReturnsRead{Refunds: []Refund{{ID: "re_1", Invoice: "in_1", Rail: RailCard, Money: usd(300)}}}
	examples := map[string][]step{
		"A second `basic` relay after 6 days":                      {{6, relayOn("r2", "basic"), false}},
		"An upgrade to `growth` after 15 days":                     {{15, relayOn("r1", "growth"), false}},
		"The relay is turned off after 6 days":                     {{6, relayOff("r1"), false}},
		"The relay is off from day 6 to day 12":                    {{6, relayOff("r1"), false}, {12, relayOn("r1", "basic"), false}},
		"The tenant pauses after 6 days":                           {{6, SetPaused{Paused: true, ByOwner: true}, false}},
		"$3 is refunded, and the relay is turned off after 6 days": {{1, refund, false}, {6, relayOff("r1"), false}},
		"A `growth` relay is on for 3 days while Stripe is down":   {{3, relayOn("r2", "growth"), true}, {6, relayOff("r2"), false}},
	}
	for what, steps := range examples {
		s := subscribed(t, InvoicePaid)
		var charged, credited int64
		for _, step := range steps {
			s.now = epoch.Add(time.Duration(step.day) * day)
			if s.then(step.event); !step.unheard {
				charge, credit := s.settle()
				charged, credited = charged+charge, credited+credit
			}
		}
		if row := fmt.Sprintf("| %s | %s | %s |", what, usd(charged), usd(credited)); !strings.Contains(string(manual), row) {
			t.Errorf("the manual lacks %s", row)
		}
	}
	same(t, "examples in the manual", strings.Count(string(manual), " | $")/2, len(examples))

	s := subscribed(t, InvoiceOpen)
	s.finish(expectAfter[CancelSubscription](s, 7*day), WriteDone{})
	s.expectNothingFor(8 * day)
	s.see(invoice("in_1", InvoicePaid))
	charged, credited := s.settle()
	same(t, "charged on return", charged, 0)
	if phrase := fmt.Sprintf("credited %s for the 8 days", usd(credited)); !strings.Contains(string(manual), phrase) {
		t.Errorf("the manual lacks %q", phrase)
	}
}
