package story

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/purser-billing/purser/billing"
)

// phrase is a write, in words that can be put in either tense.
type phrase struct {
	kind       Kind
	verb, past string
	object     string
}

func (p phrase) planned() string { return p.verb + " " + p.object }
func (p phrase) done() string    { return p.past + " " + p.object }

// write words an intent and its outcome.
func (n *narrator) write(body billing.Body) line {
	pending := phrase{kind: KindSystem, verb: "make", past: "Made", object: "a change whose record is lost"}
	var write billing.Write
	if n.Tenant.Pending != nil {
		write = n.Tenant.Pending.Intent.Write
	}
	switch b := body.(type) {
	case billing.Intent:
		intended := n.phrase(b.Write)
		return say(intended.kind, "Set out to %s.", intended.planned())
	case billing.WriteDone:
		return n.outcome(write, cmp.Or(n.phrase(write), pending), b)
	case billing.WriteRefused:
		pending = cmp.Or(n.phrase(write), pending)
		if pay, ok := write.(billing.PayByCard); ok {
			defer n.advance(pay.Invoice)
		}
		if b.Code == billing.CodeCardDeclined {
			return say(KindPayment, "Tried to %s, and the card was declined.", pending.planned()).with(b.Message)
		}
		return say(pending.kind, "Stripe refused to %s.", pending.planned()).with(b.Message)
	case billing.WriteAbandoned:
		return say(KindSystem, "The attempt to %s failed on Stripe's side and left no trace.", cmp.Or(n.phrase(write), pending).planned())
	}
	return line{}
}

func (n *narrator) outcome(write billing.Write, d phrase, result billing.WriteDone) line {
	l := say(d.kind, "%s.", d.done()).with(n.workings(write))
	if sub := result.Subscription; sub != nil && n.origins[sub.LatestInvoice] == 0 {
		n.origins[sub.LatestInvoice] = n.event.Seq
	}
	switch w := write.(type) {
	case billing.CreateCustomer:
		l.text = sentences(d.done() + aside(result.Object))
	case billing.CreateSubscription:
		if sub := result.Subscription; sub != nil {
			l.text = fmt.Sprintf("Started subscription %s, with %s. %s.", sub.ID, n.items(*sub), collector(sub.Method))
			l.add(either(sub.TrialEnd == 0, "", "Its trial ends on "+day(sub.TrialEnd)))
		}
	case billing.FinalizeInvoice:
		if invoice := result.Invoice; invoice != nil {
			l.text = sentences(d.done(), either(invoice.Status == billing.InvoicePaid, paid(*invoice, invoice, "it"), due(*invoice, false)))
		}
		n.advance(w.Invoice)
	case billing.PayByCard:
		n.lastSettled = n.event.Seq
	case billing.RefundCard:
		l.text = sentences(d.done() + ": " + result.Amount.String())
	case billing.AddCharges:
		n.advance(w.Invoice)
	case billing.OpenPortal, billing.ExpireCheckout, billing.UpdateEmail, billing.DraftInvoice, billing.DeleteDraft:
		l.routine = true
	}
	return l
}

// promise says what will become of a credit that has just arisen.
func promise(credit billing.Credit) string {
	switch {
	case credit.Money.Amount < 0:
		return fmt.Sprintf("Stripe has credited %s a second time, which will be taken back.", negated(credit.Money))
	case credit.Canceled != "":
		return fmt.Sprintf("If the tenant returns, up to %s of unused time will be credited, unless Stripe has done so.", credit.Money)
	case len(credit.Invoices) > 0:
		return fmt.Sprintf("%s of unused time will be credited once that time has been paid for.", credit.Money)
	}
	return fmt.Sprintf("%s of unused time will be credited.", credit.Money)
}

// advance notes that the event in hand has moved an invoice's collection on.
func (n *narrator) advance(id billing.InvoiceID) { n.latest[id] = n.event.Seq }

