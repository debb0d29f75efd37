package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing/ops"
	"github.com/purser-billing/purser/cmd/purser/internal/app"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
	"github.com/purser-billing/purser/cmd/purser/internal/textfile"
	"github.com/purser-billing/purser/events"
)

type importVerb struct {
	Relays  string `placeholder:"FILE" help:"CSV or JSON Lines with the columns tenant, id, plan and status."`
	Wallets string `placeholder:"FILE" help:"CSV or JSON Lines with the columns tenant and nwc_url."`
	DryRun  bool   `help:"Say what would happen, and write nothing."`
	output
}

var (
	tenantColumn = textfile.Column{Name: "tenant", Aliases: []string{"tenant_pubkey", "pubkey", "npub"}, Required: true}
	relayColumns = []textfile.Column{
		tenantColumn,
		{Name: "id", Aliases: []string{"relay", "relay_id"}, Required: true},
		{Name: "plan", Aliases: []string{"plan_id"}, Required: true},
		{Name: "status", Required: true},
	}
	// A table of all tenants leaves the wallet empty for some.
	walletColumns = []textfile.Column{tenantColumn, {Name: "nwc_url", Aliases: []string{"nwc", "wallet", "wallet_url"}}}
)

func (v importVerb) Run(ctx context.Context, s *session) error {
	request, err := v.read(s)
	if err != nil {
		return fmt.Errorf("nothing was imported:\n%w", err)
	}
	a, err := s.openAnywhere(ctx, settings.NATS|settings.Database|settings.Secret|settings.Stripe|settings.Policy)
	if err != nil {
		return err
	}
	request.Plans, request.AllowPrivateRelays = a.Settings.Plans, a.Settings.AllowPrivateRelays
	if a.Settings.NATSURL == "" && !a.Dir().HasLog() {
		if !v.DryRun {
			fmt.Fprintf(s.Stderr, "purser: starting a new log in %s\n", a.Dir())
		} else if a.Settings.DataDir, err = os.MkdirTemp("", "purser-dry-run-"); err != nil {
			return err
		} else {
			a.Disposable = true
			defer func() { _, _ = a.Close(), os.RemoveAll(a.Settings.DataDir) }()
		}
	}
	o, err := s.operatorOn(ctx, a)
	if err == nil && !v.DryRun && len(request.Wallets) > 0 {
		o.Vault, err = fittingVault(ctx, a)
	}
	if err != nil {
		return err
	}

	report, err := o.Import(ctx, request)
	if err != nil || !v.DryRun && report.Tenants > 0 {
		err = o.applied(s, err)
	}
	if err == nil {
		err = v.print(s, report, func() { printImport(s, report) })
	}
	if err == nil && len(report.Skipped) > 0 {
		return errReported
	}
	return err
}

// fittingVault refuses to seal wallets with a secret that the workers do not have.
func fittingVault(ctx context.Context, a *app.App) (*events.Vault, error) {
	if a.Settings.NATSURL == "" {
		if err := a.EnsureSecret(); err != nil {
			return nil, err
		}
	}
	vault, err := a.Vault(ctx)
	if err != nil {
		return nil, err
	}
	keys, err := vault.Check(ctx)
	if err == nil && keys.Unreadable > 0 {
		err = fmt.Errorf("nothing was imported: PURSER_SECRET does not open %s stored already", count(keys.Unreadable, "wallet"))
	}
	return vault, err
}

func (v importVerb) read(s *session) (ops.Import, error) {
	request := ops.Import{DryRun: v.DryRun}
	relaysErr := readRows(s, v.Relays, relayColumns, func(source string, cells map[string]string) {
		request.Relays = append(request.Relays, ops.RelayRow{
			Source: source, Tenant: cells["tenant"], ID: cells["id"], Plan: cells["plan"], Status: cells["status"],
		})
	})
	walletsErr := readRows(s, v.Wallets, walletColumns, func(source string, cells map[string]string) {
		request.Wallets = append(request.Wallets, ops.WalletRow{Source: source, Tenant: cells["tenant"], URL: cells["nwc_url"]})
	})
	if len(request.Wallets) > 0 && !slices.ContainsFunc(request.Wallets, func(row ops.WalletRow) bool { return row.URL != "" }) {
		walletsErr = fmt.Errorf("%s: no row has an nwc_url", v.Wallets)
	}
	return request, errors.Join(relaysErr, walletsErr)
}

func readRows(s *session, path string, columns []textfile.Column, add func(source string, cells map[string]string)) error {
	if path == "" {
		return nil
	}
	if strings.Contains(strings.ToLower(path), "walletconnect:") {
		return errors.New("--relays and --wallets take the path of a file, not a wallet URL")
	}
	text, err := textfile.Read(path)
	if err != nil {
		return err
	}
	table, err := textfile.ParseTable(text, columns)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	if len(table.Ignored) > 0 {
		fmt.Fprintf(s.Stderr, "purser: %s: ignoring the columns %s\n", path, strings.Join(table.Ignored, ", "))
	}
	if len(table.Rows) == 0 {
		fmt.Fprintf(s.Stderr, "purser: %s has a header and no rows\n", path)
	}
	for _, row := range table.Rows {
		add(fmt.Sprintf("%s: line %d", path, row.Line), row.Cells)
	}
	return nil
}

func printImport(s *session, r ops.ImportReport) {
	verb := "Imported"
	if r.DryRun {
		verb = "Dry run: nothing was written.\nWould import"
	}
	s.printf("%s %s: %s, %s, %s and %s.\n", verb, count(r.Tenants, "tenant"), count(r.Customers, "customer"),
		count(r.Subscriptions, "live subscription"), count(r.Relays, "relay"), count(r.Wallets, "wallet"))
	if r.Unchanged > 0 {
		s.printf("Known already, with nothing to add: %s.\n", count(r.Unchanged, "tenant"))
	}
	if r.Untagged > 0 {
		s.printf("Left alone, as without metadata[tenant_pubkey]: %s.\n", count(r.Untagged, "customer"))
	}
	if r.OpenInvoices > 0 {
		s.printf("Not charged automatically, and past due from now on: %s.\n", count(r.OpenInvoices, "open invoice"))
	}
	for _, section := range []struct {
		title    string
		findings []ops.Finding
	}{
		{"Notes", r.Notes},
		{"Held, with billing left as it is until it matches the relays or you resolve it under attention", r.Held},
		{"Skipped", r.Skipped},
	} {
		if len(section.findings) > 0 {
			s.printf("\n%s (%d):\n", section.title, len(section.findings))
		}
		for _, finding := range section.findings {
			s.printf("  %s\n", strings.TrimPrefix(string(finding.Tenant)+": "+finding.Message, ": "))
		}
	}
}
