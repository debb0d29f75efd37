package api

import (
	"context"
	"maps"
	"slices"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/events/spelling"
)

// question narrows the entitlements to a relay, and asks for checks.
type question struct {
	Relay   billing.RelayID `query:"relay" json:"relay" doc:"Answer for this hosted relay, in place of the account"`
	Feature string          `query:"feature" json:"feature" doc:"Check this feature"`
	Limit   string          `query:"limit" json:"limit" doc:"Check whether this limit has room for one more"`
	Current int64           `query:"current" json:"current" doc:"How many of those are in use"`
}

type entitlementsView struct {
	Tenant     billing.TenantID         `json:"tenant"`
	Standing   billing.Standing         `json:"standing" enum:"good,past_due,paused,suspended"`
	Plan       billing.PlanID           `json:"plan" doc:"The plan in effect, for the relay if one was named"`
	Features   []string                 `json:"features"`
	Limits     map[string]int64         `json:"limits" doc:"What is not named has no limit"`
	Seats      int64                    `json:"seats"`
	Relays     []billing.RelayGrant     `json:"relays" doc:"All of them, or the one named"`
	HasFeature *bool                    `json:"has_feature" doc:"Null unless a feature was named"`
	LimitCheck optional[limitCheckView] `json:"limit_check" doc:"Null unless a limit was named"`
}

type limitCheckView struct {
	Result  billing.LimitResult `json:"result" enum:"allowed,exceeded,no_limit"`
	Limit   *int64              `json:"limit"`
	Current int64               `json:"current"`
}

func getEntitlements(_ context.Context, c *call, q *question) (entitlementsView, error) {
	return q.answer(c.state)
}

func (q question) answer(state billing.State) (entitlementsView, error) {
	if q.Current < 0 || q.Current > 0 && q.Limit == "" {
		return entitlementsView{}, fail(billing.CodeInvalid, "current must be 0 or more, and needs the name of a limit")
	}
	all := state.Entitlements()
	grant, relays := all.Grant, all.Relays
	if q.Relay != "" {
		i := slices.IndexFunc(relays, func(r billing.RelayGrant) bool { return r.ID == q.Relay })
		if i < 0 {
			return entitlementsView{}, fail(billing.CodeNotFound, "the tenant has no such relay")
		}
		grant, relays = relays[i].Grant, relays[i:i+1]
	}

	view := entitlementsView{
		Tenant: state.Tenant.ID, Standing: all.Standing, Seats: all.Seats, Relays: relays,
		Plan: grant.Plan, Features: grant.Features, Limits: grant.Limits,
	}
	if q.Feature != "" {
		_, has := spelling.Match(q.Feature, grant.Features...)
		view.HasFeature = &has
	}
	if q.Limit != "" {
		if limit, ok := spelling.Match(q.Limit, slices.Collect(maps.Keys(grant.Limits))...); ok {
			q.Limit = limit
		}
		check := limitCheckView{Result: grant.Check(q.Limit, q.Current), Current: q.Current}
		if check.Result != billing.NoLimit {
			check.Limit = new(grant.Limits[q.Limit])
		}
		view.LimitCheck.value = &check
	}
	return view, nil
}
