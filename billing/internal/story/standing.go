package story

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/purser-billing/purser/billing"
)

// standing words the way to suspension and back.
func (n *narrator) standing(body billing.Body) line {
	t := n.Tenant
	switch b := body.(type) {
	case billing.CollectionFailed:
		defer n.advance(b.Invoice)
		return say(KindStanding, "Could not collect %s: %s.%s", n.owed(b.Invoice), n.whyUnpaid(b.Invoice),
			either(t.PastDueAt == 0, " The tenant is past due.", "")).because(n.latest[b.Invoice])
	case billing.Warned:
		var owed []string
		var cause uint64
		for _, id := range b.Invoices {
			owed, cause = append(owed, n.owed(id)), cmp.Or(cause, n.latest[id])
			n.advance(id)
			n.warnings[id] = n.event.Seq
		}
		return say(KindStanding, "Suspension is near, for %s.", list(owed)).because(cause)
	case billing.Suspended:
		if t.GraceUntil > n.event.Time {
			return murmur(KindStanding, "The tenant was about to be suspended, and the operator had just extended its grace.")
		}
		return say(KindStanding, "Suspended the tenant: %s.", n.whySuspended(b.Invoice)).because(cmp.Or(n.warnings[b.Invoice], n.latest[b.Invoice]))
	case billing.Cleared:
		return say(KindStanding, "Nothing is overdue any more.").because(n.lastSettled)
	case billing.RelaysMarked:
		return say(KindRelay, "Told the relay service to %s.", marks(b))
	case billing.Suspend:
		return say(KindStanding, "The operator suspended the tenant.").with(b.Note)
	case billing.Restore:
		grace := either(t.PastDueAt == 0, "", fmt.Sprintf(" What is unpaid stays due, with grace until %s.", b.GraceUntil))
		return say(KindStanding, "The operator restored the tenant.%s", grace).with(b.Note)
	case billing.ExtendGrace:
		return say(KindStanding, "The operator extended the grace until %s.", b.Until).with(b.Note)
	}
	return line{}
}

func (n *narrator) whyUnpaid(id billing.InvoiceID) string {
	invoice := n.Tenant.Invoice(id)
	if invoice == nil {
		return "it is not known"
	}
	c := invoice.Collection
	preferred := n.Tenant.PreferredCard()
	switch {
	case c.Inherited:
		return "it dates from before the import, so it is not charged automatically"
	case slices.ContainsFunc(c.Bolt11s, func(b billing.Bolt11) bool { return !b.Dismissed && (b.Unclear || b.Sent == billing.WalletClaimed) }):
		return "a Lightning payment is in doubt, so it is not charged again"
	case n.Tenant.Wallet.Ref == "" && c.Wallet.At == 0 && len(n.Tenant.Cards) == 0:
		return "there is neither a wallet nor a card"
	}
	wallet := either(c.Wallet.At != 0, "the wallet did not pay", either(n.Tenant.Wallet.Ref == "", "there is no wallet", "the wallet could not be used"))
	card := either(len(n.Tenant.Cards) == 0, "there is no card", "no card may be charged")
	if preferred != nil {
		card = either(c.Card.At != 0 || preferred.DeclinedAt != 0, "the card was declined", "the card could not be charged")
	}
	return wallet + " and " + card
}

func (n *narrator) whySuspended(id billing.InvoiceID) string {
	invoice, sub := n.Tenant.Invoice(id), n.Tenant.Subscription
	switch {
	case invoice == nil:
		return n.owed(id) + " is unpaid"
	case invoice.Collection.Overdue:
		return "Stripe calls " + n.owed(id) + " overdue"
	case sub != nil && sub.Status == billing.SubscriptionUnpaid:
		return "Stripe has given up collecting " + n.owed(id)
	}
	days := int64(n.event.Time.Sub(invoice.FinalizedAt) / (24 * time.Hour))
	return fmt.Sprintf("%s is still unpaid, %s after it was issued", n.owed(id), count(days, "day"))
}

// standingChange sees the state after an event, and tells what its sentence has not.
func (n *narrator) standingChange(was billing.Suspension, body billing.Body) string {
	is := n.Tenant.Suspension
	_, unpaid := body.(billing.Suspended)
	_, byHand := body.(billing.Suspend)
	_, cleared := body.(billing.Cleared)
	switch {
	case unpaid || byHand || is == was && !(cleared && n.Tenant.Suspended()):
		return ""
	case !n.Tenant.Suspended():
		return "The suspension is over."
	case is.Canceled != 0 && was.Canceled == 0:
		return "With no subscription, the tenant's paid relays are suspended until it resumes."
	}
	return "The tenant stays suspended: " + suspensionReason(is) + "."
}

func suspensionReason(s billing.Suspension) string {
	return map[string]string{
		"operator": "the operator suspended it", "unpaid": "an invoice is overdue", "canceled": "its subscription was canceled",
	}[s.Reason()]
}

func marks(m billing.RelaysMarked) string {
	var orders []string
	if len(m.Suspended) > 0 {
		orders = append(orders, fmt.Sprintf("suspend %s %s", plural(len(m.Suspended), "relay"), list(m.Suspended)))
	}
	if len(m.Restored) > 0 {
		orders = append(orders, fmt.Sprintf("restore %s %s", plural(len(m.Restored), "relay"), list(m.Restored)))
	}
	return strings.Join(orders, ", and ")
}
