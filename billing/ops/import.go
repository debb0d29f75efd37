package ops

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/scan"
	"github.com/purser-billing/purser/billing/internal/story"
)

// appendTries rides out a change of leader. The command's key makes trying again safe.
const appendTries = 3

// Import is what to take over from a running service, beside its Stripe customers.
type Import struct {
	Relays  []RelayRow
	Wallets []WalletRow
	Tenants []TenantRow
	// Faults name the rows that could not be read. They are reported with the other faulty ones.
	Faults []error
	// Plans are those of the settings. They count until a worker has recorded its own.
	Plans []billing.Plan
	// AllowPrivateRelays takes wallets whose Nostr relay is not public.
	AllowPrivateRelays bool
	// DryRun reports the same and writes nothing.
	DryRun bool
}

// ImportReport says what an import did, or would do.
type ImportReport struct {
	DryRun bool `json:"dry_run"`
	// Tenants counts those that got something new, and Unchanged those that had it all.
	Tenants   int `json:"tenants"`
	Unchanged int `json:"unchanged"`
	// These count what was new. Purser does not charge the open invoices by itself.
	Customers     int `json:"customers"`
	Subscriptions int `json:"subscriptions"`
	OpenInvoices  int `json:"open_invoices"`
	Relays        int `json:"relays"`
	Wallets       int `json:"wallets"`
	// Untagged counts the customers that name no tenant, and are left alone.
	Untagged int `json:"untagged"`

	// Charges has an entry for each tenant that got something new.
	Charges []Prospect `json:"charges"`
	// Held are imported, and their billing is left as it is until it matches their relays.
	Held []Finding `json:"held"`
	// Skipped are not imported, and need a person.
	Skipped []Finding `json:"skipped"`
	Notes   []Finding `json:"notes"`
}

// Finding is something to know about a tenant, or about a customer of none.
type Finding struct {
	Tenant  billing.TenantID `json:"tenant,omitempty"`
	Message string           `json:"message"`
}

// importRun is one import being worked out.
type importRun struct {
	*Operator
	catalog   *billing.Catalog
	surveys   map[billing.CustomerID]billing.Survey
	customers map[billing.TenantID][]billing.CustomerID
	owners    map[string]billing.TenantID

	adoptions []adoption
	report    ImportReport
}

// adoption is what one tenant lacks.
type adoption struct {
	tenant    billing.TenantID
	command   billing.Import
	walletURL string
}

// Import adopts the customers that have metadata[tenant_pubkey], with the given relays, wallets
// and terms. It adds only what is missing, so a repeat writes nothing. If any row is faulty it
// writes nothing either, and the error names each such row without quoting a secret.
func (o *Operator) Import(ctx context.Context, request Import) (ImportReport, error) {
	r := &importRun{Operator: o, report: ImportReport{DryRun: request.DryRun, Charges: []Prospect{}, Held: []Finding{}, Skipped: []Finding{}, Notes: []Finding{}}}
	if err := r.plan(ctx, request); err != nil || request.DryRun {
		return r.report, err
	}
	ids, err := storeAll(ctx, r.adoptions, r.store)
	if err != nil {
		return r.report, fmt.Errorf("the import stopped part of the way, and is safe to repeat: %w", err)
	}
	receipts, err := o.awaitAll(ctx, ids)
	for i, receipt := range receipts {
		if receipt.Code != "" {
			r.report.Tenants--
			r.skip(r.adoptions[i].tenant, "%s", receipt.Message)
		}
	}
	return r.report, err
}

func (r *importRun) plan(ctx context.Context, request Import) error {
	// What is missing can only be told from a state that holds every earlier import.
	head, err := r.Log.Head(ctx)
	if err != nil {
		return err
	}
	if r.catalog, err = r.Operator.catalog(ctx, head); err != nil {
		return err
	}
	if err := r.foreseePlans(ctx, request.Plans); err != nil {
		return err
	}
	given, err := checkRows(request, r.catalog, billing.At(r.clock()))
	if err != nil {
		return fmt.Errorf("nothing was imported:\n%w", err)
	}
	if r.surveys, err = scan.Stripe(ctx, r.Stripe); err != nil {
		return fmt.Errorf("list what Stripe holds: %w", err)
	}
	if err := r.findCustomers(ctx); err != nil {
		return err
	}

	for id := range r.customers {
		given[id] = cmp.Or(given[id], &holdings{})
	}
	for tenant, err := range scan.Tenants(ctx, r.Store) {
		if err == nil && given[tenant.ID] != nil {
			err = r.planTenant(ctx, tenant, given[tenant.ID])
			delete(given, tenant.ID)
		}
		if err != nil {
			return err
		}
	}
	for _, id := range slices.Sorted(maps.Keys(given)) {
		if err := r.planTenant(ctx, &billing.Tenant{ID: id}, given[id]); err != nil {
			return err
		}
	}
	return nil
}

// store seals the wallet only now, when its reference is about to be in the log.
func (r *importRun) store(ctx context.Context, a adoption) (id string, err error) {
	if a.walletURL != "" {
		ref, err := r.Vault.Put(ctx, string(a.tenant), a.walletURL)
		if err != nil {
			return "", err
		}
		a.command.Wallet = billing.WalletRef(ref)
	}
	order := r.order(a.tenant, a.command)
	order.Key = rand.Text()
	var failures []error
	for range appendTries {
		if id, _, err = r.submitter().Store(ctx, order); err == nil {
			return id, nil
		}
		failures = append(failures, err)
	}
	return "", errors.Join(failures...) // the log may hold the reference, so the secret stays
}

func (r *importRun) skip(tenant billing.TenantID, format string, args ...any) {
	r.report.Skipped = append(r.report.Skipped, finding(tenant, format, args...))
}

func (r *importRun) note(tenant billing.TenantID, format string, args ...any) {
	r.report.Notes = append(r.report.Notes, finding(tenant, format, args...))
}

func finding(tenant billing.TenantID, format string, args ...any) Finding {
	return Finding{Tenant: tenant, Message: story.Printable(fmt.Sprintf(format, args...))}
}
