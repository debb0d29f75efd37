package stripe

import (
	"context"

	"github.com/purser-billing/purser/stripe/internal/form"
)

// TestClock is the time that some customers of a test account live by.
type TestClock struct {
	ID         string `json:"id"`
	FrozenTime int64  `json:"frozen_time"`
	// Status is ready, advancing or internal_failure.
	Status string `json:"status"`
}

// CreateTestClockParams describes a new test clock.
type CreateTestClockParams struct {
	Name       string
	FrozenTime int64
}

// CreateTestClock creates a clock for up to three customers: see [CreateCustomerParams.TestClock].
func (c *Client) CreateTestClock(ctx context.Context, p CreateTestClockParams, idempotencyKey string) (TestClock, error) {
	f := form.New()
	f.String("name", p.Name)
	f.Int("frozen_time", p.FrozenTime)
	return fetch[TestClock](ctx, c, post("/v1/test_helpers/test_clocks", "", f, idempotencyKey))
}

// GetTestClock reads a test clock.
func (c *Client) GetTestClock(ctx context.Context, id string) (TestClock, error) {
	return fetch[TestClock](ctx, c, get("/v1/test_helpers/test_clocks/{id}", id, form.New()))
}

// AdvanceTestClock starts moving a clock to a later time, at most two of its
// shortest billing intervals ahead. Read the clock until it is ready again.
func (c *Client) AdvanceTestClock(ctx context.Context, id string, to int64, idempotencyKey string) (TestClock, error) {
	f := form.New()
	f.Int("frozen_time", to)
	return fetch[TestClock](ctx, c, post("/v1/test_helpers/test_clocks/{id}/advance", id, f, idempotencyKey))
}

// DeleteTestClock deletes a clock with its customers and all that is theirs.
func (c *Client) DeleteTestClock(ctx context.Context, id string) error {
	_, err := fetch[deletion](ctx, c, del("/v1/test_helpers/test_clocks/{id}", id, form.New()))
	return err
}
