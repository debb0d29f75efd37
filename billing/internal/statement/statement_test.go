package statement

import (
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/purser-billing/purser/billing"
)

func usd(amount int64) billing.Money { return billing.Money{Amount: amount, Currency: "usd"} }

// paidByCard has one invoice: 1000, less 200, plus 80 of tax. Credit paid 300 of it, and a card 580.
func paidByCard() *billing.Tenant {
	return &billing.Tenant{
		Transactions: []billing.Transaction{{ID: "tx_1", At: 1, Money: usd(300), Description: "Gift"}},
		Invoices: []*billing.Invoice{{
			ID: "in_1", Status: billing.InvoicePaid, Currency: "usd", FinalizedAt: 2, PaidAt: 3, CardPayment: "pi_1",
			Total: 880, AmountDue: 580, AmountPaid: 580,
			Billed: []billing.InvoiceLine{{Description: "Basic", Amount: 1000, Discount: 200, Tax: 80}},
		}},
	}
}

func TestStatementAndBooks(t *testing.T) {
	const (
		charged = "credit 300, charge -1000, credit 200, charge -80, "
		paid    = charged + "payment 580, "
		booked  = "credit 300 balance, payment 580 card, "
	)
	status := func(s billing.InvoiceStatus) func(*billing.Tenant) {
		return func(t *billing.Tenant) { t.Invoices[0].Status, t.Invoices[0].AmountRemaining = s, 580 }
	}
	dispute := func(status string) func(*billing.Tenant) {
		return func(t *billing.Tenant) {
			t.Disputes = []billing.Dispute{{Invoice: "in_1", Status: status, Money: usd(580), At: 4}}
		}
	}
	refund := func(t *billing.Tenant) {
		t.Refunds = []billing.Refund{{Invoice: "in_1", Rail: billing.RailCard, Money: usd(100), At: 4}}
	}
	for name, c := range map[string]struct {
		change           func(*billing.Tenant)
		statement, books string
	}{
		"paid":            {func(*billing.Tenant) {}, paid, booked},
		"a draft":         {status(billing.InvoiceDraft), "credit 300, ", "credit 300 balance, "},
		"open":            {status(billing.InvoiceOpen), charged, "credit 300 balance, "},
		"voided":          {status(billing.InvoiceVoid), charged + "credit 880, ", "credit 300 balance, "},
		"written off":     {status(billing.InvoiceUncollectible), charged + "credit 580, ", "credit 300 balance, "},
		"refunded":        {refund, paid + "credit 100, refund -100, ", booked + "refund -100 card, "},
		"a dispute, won":  {dispute("won"), paid, booked},
		"a dispute, lost": {dispute("lost"), paid + "credit 580, dispute -580, ", booked + "dispute -580 card, "},
	} {
		tenant := paidByCard()
		c.change(tenant)
		var statement, books string
		for _, e := range Of(tenant) {
			statement += fmt.Sprintf("%s %d, ", e.Kind, e.Money.Amount)
		}
		for _, m := range Movements(tenant) {
			books += fmt.Sprintf("%s %d %s, ", m.Kind, m.Money.Amount, m.Rail)
		}
		if statement != c.statement || books != c.books {
			t.Errorf("%s: the statement is %q, want %q; the books are %q, want %q", name, statement, c.statement, books, c.books)
		}
	}
}

func TestAReceiptAccountsForEveryCent(t *testing.T) {
	tenant := paidByCard()
	invoice := tenant.Invoices[0]
	invoice.CreditedBeforePayment, invoice.Collection.Prepaid, invoice.AmountDue, invoice.AmountPaid = 80, 30, 500, 500
	receipt, _ := ReceiptFor(tenant, "in_1")
	want := []billing.Line{
		{Description: "Basic", Amount: 1000}, {Description: "Discount on Basic", Amount: -200}, {Description: "Tax on Basic", Amount: 80},
		{Description: "Credit note", Amount: -50}, {Description: "Prepaid by Lightning", Amount: -30}, {Description: "Paid from your credit", Amount: -300},
	}
	if diff := cmp.Diff(want, receipt.Lines); diff != "" || receipt.Money != usd(500) {
		t.Errorf("a receipt for %s: %s", receipt.Money, diff)
	}
	invoice.Status = billing.InvoiceOpen
	if _, found := ReceiptFor(tenant, "in_1"); found {
		t.Error("an open invoice has a receipt")
	}
}
