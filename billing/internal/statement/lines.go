package statement

import (
	"cmp"
	"slices"

	"github.com/purser-billing/purser/billing"
)

// Breakdown lists what makes up the invoice's total: its lines, each with its discount and tax.
func Breakdown(i *billing.Invoice) (lines []billing.Line) {
	rest := i.Total
	add := func(description string, amount int64) {
		if rest -= amount; amount != 0 {
			lines = append(lines, billing.Line{Description: description, Amount: amount})
		}
	}
	for _, line := range i.Billed {
		add(line.Description, line.Amount)
		add("Discount on "+line.Description, -line.Discount)
		add("Tax on "+line.Description, line.Tax)
	}
	if len(i.Billed) == 0 {
		for _, line := range i.Lines {
			add(line.Description, line.Amount)
		}
	}
	add("Invoice "+title(i), rest) // where the lines have not been read
	return lines
}

// DueLines account for every cent of a finalised invoice's AmountDue.
func DueLines(i *billing.Invoice) []billing.Line {
	fromBalance := billing.Line{Description: "Paid from your credit", Amount: -i.FromBalance()}
	switch {
	case fromBalance.Amount > 0:
		fromBalance.Description = "Carried over from your balance"
	case i.AmountDue == 0:
		fromBalance.Description = "Settled against your balance"
	}
	return slices.DeleteFunc(append(Breakdown(i),
		billing.Line{Description: "Credit note", Amount: min(0, i.Collection.Prepaid-i.CreditedBeforePayment)},
		billing.Line{Description: "Prepaid by Lightning", Amount: -i.Collection.Prepaid},
		fromBalance,
	), func(line billing.Line) bool { return line.Amount == 0 })
}

func title(i *billing.Invoice) string { return cmp.Or(i.Number, string(i.ID)) }
