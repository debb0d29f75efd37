package billing

// Transaction is a change to the customer's balance that no invoice made, whoever did.
type Transaction struct {
	ID string `json:"id"`
	At Time   `json:"at"`
	// Money is positive for credit.
	Money       Money     `json:"money"`
	Description string    `json:"description,omitempty"`
	Invoice     InvoiceID `json:"invoice,omitempty"`
	// Hash is set if it came by Lightning.
	Hash PaymentHash `json:"hash,omitempty"`
	// Carried marks a deleted customer's balance, given to its successor.
	Carried bool `json:"carried,omitempty"`
}

// Balance is the credit that the next invoices will use up. It is negative for a debt
// that they will collect.
func (t *Tenant) Balance() (balance int64) {
	for _, transaction := range t.Transactions {
		if !transaction.Carried {
			balance += transaction.Money.Amount
		}
	}
	for _, invoice := range t.Invoices {
		if invoice.Status != InvoiceDraft && invoice.Status != InvoiceVoid {
			balance -= invoice.FromBalance()
		}
	}
	return balance
}

// Balance is [Tenant.Balance] in the tenant's currency.
func (s State) Balance() Money { return Money{Amount: s.Tenant.Balance(), Currency: s.currency()} }

// FromBalance is how much of a finalised invoice went against the customer's balance. It is
// negative where the invoice collects a debt, or leaves credit.
func (i *Invoice) FromBalance() int64 { return i.Total - i.CreditedBeforePayment - i.AmountDue }
