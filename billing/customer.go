package billing

import (
	"cmp"
	"slices"
)

// Customer is the tenant's customer at Stripe.
type Customer struct {
	ID    CustomerID `json:"id"`
	Name  string     `json:"name,omitempty"`
	Email string     `json:"email,omitempty"`
	// Currency is fixed by the first thing billed.
	Currency    Currency `json:"currency,omitempty"`
	DefaultCard CardID   `json:"default_card,omitempty"`
	// Discount applies while the subscription has none.
	Discount *Discount `json:"discount,omitempty"`
}

// CreateCustomer makes the tenant's customer. The executor fills Name from the
// tenant's Nostr profile, if it finds one, before recording the intent.
type CreateCustomer struct {
	atStripe
	Name  string `json:"name"`
	Email string `json:"email"`
}

func (CreateCustomer) subject() Hint { return Hint{Kind: hintCustomer} }

func (w CreateCustomer) done(f *fold, result WriteDone) {
	f.Customer = Customer{ID: CustomerID(result.Object), Name: w.Name, Email: w.Email}
	f.SubscriptionsReadAt = f.now()
	f.index(result.Object)
	if len(f.Disputes) > 0 {
		f.hint(Hint{Kind: hintReturns}) // one may have ended while there was no customer
	}
	f.emailSent(w.Email)
}

func (d *decider) createCustomer(cause uint64) *Decision {
	write := CreateCustomer{Name: d.ID.Short(), Email: d.policy.placeholderEmail(d.ID)}
	// An address that Stripe will not take must not keep the tenant from being billed.
	if d.refusalOf(write) == nil {
		write.Email = cmp.Or(d.Email.Value, write.Email)
	}
	return d.do(write, cause)
}

// RequestCustomer makes the customer now rather than when it is first needed.
// The receipt's object is its ID.
type RequestCustomer struct{ command }

func (RequestCustomer) apply(f *fold) { f.enqueue(Request{Awaits: awaitsCustomer}) }

// SetEmail sets where notices and Stripe's mail go. An empty address brings the placeholder back.
type SetEmail struct {
	command
	Email string `json:"email"`
}

func (c SetEmail) apply(f *fold) {
	f.Wishes.Email = f.Wishes.Email || c.Email != f.Email.Value || !f.format1() && c.Email != f.NoticeAddress()
	f.Email = Stamped[string]{Value: c.Email, At: f.now()}
}

func (f *fold) offerEmail(email Stamped[string]) {
	if f.Email.offer(email) {
		f.Wishes.Email = true
	}
}

func (f *fold) emailSent(email string) {
	if f.Email.Value == "" || f.Email.Value == email {
		f.Wishes.Email = false
	}
}

// UpdateEmail changes the customer's address.
type UpdateEmail struct {
	atStripe
	Customer CustomerID `json:"customer"`
	Email    string     `json:"email"`
}

func (UpdateEmail) subject() Hint     { return Hint{Kind: hintCustomer} }
func (w UpdateEmail) variant() string { return w.Email }

func (w UpdateEmail) done(f *fold, _ WriteDone) {
	f.Customer.Email = w.Email
	f.emailSent(w.Email)
}

// sendEmail passes on the tenant's own address. One changed in Stripe's portal stays.
func (d *decider) sendEmail() *Decision {
	if !d.Wishes.Email || d.Customer.ID == "" || d.Held {
		return nil
	}
	return d.do(UpdateEmail{Customer: d.Customer.ID, Email: cmp.Or(d.Email.Value, d.policy.placeholderEmail(d.ID))}, 0)
}

// keepCustomer sees to it that the customer has some address and a default card.
func (d *decider) keepCustomer() *Decision {
	if d.Customer.ID == "" || d.Held {
		return nil
	}
	if d.Customer.Email == "" {
		if decision := d.do(UpdateEmail{Customer: d.Customer.ID, Email: d.policy.placeholderEmail(d.ID)}, 0); decision != nil {
			return decision
		}
	}
	if card := d.PreferredCard(); card != nil && card.ID != d.defaultCard() {
		return d.do(ChangeCard{Customer: d.Customer.ID, Card: card.ID, Change: CardDefault}, card.Seq)
	}
	return nil
}

// ReadCustomer reads the customer and its cards.
type ReadCustomer struct {
	atStripe
	Customer CustomerID
}

// CustomerRead records the customer and its cards, newest first.
type CustomerRead struct {
	AsOf uint64 `json:"as_of"`
	// Customer is nil if it was deleted, or Stripe does not know it.
	Customer *Customer `json:"customer"`
	Cards    []Card    `json:"cards,omitempty"`
	// EndedAt is when a deleted customer's subscription ended, if Stripe says.
	EndedAt Time `json:"ended_at,omitempty"`
	// Transactions are those that were not known, oldest first.
	Transactions []Transaction `json:"transactions,omitempty"`
}

func (r CustomerRead) apply(f *fold) {
	f.recovered(ServiceStripe)
	f.satisfy(hintCustomer, "", r.AsOf)
	if r.Customer == nil {
		f.loseCustomer(r.EndedAt)
		return
	}
	if r.Customer.ID != f.Customer.ID {
		f.index(string(r.Customer.ID)) // the record of its creation was damaged and given up
	}
	currency := cmp.Or(r.Customer.Currency, f.Customer.Currency)
	f.Customer = *r.Customer
	f.Customer.Currency = currency
	f.observeCards(r.Cards)
	f.Transactions = append(f.Transactions, r.Transactions...)
}

// loseCustomer follows Stripe, which cancels a deleted customer's subscriptions.
// Its invoices can no longer be paid, so they are no longer asked for.
func (f *fold) loseCustomer(endedAt Time) {
	if f.Subscription != nil {
		last := *f.Subscription
		last.EndedAt = endedAt
		f.cutShort(last)
	}
	for _, invoice := range f.Invoices {
		switch {
		case invoice.Status == InvoiceUncollectible && !f.format1():
			invoice.Collection.Orphaned = true // as void, it would give back what it took from the balance
		case !invoice.Settled():
			invoice.Status = InvoiceVoid
			f.releasePrepaid(invoice)
		}
	}
	format1Fold{f}.dropEmptyCredits()
	if !f.underFormat1Rules() {
		f.carryBalance()
	}
	f.Customer, f.Cards, f.Checkout, f.SecondSubscriptions = Customer{}, nil, nil, nil
	f.Hints = slices.DeleteFunc(f.Hints, func(h Hint) bool { return h.Kind != hintPayment })
	f.recountPlans()
}
