package settings

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"

	"github.com/purser-billing/purser/billing"
)

func loadFile(t *testing.T, text string) (Settings, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "purser.toml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(Values{Config: path, StripePriceBasic: "price_basic", StripePriceGrowth: "price_growth"}, Policy, Kept{})
}

func read(t testing.TB, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func utf16Of(text string, order binary.AppendByteOrder) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	wantFile := DefaultFile()
	wantFile.Policy.GraceDays, wantFile.Policy.RetryDays = 10, []int{2, 4}
	wantFile.Stripe.Timeout.Duration = 15 * time.Second
	wantFile.API.RedirectDomains = []string{"app.example.com", "*.example.net"}
	wantFile.Donations = []Donation{{"Café", "price_coffee"}}
	wantPlans := append(billing.DefaultPlans("price_basic", "price_growth"), billing.Plan{
		ID: "team", Name: "Équipe", Scope: billing.PerAccount, Currency: "eur", Monthly: billing.PlanPrice{LookupKey: "team_monthly", Amount: 4900},
		Limits: map[string]int64{"members": 500}, Active: true, SortOrder: 3,
	}.WithDefaults())
	wantPlans[1].TrialDays, wantPlans[1].Yearly = 14, billing.PlanPrice{ID: "price_basic_yearly", Amount: 5000}

	sample := read(t, "testdata", "purser.toml")
	for name, text := range map[string]string{
		"as it is":        sample,
		"byte-order mark": "\ufeff" + sample,
		"CRLF":            strings.ReplaceAll(sample, "\n", "\r\n"),
		"CR":              strings.ReplaceAll(sample, "\n", "\r"),
		"UTF-16LE":        utf16Of("\ufeff"+sample, binary.LittleEndian),
		"UTF-16BE":        utf16Of("\ufeff"+sample, binary.BigEndian),
		"no-break spaces": strings.ReplaceAll(sample, " = ", "\u00a0=\u00a0"),
		"indented":        strings.ReplaceAll(sample, "\n", "  \n\t"),
		"upper-case keys": regexp.MustCompile(`\w+ =|(?m)^\[.*\]$`).ReplaceAllStringFunc(sample, strings.ToUpper),
		"upper-case word": strings.Replace(sample, `"account"`, `"Account"`, 1),
		"decomposed":      strings.NewReplacer("é", "e\u0301", "É", "E\u0301").Replace(sample),
	} {
		got, err := loadFile(t, text)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if diff := cmp.Diff(wantFile, got.File) + cmp.Diff(wantPlans, got.Plans); diff != "" {
			t.Errorf("%s:\n%s", name, diff)
		}
	}
}

func TestFileFaultsNameTheLineAndTheCause(t *testing.T) {
	const plan = "[[plans]]\nid = 'a'\nname = 'A'\n"
	for text, want := range map[string]string{
		"[policy]\ngrace_dayz = 3":                      `line 2: "policy.grace_dayz" is not a known key`,
		"[polcy]\ngrace_days = 3":                       `line 1: "polcy" is not a known key`,
		"[policy]\ngrace_days = 'three'":                "line 2: this key takes no string",
		"[policy]\ngrace_days = 0":                      "line 2: policy.grace_days must be from 1 to 365",
		"[policy]\ngrace_days = 3\nGrace_Days = 4":      "line 3: policy.grace_days is already set on line 2",
		"[policy]\nretry_days = [3, 1]":                 "line 2: policy.retry_days must ascend",
		"\n[worker]\nquiet = 5":                         "line 3: worker.quiet must be a duration such as",
		"\n[worker]\nquiet = '5'":                       "line 3: worker.quiet must be a duration such as",
		"[api]\ncors_origins = ['https://a.example/x']": "line 2: api.cors_origins must",
		"[api]\nredirect_domains = ['https://a.b']":     "line 2: api.redirect_domains must",
		"[policy\n":                                      "line 1: ",
		"[pages]\nname = “Relays”":                       "line 2: has curly quotes",
		"[pages]\nname = 'Caf\xe9'":                      "line 2",
		"listen = '127.0.0.1:80'":                        "line 1: listen is a variable or flag",
		"[stripe]\nsecret_key = 'hunter2'":               "line 2: stripe.secret_key looks like a secret",
		"[pages]\nname = 'sk_live_hunter2'":              "line 2: holds a secret",
		"[[donations]]\nprice = 'coffee'":                "line 1: donations[1] needs a price",
		"[[plans]]\nid = 'Basic'\nname = 'B'":            `line 1: plans[1] has an id that differs from "basic" only in letter case`,
		plan + plan:                                      "line 4: plans[2] has the same id as plans[1]",
		plan + "trial_days = 9999":                       "line 1: plans[1] is not valid: trial_days must",
		plan + "monthly = { id = 'price_basic' }":        `line 1: plans[1] repeats a price: plans "basic" and "a"`,
		plan + "monthly = { amount = 5.00 }":             "line 4: an amount is a whole number of the currency's smallest unit",
		plan + "limits = { members = 1, Members = 2 }":   "line 4: plans[1].limits.members is already set",
		"default_plans = false\n[[plans]]\nid = 'basic'": "line 2: plans[1] is not valid: name must",
		"x = " + strings.Repeat("[", 200_000):            "line 1",
		strings.Repeat("# padding\n", 30_000):            "larger than 256 KiB",
	} {
		_, err := loadFile(t, text)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%.80q:\n got %.300v\nwant %s", text, err, want)
		}
	}
}

