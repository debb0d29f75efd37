package billing

import (
	"cmp"
	"fmt"
	"slices"
)

// Activity is news from the relay service, as ingress has checked and stored it.
type Activity struct {
	Type      string `json:"type"`
	CreatedAt Time   `json:"created_at"`
	// Nanos is the fraction of that second, if the relay service gave one.
	Nanos  int64       `json:"nanos,omitempty"`
	Relay  RelayID     `json:"relay,omitempty"`
	Plan   PlanID      `json:"plan,omitempty"`
	Status RelayStatus `json:"status,omitempty"`
	// AtPeriodEnd has the change of plan wait.
	AtPeriodEnd bool `json:"at_period_end,omitempty"`
	// Purged makes a deletion final.
	Purged bool   `json:"purged,omitempty"`
	Email  string `json:"email,omitempty"`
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
		f.offerEmail(stamp(f, a, a.Email, &f.Email))
	case a.aboutRelay():
		if a.Plan != "" || a.Status != "" {
			f.changeRelay(a)
		}
		f.billingChanged()
		// A waiting hint is not renewed, or a chatty relay could keep the tenant reading for ever.
		if f.Subscription != nil && f.hintFor(hintSubscriptions, "") == nil {
			f.hint(Hint{Kind: hintSubscriptions})
		}
	}
}

// offerRelay is [fold.changeRelay] for values that come from no activity.
func (f *fold) offerRelay(id RelayID, plan PlanID, status RelayStatus, at Time) bool {
	return f.changeRelay(Activity{CreatedAt: at, Relay: id, Plan: plan, Status: status})
}

// changeRelay lets the newer value win, field by field, and reports whether one did.
func (f *fold) changeRelay(a Activity) bool {
	byID := func(r Relay, id RelayID) int { return cmp.Compare(r.ID, id) }
	i, known := slices.BinarySearchFunc(f.Relays, a.Relay, byID)
	if !known {
		if !f.roomForRelay() {
			f.raise(Attention{
				Kind:    AttentionTooManyRelays,
				Message: fmt.Sprintf("Relay %q is not billed: a tenant can have at most %d relays.", a.Relay, MaxRelays),
			})
			return false
		}
		i, _ = slices.BinarySearchFunc(f.Relays, a.Relay, byID)
		f.Relays = slices.Insert(f.Relays, i, Relay{ID: a.Relay})
	}
	relay := &f.Relays[i]
	wasDeleted := relay.Status.Value == RelayDeleted
	plan := stamp(f, a, a.Plan, &relay.Plan)
	newPlan := f.planAhead(relay, a, plan) && f.offerPlan(relay, plan)
	newStatus := relay.offerStatus(a, stamp(f, a, a.Status, &relay.Status))
	if wasDeleted && newStatus && a.Type == "create_relay" {
		relay.Former = Stamped[PlanID]{} // it is a new relay with an old one's ID
	}
	if relay.Status.Value == RelayDeleted {
		relay.Next = nil
	}
	return newPlan || newStatus
}

// offerStatus keeps a purged relay deleted until it is created again: a relay service may
// go on reporting the status that it had.
func (r *Relay) offerStatus(a Activity, status Stamped[RelayStatus]) bool {
	switch {
	case a.Purged:
		r.Status, r.Purged = status, true
		return true
	case r.Purged && (a.Type != "create_relay" || status.before(r.Status)):
		return false
	}
	r.Purged = false
	return r.Status.offer(status)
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

// AttentionUnknownActivity is raised once for each type of activity that means nothing to billing.
const AttentionUnknownActivity AttentionKind = "unknown-activity"

// maxUnknownTypes bounds the catalog. Further types share one item, which keeps coming back.
const maxUnknownTypes = 100

// ActivityUnknown is relay activity of a type that means nothing to billing. Its event is about no tenant.
type ActivityUnknown struct {
	Type   string   `json:"type"`
	Tenant TenantID `json:"tenant"`
	Body   string   `json:"body"`
}

func (u ActivityUnknown) apply(f *fold) {
	item := Attention{Kind: AttentionUnknownActivity, Message: fmt.Sprintf(
		"Activity of the unknown type %q changes nothing. It came for tenant %s, and more of its type is not reported.", u.Type, u.Tenant)}
	switch seen := &f.catalog.UnknownActivity; {
	case slices.Contains(*seen, u.Type):
		return
	case len(*seen) < maxUnknownTypes:
		item.Subject, *seen, f.effects.CatalogChanged = u.Type, append(*seen, u.Type), true
	default:
		item.Message = fmt.Sprintf("Activity of over %d unknown types changes nothing. The latest is %q.", maxUnknownTypes, u.Type)
	}
	f.raise(item)
}
