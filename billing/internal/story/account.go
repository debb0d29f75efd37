package story

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing"
)

// account words what the tenant has: its relays, address, wallet and cards.
func (n *narrator) account(body billing.Body) line {
	t := n.Tenant
	switch b := body.(type) {
	case billing.Activity:
		if b.Email != "" && b.Email != t.Email.Value && b.CreatedAt >= t.Email.At {
			return say(KindAccount, "The tenant's email address is %s.", b.Email)
		}
		return say(KindAccount, "The relay service reported the tenant.").routineIf(t.Seq != 0)
	case billing.PlansFound:
		return say(KindRelay, "The relays that were waiting for %s are on that plan now.", list(slices.Sorted(maps.Keys(b.Plans))))
	case billing.Register:
		return say(KindAccount, "The tenant was registered.").routineIf(t.Seq != 0)
	case billing.Import:
		return say(KindAccount, "Imported %s from the former service.", n.imported(b))
	case billing.ImportMatched:
		return say(KindSubscription, "What Stripe bills matches the imported relays, so Purser manages it from here on.")
	case billing.SetEmail:
		return say(KindAccount, "The email address was %s.", either(b.Email == "", "removed", "set to "+b.Email))
	case billing.SetWallet:
		if b.Ref == "" {
			return say(KindAccount, "The wallet was disconnected.").routineIf(t.Wallet.Ref == "")
		}
		return say(KindAccount, "%s", either(t.Wallet.Ref == "", "A wallet was connected.", "The wallet was replaced."))
	case billing.WalletPurged:
		return murmur(KindAccount, "Erased a wallet connection that is no longer used.")
	case billing.SetDiscountType:
		return say(KindAccount, "The discount type was %s.", either(b.DiscountType == "", "removed", "set to "+b.DiscountType))
	case billing.RequestCustomer:
		return murmur(KindAccount, "Asked for a Stripe customer.")
	case billing.RequestPortal:
		return murmur(KindAccount, "Asked for Stripe's portal.")
	case billing.RequestCardChange:
		change := n.phrase(billing.ChangeCard{Card: b.Card, Change: b.Change})
		return say(KindAccount, "Asked to %s.", change.planned())
	}
	return line{}
}

func (n *narrator) imported(c billing.Import) string {
	var parts []string
	if c.Customer != "" {
		parts = append(parts, "customer "+string(c.Customer))
	}
	if c.Wallet != "" {
		parts = append(parts, "a wallet")
	}
	if c.Email != "" {
		parts = append(parts, "an email address")
	}
	if c.PaidThrough != 0 {
		parts = append(parts, "paid days until "+day(c.PaidThrough))
	}
	if c.Credit != 0 {
		parts = append(parts, "its credit")
	}
	if c.Comped {
		parts = append(parts, "that it is comped")
	}
	for _, relay := range c.Relays {
		parts = append(parts, fmt.Sprintf("relay %s (%s, %s)", relay.ID, n.planName(relay.Plan), relay.Status))
	}
	return cmp.Or(list(parts), "the tenant")
}

// relay returns the zero relay for one that is not known.
func (n *narrator) relay(id billing.RelayID) billing.Relay {
	i, found := slices.BinarySearchFunc(n.Tenant.Relays, id, func(r billing.Relay, id billing.RelayID) int { return cmp.Compare(r.ID, id) })
	if !found {
		return billing.Relay{}
	}
	return n.Tenant.Relays[i]
}

