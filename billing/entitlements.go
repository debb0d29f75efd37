package billing

import (
	"cmp"
	"maps"
	"slices"
)

// Standing sums up how a tenant stands with billing.
type Standing string

// Entitlements are kept while past due, and are the free plan's in the last two.
const (
	StandingGood      Standing = "good"
	StandingPastDue   Standing = "past_due"
	StandingPaused    Standing = "paused"
	StandingSuspended Standing = "suspended"
)

// Standing returns how the tenant stands.
func (t *Tenant) Standing() Standing {
	switch {
	case t.Suspended():
		return StandingSuspended
	case t.pausedByOwner():
		return StandingPaused
	case t.PastDueAt != 0:
		return StandingPastDue
	}
	return StandingGood
}

// Grant is what one plan allows.
type Grant struct {
	// Plan is the plan in effect, which is the free one for what is not paid for.
	Plan     PlanID           `json:"plan"`
	Features []string         `json:"features"`
	Limits   map[string]int64 `json:"limits"`
}

// LimitResult is the answer to a limit check.
type LimitResult string

// The answers.
const (
	LimitAllowed  LimitResult = "allowed"
	LimitExceeded LimitResult = "exceeded"
	NoLimit       LimitResult = "no_limit"
)

// Has reports whether a feature is included.
func (g Grant) Has(feature string) bool { return slices.Contains(g.Features, feature) }

// Check says whether there is room for one more, given the current use.
func (g Grant) Check(limit string, current int64) LimitResult {
	bound, limited := g.Limits[limit]
	switch {
	case !limited:
		return NoLimit
	case current < bound:
		return LimitAllowed
	}
	return LimitExceeded
}

// Entitlements are what a tenant may use: by its account plan, and relay by relay.
type Entitlements struct {
	Standing Standing `json:"standing"`
	Grant
	Seats  int64        `json:"seats"`
	Relays []RelayGrant `json:"relays"`
}

// RelayGrant is what one hosted relay may use.
type RelayGrant struct {
	ID     RelayID     `json:"id"`
	Status RelayStatus `json:"status"`
	Grant
}

// Entitlements derives the tenant's entitlements from its plans and standing.
func (s State) Entitlements() Entitlements {
	standing := s.Tenant.Standing()
	reduced := standing == StandingSuspended || standing == StandingPaused
	grant := func(listing *Listing, on bool) Grant {
		if listing == nil || listing.Plan.Paid() && (reduced || !on) {
			listing = cmp.Or(s.Catalog.listing(FreePlan), &Listing{})
		}
		g := Grant{Plan: listing.Plan.ID, Features: append([]string{}, listing.Plan.Features...), Limits: map[string]int64{}}
		maps.Copy(g.Limits, listing.Plan.Limits)
		return g
	}

	e := Entitlements{Standing: standing, Grant: grant(s.Catalog.listing(s.Tenant.Account.Plan), true), Relays: []RelayGrant{}}
	plan, _ := s.Catalog.Plan(e.Plan)
	if e.Seats = plan.IncludedSeats; !reduced {
		e.Seats = s.Seats().Total
	}
	for _, relay := range s.Tenant.Relays {
		if status := s.statusOf(relay); status != RelayDeleted {
			e.Relays = append(e.Relays, RelayGrant{ID: relay.ID, Status: status, Grant: grant(s.relayPlan(relay), status == RelayActive)})
		}
	}
	return e
}

// EntitlementsChanged records that the entitlements differ from those announced.
type EntitlementsChanged struct {
	Basis Basis `json:"basis,omitzero"`
}

func (EntitlementsChanged) apply(f *fold) {
	entitlements := f.state().Entitlements()
	f.EntitlementsDigest = digestJSON(entitlements)
	f.Outbox = slices.DeleteFunc(f.Outbox, func(a Announcement) bool { return a.Subject == subjectEntitlements })
	f.announce(Announcement{Subject: subjectEntitlements, Entitlements: &entitlements})
}

func (d *decider) trackEntitlements() *Decision {
	if digestJSON(d.state().Entitlements()) == d.EntitlementsDigest {
		return nil
	}
	return d.record(EntitlementsChanged{}, d.ChangedSeq)
}
