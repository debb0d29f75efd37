package billing

import (
	"cmp"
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
	// Former is the plan on which it stays while Plan names none that exists.
	Former Stamped[PlanID] `json:"former,omitzero"`
	// Next is a change of plan for the end of the period.
	Next *NextPlan `json:"next,omitempty"`
	// Purged says that only creating it again undoes its deletion.
	Purged bool `json:"purged,omitempty"`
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
	// NextPlan is the plan that it changes to at the end of the period, if any.
	NextPlan PlanID
}

// Relays lists the tenant's relays that are not deleted, by ID.
func (s State) Relays() []RelayView {
	views := make([]RelayView, 0, len(s.Tenant.Relays))
	for _, relay := range s.Tenant.Relays {
		view := RelayView{ID: relay.ID, Plan: relay.Plan.Value, Status: s.statusOf(relay)}
		listing := s.relayPlan(relay)
		if listing != nil {
			view.Plan = listing.Plan.ID
		}
		if listing != nil && view.Status == RelayActive {
			price, _ := s.priceFor(listing, false)
			view.Item = s.Tenant.Subscription.item(price.ID).ID
		}
		if next := relay.waiting(); next != nil {
			view.NextPlan = next.Plan.Value
		}
		if view.Status != RelayDeleted {
			views = append(views, view)
		}
	}
	return views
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
