package ops

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/wallet"
)

const (
	// maxRelayID is what ingress takes, so that activity can name every imported relay.
	maxRelayID = 128
	maxFaults  = 50
)

// RelayRow is a hosted relay as a file gives it.
type RelayRow struct {
	// Source names the file and line, for messages.
	Source                   string
	Tenant, ID, Plan, Status string
}

// WalletRow is a tenant's wallet connection as a file gives it.
type WalletRow struct {
	// Source names the file and line, for messages.
	Source      string
	Tenant, URL string
}

// holdings is what the files say about one tenant.
type holdings struct {
	relays map[billing.RelayID]sourcedRelay
	wallet WalletRow
}

type sourcedRelay struct {
	billing.ImportedRelay
	source     string
	delinquent bool
}

// rows checks the files' rows and sorts them by tenant.
type rows struct {
	plans   []billing.Plan
	tenants map[billing.TenantID]*holdings
	faults  []error
}

func checkRows(request Import, catalog *billing.Catalog) (map[billing.TenantID]*holdings, error) {
	r := rows{plans: catalog.Plans(), tenants: map[billing.TenantID]*holdings{}}
	for _, row := range request.Relays {
		r.note(row.Source, r.addRelay(row))
	}
	for _, row := range request.Wallets {
		r.note(row.Source, r.addWallet(row, request.AllowPrivateRelays))
	}
	if more := len(r.faults) - maxFaults; more > 0 {
		r.faults = append(r.faults[:maxFaults], fmt.Errorf("and %d more faulty rows", more))
	}
	return r.tenants, errors.Join(r.faults...)
}

func (r *rows) note(source string, fault error) {
	if fault != nil {
		r.faults = append(r.faults, fmt.Errorf("%s: %w", source, fault))
	}
}

func (r *rows) of(tenant string) (*holdings, error) {
	id, err := ParseTenant(tenant)
	if err == nil && r.tenants[id] == nil {
		r.tenants[id] = &holdings{relays: map[billing.RelayID]sourcedRelay{}}
	}
	return r.tenants[id], err
}

func (r *rows) addRelay(row RelayRow) error {
	h, err := r.of(row.Tenant)
	if err != nil {
		return err
	}
	relay := sourcedRelay{source: row.Source}
	if relay.ID = billing.RelayID(row.ID); row.ID == "" || len(row.ID) > maxRelayID || strings.Contains(strings.ToLower(row.ID), "walletconnect") {
		return fmt.Errorf("the relay's ID must be 1 to %d bytes, and no wallet URL", maxRelayID)
	}
	switch relay.Status = billing.RelayStatus(strings.ToLower(row.Status)); relay.Status {
	case billing.RelayActive, billing.RelayInactive, billing.RelayDeleted:
	case billing.RelayDelinquent:
		relay.Status, relay.delinquent = billing.RelayInactive, true
	default:
		return fmt.Errorf("the status%s must be active, inactive, delinquent or deleted", quoteWord(row.Status))
	}
	if relay.Plan, err = r.plan(row.Plan, relay.Status); err != nil {
		return err
	}

	switch earlier, repeated := h.relays[relay.ID]; {
	case !repeated && len(h.relays) == billing.MaxRelays:
		return fmt.Errorf("a tenant can have at most %d relays", billing.MaxRelays)
	case !repeated:
		h.relays[relay.ID] = relay
	case earlier.ImportedRelay != relay.ImportedRelay:
		return fmt.Errorf("ambiguous: %s gives this relay another plan or status", earlier.source)
	}
	return nil
}

// plan finds a plan by its ID, or else by ID or name in any letter case. A later import
// overrides nothing, so a misspelt plan must not get in. A deleted relay's plan may be long gone.
func (r *rows) plan(name string, status billing.RelayStatus) (billing.PlanID, error) {
	var all, alike []string
	for _, plan := range r.plans {
		switch id := string(plan.ID); {
		case plan.Scope != billing.PerRelay:
			continue
		case id == name:
			return plan.ID, nil
		case strings.EqualFold(id, name) || strings.EqualFold(plan.Name, name):
			alike = append(alike, id)
		}
		all = append(all, string(plan.ID))
	}
	switch {
	case len(alike) == 1:
		return billing.PlanID(alike[0]), nil
	case len(alike) > 1:
		return "", fmt.Errorf("ambiguous: the plan%s could be %s", quoteWord(name), strings.Join(alike, " or "))
	case status == billing.RelayDeleted && quoteWord(name) != "":
		return billing.PlanID(name), nil
	}
	return "", fmt.Errorf("the plan%s is none of the plans for relays (%s)", quoteWord(name), strings.Join(all, ", "))
}

func (r *rows) addWallet(row WalletRow, allowPrivate bool) error {
	h, err := r.of(row.Tenant)
	if err != nil || row.URL == "" {
		return err
	}
	url, err := wallet.ParseURL(row.URL)
	if err == nil {
		err = url.CheckRelays(allowPrivate)
	}
	switch {
	case err != nil:
		return fmt.Errorf("the wallet URL cannot be used: %w", err)
	case h.wallet.URL != "" && h.wallet.URL != row.URL:
		return fmt.Errorf("ambiguous: %s gives this tenant another wallet", h.wallet.Source)
	}
	h.wallet = cmp.Or(h.wallet, row)
	return nil
}

func (h *holdings) sortedRelays() []sourcedRelay {
	relays := make([]sourcedRelay, 0, len(h.relays))
	for _, relay := range h.relays {
		relays = append(relays, relay)
	}
	slices.SortFunc(relays, func(a, b sourcedRelay) int { return cmp.Compare(a.ID, b.ID) })
	return relays
}

var wordPattern = regexp.MustCompile(`^[\pL\pN ._-]{1,24}$`)

// quoteWord quotes a value only if it is too short and plain to be a secret in the wrong column.
func quoteWord(value string) string {
	if !wordPattern.MatchString(value) {
		return ""
	}
	return fmt.Sprintf(" %q", value)
}