// relayChange sees the state after the activity, since late activity may change nothing.
func (n *narrator) relayChange(a billing.Activity, was billing.Relay) line {
	is := n.relay(a.Relay)
	var changes []string
	switch from, to := was.Plan.Value, is.Plan.Value; from {
	case to:
	case "":
		changes = append(changes, "was added on "+n.planName(to))
	default:
		changes = append(changes, fmt.Sprintf("moved from %s to %s", n.planName(from), n.planName(to)))
	}
	if is.Former.Value != "" && len(changes) > 0 {
		changes = append(changes, "stays on "+n.planName(is.Former.Value)+" until that exists")
	}
	switch status := is.Status.Value; {
	case status == was.Status.Value, status == billing.RelayActive && was.ID == "" && len(changes) > 0:
	case status == billing.RelayDeleted:
		changes = append(changes, "was deleted")
	default:
		changes = append(changes, either(status == billing.RelayActive, "was turned on", "was turned off"))
	}
	if len(changes) > 0 {
		return say(KindRelay, "Relay %s %s.", a.Relay, list(changes))
	}
	onPlan := a.Plan == is.Plan.Value || slices.Contains(n.Catalog.PlansCalled(string(a.Plan), billing.PerRelay), is.Plan.Value)
	if a.Plan != "" && !onPlan || a.Status != "" && a.Status != is.Status.Value {
		return say(KindRelay, "Activity %s for relay %s, dated %s, was not applied%s.", a.Type, a.Relay, a.CreatedAt,
			either(is.ID == "", "", ": newer activity had come first"))
	}
	return murmur(KindRelay, "Activity %s for relay %s changed nothing.", a.Type, a.Relay)
}

// wish words what people ask of the subscription.
func (n *narrator) wish(body billing.Body) line {
	ask := func(format string, args ...any) line { return say(KindSubscription, "Asked "+format+".", args...) }
	switch b := body.(type) {
	case billing.SetPlan:
		var wants []string
		if b.Plan != nil {
			wants = append(wants, either(*b.Plan == "", "no account plan", "the account plan "+n.planName(*b.Plan)))
		}
		if b.Interval != "" {
			wants = append(wants, string(b.Interval)+" billing")
		}
		return ask("for %s", cmp.Or(list(wants), "the same plan"))
	case billing.SetSeats:
		seats := n.Seats()
		if b.Total == nil && b.Add == 0 && b.Used != nil {
			return murmur(KindSubscription, "The seats in use are %d of %d.", *b.Used, seats.Total)
		}
		return ask("for %s, having %d", count(*cmp.Or(b.Total, &seats.Total)+b.Add, "seat"), seats.Total)
	case billing.SetCoupon:
		return ask("to %s", couponChange(b.Coupon))
	case billing.EndSubscription:
		return ask("to cancel the subscription %s", either(b.AtPeriodEnd, "at the end of the period", "now"))
	case billing.ResumeSubscription:
		return ask("to resume the subscription")
	case billing.SetPaused:
		return ask("to %s the subscription", either(b.Paused, "pause", "unpause"))
	case billing.ExtendTrial:
		return ask("to extend the trial by %s", count(b.Days, "day"))
	case billing.RequestCheckout:
		return ask("for Checkout, %s", n.checkoutPurpose(b.Mode, b.Plan)).routineIf(true)
	case billing.RequestRefund:
		amount := "in full"
		if invoice := n.Tenant.Invoice(b.Invoice); b.Amount != 0 {
			amount = "in part"
			if invoice != nil {
				amount = fmt.Sprintf("by %s", billing.Money{Amount: b.Amount, Currency: invoice.Currency})
			}
		}
		return say(KindPayment, "Asked to refund %s %s%s.", payment(b.Invoice, b.Payment), amount, aside(strings.ReplaceAll(b.Reason, "_", " ")))
	case billing.RequestAnswered:
		if b.Receipt.Code != "" {
			return say(KindAccount, "A request was turned down: %s", sentences(b.Receipt.Message))
		}
		return murmur(KindAccount, "A request is done.")
	}
	return line{}
}

func (n *narrator) checkoutPurpose(mode billing.CheckoutMode, plan billing.PlanID) string {
	switch mode {
	case billing.CheckoutSetup:
		return "to save a card"
	case billing.CheckoutPayment:
		return "for a donation"
	default:
		return "to subscribe to " + n.planName(plan)
	}
}

func couponChange(coupon string) string {
	return either(coupon == "", "remove the coupon", "apply the coupon "+coupon)
}

func payment(invoice billing.InvoiceID, id string) string {
	return either(invoice != "", "invoice "+string(invoice), "payment "+id)
}

func aside(text string) string { return either(text == "", "", " ("+text+")") }
