package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing/ops"
	"github.com/purser-billing/purser/cmd/purser/internal/textfile"
)

var (
	// In Caravel's table of relays, pubkey is the relay's own.
	tenantColumn = textfile.Column{Name: "tenant", Aliases: []string{"tenant_pubkey"}, Fallbacks: []string{"pubkey", "npub"}, Required: true}
	relayColumns = []textfile.Column{
		tenantColumn,
		{Name: "id", Aliases: []string{"relay", "relay_id"}, Required: true},
		{Name: "plan", Aliases: []string{"plan_id"}, Required: true},
		{Name: "status", Required: true},
		{Name: "purged_at", Fallbacks: []string{"purged"}},
	}
	tenantColumns = []textfile.Column{
		tenantColumn,
		{Name: "paid_through", Aliases: []string{"paid_until"}},
		{Name: "credit", Aliases: []string{"credit_cents"}},
		{Name: "comped"},
		{Name: "email", Aliases: []string{"email_address"}},
	}
	// A table of all tenants leaves the wallet empty for some.
	walletColumns = []textfile.Column{tenantColumn, {Name: "nwc_url", Aliases: []string{"nwc", "wallet", "wallet_url"}}}
)

// importFiles turns an import's files into its request.
type importFiles struct {
	*session
	request ops.Import
	keys    walletKeys
}

// read fails for a file that cannot be used at all. Faulty rows go into the request, to be
// named together with those that only the plans show to be faulty.
func (v importVerb) read(s *session) (ops.Import, error) {
	keys, err := readWalletKeys(v.WalletKeyFile)
	if err != nil {
		return ops.Import{}, err
	}
	if keys != nil && v.Wallets == "" {
		return ops.Import{}, errors.New("--wallet-key-file needs --wallets, the file with the URLs that it opens")
	}
	f := importFiles{session: s, request: ops.Import{DryRun: v.DryRun}, keys: keys}
	err = errors.Join(
		f.read(v.Relays, relayColumns, f.addRelay), f.read(v.Wallets, walletColumns, f.addWallet), f.read(v.Tenants, tenantColumns, f.addTenant),
	)
	hasURL := func(row ops.WalletRow) bool { return row.URL != "" }
	if wallets := f.request.Wallets; len(wallets) > 0 && len(f.request.Faults) == 0 && !slices.ContainsFunc(wallets, hasURL) {
		err = errors.Join(err, fmt.Errorf("%s: no row has an nwc_url", v.Wallets))
	}
	return f.request, err
}

func (f *importFiles) addRelay(source string, cells map[string]string) {
	f.request.Relays = append(f.request.Relays, ops.RelayRow{
		Source: source, Tenant: cells["tenant"], ID: cells["id"], Plan: cells["plan"], Status: cells["status"], PurgedAt: cells["purged_at"],
	})
}

func (f *importFiles) addTenant(source string, cells map[string]string) {
	f.request.Tenants = append(f.request.Tenants, ops.TenantRow{
		Source: source, Tenant: cells["tenant"], PaidThrough: cells["paid_through"], Credit: cells["credit"], Comped: cells["comped"], Email: cells["email"],
	})
}

func (f *importFiles) addWallet(source string, cells map[string]string) {
	url, err := f.keys.open(cells["nwc_url"])
	if err != nil {
		f.request.Faults = append(f.request.Faults, fmt.Errorf("%s: %w", source, err))
	}
	f.request.Wallets = append(f.request.Wallets, ops.WalletRow{Source: source, Tenant: cells["tenant"], URL: url})
}

func (f *importFiles) read(path string, columns []textfile.Column, add func(source string, cells map[string]string)) error {
	if path == "" {
		return nil
	}
	if strings.Contains(strings.ToLower(path), "walletconnect:") {
		return errors.New("--relays and --wallets take the path of a file, not a wallet URL")
	}
	text, err := textfile.ReadAnyCodePage(path)
	if err != nil {
		return err
	}
	table, err := textfile.ParseTable(text, columns)
	faults, someRows := errors.AsType[textfile.Faults](err)
	if err != nil && !someRows {
		return fmt.Errorf("%s: %w", path, err)
	}
	for _, fault := range faults {
		f.request.Faults = append(f.request.Faults, fmt.Errorf("%s: %w", path, fault))
	}
	if len(table.Ignored) > 0 {
		fmt.Fprintf(f.Stderr, "purser: %s: ignoring the columns %s\n", path, strings.Join(table.Ignored, ", "))
	}
	if len(table.Rows)+len(faults) == 0 {
		fmt.Fprintf(f.Stderr, "purser: %s has no rows\n", path)
	}
	for _, row := range table.Rows {
		add(fmt.Sprintf("%s: line %d", path, row.Line), row.Cells)
	}
	return nil
}
