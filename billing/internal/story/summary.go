package story

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing"
)

// Fact is one line of a tenant's state in words, as safe to show as an [Entry].
type Fact struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// Summary words the state at the end of the story. A name may come more than once.
func (s Story) Summary() []Fact {
	n, t := &narrator{State: s.State}, s.State.Tenant
	var facts []Fact
	note := func(name, value string) {
		if value != "" {
			facts = append(facts, Fact{Name: name, Value: n.plain(value)})
		}
	}

	note("Standing", standing(t))
	note("Customer", cmp.Or(string(t.Customer.ID), "none")+aside(t.Customer.Name))
	note("Subscription", n.subscription())
	if t.Account.Plan != "" {
		note("Account plan", fmt.Sprintf("%s, with %s", n.planName(t.Account.Plan), count(n.Seats().Total, "seat")))
	}
	for _, relay := range n.Relays() {
		note("Relay", fmt.Sprintf("%s on %s, %s", relay.ID, n.planName(relay.Plan), relay.Status))
	}
	note("Wallet", either(t.Wallet.Ref == "", "none", "connected")+aside(t.Wallet.Error))
	for _, card := range t.Cards {
		note("Card", cardName(card)+either(card.DeclinedAt != 0, ", declined", ""))
	}
	for _, invoice := range t.Invoices {
		if invoice.Owing() {
			note("Owes", fmt.Sprintf("%s on invoice %s of %s", invoice.Remaining(), invoice.ID, day(invoice.FinalizedAt)))
		}
	}
	if balance := t.Balance(); balance != 0 && t.Ledger != nil {
		note("Balance", billing.Money{Amount: balance, Currency: t.Customer.Currency}.String())
	}
	totals := t.TotalPaid()
	for _, currency := range slices.Sorted(maps.Keys(totals)) {
		note("Paid in all", billing.Money{Amount: totals[currency], Currency: currency}.String())
	}
	for _, item := range t.Attention {
		if !item.Resolved {
			note("Attention", item.ID+": "+item.Message)
		}
	}
	return facts
}

func standing(t *billing.Tenant) string {
	text := string(t.Standing())
	if s := t.Suspension; t.Suspended() {
		return fmt.Sprintf("%s since %s: %s", text, cmp.Or(s.Operator, s.Unpaid, s.Canceled), suspensionReason(s))
	}
	if t.Standing() == billing.StandingPastDue {
		text = fmt.Sprintf("past due since %s", t.PastDueAt)
		if t.GraceUntil > t.PastDueAt {
			text += fmt.Sprintf(", with grace until %s", t.GraceUntil)
		}
	}
	return text
}

func (n *narrator) subscription() string {
	sub := n.Tenant.Subscription
	if sub == nil {
		return "none"
	}
	parts := []string{
		fmt.Sprintf("%s, %s", sub.ID, sub.Status), n.items(*sub), collector(sub.Method),
		either(sub.Ending(), "ends on ", "renews on ") + day(cmp.Or(sub.CancelAt, sub.PeriodEnd())),
	}
	if sub.Paused {
		parts = append(parts, "paused")
	}
	if n.Tenant.Held {
		parts = append(parts, "held since the import")
	}
	return strings.Join(parts, "; ")
}
