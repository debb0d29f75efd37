package ops

import (
	"context"
	"errors"
	"fmt"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/scan"
)

// Drift is how Stripe and Purser differ on one tenant.
type Drift struct {
	Tenant   billing.TenantID   `json:"tenant"`
	Customer billing.CustomerID `json:"customer,omitempty"`
	// Differences are between what Purser last saw and what Stripe has.
	Differences []billing.Difference `json:"differences,omitempty"`
	// Mismatches are between what Stripe bills and what the tenant should be billed.
	Mismatches []Mismatch `json:"mismatches,omitempty"`
	// Actions are what the worker would do after reading Stripe again, in words.
	Actions []string `json:"actions,omitempty"`
	// Obstacle says why the worker would leave the tenant alone, if it would.
	Obstacle string `json:"obstacle,omitempty"`
}

// Mismatch is a price whose quantity at Stripe is not what the relays, the account
// plan and the seats call for.
type Mismatch struct {
	Price     billing.PriceID `json:"price"`
	CalledFor int64           `json:"called_for"`
	Billed    int64           `json:"billed"`
}

func (m Mismatch) String() string {
	return fmt.Sprintf("%s: %d called for, %d billed", m.Price, m.CalledFor, m.Billed)
}

// Drift compares every tenant with Stripe's list pages. It writes nothing. A change
// that is under way at that moment shows as drift too.
func (o *Operator) Drift(ctx context.Context) ([]Drift, error) {
	surveys, err := scan.Stripe(ctx, o.Stripe)
	if err != nil {
		return nil, fmt.Errorf("list what Stripe holds: %w", err)
	}
	catalog, err := o.catalog(ctx, 0)
	if err != nil {
		return nil, err
	}
	drifts := []Drift{}
	for tenant, err := range scan.Tenants(ctx, o.Store) {
		if err != nil {
			return nil, err
		}
		survey := surveys[tenant.Customer.ID]
		f := o.forecast(billing.State{Catalog: catalog, Tenant: tenant}, survey)
		if err := f.read(ctx); err != nil {
			return nil, fmt.Errorf("read tenant %s from Stripe: %w", tenant.ID, err)
		}
		drift := Drift{Tenant: tenant.ID, Customer: tenant.Customer.ID, Differences: tenant.Differences(survey), Mismatches: f.mismatches()}
		if len(drift.Differences)+len(drift.Mismatches) > 0 {
			f.run()
			drift.Actions, drift.Obstacle = f.actions, obstacle(tenant, f)
			drifts = append(drifts, drift)
		}
	}
	return drifts, nil
}

func obstacle(t *billing.Tenant, f *forecast) string {
	switch {
	case t.Parked:
		return "the tenant is parked: see attention"
	case f.Tenant.Held:
		return "the imported subscription is held until it matches the relays: see attention"
	case len(f.actions) > 0:
		return ""
	case t.Checkout != nil:
		return "a Checkout session is open"
	case t.Backoffs[billing.ServiceStripe].Until > f.now:
		return "calls to Stripe have been failing, and are put off"
	}
	for _, refusal := range t.Refusals {
		if refusal.Until > f.now {
			return "Stripe has refused a change, which is put off: see attention"
		}
	}
	return ""
}

// Fix has the worker read the tenants again and do what follows, and waits for that.
// It gives [ErrNotDone] if some are still waiting when the worker stops making headway.
// Call [Operator.Drift] again for what is left.
func (o *Operator) Fix(ctx context.Context, drifts []Drift) error {
	ids, err := storeAll(ctx, drifts, func(ctx context.Context, drift Drift) (string, error) {
		id, _, err := o.submitter().Store(ctx, o.order(drift.Tenant, billing.Refresh{}))
		return id, err
	})
	if err == nil {
		_, err = o.awaitAll(ctx, ids)
	}
	return err
}

// catalog returns the plans once the state includes seq, and refuses a key of the wrong mode.
func (o *Operator) catalog(ctx context.Context, seq uint64) (*billing.Catalog, error) {
	waiting, cancel := context.WithTimeout(ctx, o.patience())
	defer cancel()
	snapshot, err := o.Store.Load(waiting, "", seq)
	switch {
	case errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil:
		return nil, errors.New("the database is behind the log and does not catch up: is a worker running?")
	case err != nil:
		return nil, err
	case snapshot.Catalog.Settings != "" && snapshot.Catalog.Live != o.Stripe.Live():
		return nil, errors.New("the Stripe key is for one mode (live or test) and this log for the other")
	}
	return snapshot.Catalog, nil
}
