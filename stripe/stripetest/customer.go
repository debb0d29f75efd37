package stripetest

import (
	"encoding/json"
	"fmt"
	"strings"
)

type customer struct {
	header
	Address         null      `json:"address"`
	Balance         int64     `json:"balance"`
	Currency        text      `json:"currency"`
	DefaultSource   null      `json:"default_source"`
	Description     text      `json:"description"`
	Discount        *discount `json:"discount"`
	Email           text      `json:"email"`
	InvoicePrefix   string    `json:"invoice_prefix"`
	InvoiceSettings struct {
		DefaultPaymentMethod text `json:"default_payment_method"`
	} `json:"invoice_settings"`
	Metadata  metadata `json:"metadata"`
	Name      text     `json:"name"`
	Phone     text     `json:"phone"`
	Shipping  null     `json:"shipping"`
	TaxExempt string   `json:"tax_exempt"`
	TestClock text     `json:"test_clock"`

	deleted       bool
	finalized     int // invoices, for their numbers
	balances      map[string]int64
	transactions  []*balanceTransaction
	cards         []*card
	charges       []*charge
	subscriptions []*subscription
	invoices      []*invoice
	creditNotes   []*creditNote
	waiting       []line // invoice items for whichever invoice comes next
}

func (c *customer) MarshalJSON() ([]byte, error) {
	if c.deleted {
		return json.Marshal(deleted{ID: c.ID, Object: c.Object, Deleted: true})
	}
	type plain customer
	return json.Marshal((*plain)(c))
}

// customer finds one that has not been deleted.
func (s *Simulator) customer(id, param string) (*customer, error) {
	c, err := find[*customer](s, "customer", id, param)
	if err == nil && c.deleted {
		return nil, noSuch("customer", id, param)
	}
	return c, err
}

type customerParams struct {
	Description     *text               `form:"description"`
	Email           *text               `form:"email"`
	Name            *text               `form:"name"`
	Phone           *text               `form:"phone"`
	Metadata        clearable[metadata] `form:"metadata"`
	InvoiceSettings struct {
		DefaultPaymentMethod *text `form:"default_payment_method"`
	} `form:"invoice_settings"`
}

func (s *Simulator) editCustomer(c *customer, p customerParams) error {
	if p.Email != nil && *p.Email != "" && !validEmail(string(*p.Email)) {
		return invalid("email", "Invalid email address: %s", *p.Email).withCode("email_invalid")
	}
	if p.Name != nil && len([]rune(*p.Name)) > 256 {
		return invalid("name", "Invalid string: must be at most 256 characters")
	}
	if err := s.checkDefaultCard(c, p.InvoiceSettings.DefaultPaymentMethod, "invoice_settings[default_payment_method]"); err != nil {
		return err
	}
	assign(&c.Description, p.Description)
	assign(&c.Email, p.Email)
	assign(&c.Name, p.Name)
	assign(&c.Phone, p.Phone)
	assign(&c.InvoiceSettings.DefaultPaymentMethod, p.InvoiceSettings.DefaultPaymentMethod)
	c.Metadata = c.Metadata.with(p.Metadata)
	return nil
}

func validEmail(email string) bool {
	local, domain, _ := strings.Cut(email, "@")
	return local != "" && strings.Contains(domain, ".") && !strings.Contains(domain, "@") &&
		!strings.ContainsAny(email, " \t\r\n") && len(email) <= 512
}

type createCustomerParams struct {
	customerParams
	TestClock string `form:"test_clock"`
}

func (s *Simulator) createCustomer(_ string, p createCustomerParams) (*customer, error) {
	if p.TestClock != "" {
		if err := s.joinClock(p.TestClock); err != nil {
			return nil, err
		}
	}
	c := &customer{header: s.newHeader("cus", "customer"), TaxExempt: "none", balances: map[string]int64{}}
	c.InvoicePrefix = fmt.Sprintf("%08X", c.serial)
	if err := s.editCustomer(c, p.customerParams); err != nil {
		return nil, err
	}
	s.store(c)
	enlist(&s.customers, c)
	if c.clock != nil {
		c.TestClock, c.clock.customers = text(c.clock.ID), append(c.clock.customers, c)
	}
	emit(s, c, "customer.created")
	return c, nil
}

func (s *Simulator) updateCustomer(id string, p customerParams) (*customer, error) {
	c, err := s.customer(id, "")
	if err != nil {
		return nil, err
	}
	before := copyOf(c)
	if err := s.editCustomer(c, p); err != nil {
		return nil, err
	}
	emitUpdate(s, before, c, "customer.updated")
	return c, nil
}

func (s *Simulator) deleteCustomer(id string, _ noParams) (*customer, error) {
	c, err := s.customer(id, "")
	if err == nil {
		s.dismiss(c)
	}
	return c, err
}

func (s *Simulator) dismiss(c *customer) {
	for _, sub := range c.subscriptions {
		if sub.live() {
			s.endSubscription(sub, "cancellation_requested", nil)
		}
	}
	for len(c.cards) > 0 {
		s.detach(c, c.cards[0])
	}
	emit(s, c, "customer.deleted")
	c.deleted, c.waiting = true, nil
}

type listCustomersParams struct {
	listParams
	Email string `form:"email"`
}

func (s *Simulator) listCustomers(_ string, p listCustomersParams) (list[*customer], error) {
	return page(s, "/v1/customers", s.customers, p.listParams, func(c *customer) bool {
		return !c.deleted && matches(p.Email, c.Email)
	})
}

// checkCurrency refuses a second currency beside that of a live subscription or a waiting invoice item.
func (c *customer) checkCurrency(currency string) error {
	inUse := len(c.waiting) > 0
	for _, sub := range c.subscriptions {
		inUse = inUse || sub.live()
	}
	if inUse && currency != string(c.Currency) {
		return invalid("", "You cannot combine currencies on a single customer. "+
			"This customer has an active subscription or invoice item with currency %s.", c.Currency)
	}
	return nil
}

func (s *Simulator) setCurrency(c *customer, currency string) {
	before := copyOf(c)
	c.Currency, c.Balance = text(currency), c.balances[currency]
	emitUpdate(s, before, c, "customer.updated")
}
