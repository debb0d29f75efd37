package ops

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/fromstripe"
	"github.com/purser-billing/purser/stripe"
)

// findCustomers lists the customers that name a tenant. Listing, unlike search, does not lag.
func (r *importRun) findCustomers(ctx context.Context) error {
	r.customers = map[billing.TenantID][]billing.CustomerID{}
	var all []string
	for customer, err := range r.Stripe.ListCustomers(ctx, stripe.ListCustomersParams{}) {
		if err != nil {
			return fmt.Errorf("list Stripe's customers: %w", err)
		}
		tag := customer.Metadata[fromstripe.TenantTag]
		switch tenant, err := ParseTenant(tag); {
		case tag == "":
			r.report.Untagged++
		case err != nil:
			r.skip("", "customer %s has a metadata[tenant_pubkey] that is neither 64 hex digits nor an npub", customer.ID)
		default:
			r.customers[tenant] = append(r.customers[tenant], billing.CustomerID(customer.ID))
			all = append(all, customer.ID)
		}
	}
	var err error
	r.owners, err = r.Store.Owners(ctx, all...)
	return err
}

// chooseCustomer returns the customer to give the tenant, which is none if it has one.
// Where it would have to guess, it reports that and returns false.
func (r *importRun) chooseCustomer(t *billing.Tenant) (billing.CustomerID, bool) {
	all := r.customers[t.ID]
	live := slices.DeleteFunc(slices.Clone(all), func(id billing.CustomerID) bool { return !r.subscribes(id) })
	var chosen billing.CustomerID
	switch {
	case t.Customer.ID != "":
		if rivals := slices.DeleteFunc(live, func(id billing.CustomerID) bool { return id == t.Customer.ID }); len(rivals) > 0 {
			r.skip(t.ID, "Purser bills it as customer %s, and %s has a live subscription for it too: cancel that one at Stripe", t.Customer.ID, join(rivals))
			return "", false
		}
		return "", true
	case len(all) == 0:
		return "", true
	case len(all) == 1:
		chosen = all[0]
	case len(live) == 1:
		chosen = live[0]
		r.note(t.ID, "it has %d customers (%s), and only %s has a live subscription, so that one is taken", len(all), join(all), chosen)
	default:
		r.skip(t.ID, "ambiguous: it has %d customers (%s), %d with a live subscription: keep metadata[tenant_pubkey] on one only", len(all), join(all), len(live))
		return "", false
	}
	if owner := r.owners[string(chosen)]; owner != "" && owner != t.ID {
		r.skip(t.ID, "its customer %s is that of tenant %s already", chosen, owner)
		return "", false
	}
	return chosen, true
}

func (r *importRun) subscribes(customer billing.CustomerID) bool {
	return slices.ContainsFunc(r.surveys[customer].Subscriptions, func(s billing.Subscription) bool { return s.Status.Live() })
}

func join(ids []billing.CustomerID) string {
	names := make([]string, len(ids))
	for i, id := range ids {
		names[i] = string(id)
	}
	slices.Sort(names)
	return strings.Join(names, ", ")
}

// foreseePlans adds to the catalog what a worker records when it starts, since an
// import often comes before the first start.
func (r *importRun) foreseePlans(ctx context.Context, plans []billing.Plan) error {
	fold := func(body billing.Body) {
		billing.Evolve(billing.State{Catalog: r.catalog}, billing.Event{Format: billing.Format, Body: body})
	}
	if r.catalog.Settings == "" {
		fold(billing.Configure{Live: r.Stripe.Live(), Plans: plans})
	}
	var keys []string
	for _, price := range r.catalog.PlanPrices() {
		if price.LookupKey != "" && r.catalog.Prices[price.Ref()].ID == "" {
			keys = append(keys, price.LookupKey)
		}
	}
	if len(keys) == 0 {
		return nil
	}
	read := billing.PricesRead{Prices: map[string]billing.Price{}}
	for price, err := range r.Stripe.ListPricesByLookupKey(ctx, keys...) {
		if err != nil {
			return fmt.Errorf("read the plans' prices: %w", err)
		}
		read.Prices[billing.PlanPrice{LookupKey: price.LookupKey}.Ref()] = fromstripe.Price(price)
	}
	fold(read)
	return nil
}
