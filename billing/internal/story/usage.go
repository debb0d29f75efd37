package story

import (
	"fmt"
	"strings"

	"github.com/purser-billing/purser/billing"
)

func (n *narrator) usage(body billing.Body) line {
	switch b := body.(type) {
	case billing.UsageRead:
		var readings int
		for _, meters := range b.Readings {
			for _, series := range meters {
				readings += len(series)
			}
		}
		return murmur(KindSystem, "Took in %s.", count(readings, "meter reading"))
	case billing.UsageNeared:
		var names []string
		for _, key := range b.Meters {
			names = append(names, fmt.Sprintf("%s of relay %s", key.Meter, key.Relay))
		}
		return say(KindAccount, "80%% of the allowance is used: %s.", strings.Join(names, ", "))
	case billing.UsageTallied:
		l := murmur(KindInvoice, "Counted the usage of relays that have ended.")
		if !b.Closes.Empty() {
			l = murmur(KindInvoice, "Counted the usage of the month to %s.", day(billing.Time(b.Closes.Until)))
		}
		for _, o := range b.Overage {
			l.add(fmt.Sprintf("Relay %s used %d × %s in the month from %s. Plan %s includes %d, and %d more are now to be billed.",
				o.Relay, o.Units(), o.Rate.UnitName, day(billing.Time(o.Month.From)), o.Plan, o.Rate.Included, o.Quantity))
		}
		return l
	case billing.WaiveOverage:
		return say(KindInvoice, "The overage above the cap is waived.").with(b.Note)
	}
	return line{}
}
