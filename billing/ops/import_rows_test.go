package ops

import (
	"fmt"
	"strings"
	"testing"

	"github.com/purser-billing/purser/billing"
)

var someTenant = strings.Repeat("ab", 32)

const today billing.Time = 1_797_724_800 // 20 December 2026

func catalogOf(plans ...billing.Plan) *billing.Catalog {
	catalog := new(billing.Catalog)
	billing.Evolve(billing.State{Catalog: catalog}, billing.Event{Body: billing.Configure{Plans: plans}})
	return catalog
}

func TestAPlanIsNeverGuessed(t *testing.T) {
	catalog := catalogOf(
		billing.Plan{ID: "pro", Name: "Pro 2025", Scope: billing.PerRelay}, billing.Plan{ID: "pro2", Name: "Pro", Scope: billing.PerRelay},
		billing.Plan{ID: "team", Name: "Team", Scope: billing.PerAccount})
	for name, want := range map[string]string{
		"pro": "pro", "PRO2": "pro2", "pro 2025": "pro",
		"Pro":  `row: ambiguous: the plan "Pro" could be pro or pro2`,
		"team": `row: the plan "team" is none of the plans for relays (pro, pro2)`,
	} {
		given, err := checkRows(Import{Relays: []RelayRow{{Source: "row", Tenant: someTenant, ID: "r", Plan: name, Status: "active"}}}, catalog, today)
		got := string(given[billing.TenantID(someTenant)].relays["r"].Plan)
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%q gives %q, want %q", name, got, want)
		}
	}
}

func TestFaultsAndRelaysAreBounded(t *testing.T) {
	var request Import
	for i := range billing.MaxRelays + maxFaults + 7 {
		request.Relays = append(request.Relays, RelayRow{Source: fmt.Sprint("row ", i+1), Tenant: someTenant, ID: fmt.Sprint(i), Plan: "free", Status: "active"})
	}
	_, err := checkRows(request, catalogOf(billing.DefaultPlans("", "")...), today)
	lines := strings.Split(fmt.Sprint(err), "\n")
	if len(lines) != maxFaults+1 || lines[0] != "row 1001: a tenant can have at most 1000 relays" || lines[maxFaults] != "and 7 more faulty rows" {
		t.Errorf("got %v", err)
	}
}

// A wallet URL in any column reaches neither a message nor a relay, which goes into the log.
func FuzzAMisplacedWalletStaysSecret(f *testing.F) {
	secret := strings.Repeat("5e", 32)
	catalog := catalogOf(billing.DefaultPlans("", "")...)
	for column := range uint8(5) {
		f.Add(column, "", "", "active")
		f.Add(column, "x ", "&relay=%zz", "deleted")
	}
	f.Fuzz(func(t *testing.T, column uint8, before, after, status string) {
		cells := []string{someTenant, "r1", "basic", status, ""}
		cells[int(column)%len(cells)] = before + "nostr+walletconnect://" + someTenant + "?relay=wss://relay.example&secret=" + secret + after
		given, err := checkRows(Import{
			Relays:  []RelayRow{{Tenant: cells[0], ID: cells[1], Plan: cells[2], Status: cells[3]}},
			Wallets: []WalletRow{{Tenant: cells[0], URL: cells[4]}},
		}, catalog, today)
		shown := fmt.Sprint(err)
		for _, h := range given {
			shown += fmt.Sprint(h.sortedRelays())
		}
		if strings.Contains(shown, secret[:32]) {
			t.Errorf("the secret is in %q", shown)
		}
	})
}

func TestATenantsTermsAreNeverGuessed(t *testing.T) {
	for row, want := range map[TenantRow]string{
		{PaidThrough: "2026-12-20", Credit: "1800", Comped: "t"}: fmt.Sprint(today+86399, " 1800 true"),
		{PaidThrough: "1797724800.5", Comped: "FALSE"}:           fmt.Sprint(today, " 0 false"),
		{PaidThrough: "1/2/2027"}:                                "may have its day or its month first",
		{PaidThrough: "46402"}:                                   "a spreadsheet's count of days",
		{PaidThrough: "2072-01-15"}:                              "more than 2 years ahead",
		{Credit: "18.00"}:                                        "smallest unit",
		{Credit: "-500"}:                                         "smallest unit",
		{Comped: "admin"}:                                        "must be true or false",
		{Email: "Ann <a@example.com>"}:                           "plain email address",
	} {
		terms, err := row.read(today)
		got := fmt.Sprint(terms.PaidThrough, " ", terms.Credit, " ", terms.Comped)
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%+v gives %q, want %q", row, got, want)
		}
	}
}
