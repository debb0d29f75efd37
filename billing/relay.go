package billing

import (
	"cmp"
	"fmt"
	"slices"
)

// RelayStatus is the state of a hosted relay.
type RelayStatus string

// The owner sets the first three. Delinquent is billing's own mark.
const (
	RelayActive     RelayStatus = "active"
	RelayInactive   RelayStatus = "inactive"
	RelayDeleted    RelayStatus = "deleted"
	RelayDelinquent RelayStatus = "delinquent"
)

// MaxRelays bounds a tenant's relays. Deleted ones give way to new ones.
const MaxRelays = 1000

// Relay is a hosted relay as its owner wants it.
type Relay struct {
	ID     RelayID              `json:"id"`
	Plan   Stamped[PlanID]      `json:"plan,omitzero"`
	Status Stamped[RelayStatus] `json:"status,omitzero"`
	// Marked says that the relay service was told to suspend it.
	Marked bool `json:"marked,omitempty"`
}

// RelayView is a hosted relay as billing sees it.
type RelayView struct {
	ID     RelayID
	Plan   PlanID
	Status RelayStatus
	// Item is the subscription item that bills the relay, if one does.
	Item string
}

// Relays lists the tenant's relays that are not deleted, by ID.
func (s State) Relays() []RelayView {
	views := make([]RelayView, 0, len(s.Tenant.Relays))
	for _, relay := range s.Tenant.Relays {
		view := RelayView{ID: relay.ID, Plan: relay.Plan.Value, Status: s.statusOf(relay)}
		if listing := s.relayPlan(relay); listing != nil && view.Status == RelayActive {
			price, _ := s.priceFor(listing, false)
			view.Item = s.Tenant.Subscription.item(price.ID).ID
		}
		if view.Status != RelayDeleted {
			views = append(views, view)
		}
	}
	return views
}

func (s State) relayPlan(relay Relay) *Listing {
	if listing := s.Catalog.listing(relay.Plan.Value); listing != nil && listing.Plan.Scope == PerRelay {
		return listing
	}
	return nil
}

// owes reports whether the owner has the relay on, on a plan that costs money.
func (s State) owes(relay Relay) bool {
	listing := s.relayPlan(relay)
	return relay.Status.Value == RelayActive && listing != nil && listing.Plan.Paid()
}

// statusOf derives delinquency rather than storing it, so no activity can lift it.
func (s State) statusOf(relay Relay) RelayStatus {
	if s.Tenant.Suspended() && s.owes(relay) {
		return RelayDelinquent
	}
	return cmp.Or(relay.Status.Value, RelayInactive)
}

// Activity is news from the relay service, as ingress has checked and stored it.
type Activity struct {
	Type      string      `json:"type"`
	CreatedAt Time        `json:"created_at"`
	Relay     RelayID     `json:"relay,omitempty"`
	Plan      PlanID      `json:"plan,omitempty"`
	Status    RelayStatus `json:"status,omitempty"`
	Email     string      `json:"email,omitempty"`
}

func (a Activity) aboutTenant() bool { return a.Type == "create_tenant" || a.Type == "update_tenant" }

func (a Activity) aboutRelay() bool {
	switch a.Type {
	case "create_relay", "update_relay", "activate_relay", "deactivate_relay", "delete_relay",
		"fail_relay_sync", "complete_relay_sync":
		return true
	}
	return false
}

// Known reports whether the activity's type means anything to billing.
func (a Activity) Known() bool { return a.aboutTenant() || a.aboutRelay() }

func (a Activity) apply(f *fold) {
	switch {
	case a.aboutTenant():
		f.offerEmail(a.Email, a.CreatedAt)
	case a.aboutRelay():
		if a.Plan != "" || a.Status != "" {
			f.offerRelay(a.Relay, a.Plan, a.Status, a.CreatedAt)
		}
		f.billingChanged()
		// A waiting hint is not renewed, or a chatty relay could keep the tenant reading for ever.
		if f.Subscription != nil && f.hintFor(hintSubscriptions, "") == nil {
			f.hint(Hint{Kind: hintSubscriptions})
		}
	}
}

// offerRelay lets the newer value win, field by field, and reports whether one did.
func (f *fold) offerRelay(id RelayID, plan PlanID, status RelayStatus, at Time) bool {
	byID := func(r Relay, id RelayID) int { return cmp.Compare(r.ID, id) }
	i, known := slices.BinarySearchFunc(f.Relays, id, byID)
	if !known {
		if !f.roomForRelay() {
			f.raise(Attention{
				Kind:    AttentionTooManyRelays,
				Message: fmt.Sprintf("Relay %q is not billed: a tenant can have at most %d relays.", id, MaxRelays),
			})
			return false
		}
		i, _ = slices.BinarySearchFunc(f.Relays, id, byID)
		f.Relays = slices.Insert(f.Relays, i, Relay{ID: id})
	}
	newPlan, newStatus := f.Relays[i].Plan.offer(plan, at), f.Relays[i].Status.offer(status, at)
	return newPlan || newStatus
}

// roomForRelay forgets the relay that was deleted longest ago, if it has to.
func (f *fold) roomForRelay() bool {
	if len(f.Relays) < MaxRelays {
		return true
	}
	oldest := -1
	for i, relay := range f.Relays {
		if relay.Status.Value == RelayDeleted && (oldest < 0 || relay.Status.At < f.Relays[oldest].Status.At) {
			oldest = i
		}
	}
	if oldest >= 0 {
		f.Relays = slices.Delete(f.Relays, oldest, oldest+1)
	}
	return oldest >= 0
}

func (f *fold) billingChanged() {
	f.ChangedSeq = f.event.Seq
	f.recountPlans()
}

// RelaysMarked records which relays the relay service must suspend or restore.
type RelaysMarked struct {
	Suspended []RelayID `json:"suspended,omitempty"`
	Restored  []RelayID `json:"restored,omitempty"`
}

func (m RelaysMarked) apply(f *fold) {
	for i := range f.Relays {
		relay := &f.Relays[i]
		switch {
		case slices.Contains(m.Suspended, relay.ID):
			relay.Marked = true
			f.announce(Announcement{Subject: subjectRelaySuspended, Relay: relay.ID, Reason: f.Suspension.Reason()})
		case slices.Contains(m.Restored, relay.ID):
			relay.Marked = false
			f.announce(Announcement{Subject: subjectRelayRestored, Relay: relay.ID})
		}
	}
}

// markRelays leaves the mark on a relay that its owner turned off, until it is on again.
func (d *decider) markRelays() *Decision {
	var marks RelaysMarked
	for _, relay := range d.Relays {
		switch status := d.state().statusOf(relay); {
		case status == RelayDelinquent && !relay.Marked:
			marks.Suspended = append(marks.Suspended, relay.ID)
		case status == RelayActive && relay.Marked:
			marks.Restored = append(marks.Restored, relay.ID)
		}
	}
	if len(marks.Suspended)+len(marks.Restored) == 0 {
		return nil
	}
	return d.record(marks, d.ChangedSeq)
}
