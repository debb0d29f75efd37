package billing

import (
	"fmt"
	"time"
)

// lowBalanceNotice is how long before a renewal a tenant hears that its balance falls short.
const lowBalanceNotice = 3 * day

// shortfall is what the balance lacks for the next renewal, where the tenant will have to pay that by hand.
func (d *decider) shortfall() (lacking Money, renewal Time) {
	sub := d.Subscription
	if sub == nil || d.underFormat1Rules() || sub.Ending() || sub.Paused || d.hasWallet() || d.PreferredCard() != nil {
		return Money{}, 0
	}
	if renewal = sub.PeriodEnd(); renewal <= d.now || !d.reached(renewal.Add(-lowBalanceNotice)) {
		return Money{}, 0
	}
	for _, cost := range d.state().comingMonths(d.now) {
		lacking = Money{Amount: cost - max(0, d.funds()), Currency: sub.Currency}
		break
	}
	return lacking, renewal
}

func (d *decider) warnOfLowBalance() *Decision {
	if sub := d.Subscription; sub == nil || sub.PeriodEnd() == d.LowBalanceFor || !d.booksKnown() {
		return nil
	}
	if lacking, renewal := d.shortfall(); lacking.Amount > 0 && renewal.Sub(d.Subscription.Created) > lowBalanceNotice+time.Hour {
		return d.record(BalanceLow{Renewal: renewal}, 0)
	}
	return nil
}

// BalanceLow records that a renewal is near which nothing will pay by itself.
type BalanceLow struct {
	Renewal Time `json:"renewal"`
}

func (b BalanceLow) apply(f *fold) {
	f.LowBalanceFor = b.Renewal
	f.notify(noticeLowBalance)
}

func (d *decider) lowBalanceText() string {
	lacking, renewal := d.shortfall()
	if lacking.Amount <= 0 {
		return ""
	}
	return fmt.Sprintf("Your relay hosting renews on %s, and your balance is %s short of that. Prepay, or add a wallet or a card, here:", renewal, lacking)
}
