package settings

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"time"

	"github.com/purser-billing/purser/billing"
)

const day = 24 * time.Hour

// File is the TOML file, apart from its plans.
type File struct {
	Policy PolicyTable `toml:"policy"`
	Worker struct {
		Quiet       Duration `toml:"quiet"`
		Concurrency int      `toml:"concurrency"`
	} `toml:"worker"`
	Wallet struct {
		ReadTimeout Duration `toml:"read_timeout"`
		PayTimeout  Duration `toml:"pay_timeout"`
	} `toml:"wallet"`
	Stripe struct {
		Timeout    Duration `toml:"timeout"`
		MaxRetries int      `toml:"max_retries"`
		MinBackoff Duration `toml:"min_backoff"`
		MaxBackoff Duration `toml:"max_backoff"`
		// RateLimit is in requests a second, for all processes together. Zero means no limit.
		RateLimit int `toml:"rate_limit"`
		// BreakerFailures of zero turns the breaker off.
		BreakerFailures uint32   `toml:"breaker_failures"`
		BreakerCooldown Duration `toml:"breaker_cooldown"`
	} `toml:"stripe"`
	API struct {
		CORSOrigins     []string `toml:"cors_origins"`
		RedirectDomains []string `toml:"redirect_domains"`
		// SessionMaxAge above zero turns the NIP-98 session mode on.
		SessionMaxAge Duration `toml:"session_max_age"`
		// RateLimit is in requests a second, for each caller. Zero means no limit.
		RateLimit int `toml:"rate_limit"`
		// Patience is how long a request waits for the worker.
		Patience Duration `toml:"patience"`
	} `toml:"api"`
	Checkout struct {
		PromotionCodes bool `toml:"promotion_codes"`
		CollectTaxID   bool `toml:"collect_tax_id"`
		CollectAddress bool `toml:"collect_address"`
	} `toml:"checkout"`
	Portal struct {
		Configuration string `toml:"configuration"`
	} `toml:"portal"`
	Pages struct {
		Name string `toml:"name"`
		// Details head the receipts.
		Details string `toml:"details"`
	} `toml:"pages"`
	Backup struct {
		// Dir is where the server keeps its own backups. Empty means that it makes none.
		Dir   string   `toml:"dir"`
		Every Duration `toml:"every"`
		Keep  int      `toml:"keep"`
	} `toml:"backup"`
	Donations []Donation `toml:"donations"`
}

// Donation is a one-time price that tenants may pay.
type Donation struct {
	Name  string          `toml:"name"`
	Price billing.PriceID `toml:"price"`
}

// PolicyTable is [billing.Policy] in the operator's units.
type PolicyTable struct {
	GraceDays   int    `toml:"grace_days"`
	RetryDays   []int  `toml:"retry_days"`
	WarningDays int    `toml:"warning_days"`
	EmailDomain string `toml:"email_domain"`
	// OverageCap of zero means no cap.
	OverageCap int64 `toml:"overage_cap"`
}

// Duration is written with its unit, as in "1.5s". It is a struct so that a bare
// number is refused, not taken for nanoseconds.
type Duration struct{ time.Duration }

// UnmarshalText makes what it cannot read negative, for the range check to refuse:
// the decoder would not always say where its error was.
func (d *Duration) UnmarshalText(text []byte) (err error) {
	if d.Duration, err = time.ParseDuration(string(text)); err != nil {
		d.Duration = -1
	}
	return nil
}

// DefaultFile returns what an empty file means.
func DefaultFile() File {
	var f File
	policy := billing.DefaultPolicy()
	f.Policy.GraceDays, f.Policy.WarningDays = int(policy.Grace/day), int(policy.Warning/day)
	f.Worker.Quiet.Duration, f.Worker.Concurrency = time.Second, 32
	f.Wallet.ReadTimeout.Duration, f.Wallet.PayTimeout.Duration = 10*time.Second, time.Minute
	f.Stripe.Timeout.Duration, f.Stripe.MaxRetries, f.Stripe.RateLimit = 30*time.Second, 2, 20
	f.Stripe.MinBackoff.Duration, f.Stripe.MaxBackoff.Duration = 500*time.Millisecond, 8*time.Second
	f.Stripe.BreakerFailures, f.Stripe.BreakerCooldown.Duration = 10, 15*time.Second
	f.API.RateLimit, f.API.Patience.Duration = 100, 20*time.Second
	f.Backup.Every.Duration, f.Backup.Keep = day, 7
	return f
}

