package billing

import (
	"slices"
)

// Credit is time that was invoiced and not used. It goes to the customer's balance
// once the invoices for that time have been paid, so no day is paid for twice and
// none is credited that was never paid for.
type Credit struct {
	// Seq is the event that gave rise to it.
	Seq uint64 `json:"seq,omitempty"`
	// Money is negative where it takes back what Stripe has credited a second time.
	Money    Money       `json:"money"`
	Invoices []InvoiceID `json:"invoices,omitempty"`
	// Canceled is set for a subscription canceled at Stripe. The credit then waits for
	// the tenant's return, and is dropped if the cancellation gave one of its own.
	Canceled SubscriptionID `json:"canceled,omitempty"`
}

// unusedTime values unused time at what was invoiced for it, discounts taken off.
func (t *Tenant) unusedTime(listPrice int64) *Credit {
	credit := Credit{Money: Money{Amount: listPrice, Currency: t.Subscription.Currency}}
	var subtotal, total int64
	invoices := t.invoicesThisPeriod()
	for _, invoice := range invoices {
		subtotal, total = subtotal+invoice.Subtotal, total+invoice.Total
		if t.fallsShort(invoice) {
			credit.Invoices = append(credit.Invoices, invoice.ID)
		}
	}
	if total < subtotal {
		credit.Money.Amount = share(listPrice, total, subtotal)
	}
	if credit.Money.Amount <= 0 || len(invoices) == 0 || t.Subscription.periodIsTrial() {
		return nil
	}
	return &credit
}

// owe records a credit, less what has been refunded of the same time already.
func (f *fold) owe(credit *Credit) {
	if credit == nil {
		return
	}
	owed := *credit
	owed.Seq = f.event.Seq
	for _, id := range owed.Invoices {
		if invoice := f.Invoice(id); invoice != nil {
			offset := min(owed.Money.Amount, f.refundNotOffset(invoice))
			owed.Money.Amount -= offset
			invoice.Collection.RefundOffset += offset
		}
	}
	// One event makes one credit, as a credit is known by its event.
	if same := find(f.Credits, func(c Credit) bool { return c.Seq == owed.Seq }); same != nil {
		same.Money.Amount += owed.Money.Amount
	} else {
		f.Credits = append(f.Credits, owed)
	}
}

func (t *Tenant) refundNotOffset(invoice *Invoice) int64 {
	return t.refunded(invoice.ID) - invoice.Collection.RefundOffset
}

// earned returns what a credit has come to, or false while an invoice is undecided.
// What was written off is taken from it.
func (t *Tenant) earned(credit Credit) (Money, bool) {
	if credit.Canceled != "" && slices.ContainsFunc(t.Invoices, func(i *Invoice) bool {
		return i.Subscription == credit.Canceled && i.Total < 0 && i.Reason != reasonRenewal
	}) {
		return Money{}, true
	}
	money := credit.Money
	for _, id := range credit.Invoices {
		switch invoice := t.Invoice(id); {
		case invoice == nil:
			return Money{}, true
		case invoice.Status == InvoiceVoid:
			money.Amount = max(0, money.Amount-invoice.charges())
		case invoice.Status != InvoicePaid:
			return Money{}, false
		}
	}
	return money.chargeable(), true
}

// dropEmptyCredits forgets the credits that came to nothing.
func (f *fold) dropEmptyCredits() {
	f.Credits = slices.DeleteFunc(f.Credits, func(c Credit) bool {
		money, decided := f.earned(c)
		return decided && money.Amount == 0
	})
}

func (d *decider) giveCredits() *Decision {
	for _, credit := range d.Credits {
		money, decided := d.earned(credit)
		if !decided || money.Amount == 0 || d.Customer.ID == "" {
			continue
		}
		if credit.Canceled != "" && (d.stale() || len(d.state().bill().items) == 0) {
			continue
		}
		write := CreditBalance{Customer: d.Customer.ID, Money: money, Description: "Unused time", Credit: credit.Seq}
		if money.Amount < 0 {
			write.Description = "Unused time, credited already"
		}
		if decision := d.do(write, credit.Seq); decision != nil {
			return decision
		}
	}
	return nil
}

// CreditBalance adds to the customer's balance, which Stripe takes off the next
// invoices. One of Hash, Credit and Refund says why.
type CreditBalance struct {
	atStripe
	Customer    CustomerID  `json:"customer"`
	Money       Money       `json:"money"`
	Description string      `json:"description"`
	Hash        PaymentHash `json:"hash,omitempty"`
	Credit      uint64      `json:"credit,omitempty"`
	Refund      *Refund     `json:"refund,omitempty"`
}

func (CreditBalance) subject() Hint     { return Hint{Kind: hintCustomer} }
func (w CreditBalance) variant() string { return string(mustJSON(w)) }

func (w CreditBalance) done(f *fold, result WriteDone) {
	f.Credits = slices.DeleteFunc(f.Credits, func(c Credit) bool { return c.Seq == w.Credit })
	if w.Refund != nil {
		f.noteRefund(*w.Refund, result.Object, w.Money)
	}
	if invoice, bolt11 := f.bolt11(w.Hash); bolt11 != nil {
		bolt11.Credited = true
		f.noteCredited(invoice, bolt11, w.Money)
	}
}
