package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/ops"
	"github.com/purser-billing/purser/cmd/purser/internal/app"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
	"github.com/purser-billing/purser/events"
)

type importVerb struct {
	Relays        string `placeholder:"FILE" help:"CSV or JSON Lines with the columns tenant, id, plan and status."`
	Wallets       string `placeholder:"FILE" help:"CSV or JSON Lines with the columns tenant and nwc_url."`
	Tenants       string `placeholder:"FILE" help:"CSV or JSON Lines with the column tenant, and any of paid_through, credit, comped and email."`
	WalletKeyFile string `placeholder:"FILE" help:"Holds the secret key that opens wallet URLs encrypted with NIP-44."`
	DryRun        bool   `help:"Say what would happen, and write nothing."`
	output
}

func (v importVerb) Run(ctx context.Context, s *session) error {
	request, err := v.read(s)
	if err != nil {
		return fmt.Errorf("nothing was imported:\n%w", errors.Join(append(request.Faults, err)...))
	}
	a, err := s.openAnywhere(ctx, settings.NATS|settings.Database|settings.Secret|settings.Stripe|settings.Policy)
	if err != nil {
		return errors.Join(append(request.Faults, err)...)
	}
	request.Plans, request.AllowPrivateRelays = a.Settings.Plans, a.Settings.AllowPrivateRelays
	if a.Settings.NATSURL == "" && !a.Dir().HasLog() {
		if !v.DryRun && len(request.Faults) == 0 {
			fmt.Fprintf(s.Stderr, "purser: starting a new log in %s\n", a.Dir())
		} else if a.Settings.DataDir, err = os.MkdirTemp("", "purser-dry-run-"); err != nil {
			return err
		} else {
			a.Disposable = true
			defer func() { _, _ = a.Close(), os.RemoveAll(a.Settings.DataDir) }()
		}
	}
	o, err := s.operatorOn(ctx, a)
	if err == nil && !v.DryRun && len(request.Faults) == 0 && len(request.Wallets) > 0 {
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

func printImport(s *session, r ops.ImportReport) {
	verb := "Imported"
	if r.DryRun {
		verb = "Dry run: nothing was written.\nWould import"
	} else if r.Tenants == 0 {
		verb = "Nothing changed.\nImported"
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
	if len(r.Charges) > 0 {
		s.printf("\nCharges, before discounts and tax (%d):\n", len(r.Charges))
	}
	for _, prospect := range r.Charges {
		s.printf("  %s: %s\n", prospect.Tenant, describeCharges(prospect))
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

func describeCharges(p ops.Prospect) string {
	money := func(amount int64) billing.Money { return billing.Money{Amount: amount, Currency: p.Currency} }
	text := "nothing now"
	switch {
	case p.Comped:
		text = "nothing, as it is comped"
	case p.Held:
		text = "nothing new while it is held"
	case p.Now > 0:
		text = fmt.Sprintf("%s now", money(p.Now))
	case len(p.Renewals) == 0:
		text = "nothing, as it has no paid plan running"
	}
	for _, renewal := range p.Renewals {
		text += fmt.Sprintf(", then %s %s from %s", money(renewal.Amount), renewal.Interval, renewal.At)
	}
	if p.Credit > 0 {
		text += fmt.Sprintf("; its credit of %s is used first", money(p.Credit))
	}
	return text
}
