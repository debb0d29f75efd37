package story

import (
	"fmt"
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing"
)

// lightning words the life of a bolt11.
func (n *narrator) lightning(body billing.Body) line {
	switch b := body.(type) {
	case billing.RequestBolt11:
		return murmur(KindPayment, "Asked for a bolt11 to pay %s by hand.", n.owed(b.Invoice))
	case billing.RequestInvoicePage:
		return murmur(KindPayment, "Asked for Stripe's page, to confirm a card payment of %s.", n.owed(b.Invoice))
	case billing.Bolt11Issued:
		return murmur(KindPayment, "Made a bolt11 of %s for invoice %s, valid until %s.", n.worth(b.Invoice, b.Bolt11), b.Invoice, b.Bolt11.ExpiresAt)
	case billing.Bolt11Shown:
		invoice, bolt11 := n.bolt11(b.Hash)
		n.advance(invoice)
		return say(KindPayment, "Showed a bolt11 of %s, to pay invoice %s by hand.", n.worth(invoice, bolt11), invoice)
	case billing.PaymentCue:
		return murmur(KindPayment, "The system wallet reported a payment, which is yet to be looked up.")
	case billing.Bolt11Checked:
		return n.lookup(b)
	case billing.LightningChecked:
		return murmur(KindSystem, "Checked that the tenant could pay by Lightning.")
	case billing.WalletAnswered:
		return n.walletAnswer(b)
	}
	return line{}
}

func (n *narrator) lookup(checked billing.Bolt11Checked) line {
	invoice, bolt11 := n.bolt11(checked.Hash)
	switch {
	case checked.Paid:
		n.lastSettled = n.event.Seq
		defer n.advance(invoice)
		return say(KindPayment, "Received %s for invoice %s.", n.received(invoice, bolt11, checked.Received), invoice).
			because(n.latest[invoice]).routineIf(bolt11.PaidAt != 0)
	case checked.Unclear || checked.Answer != "":
		return say(KindPayment, "The system wallet cannot say whether the bolt11 for invoice %s was paid%s.", invoice, aside(checked.Answer)).
			routineIf(bolt11.Unclear || bolt11.Answer != "")
	case checked.At >= bolt11.ExpiresAt:
		awaited := bolt11.Sent != "" && bolt11.Sent != billing.WalletRefused && bolt11.CheckedAt < bolt11.ExpiresAt
		return say(KindPayment, "The bolt11 for invoice %s expired unpaid.", invoice).because(n.latest[invoice]).routineIf(!awaited)
	}
	return murmur(KindPayment, "The bolt11 for invoice %s is not paid yet.", invoice)
}

func (n *narrator) walletAnswer(answer billing.WalletAnswered) line {
	var pay billing.PayFromWallet
	if pending := n.Tenant.Pending; pending != nil {
		pay, _ = pending.Intent.Write.(billing.PayFromWallet)
	}
	invoice, bolt11 := n.bolt11(pay.Hash)
	n.advance(invoice)
	if answer.Outcome == billing.WalletProved {
		n.lastSettled = n.event.Seq
		return say(KindPayment, "The tenant's wallet paid %s for invoice %s.", n.received(invoice, bolt11, answer.Received), invoice)
	}
	outcome := map[billing.WalletOutcome]string{
		billing.WalletClaimed:     "it says it paid, without proof",
		billing.WalletRefused:     "it did not pay",
		billing.WalletUnknown:     "the outcome is not known",
		billing.WalletInterrupted: "the worker stopped before the answer came",
	}[answer.Outcome]
	return say(KindPayment, "Asked the tenant's wallet to pay %s for invoice %s: %s%s.",
		sats(bolt11.AmountMsat), invoice, outcome, aside(strings.TrimSuffix(answer.Message, ".")))
}

func (n *narrator) bolt11(hash billing.PaymentHash) (billing.InvoiceID, billing.Bolt11) {
	for _, invoice := range slices.Backward(n.Tenant.Invoices) {
		for _, bolt11 := range invoice.Collection.Bolt11s {
			if bolt11.Hash == hash {
				return invoice.ID, bolt11
			}
		}
	}
	return "(unknown)", billing.Bolt11{}
}

// worth writes "5,000 sats ($5.00 at 100000 USD a bitcoin, rate source coinbase)".
func (n *narrator) worth(id billing.InvoiceID, b billing.Bolt11) string {
	invoice := n.Tenant.Invoice(id)
	if invoice == nil {
		return sats(b.AmountMsat)
	}
	return fmt.Sprintf("%s (%s at %s %s a bitcoin, rate source %s)", sats(b.AmountMsat),
		billing.Money{Amount: b.Amount, Currency: invoice.Currency}, b.Rate, strings.ToUpper(string(invoice.Currency)), b.RateSource)
}

// received is worth for what arrived, which may not be what was asked for.
func (n *narrator) received(id billing.InvoiceID, b billing.Bolt11, other billing.Sats) string {
	if other.Msat == 0 {
		return n.worth(id, b)
	}
	asked := b.AmountMsat
	b.AmountMsat, b.Amount = other.Msat, other.Worth
	return fmt.Sprintf("%s in place of %s", n.worth(id, b), sats(asked))
}
