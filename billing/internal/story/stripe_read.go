package story

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/statement"
)

// reading words what was heard or read from Stripe. It is routine unless it held news.
func (n *narrator) reading(body billing.Body) line {
	switch b := body.(type) {
	case billing.Webhook:
		return say(KindInvoice, "Stripe sent %s%s.", b.Type, aside(b.Object)).routineIf(b.Type != "invoice.overdue").about(b)
	case billing.Refresh:
		return murmur(KindSystem, "Asked to read everything from Stripe again.")
	case billing.CustomerRead:
		return news(KindAccount, "the customer", n.customerNews(b))
	case billing.SubscriptionsRead:
		return news(KindSubscription, "the subscriptions", n.subscriptionNews(b.Subscriptions))
	case billing.InvoicesRead:
		return n.invoicesRead(b)
	case billing.CheckoutRead:
		return murmur(KindSubscription, "The Checkout session %s.", either(b.Open, "is still open", "is over"))
	case billing.InvoicePreviewed:
		if b.FromBalance > 0 {
			return say(KindInvoice, "The next invoice will come to %s, of which credit will pay %s.", b.Total, billing.Money{Amount: b.FromBalance, Currency: b.Total.Currency})
		}
		if len(b.Prorations) == 0 {
			return murmur(KindInvoice, "No credit will come off the next invoice yet.")
		}
		return say(KindInvoice, "The next invoice will come to %s, with %s.", b.Total, lines(b.Prorations, b.Total.Currency))
	}
	return line{}
}

func (l line) about(webhook billing.Webhook) line {
	if !strings.HasPrefix(webhook.Type, "invoice.") {
		l.kind = KindSystem
	}
	return l
}

func news(kind Kind, subject string, found []string) line {
	if text := sentences(found...); text != "" {
		return say(kind, "%s", text)
	}
	return murmur(kind, "Read %s from Stripe: nothing new.", subject)
}

func (n *narrator) customerNews(read billing.CustomerRead) (found []string) {
	t := n.Tenant
	if read.Customer == nil {
		return []string{fmt.Sprintf("Customer %s was deleted at Stripe, with its subscription and unpaid invoices", t.Customer.ID)}
	}
	if was, is := t.Customer.Email, read.Customer.Email; was != "" && was != is {
		found = append(found, "The email address was changed at Stripe to "+cmp.Or(is, "none"))
	}
	for _, transaction := range read.Transactions {
		found = append(found, fmt.Sprintf("The balance was changed at Stripe by %s%s", transaction.Money, aside(transaction.Description)))
	}
	for _, card := range read.Cards {
		if t.Card(card.ID) == nil {
			found = append(found, "A card is on file: "+cardName(card))
		} else if card.ID == read.Customer.DefaultCard && card.ID != t.Customer.DefaultCard {
			found = append(found, "The default is now "+cardName(card))
		}
	}
	for _, card := range t.Cards {
		if !slices.ContainsFunc(read.Cards, func(c billing.Card) bool { return c.ID == card.ID }) {
			found = append(found, "A card was removed: "+cardName(card))
		}
	}
	return found
}

func (n *narrator) subscriptionNews(read []billing.Subscription) (found []string) {
	tracked := n.Tenant.Subscription
	held := false
	if tracked != nil {
		switch i := slices.IndexFunc(read, func(s billing.Subscription) bool { return s.ID == tracked.ID }); {
		case i < 0:
			found = append(found, fmt.Sprintf("Stripe no longer has subscription %s", tracked.ID))
		case !read[i].Status.Live():
			found = append(found, fmt.Sprintf("Subscription %s has ended at Stripe (%s)", tracked.ID, read[i].Status))
		default:
			found, held = n.subscriptionChanges(*tracked, read[i]), true
		}
	}
	for _, sub := range read {
		switch {
		case !sub.Status.Live() || tracked != nil && sub.ID == tracked.ID:
		case !held:
			found, held = append(found, fmt.Sprintf("Adopted subscription %s, with %s", sub.ID, n.items(sub))), true
		case !slices.Contains(n.Tenant.SecondSubscriptions, sub.ID):
			found = append(found, fmt.Sprintf("A second subscription is live: %s, with %s", sub.ID, n.items(sub)))
		}
	}
	return found
}

func (n *narrator) subscriptionChanges(was, is billing.Subscription) (found []string) {
	note := func(changed bool, format string, args ...any) {
		if changed {
			found = append(found, fmt.Sprintf(format, args...))
		}
	}
	note(n.items(was) != n.items(is), "The subscription was changed at Stripe from %s to %s", n.items(was), n.items(is))
	note(was.PeriodEnd() < is.PeriodEnd(), "The subscription was renewed until %s", day(is.PeriodEnd()))
	note(was.Status != is.Status, "Stripe now calls the subscription %s", strings.ReplaceAll(string(is.Status), "_", " "))
	note(was.Method != is.Method, "Collection was changed at Stripe: %s", collector(is.Method))
	note(was.Ending() != is.Ending(), "The subscription is %s set to end", either(is.Ending(), "now", "no longer"))
	note(was.Paused != is.Paused, "The subscription was %s at Stripe", either(is.Paused, "paused", "unpaused"))
	note(was.TrialEnd != is.TrialEnd && is.TrialEnd != 0, "The trial now ends on %s", day(is.TrialEnd))
	return found
}

