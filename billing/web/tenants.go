package web

import (
	"strconv"
	"strings"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/commands"
	"github.com/purser-billing/purser/billing/ops"
	"github.com/purser-billing/purser/billing/projection"
)

const maxGraceDays = 365

type tenantsView struct {
	frame
	Query     string
	Standing  billing.Standing
	Standings []billing.Standing
	Found     []projection.TenantSummary
	// Next is where the next page starts, if there is one.
	Next billing.TenantID
}

func (tenantsView) page() string { return "tenants" }

func (s *site) showTenants(v *visit) {
	query := v.r.URL.Query()
	page := tenantsView{
		frame: v.titled("tenants", "Tenants"), Query: strings.TrimSpace(query.Get("q")), Standing: billing.Standing(query.Get("standing")),
		Standings: []billing.Standing{billing.StandingGood, billing.StandingPastDue, billing.StandingSuspended, billing.StandingPaused},
	}
	search := projection.TenantSearch{Text: page.Query, Standing: page.Standing, After: billing.TenantID(query.Get("after"))}
	if id, ok := commands.ParsePubkey(search.Text); ok {
		search.Text = string(id)
	}
	var err error
	if page.Found, err = s.Store.SearchTenants(v.r.Context(), search, rowsAPage+1); err != nil {
		s.unavailable(v.w, v.r, err)
		return
	}
	if len(page.Found) > rowsAPage {
		page.Found, page.Next = page.Found[:rowsAPage], page.Found[rowsAPage-1].ID
	}
	s.render(v.w, v.status, page)
}

type tenantView struct {
	frame
	account
	Uses []useRow
	Paid []billing.Money
	// Deadline is when the tenant will be suspended unless it pays, or zero.
	Deadline billing.Time
	// GraceDays is what the forms suggest.
	GraceDays int64
	// Timeline is nil while the log cannot be read.
	Timeline *timeline
}

func (tenantView) page() string { return "tenant" }

// tenantInPath loads the tenant that the path names, or says why it cannot.
func (s *site) tenantInPath(v *visit) (billing.State, bool) {
	id, _ := commands.ParsePubkey(v.r.PathValue("tenant"))
	snapshot, err := s.Store.Load(v.r.Context(), id, 0)
	if err != nil {
		s.unavailable(v.w, v.r, err)
	} else if snapshot.Tenant == nil {
		s.notFound(v.w, v.r)
	}
	return snapshot.State, err == nil && snapshot.Tenant != nil
}

func (s *site) showTenant(v *visit) {
	state, ok := s.tenantInPath(v)
	if !ok {
		return
	}
	t := state.Tenant
	page := tenantView{frame: v.titled("tenants", nameOf(t)), account: accountOf(state, s.now(), true), GraceDays: max(1, int64(s.Policy.Grace/day))}
	page.Uses = s.usageOf(v.r.Context(), state)
	for currency, amount := range t.TotalPaid() {
		page.Paid = append(page.Paid, billing.Money{Amount: amount, Currency: currency})
	}
	for _, invoice := range t.Invoices {
		if at := t.Deadline(invoice, s.Policy); at != 0 && (page.Deadline == 0 || at < page.Deadline) {
			page.Deadline = at
		}
	}
	if story, err := s.operator.Explain(v.r.Context(), t.ID, ops.Until{}); err != nil {
		s.logFailure(v.r, err)
	} else {
		page.Timeline = timelineOf(story, v.r.URL.Query())
	}
	s.render(v.w, v.status, page)
}

func (s *site) suspend(v *visit) {
	s.intervene(v, "suspended", func(_ *billing.Tenant, note string) (billing.Command, error) {
		return billing.Suspend{Note: note}, nil
	})
}

func (s *site) restore(v *visit) {
	s.intervene(v, "restored", func(t *billing.Tenant, note string) (billing.Command, error) {
		until, err := s.graceEnd(v, t)
		return billing.Restore{GraceUntil: until, Note: note}, err
	})
}

func (s *site) extendGrace(v *visit) {
	s.intervene(v, "grace", func(t *billing.Tenant, note string) (billing.Command, error) {
		until, err := s.graceEnd(v, t)
		return billing.ExtendGrace{Until: until, Note: note}, err
	})
}

// graceEnd counts from now, and never takes back grace that was given earlier.
func (s *site) graceEnd(v *visit, t *billing.Tenant) (billing.Time, error) {
	days, err := strconv.Atoi(v.field("days"))
	if err != nil || days < 1 || days > maxGraceDays {
		return 0, reject(billing.CodeInvalid, "days must be a whole number from 1 to %d", maxGraceDays)
	}
	return max(s.now().Add(time.Duration(days)*day), t.GraceUntil), nil
}

// intervene gives the tenant in the path the command that its form asks for.
func (s *site) intervene(v *visit, notice string, read func(t *billing.Tenant, note string) (billing.Command, error)) {
	state, ok := s.tenantInPath(v)
	if !ok {
		return
	}
	var command billing.Command
	note, err := noteOf(v)
	if err == nil {
		command, err = read(state.Tenant, note)
	}
	if err == nil {
		err = s.order(v, state.Tenant.ID, command)
	}
	s.conclude(v, err, "/console/tenants/"+string(state.Tenant.ID), notice, func() { s.showTenant(v) })
}
