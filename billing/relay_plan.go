package billing

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"
)

// relayPlan is the plan on which a relay is billed and served, or nil if it has none.
func (s State) relayPlan(relay Relay) *Listing {
	if listing := s.Catalog.forRelays(relay.Plan.Value); listing != nil {
		return listing
	}
	return s.Catalog.forRelays(relay.Former.Value)
}

func (c *Catalog) forRelays(id PlanID) *Listing {
	if listing := c.listing(id); listing != nil && listing.Plan.Scope == PerRelay {
		return listing
	}
	return nil
}

// PlansCalled lists the plans of a scope, or of both if it is empty, that a person may mean:
// the one with that ID, or else those whose ID or name differs from it only in letter case
// and separators. A deleted plan's ID means no other plan.
func (c *Catalog) PlansCalled(name string, scope Scope) []PlanID {
	candidates := []PlanID{PlanID(name)}
	if c.Listings[PlanID(name)] == nil {
		candidates = slices.Sorted(maps.Keys(c.Listings))
	}
	name = bare(name)
	return slices.DeleteFunc(candidates, func(id PlanID) bool {
		listing := c.listing(id)
		return listing == nil || scope != "" && listing.Plan.Scope != scope || bare(string(id)) != name && bare(listing.Plan.Name) != name
	})
}

// bare drops letter case and separators. Stored activity is read by it, so it never changes.
func bare(name string) string {
	words := strings.FieldsFunc(strings.ToLower(name), func(c rune) bool { return c == '_' || c == '-' || unicode.IsSpace(c) })
	return strings.Join(words, "")
}

// relayPlanCalled returns "" unless exactly one plan for relays is meant.
func (c *Catalog) relayPlanCalled(name PlanID) PlanID {
	if ids := c.PlansCalled(string(name), PerRelay); len(ids) == 1 {
		return ids[0]
	}
	return ""
}

// offerPlan keeps the newest plan that exists beside a newer one that does not, in whatever
// order the two arrive. It reports whether the relay's plan changed.
func (f *fold) offerPlan(relay *Relay, offered Stamped[PlanID]) bool {
	if f.format1() || offered.Value == "" {
		return relay.Plan.offer(offered)
	}
	if id := f.catalog.relayPlanCalled(offered.Value); id != "" {
		offered.Value = id
	}
	held := relay.Plan
	changed := relay.Plan.offer(offered)
	for _, plan := range []Stamped[PlanID]{held, offered} {
		if f.catalog.forRelays(plan.Value) != nil {
			relay.Former.offer(plan)
		}
	}
	if f.catalog.forRelays(relay.Plan.Value) != nil {
		relay.Former = Stamped[PlanID]{}
	}
	return changed
}

// PlansFound records that plans which relays were waiting for exist now.
type PlansFound struct {
	// Plans holds each one's ID, by the name that the relay service gave.
	Plans map[PlanID]PlanID `json:"plans"`
}

func (p PlansFound) apply(f *fold) {
	for i := range f.Relays {
		relay := &f.Relays[i]
		if id := p.Plans[relay.Plan.Value]; f.catalog.forRelays(id) != nil {
			relay.Plan.Value, relay.Former = id, Stamped[PlanID]{}
		}
	}
	f.billingChanged()
}

// findPlans looks for the plans that were unknown when the relay service named them.
func (d *decider) findPlans() *Decision {
	found := PlansFound{Plans: map[PlanID]PlanID{}}
	for _, relay := range d.Relays {
		named, former := relay.Plan.Value, relay.Former.Value
		if named == "" || relay.Status.Value == RelayDeleted || former == "" && d.catalog.forRelays(named) != nil {
			continue
		}
		if id := d.catalog.relayPlanCalled(named); id != "" {
			found.Plans[named] = id
		} else if d.state().relayPlan(relay) != nil && relay.Status.Value == RelayActive {
			d.concern(AttentionUnknownPlan, fmt.Sprintf("%s, from %s", named, former),
				fmt.Sprintf("Relays that were moved to plan %q stay on %q: there is no such plan for relays.", named, former))
		}
	}
	if len(found.Plans) == 0 {
		return nil
	}
	return d.record(found, d.ChangedSeq)
}
