package story

import (
	"fmt"
	"strings"

	"github.com/purser-billing/purser/billing"
)

// prepayment words top-ups and gifts. It comes before the words for an invoice's bolt11s.
func (n *narrator) prepayment(body billing.Body) line {
	switch b := body.(type) {
	case billing.RequestTopUp:
		return murmur(KindPayment, "Asked to prepay%s.", either(b.Months == 0, "", " "+count(b.Months, "month")))
	case billing.TopUpIssued:
		return say(KindPayment, "Showed a bolt11 of %s, to prepay.", topUpWorth(b.TopUp))
	case billing.TopUpHeld:
		return say(KindPayment, "Held a prepayment for invoice %s, as Stripe would not take it off. Only the rest is asked by Lightning.", b.Invoice)
	case billing.Bolt11Checked:
		if topUp := n.Tenant.TopUp(b.Hash); topUp != nil {
			return topUpLookup(*topUp, b)
		}
	case billing.GiveCredit:
		return say(KindPayment, "The operator gave %s of credit.", billing.Money{Amount: b.Amount, Currency: n.Balance().Currency}).with(b.Note)
	case billing.BalanceLow:
		return say(KindPayment, "The balance will not cover the renewal on %s.", day(b.Renewal))
	}
	return line{}
}

func topUpLookup(topUp billing.TopUp, checked billing.Bolt11Checked) line {
	if !checked.Paid {
		return murmur(KindPayment, "The system wallet shows no prepayment yet%s.", aside(checked.Answer))
	}
	if checked.Received.Msat != 0 {
		topUp.AmountMsat, topUp.Amount = checked.Received.Msat, checked.Received.Worth
	}
	return say(KindPayment, "Received a prepayment of %s.", topUpWorth(topUp)).routineIf(topUp.PaidAt != 0)
}

func topUpWorth(t billing.TopUp) string {
	return fmt.Sprintf("%s (%s at %s %s a bitcoin, rate source %s)", sats(t.AmountMsat), t.Money(), t.Rate, strings.ToUpper(string(t.Currency)), t.RateSource)
}