func (n *narrator) invoicesRead(read billing.InvoicesRead) line {
	var found []string
	var cause uint64
	kind, earlier := KindInvoice, 0
	for _, invoice := range read.Invoices {
		if n.Tenant.Invoice(invoice.ID) == nil && invoice.Settled() && invoice.Created <= n.Tenant.ImportedAt {
			earlier++
			continue
		}
		before := cmp.Or(n.latest[invoice.ID], n.origins[invoice.ID])
		if text := n.invoiceNews(invoice); text != "" {
			found, cause = append(found, text), cmp.Or(cause, before)
			if received, _ := invoice.Received(); received.Amount > 0 {
				kind = KindPayment
			}
		}
	}
	if earlier > 0 {
		found = append(found, fmt.Sprintf("Found %s from before the import", count(earlier, "settled invoice")))
	}
	for _, id := range read.Gone {
		if n.Tenant.Invoice(id) != nil {
			found = append(found, fmt.Sprintf("Stripe no longer has invoice %s", id))
			n.lastSettled = n.event.Seq
		}
	}
	return news(kind, either(read.Only == "", "the invoices", "invoice "+string(read.Only)), found).because(cause)
}

// invoiceNews says how an invoice differs from when it was last seen.
func (n *narrator) invoiceNews(is billing.Invoice) string {
	var found []string
	was := n.Tenant.Invoice(is.ID)
	if was == nil {
		was = &billing.Invoice{Status: billing.InvoiceDraft}
		found = append(found, fmt.Sprintf("Stripe %s invoice %s for %s: %s", either(is.Status == billing.InvoiceDraft, "drafted", "issued"),
			is.ID, billing.Money{Amount: is.Total, Currency: is.Currency}, n.purpose(is)))
	} else if was.Status == billing.InvoiceDraft && is.Status == billing.InvoiceOpen {
		found = append(found, fmt.Sprintf("Stripe issued invoice %s", is.ID))
	}

	switch {
	case is.Status == billing.InvoiceOpen && (was.Status != is.Status || was.AmountRemaining != is.AmountRemaining):
		found = append(found, due(is, was.Status == is.Status))
	case is.Status == was.Status:
	case is.Status == billing.InvoicePaid:
		found = append(found, paid(is, was, either(len(found) > 0, "it", "invoice "+string(is.ID))))
	default:
		found = append(found, fmt.Sprintf("Invoice %s was %s", is.ID, either(is.Status == billing.InvoiceVoid, "voided", "written off")))
	}
	if is.Status == billing.InvoiceOpen && is.AutoAdvance && is.Method == billing.ChargeAutomatically && is.Attempts > was.Attempts {
		found = append(found, fmt.Sprintf("Stripe tried the card for invoice %s, and the payment failed (attempt %d)", is.ID, is.Attempts))
	}
	if len(found) > 0 {
		n.latest[is.ID] = n.event.Seq
		if was.Owing() && !is.Owing() {
			n.lastSettled = n.event.Seq
		}
	}
	return sentences(found...)
}

func due(invoice billing.Invoice, changed bool) string {
	switch {
	case changed:
		return fmt.Sprintf("%s is now due on invoice %s", invoice.Remaining(), invoice.ID)
	case invoice.AmountDue < invoice.Total:
		return fmt.Sprintf("%s is due, after credit", invoice.Remaining())
	}
	return fmt.Sprintf("%s is due", invoice.Remaining())
}

// paid calls the invoice by the given name.
func paid(is billing.Invoice, was *billing.Invoice, name string) string {
	is.Collection = was.Collection
	switch received, rail := is.Received(); {
	case rail == billing.RailCard:
		return fmt.Sprintf("%s was paid by card for %s", received, name)
	case rail == billing.RailLightning:
		return fmt.Sprintf("Stripe shows %s as paid", name)
	case rail == billing.RailOther:
		return fmt.Sprintf("Someone other than Purser marked %s as paid at Stripe (%s)", name, received)
	case is.Total < 0:
		return fmt.Sprintf("%s went to the customer's balance", billing.Money{Amount: -is.Total, Currency: is.Currency})
	case is.Total > 0:
		return fmt.Sprintf("Stripe settled %s against the customer's balance", name)
	}
	return "Nothing had to be paid for " + name
}

// purpose says what an invoice is for. A paid one has no lines, but the subscription's
// items can stand in if they add up to it.
func (n *narrator) purpose(invoice billing.Invoice) string {
	period := fmt.Sprintf("%s to %s", day(invoice.PeriodStart), day(invoice.PeriodEnd))
	purpose := cmp.Or(map[string]string{
		"subscription_create": "the first period, " + period,
		"subscription_cycle":  "the renewal for " + period,
		"subscription_update": "a change within the period",
	}[invoice.Reason], either(invoice.Subscription == "", "a one-off charge", "the subscription"))

	if len(invoice.Billed) > 0 {
		invoice.Lines = statement.Breakdown(&invoice)
	}
	if len(invoice.Lines) > 0 {
		return purpose + ", with " + lines(invoice.Lines, invoice.Currency)
	}
	if sub := n.Tenant.Subscription; sub != nil && sub.ID == invoice.Subscription {
		var sum int64
		for _, item := range sub.Items {
			sum += item.UnitAmount * item.Quantity
		}
		if sum == invoice.Subtotal {
			return purpose + ", with " + n.items(*sub)
		}
	}
	return purpose
}

func lines(all []billing.Line, currency billing.Currency) string {
	var words []string
	for _, l := range all {
		words = append(words, fmt.Sprintf("%s for %q", billing.Money{Amount: l.Amount, Currency: currency}, l.Description))
	}
	return list(words)
}
