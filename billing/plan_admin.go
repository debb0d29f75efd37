package billing

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
)

const maxPlans = 500

// PlanChange is one line of the audit trail.
type PlanChange struct {
	Seq    uint64 `json:"seq"`
	At     Time   `json:"at"`
	Plan   PlanID `json:"plan"`
	Author string `json:"author"`
	// Action is created, updated, activated, deactivated, deleted or deletion-blocked.
	Action string `json:"action"`
	// Changes holds lines such as `trial_days: 7 -> 14`.
	Changes []string `json:"changes,omitempty"`
}

func (f *fold) audit(plan PlanID, action string, changes ...string) {
	f.effects.PlanChanges = append(f.effects.PlanChanges, PlanChange{
		Seq: f.event.Seq, At: f.now(), Plan: plan, Author: f.event.Author, Action: action, Changes: changes,
	})
}

// Configure records Stripe's mode and the plans of the settings file. Plans that
// the admin API has touched are left as they are. A plan that has left the file
// is deleted, or deactivated while it is in use.
type Configure struct {
	command
	Live  bool   `json:"live"`
	Plans []Plan `json:"plans"`
}

// Digest is the [Catalog.Settings] that this command leads to.
func (c Configure) Digest() string { return digestJSON(c) }

func (c Configure) apply(f *fold) {
	catalog := f.catalog
	catalog.Settings, catalog.Live = c.Digest(), c.Live
	for _, id := range slices.Sorted(maps.Keys(catalog.Listings)) {
		listing := catalog.Listings[id]
		switch {
		case listing.FromAPI, listing.Deleted, slices.ContainsFunc(c.Plans, func(p Plan) bool { return p.ID == id }):
		case catalog.Uses[id] > 0:
			f.setActive(listing, false)
		default:
			listing.Deleted = true
			f.audit(id, "deleted")
		}
	}
	for _, plan := range c.Plans {
		if listing := catalog.Listings[plan.ID]; listing == nil || !listing.FromAPI {
			f.savePlan(plan)
		}
	}
	f.plansChanged()
}

// SavePlan creates or replaces a plan.
type SavePlan struct {
	command
	Plan Plan `json:"plan"`
	// Create rejects a plan that exists; without it, one that does not is rejected.
	Create bool `json:"create,omitempty"`
}

func (c SavePlan) apply(f *fold) {
	plan, old := c.Plan, f.catalog.listing(c.Plan.ID)
	inUse := old != nil && f.catalog.Uses[plan.ID] > 0
	invalid, rival := plan.Validate(), f.catalog.planWithPriceOf(plan)
	switch {
	case invalid != nil:
		f.reject(CodeInvalid, "%v", invalid)
	case c.Create && old != nil:
		f.reject(CodeConflict, "plan %s exists already", plan.ID)
	case !c.Create && old == nil:
		f.reject(CodeNotFound, "there is no plan %s", plan.ID)
	case f.catalog.Listings[plan.ID] == nil && len(f.catalog.Listings) >= maxPlans:
		f.reject(CodeInvalid, "there can be at most %d plans", maxPlans)
	case inUse && (plan.Scope != old.Plan.Scope || plan.Currency != old.Plan.Currency):
		f.reject(CodePlanInUse, "plan %s is in use, so its scope and currency cannot change", plan.ID)
	case rival != "":
		f.reject(CodeConflict, "plan %s has that price already; a price can bill only one plan", rival)
	default:
		f.savePlan(plan).FromAPI = true
		f.plansChanged()
	}
}

func (c *Catalog) planWithPriceOf(plan Plan) PlanID {
	for _, other := range c.Plans() {
		for _, ours := range slots {
			for _, theirs := range slots {
				ref := plan.price(ours).Ref()
				if other.ID != plan.ID && (!ours.Seat || !theirs.Seat) && ref != "" && ref == other.price(theirs).Ref() {
					return other.ID
				}
			}
		}
	}
	return ""
}

func (f *fold) savePlan(plan Plan) *Listing {
	if f.catalog.Listings == nil {
		f.catalog.Listings = map[PlanID]*Listing{}
	}
	listing := f.catalog.Listings[plan.ID]
	if listing == nil {
		listing = &Listing{Deleted: true}
		f.catalog.Listings[plan.ID] = listing
	}
	if listing.Deleted {
		listing.Deleted, listing.CreatedAt = false, f.now()
		f.audit(plan.ID, "created")
	} else if changes := changedFields(listing.Plan, plan); len(changes) > 0 {
		f.audit(plan.ID, "updated", changes...)
	} else {
		return listing
	}
	listing.Plan, listing.UpdatedAt = plan, f.now()
	return listing
}

// SetPlanActive offers or withdraws a plan. Those on a withdrawn plan stay on it.
type SetPlanActive struct {
	command
	Plan   PlanID `json:"plan"`
	Active bool   `json:"active"`
}

func (c SetPlanActive) apply(f *fold) {
	listing := f.catalog.listing(c.Plan)
	if listing == nil {
		f.reject(CodeNotFound, "there is no plan %s", c.Plan)
		return
	}
	listing.FromAPI, f.effects.CatalogChanged = true, true
	f.setActive(listing, c.Active)
}

func (f *fold) setActive(listing *Listing, active bool) {
	if listing.Plan.Active == active {
		return
	}
	listing.Plan.Active, listing.UpdatedAt = active, f.now()
	if active {
		f.audit(listing.Plan.ID, "activated")
	} else {
		f.audit(listing.Plan.ID, "deactivated")
	}
}

// DeletePlan deletes a plan that no one is on.
type DeletePlan struct {
	command
	Plan PlanID `json:"plan"`
}

func (c DeletePlan) apply(f *fold) {
	listing, uses := f.catalog.listing(c.Plan), f.catalog.Uses[c.Plan]
	switch {
	case listing == nil:
		f.reject(CodeNotFound, "there is no plan %s", c.Plan)
	case uses > 0:
		f.audit(c.Plan, "deletion-blocked", fmt.Sprintf("tenants on it: %d", uses))
		f.reject(CodePlanInUse, "plan %s is in use (tenants on it: %d); deactivate it instead", c.Plan, uses)
	default:
		listing.Deleted, listing.FromAPI = true, true
		f.audit(c.Plan, "deleted")
		f.plansChanged()
	}
}

func changedFields(before, after Plan) []string {
	old, updated := fieldsOf(before), fieldsOf(after)
	show := func(value json.RawMessage) string {
		if value == nil {
			return "none"
		}
		return string(value)
	}
	var changes []string
	for _, name := range keysOfBoth(old, updated) {
		if from, to := show(old[name]), show(updated[name]); from != to {
			changes = append(changes, fmt.Sprintf("%s: %s -> %s", name, from, to))
		}
	}
	return changes
}

func fieldsOf(plan Plan) map[string]json.RawMessage {
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(mustJSON(plan), &fields); err != nil {
		panic(err)
	}
	return fields
}

// mustJSON encodes the package's own plain structs, which cannot fail.
func mustJSON[T any](value T) []byte {
	data, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return data
}

func digestJSON[T any](value T) string { return digest(string(mustJSON(value))) }