func TestDefaultPlansCanBeDropped(t *testing.T) {
	got, err := loadFile(t, "default_plans = false\n[[plans]]\nid = 'solo'\nname = 'Solo'\nmonthly.id = 'price_basic'")
	if err != nil || len(got.Plans) != 1 || got.Plans[0].Monthly.ID != "price_basic" {
		t.Errorf("got %+v, %v", got.Plans, err)
	}
}

func TestRetriesStayWithinAShortGrace(t *testing.T) {
	for text, want := range map[string][]time.Duration{
		"":                        billing.DefaultPolicy().Retries,
		"policy.grace_days = 3":   {day},
		"policy.retry_days = []":  nil,
		"policy.retry_days = [6]": {6 * day},
	} {
		got, err := loadFile(t, text)
		if diff := cmp.Diff(want, got.BillingPolicy().Retries); err != nil || diff != "" {
			t.Errorf("%q: %v\n%s", text, err, diff)
		}
	}
}

func TestTheManualIsTrue(t *testing.T) {
	const root = "../../../.."
	manual, example := read(t, root, "docs", "settings.md"), read(t, root, "deploy", ".env.example")
	for _, name := range Names() {
		if !strings.Contains(manual, "`"+name+"`") || !strings.Contains(example, name+"=") {
			t.Errorf("docs/settings.md or deploy/.env.example lacks %s", name)
		}
	}
	blocks := regexp.MustCompile("(?s)```toml\n(.*?)```").FindAllStringSubmatch(manual, -1)
	for i, block := range blocks {
		got, err := loadFile(t, block[1])
		if err != nil {
			t.Errorf("example %d: %v", i+1, err)
		}
		if i == 0 {
			want := DefaultFile()
			want.Policy.RetryDays, want.API.CORSOrigins, want.API.RedirectDomains = []int{1, 3, 5}, []string{}, []string{}
			if diff := cmp.Diff(want, got.File); diff != "" {
				t.Errorf("the manual's defaults:\n%s", diff)
			}
		}
	}
	if len(blocks) < 2 {
		t.Errorf("the manual has %d examples", len(blocks))
	}
}

func FuzzFile(f *testing.F) {
	f.Add(read(f, "testdata", "purser.toml"))
	f.Add("plans = [{id = 'a', name = 'A', limits = {x = 1}}]\n[[Plans]]\nid = 'b'")
	f.Fuzz(func(t *testing.T, text string) {
		got, err := loadFile(t, text)
		if err != nil {
			return
		}
		for _, plan := range got.Plans {
			if err := plan.Validate(); err != nil {
				t.Errorf("an invalid plan was accepted: %v", err)
			}
		}
		if policy := got.BillingPolicy(); policy.Grace < day || policy.Warning > policy.Grace {
			t.Errorf("an unusable policy was accepted: %+v", policy)
		}
	})
}

func TestPlansMayShareASeatPrice(t *testing.T) {
	plan := func(id string) string {
		return "[[plans]]\nid = '" + id + "'\nname = 'A'\nscope = 'account'\nmonthly.id = 'price_" + id + "'\nseat_monthly.id = 'price_seat'\n"
	}
	if got, err := loadFile(t, "default_plans = false\n"+plan("a")+plan("b")); err != nil || len(got.Plans) != 2 {
		t.Errorf("got %+v, %v", got.Plans, err)
	}
}
