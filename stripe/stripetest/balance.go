package stripetest

import "cmp"

// balanceTransaction moves a customer's balance. Negative is credit.
type balanceTransaction struct {
	header
	Amount        int64    `json:"amount"`
	CreditNote    text     `json:"credit_note"`
	Currency      string   `json:"currency"`
	Customer      string   `json:"customer"`
	Description   text     `json:"description"`
	EndingBalance int64    `json:"ending_balance"`
	Invoice       text     `json:"invoice"`
	Metadata      metadata `json:"metadata"`
	Type          string   `json:"type"`
}

func (s *Simulator) moveBalance(c *customer, t *balanceTransaction) {
	c.balances[t.Currency] += t.Amount
	t.header, t.Customer, t.EndingBalance = s.newHeader("cbtxn", "customer_balance_transaction"), c.ID, c.balances[t.Currency]
	s.store(t)
	c.transactions = append(c.transactions, t)
	s.setCurrency(c, cmp.Or(string(c.Currency), t.Currency))
	for _, inv := range c.invoices {
		if inv.Status == statusDraft {
			inv.applyBalance()
		}
	}
}

func (s *Simulator) moveBalanceFor(inv *invoice, kind string, amount int64) {
	if amount != 0 {
		s.moveBalance(inv.customer, &balanceTransaction{
			Amount: amount, Currency: inv.Currency, Invoice: text(inv.ID), Metadata: metadata{}, Type: kind,
		})
	}
}

type balanceParams struct {
	Amount      int64               `form:"amount,required" signed:"true"`
	Currency    string              `form:"currency,required"`
	Description text                `form:"description"`
	Metadata    clearable[metadata] `form:"metadata"`
}

func (s *Simulator) createBalanceTransaction(id string, p balanceParams) (*balanceTransaction, error) {
	c, err := s.customer(id, "")
	if err != nil {
		return nil, err
	}
	currency, err := parseCurrency(p.Currency)
	if err != nil {
		return nil, err
	}
	if p.Amount == 0 {
		return nil, invalid("amount", "The transaction's amount must be non-zero.")
	}
	if len([]rune(p.Description)) > 350 {
		return nil, invalid("description", "Invalid string: must be at most 350 characters")
	}
	t := &balanceTransaction{
		Amount: p.Amount, Currency: currency, Description: p.Description, Metadata: newMetadata(p.Metadata), Type: "adjustment",
	}
	s.moveBalance(c, t)
	return t, nil
}

func (s *Simulator) listBalanceTransactions(id string, p listParams) (list[*balanceTransaction], error) {
	c, err := s.customer(id, "")
	if err != nil {
		return list[*balanceTransaction]{}, err
	}
	return page(s, "/v1/customers/"+id+"/balance_transactions", c.transactions, p, nil)
}
