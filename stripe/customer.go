package stripe

import (
	"context"
	"encoding/json"
	"errors"
	"iter"
	"strings"

	"github.com/purser-billing/purser/stripe/internal/form"
)

const needCustomer = "the customer ID is empty"

// Customer is someone who pays.
type Customer struct {
	ID string `json:"id"`
	// Deleted marks a deleted customer, of which only the ID remains.
	Deleted  bool              `json:"deleted"`
	Name     string            `json:"name"`
	Email    string            `json:"email"`
	Currency string            `json:"currency"`
	Metadata map[string]string `json:"metadata"`
	// DefaultPaymentMethod is the default for invoices.
	DefaultPaymentMethod string `json:"-"`
	// Balance is what the next invoice starts from: negative for credit, positive for debt.
	Balance int64 `json:"balance"`
	// Discount, unless nil, applies to the subscriptions that have none of their own.
	Discount *Discount `json:"discount"`
}

// UnmarshalJSON reads Stripe's form of a customer.
func (c *Customer) UnmarshalJSON(data []byte) error {
	type plain Customer
	wire := struct {
		*plain
		InvoiceSettings struct {
			DefaultPaymentMethod ref `json:"default_payment_method"`
		} `json:"invoice_settings"`
	}{plain: (*plain)(c)}
	err := json.Unmarshal(data, &wire)
	c.DefaultPaymentMethod = string(wire.InvoiceSettings.DefaultPaymentMethod)
	return err
}

// CreateCustomerParams describes a new customer.
type CreateCustomerParams struct {
	Name     string
	Email    string
	Metadata map[string]string
	// TestClock, in test mode, is the clock that the customer lives by.
	TestClock string
}

// CreateCustomer creates a customer.
func (c *Client) CreateCustomer(ctx context.Context, p CreateCustomerParams, idempotencyKey string) (Customer, error) {
	f := form.New()
	f.String("name", p.Name)
	f.String("email", p.Email)
	f.Map("metadata", p.Metadata)
	f.String("test_clock", p.TestClock)
	r := post("/v1/customers", "", f, idempotencyKey)
	customer, err := fetch[Customer](ctx, c, r)
	if err == nil && !strings.HasPrefix(customer.ID, "cus_") {
		return Customer{}, r.wrap(errors.New("the answer is not a customer"))
	}
	return customer, err
}

// GetCustomer reads a customer. A deleted one is no error: see [Customer.Deleted].
func (c *Client) GetCustomer(ctx context.Context, id string) (Customer, error) {
	return fetch[Customer](ctx, c, get("/v1/customers/{id}", id, form.New()))
}

// UpdateCustomerParams describes changes to a customer.
type UpdateCustomerParams struct {
	Email string
	// DefaultPaymentMethod sets the default for invoices. A pointer to "" clears it.
	DefaultPaymentMethod *string
}

// UpdateCustomer changes a customer.
func (c *Client) UpdateCustomer(ctx context.Context, id string, p UpdateCustomerParams, idempotencyKey string) (Customer, error) {
	f := form.New()
	f.String("email", p.Email)
	f.Sub("invoice_settings").StringPtr("default_payment_method", p.DefaultPaymentMethod)
	return fetch[Customer](ctx, c, post("/v1/customers/{id}", id, f, idempotencyKey))
}

// DeleteCustomer deletes a customer for good, which cancels its subscriptions.
func (c *Client) DeleteCustomer(ctx context.Context, id string) error {
	_, err := fetch[deletion](ctx, c, del("/v1/customers/{id}", id, form.New()))
	return err
}

// ListCustomersParams filters customers. The zero value lists all.
type ListCustomersParams struct {
	// Email must match exactly, in case too.
	Email string
}

// ListCustomers lists customers that are not deleted.
func (c *Client) ListCustomers(ctx context.Context, p ListCustomersParams) iter.Seq2[Customer, error] {
	f := form.New()
	f.String("email", p.Email)
	return list[Customer](ctx, c, get("/v1/customers", "", f))
}
