package stripe

import (
	"context"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// Product is what prices are for. Its name is shown on invoices.
type Product struct {
	ID     string `json:"id"`
	Name   string `json:"name"`
	Active bool   `json:"active"`
}

// CreateProductParams describes a new product.
type CreateProductParams struct {
	// ID, if empty, is made up by Stripe. One that is taken is refused with the code resource_already_exists.
	ID       string
	Name     string
	Metadata map[string]string
}

// CreateProduct creates a product.
func (c *Client) CreateProduct(ctx context.Context, p CreateProductParams, idempotencyKey string) (Product, error) {
	f := form.New()
	f.String("id", p.ID)
	f.String("name", p.Name)
	f.Map("metadata", p.Metadata)
	return fetch[Product](ctx, c, post("/v1/products", "", f, idempotencyKey))
}

// GetProduct reads a product.
func (c *Client) GetProduct(ctx context.Context, id string) (Product, error) {
	return fetch[Product](ctx, c, get("/v1/products/{id}", id, form.New()))
}

// ArchiveProduct keeps a product from being sold again. One that has prices cannot be deleted.
func (c *Client) ArchiveProduct(ctx context.Context, id, idempotencyKey string) (Product, error) {
	f := form.New()
	f.SetBool("active", false)
	return fetch[Product](ctx, c, post("/v1/products/{id}", id, f, idempotencyKey))
}
