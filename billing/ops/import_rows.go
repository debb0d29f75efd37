package ops

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/events/spelling"
	"github.com/purser-billing/purser/wallet"
)

const (
	// maxRelayID is what ingress takes, so that activity can name every imported relay.
	maxRelayID = 128
	maxFaults  = 1000
)

// RelayRow is a hosted relay as a file gives it.
type RelayRow struct {
	// Source names the file and line, for messages.
	Source                   string
	Tenant, ID, Plan, Status string
	// PurgedAt is a time or a yes for a relay that is deleted, whatever its status says.
	PurgedAt string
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

	terms       formerTerms
	termsSource string
}

type sourcedRelay struct {
	billing.ImportedRelay
	source     string
	delinquent bool
}

// rows checks the files' rows and sorts them by tenant.
type rows struct {
	catalog *billing.Catalog
	now     billing.Time
	tenants map[billing.TenantID]*holdings
	faults  []error
}

func checkRows(request Import, catalog *billing.Catalog, now billing.Time) (map[billing.TenantID]*holdings, error) {
	r := rows{catalog: catalog, now: now, tenants: map[billing.TenantID]*holdings{}, faults: slices.Clone(request.Faults)}
	for _, row := range request.Relays {
		r.note(row.Source, r.addRelay(row))
	}
	for _, row := range request.Wallets {
		r.note(row.Source, r.addWallet(row, request.AllowPrivateRelays))
	}
	for _, row := range request.Tenants {
		r.note(row.Source, r.addTenant(row))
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
	if relay.Status, err = row.status(); err != nil {
		return err
	}
	if relay.Status == billing.RelayDelinquent {
		relay.Status, relay.delinquent = billing.RelayInactive, true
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

func (row RelayRow) status() (billing.RelayStatus, error) {
	status, ok := spelling.Match(row.Status, billing.RelayActive, billing.RelayInactive, billing.RelayDelinquent, billing.RelayDeleted)
	if !ok {
		return "", fmt.Errorf("the status%s must be active, inactive, delinquent or deleted", quoteWord(row.Status))
	}
	purged, ok := yesOrNo(row.PurgedAt)
	if !ok && !strings.ContainsAny(row.PurgedAt, "123456789") { // which time it is does not matter
		return "", fmt.Errorf("purged_at%s must be a time, or empty", quoteWord(row.PurgedAt))
	}
	if purged || !ok {
		return billing.RelayDeleted, nil
	}
	return status, nil
}

// yesOrNo reads a truth value as spreadsheets and databases write it. Empty is no.
func yesOrNo(text string) (yes, ok bool) {
	word := strings.ToLower(text)
	yes = slices.Contains([]string{"true", "t", "yes", "y", "1"}, word)
	return yes, yes || slices.Contains([]string{"", "false", "f", "no", "n", "0"}, word)
}

// plan finds the plan that a row means. A later import overrides nothing, so a misspelt
// plan must not get in. A deleted relay's plan may be long gone.
func (r *rows) plan(name string, status billing.RelayStatus) (billing.PlanID, error) {
	switch alike := r.catalog.PlansCalled(name, billing.PerRelay); {
	case len(alike) == 1:
		return alike[0], nil
	case len(alike) > 1:
		return "", fmt.Errorf("ambiguous: the plan%s could be %s", quoteWord(name), joinPlans(alike, " or "))
	case status == billing.RelayDeleted && quoteWord(name) != "":
		return billing.PlanID(name), nil
	}
	var all []billing.PlanID
	for _, plan := range r.catalog.Plans() {
		if plan.Scope == billing.PerRelay {
			all = append(all, plan.ID)
		}
	}
	return "", fmt.Errorf("the plan%s is none of the plans for relays (%s)", quoteWord(name), joinPlans(all, ", "))
}

func joinPlans(ids []billing.PlanID, between string) string {
	names := make([]string, len(ids))
	for i, id := range ids {
		names[i] = string(id)
	}
	return strings.Join(names, between)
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