// phrase returns the zero phrase for no write.
func (n *narrator) phrase(write billing.Write) phrase {
	switch w := write.(type) {
	case billing.CreateCustomer:
		return phrase{KindAccount, "create", "Created", fmt.Sprintf("the Stripe customer %q", w.Name)}
	case billing.UpdateEmail:
		return phrase{KindAccount, "give", "Gave", "Stripe the email address " + w.Email}
	case billing.CreditBalance:
		if w.Money.Amount < 0 {
			return phrase{KindPayment, "take", "Took", fmt.Sprintf("%s off the customer's balance%s", negated(w.Money), aside(w.Description))}
		}
		return phrase{KindPayment, "credit", "Credited", fmt.Sprintf("%s to the customer's balance%s", w.Money, aside(w.Description))}
	case billing.ChangeCard:
		switch card := n.cardName(w.Card); w.Change {
		case billing.CardAttach:
			return phrase{KindAccount, "attach", "Attached", card}
		case billing.CardRemove:
			return phrase{KindAccount, "remove", "Removed", card}
		default:
			return phrase{KindAccount, "make", "Made", card + " the default"}
		}

	case billing.CreateSubscription:
		var items []string
		for _, item := range w.Items {
			items = append(items, fmt.Sprintf("%d × %s", item.Quantity, n.priceName(item.Price)))
		}
		return phrase{KindSubscription, "start", "Started", "a subscription with " + list(items)}
	case billing.UpdateSubscription:
		return phrase{KindSubscription, "change", "Changed", "the subscription: " + n.changes(w)}
	case billing.CancelSubscription:
		why := either(w.Chosen, "as asked", either(n.Tenant.Suspended(), "as a suspended tenant is billed no further", "as nothing is left to bill"))
		return phrase{KindSubscription, "cancel", "Canceled", fmt.Sprintf("subscription %s, %s%s", w.Subscription, why, either(w.Prorate, ", with credit for unused time", ""))}

	case billing.FinalizeInvoice:
		return phrase{KindInvoice, "issue", "Issued", "invoice " + string(w.Invoice)}
	case billing.TakeOverInvoice:
		return phrase{KindInvoice, "stop", "Stopped", "Stripe from collecting " + n.owed(w.Invoice) + ", so that Purser alone collects it"}
	case billing.PayByCard:
		return phrase{KindPayment, "charge", "Charged", n.cardName(w.Card) + " for " + n.owed(w.Invoice)}
	case billing.PayFromWallet:
		return phrase{KindPayment, "ask", "Asked", "the tenant's wallet to pay " + n.owed(w.Invoice)}
	case billing.MarkPaid:
		return phrase{KindInvoice, "mark", "Marked", fmt.Sprintf("invoice %s as paid at Stripe", w.Invoice)}
	case billing.RefundCard:
		return phrase{KindPayment, "refund", "Refunded", payment(w.Refund.Invoice, w.Refund.Payment) + " to the card"}

	case billing.OpenCheckout:
		return phrase{KindSubscription, "open", "Opened", "Checkout, " + n.checkoutPurpose(w.Mode, w.Plan)}
	case billing.ExpireCheckout:
		return phrase{KindSubscription, "close", "Closed", "an earlier Checkout session"}
	case billing.OpenInvoicePage:
		return phrase{KindPayment, "open", "Opened", "Stripe's page for " + n.owed(w.Invoice)}
	case billing.OpenPortal:
		return phrase{KindAccount, "open", "Opened", "Stripe's portal"}
	}
	return n.ledgerPhrase(write)
}

func (n *narrator) changes(w billing.UpdateSubscription) string {
	var changes []string
	note := func(changed bool, change string) {
		if changed {
			changes = append(changes, change)
		}
	}
	if len(w.Items) > 0 {
		var items []string
		for _, change := range w.Items {
			items = append(items, n.itemChange(change))
		}
		changes = append(changes, list(items)+aside(map[billing.Proration]string{
			billing.InvoiceAtOnce: "the difference is invoiced at once", billing.OnNextInvoice: "the difference goes on the next invoice",
		}[w.Proration]))
	}
	note(w.Method != "", collector(w.Method)+" from now on")
	note(w.CancelAtPeriodEnd != nil && *w.CancelAtPeriodEnd, "it ends with the period")
	note(w.CancelAtPeriodEnd != nil && !*w.CancelAtPeriodEnd || w.ClearCancelAt, "it is no longer set to end")
	note(w.CancelAt != 0, "it ends on "+day(w.CancelAt))
	note(w.Paused != nil, either(w.Paused != nil && *w.Paused, "it is paused", "it is no longer paused"))
	note(w.TrialEnd != 0, "the trial ends on "+day(w.TrialEnd))
	if w.Coupon != nil {
		changes = append(changes, couponChange(*w.Coupon))
	}
	note(w.Card != "", "it uses "+n.cardName(w.Card))
	return strings.Join(changes, "; ")
}

func (n *narrator) itemChange(change billing.ItemChange) string {
	var held billing.Item
	if sub := n.Tenant.Subscription; sub != nil {
		for _, item := range sub.Items {
			if item.ID == change.ID {
				held = item
			}
		}
	}
	name := n.priceName(cmp.Or(held.Price, change.Price))
	if change.ID != "" && change.Price != "" {
		return fmt.Sprintf("%s to its new price, %s", name, change.Price)
	}
	return fmt.Sprintf("%s from %d to %d", name, held.Quantity, change.Quantity)
}

// Plan says what an action would do in a state, as an order such as "cancel subscription
// sub_1". It gives "" for reading and bookkeeping.
func Plan(state billing.State, action billing.Action) string {
	n := &narrator{State: state}
	var plan string
	switch a := action.(type) {
	case billing.Write:
		plan = n.phrase(a).planned()
	case billing.Resolve:
		plan = "find out what became of the attempt to " + n.phrase(a.Intent.Write).planned()
	case billing.IssueBolt11:
		plan = "collect " + n.owed(a.Invoice) + " by Lightning"
	case billing.Record:
		plan = n.verdict(a.Fact)
	}
	return n.plain(plan)
}

func (n *narrator) verdict(fact billing.Body) string {
	switch f := fact.(type) {
	case billing.CollectionFailed:
		return "count " + n.owed(f.Invoice) + " as past due"
	case billing.Warned:
		return "warn the tenant of suspension"
	case billing.Suspended:
		return "suspend the tenant for " + n.owed(f.Invoice)
	case billing.Cleared:
		return "count nothing as overdue any more"
	case billing.RelaysMarked:
		return "tell the relay service to " + marks(f)
	case billing.AttentionReviewed:
		var messages []string
		for _, item := range f.Raised {
			messages = append(messages, item.Message)
		}
		return either(len(messages) == 0, "", "ask for attention: "+strings.TrimSuffix(sentences(messages...), "."))
	}
	return ""
}
