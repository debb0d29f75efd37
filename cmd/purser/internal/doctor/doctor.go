// Package doctor checks each thing that Purser depends on, and says how to mend it.
package doctor

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/cmd/purser/internal/app"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
	"github.com/purser-billing/purser/stripe"
)

// checkTime allows for a wallet that is silent twice, and for the embedded Postgres to start.
const checkTime = 90 * time.Second

// Status is how a check came out.
type Status string

// The statuses. Skipped is for what could not be looked at, and Seen for the probe's answers.
const (
	OK      Status = "ok"
	Warning Status = "warning"
	Failed  Status = "failed"
	Skipped Status = "skipped"
	Seen    Status = "seen"
)

// Finding is one thing that a check found.
type Finding struct {
	Check   string `json:"check"`
	Status  Status `json:"status"`
	Message string `json:"message"`
	// Mend says what to do about a warning or a failure.
	Mend string `json:"mend,omitempty"`
}

// Doctor examines one installation.
type Doctor struct {
	App *app.App
	// Problems are those of the settings. A check that needs a faulty one is skipped.
	Problems settings.Problems
	// PublicURL is where Stripe should send webhooks, if that is known.
	PublicURL string
}

// report gathers the findings of one check.
type report struct {
	check    string
	findings []Finding
}

func (r *report) add(status Status, mend, format string, args ...any) {
	message := strings.Join(strings.Fields(fmt.Sprintf(format, args...)), " ")
	r.findings = append(r.findings, Finding{Check: r.check, Status: status, Message: message, Mend: mend})
}

func (r *report) ok(format string, args ...any)         { r.add(OK, "", format, args...) }
func (r *report) skip(format string, args ...any)       { r.add(Skipped, "", format, args...) }
func (r *report) warn(mend, format string, args ...any) { r.add(Warning, mend, format, args...) }
func (r *report) fail(mend, format string, args ...any) { r.add(Failed, mend, format, args...) }

// Examine runs all checks side by side. It changes nothing at Stripe and appends nothing to the log.
func (d Doctor) Examine(ctx context.Context) []Finding {
	checks := []struct {
		name string
		run  func(context.Context, *report)
	}{
		{"settings", d.settings}, {"stripe", d.key}, {"webhook", d.webhook}, {"prices", d.prices},
		{"wallet", d.wallet}, {"rate", d.rate}, {"robot", d.robot}, {"mail", d.mail},
		{"stream", d.stream}, {"backup", d.backup}, {"secrets", d.secrets}, {"database", d.database},
	}
	ctx, cancel := context.WithTimeout(ctx, checkTime)
	defer cancel()
	findings := make([][]Finding, len(checks))
	var group sync.WaitGroup
	for i, check := range checks {
		group.Go(func() {
			r := report{check: check.name}
			check.run(ctx, &r)
			findings[i] = r.findings
		})
	}
	group.Wait()
	return slices.Concat(findings...)
}

func (d Doctor) settings(_ context.Context, r *report) {
	for _, problem := range d.Problems {
		r.fail("Set it in the environment or in .env: see docs/settings.md.", "%s %s.", problem.Setting, problem.Message)
	}
	if d.App.Settings.WeakAdminToken() {
		r.warn("Replace it with one from purser keygen.", "PURSER_ADMIN_TOKEN is short enough to be guessed.")
	}
	if len(r.findings) == 0 {
		r.ok("All that is required is set and well formed.")
	}
}

// faulty returns a setting with a problem whose name starts with one of the prefixes, or "".
func (d Doctor) faulty(prefixes ...string) string {
	for _, problem := range d.Problems {
		if slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(problem.Setting, prefix) }) {
			return problem.Setting
		}
	}
	return ""
}

// needs skips a check whose settings are faulty. Going on would use their defaults,
// and so reach services that the operator did not mean.
func (d Doctor) needs(r *report, prefixes ...string) bool {
	setting := d.faulty(prefixes...)
	if setting != "" {
		r.skip("It needs %s.", setting)
	}
	return setting == ""
}

// stripe returns a client that gives up early, or nil after skipping the check.
func (d Doctor) stripe(r *report) *stripe.Client {
	if !d.needs(r, "STRIPE_SECRET_KEY", "STRIPE_API_BASE") {
		return nil
	}
	config := d.App.StripeConfig()
	config.MaxRetries = min(config.MaxRetries, 1)
	client, err := stripe.New(config)
	if err != nil {
		r.fail("Mend STRIPE_SECRET_KEY, STRIPE_API_BASE or the [stripe] settings.", "No client can be made: %v.", err)
		return nil
	}
	return client
}

// plans returns those that a worker would have if it started now: the settings' and the admin API's.
func (d Doctor) plans(ctx context.Context) []billing.Plan {
	catalog := new(billing.Catalog)
	if d.hasLog() && d.faulty("DATABASE_URL") == "" {
		if state, err := d.App.Store(ctx); err == nil {
			if _, stored, err := state.Checkpoint(ctx); err == nil {
				catalog = stored
			}
		}
	}
	if d.faulty("PURSER_CONFIG") == "" {
		billing.Evolve(billing.State{Catalog: catalog}, billing.Event{Format: billing.Format, Body: billing.Configure{Plans: d.App.Settings.Plans}})
	}
	catalog.Prices = nil // or amounts would be compared with themselves
	return catalog.Plans()
}

func (d Doctor) hasLog() bool { return d.App.Settings.NATSURL != "" || d.App.Dir().HasLog() }