func (t PolicyTable) billing() billing.Policy {
	policy := billing.DefaultPolicy()
	policy.Grace, policy.Warning = time.Duration(t.GraceDays)*day, time.Duration(t.WarningDays)*day
	policy.EmailDomain = cmp.Or(t.EmailDomain, policy.EmailDomain)
	policy.OverageCap = t.OverageCap
	if t.RetryDays == nil {
		policy.Retries = slices.DeleteFunc(policy.Retries, func(retry time.Duration) bool { return retry >= policy.Grace })
		return policy
	}
	policy.Retries = nil
	for _, days := range t.RetryDays {
		policy.Retries = append(policy.Retries, time.Duration(days)*day)
	}
	return policy
}

// check tells fault of each key whose value is out of bounds.
func (f File) check(fault func(key, rule string)) {
	require := func(ok bool, key, rule string) {
		if !ok {
			fault(key, rule)
		}
	}
	between := func(key string, n, least, most int) {
		require(n >= least && n <= most, key, fmt.Sprintf("must be from %d to %d", least, most))
	}
	lasts := func(key string, d Duration, least, most time.Duration) {
		require(d.Duration >= least && d.Duration <= most, key, fmt.Sprintf(`must be a duration such as "30s", from %v to %v`, least, most))
	}

	between("policy.grace_days", f.Policy.GraceDays, 1, 365)
	between("policy.warning_days", f.Policy.WarningDays, 0, max(1, f.Policy.GraceDays))
	require(f.Policy.OverageCap >= 0 && f.Policy.OverageCap < 1e11, "policy.overage_cap", "must be from 0 to 99999999999")
	previous, ascending := 0, true
	for _, days := range f.Policy.RetryDays {
		previous, ascending = days, ascending && days > previous && days <= f.Policy.GraceDays
	}
	require(ascending, "policy.retry_days", "must ascend, from 1 to at most grace_days")
	require(f.Policy.EmailDomain == "" || domainPattern.MatchString(f.Policy.EmailDomain), "policy.email_domain", "must be a domain, such as example.com")

	lasts("worker.quiet", f.Worker.Quiet, time.Millisecond, time.Minute)
	between("worker.concurrency", f.Worker.Concurrency, 1, 1024)
	lasts("wallet.read_timeout", f.Wallet.ReadTimeout, time.Millisecond, 5*time.Minute)
	lasts("wallet.pay_timeout", f.Wallet.PayTimeout, time.Millisecond, 5*time.Minute)

	lasts("stripe.timeout", f.Stripe.Timeout, time.Millisecond, 5*time.Minute)
	between("stripe.max_retries", f.Stripe.MaxRetries, 0, 10)
	lasts("stripe.min_backoff", f.Stripe.MinBackoff, time.Millisecond, time.Minute)
	lasts("stripe.max_backoff", f.Stripe.MaxBackoff, f.Stripe.MinBackoff.Duration, 5*time.Minute)
	between("stripe.rate_limit", f.Stripe.RateLimit, 0, 10_000)
	lasts("stripe.breaker_cooldown", f.Stripe.BreakerCooldown, time.Millisecond, time.Hour)

	require(all(f.API.CORSOrigins, isOrigin), "api.cors_origins", `must hold origins such as "https://app.example.com", with no path, or "*"`)
	require(all(f.API.RedirectDomains, hostPattern.MatchString), "api.redirect_domains", `must hold domains such as "example.com" or "*.example.com", with no scheme, port or path`)
	lasts("api.session_max_age", f.API.SessionMaxAge, 0, 30*day)
	between("api.rate_limit", f.API.RateLimit, 0, 1_000_000)
	lasts("api.patience", f.API.Patience, time.Millisecond, 2*time.Minute)
	require(f.Portal.Configuration == "" || portalPattern.MatchString(f.Portal.Configuration), "portal.configuration", "must be an ID that starts with bpc_")
	require(len(f.Pages.Details) <= 1024, "pages.details", "must be at most 1024 bytes")
	require(len(f.Pages.Name) <= 128, "pages.name", "must be at most 128 bytes")
	lasts("backup.every", f.Backup.Every, time.Second, 30*day)
	between("backup.keep", f.Backup.Keep, 1, 1000)
	require(f.Backup.Dir != "" || f.Backup == DefaultFile().Backup, "backup", "needs a dir, or no backup is made")
	for i, donation := range f.Donations {
		require(pricePattern.MatchString(string(donation.Price)), fmt.Sprintf("donations[%d]", i+1), "needs a price that starts with price_")
	}
}

func all[T any](items []T, ok func(T) bool) bool {
	return !slices.ContainsFunc(items, func(item T) bool { return !ok(item) })
}

func isOrigin(text string) bool {
	u, err := url.Parse(text)
	return text == "*" || err == nil && isBaseURL(text) && (u.Path == "" || u.Path == "/")
}
