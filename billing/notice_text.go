package billing

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing/internal/wording"
)

type noticeKind string

// The kinds are stored. They never change.
const (
	noticeDue       noticeKind = "due"
	noticeWarning   noticeKind = "warning"
	noticeSuspended noticeKind = "suspended"
	noticeRestored  noticeKind = "restored"
	noticeUsage     noticeKind = "usage"
	// noticeStillSuspended follows a payment that does not lift the suspension.
	noticeStillSuspended noticeKind = "still-suspended"
	noticeLowBalance     noticeKind = "low-balance"
)

// noticeKinds words the notices. A new kind needs an entry here, and a call of [fold.notify].
var noticeKinds = map[noticeKind]struct {
	// topic follows "a DM" in the tenant's history, and subject heads the email.
	topic, subject string
	// debt says that the operator must hear if it reaches no one while an invoice is open.
	debt bool
	// text leads up to the link, and is "" once events have overtaken the notice. It
	// holds no text from outside that has not been through [wording.WithoutLinks].
	text func(*decider) string
}{
	noticeDue:       {topic: "asking for payment", subject: "Payment for your relay hosting is due", debt: true, text: (*decider).dueText},
	noticeWarning:   {topic: "warning of suspension", subject: "Your paid relays are about to be suspended", debt: true, text: (*decider).warningText},
	noticeSuspended: {topic: "about the suspension", subject: "Your paid relays are suspended", debt: true, text: (*decider).suspendedText},
	noticeUsage:     {topic: "about an allowance that is nearly used", subject: "A relay has used 80% of an allowance", text: (*decider).usageText},
	noticeRestored:  {topic: "saying that the relays are back", subject: "Your paid relays are running again", text: (*decider).restoredText},

	noticeLowBalance:     {topic: "saying that the balance is low", subject: "Your relay hosting renews soon", text: (*decider).lowBalanceText},
	noticeStillSuspended: {topic: "saying why the payment did not lift the suspension", subject: "Your paid relays are still suspended", text: (*decider).stillSuspendedText},
}

func (d *decider) noticeText(kind noticeKind) string {
	entry, known := noticeKinds[kind]
	if !known {
		return ""
	}
	return entry.text(d)
}

func (d *decider) dueText() string {
	overdue := d.overdue()
	if len(overdue) == 0 || d.Suspension.Reason() == "unpaid" {
		return ""
	}
	return fmt.Sprintf("Payment of %s for your relay hosting is due. %s%s Please pay by %s, or your paid relays will be suspended. Pay here:",
		owedOn(overdue), owedFor(overdue), d.walletTrouble()+d.cardTrouble(), d.nearestDeadline(overdue))
}

func (d *decider) warningText() string {
	overdue := d.overdue()
	if len(overdue) == 0 || d.Suspension.Reason() == "unpaid" {
		return ""
	}
	return fmt.Sprintf("Reminder: %s for your relay hosting is still unpaid. %s%s Your paid relays will be suspended on %s. Pay here:",
		owedOn(overdue), owedFor(overdue), d.walletTrouble()+d.cardTrouble(), d.nearestDeadline(overdue))
}

func (d *decider) suspendedText() string {
	switch overdue := d.overdue(); d.Suspension.Reason() {
	case "unpaid":
		if len(overdue) > 0 {
			return fmt.Sprintf("Your paid relays are suspended because %s is unpaid. %s They return as soon as you pay:", owedOn(overdue), owedFor(overdue))
		}
	case "canceled":
		return "Your paid relays are suspended because your subscription was canceled. You can resume it here:"
	case "operator":
		return "Your paid relays were suspended by the operator. Your billing page:"
	}
	return ""
}

func (d *decider) stillSuspendedText() string {
	const thanks = "Your payment has arrived, thank you. Your paid relays are still suspended, because "
	switch d.Suspension.Reason() {
	case "canceled":
		return thanks + "your subscription was canceled. Resume it to bring them back:"
	case "operator":
		return thanks + "the operator suspended them. Only the operator can lift that, so please get in touch. Your billing page:"
	}
	return ""
}

func (d *decider) restoredText() string {
	if d.Suspended() {
		return ""
	}
	return "Your paid relays are running again. Your billing page:"
}

func (d *decider) overdue() []*Invoice {
	return slices.DeleteFunc(slices.Clone(d.Invoices), func(i *Invoice) bool { return !i.inArrears() })
}

func (d *decider) nearestDeadline(overdue []*Invoice) (nearest Time) {
	for _, invoice := range overdue {
		if at := d.Deadline(invoice, d.policy); nearest == 0 || at < nearest {
			nearest = at
		}
	}
	return nearest
}

// owedOn sums what is left to pay, as in "$5.00 and €4.00".
func owedOn(invoices []*Invoice) string {
	var sums []Money
	for _, invoice := range invoices {
		if sum := find(sums, func(m Money) bool { return m.Currency == invoice.Currency }); sum != nil {
			sum.Amount += invoice.Remaining().Amount
		} else {
			sums = append(sums, invoice.Remaining())
		}
	}
	amounts := make([]string, len(sums))
	for i, sum := range sums {
		amounts[i] = sum.String()
	}
	return strings.Join(amounts, " and ")
}

// owedFor says in a sentence for each invoice what it charges for.
func owedFor(invoices []*Invoice) string {
	const mostInvoices, mostLines = 3, 3
	var sentences []string
	for _, invoice := range invoices[:min(len(invoices), mostInvoices)] {
		var charges []string
		for _, line := range invoice.Lines {
			if what := wording.WithoutLinks(line.Description); line.Amount > 0 && what != "" {
				charges = append(charges, what)
			}
		}
		if len(charges) > mostLines {
			charges = append(charges[:mostLines], "and more")
		}
		sentences = append(sentences, fmt.Sprintf("Invoice %s is for %s.",
			cmp.Or(wording.WithoutLinks(invoice.Number), string(invoice.ID)), cmp.Or(strings.Join(charges, "; "), invoice.Remaining().String())))
	}
	if len(invoices) > mostInvoices {
		sentences = append(sentences, fmt.Sprintf("There are %d invoices in all.", len(invoices)))
	}
	return strings.Join(sentences, " ")
}

func (d *decider) walletTrouble() string {
	if d.Wallet.Error == "" {
		return ""
	}
	return fmt.Sprintf(" Your wallet did not pay: %s.", wording.WalletFailure(d.Wallet.Error))
}

func (d *decider) cardTrouble() string {
	if card := d.FailingCard(); card != nil {
		return fmt.Sprintf(" Your card was not charged: %s.", card.Trouble())
	}
	return ""
}
