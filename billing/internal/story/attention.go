package story

import (
	"fmt"
	"slices"
	"strings"

	"github.com/purser-billing/purser/billing"
)

// upkeep words failures, attention and bookkeeping.
func (n *narrator) upkeep(body billing.Body) line {
	switch b := body.(type) {
	case billing.CallFailed:
		call := map[billing.Service]string{
			billing.ServiceStripe: "A call to Stripe", billing.ServiceIssuing: "Making a bolt11",
			billing.ServiceLookup: "Looking up a bolt11", billing.ServiceNATS: "A call to NATS", billing.ServiceWebhook: "Posting a webhook",
		}[b.Service]
		again := n.Tenant.Backoffs[b.Service].Failures > 0
		return say(KindSystem, "%s failed%s, and will be tried again.", either(call == "", "A call", call), either(again, " once more", "")).
			with(b.Message).routineIf(again)
	case billing.EntitlementsChanged:
		e := n.Entitlements()
		return murmur(KindSystem, "The entitlements changed: the standing is %s, with %s.", e.Standing, count(len(e.Relays), "relay"))
	case billing.Announced:
		return murmur(KindSystem, "Published the waiting events for the relay service.")
	case billing.AttentionReviewed:
		var raised, ended []string
		for _, item := range b.Raised {
			raised = append(raised, string(item.Kind))
		}
		for _, id := range b.Ended {
			ended = append(ended, n.item(id))
		}
		return say(KindAttention, "%s", sentences(
			either(len(raised) > 0, "Needs attention: "+list(raised), ""),
			either(len(ended) > 0 || len(raised) == 0, "No longer needs attention: "+list(ended), "")))
	case billing.ResolveAttention:
		if b.Paid {
			n.lastSettled = n.event.Seq
		}
		return say(KindAttention, "The operator resolved %s%s.", n.item(b.ID), either(b.Paid, ": the money did arrive", "")).
			with(b.Note).because(n.attention(b.ID).Seq)
	case billing.RetryAttention:
		return say(KindAttention, "The operator retried %s.", n.item(b.ID)).because(n.attention(b.ID).Seq)
	case billing.ActivityRefused:
		return say(KindAttention, "Relay activity was refused.")
	case billing.ActivityUnknown:
		return murmur(KindAttention, "Relay activity of an unknown type changed nothing.")
	case billing.Unreadable:
		return say(KindAttention, "This event cannot be read, so the tenant is parked.")
	}
	return line{}
}

func (n *narrator) attention(id string) billing.Attention {
	for _, item := range n.Tenant.Attention {
		if item.ID == id {
			return item
		}
	}
	return billing.Attention{}
}

func (n *narrator) item(id string) string { return "item " + id + aside(string(n.attention(id).Kind)) }

// planChanges words an event about plans, once it has been applied. It is routine
// unless it touches a plan that the tenant is on.
func (n *narrator) planChanges(body billing.Body, changes []billing.PlanChange) line {
	var all, ours, details []string
	for _, change := range changes {
		text := fmt.Sprintf("Plan %s was %s", change.Plan, change.Action)
		all = append(all, text)
		if slices.Contains(n.Tenant.Plans, change.Plan) {
			ours, details = append(ours, text), append(details, change.Changes...)
		}
	}
	_, prices := body.(billing.PricesRead)
	_, activity := body.(billing.ActivityUnknown)
	switch {
	case activity:
		return n.upkeep(body)
	case len(ours) > 0:
		return say(KindPlan, "%s", sentences(ours...)).with(strings.Join(details, "; "))
	case len(all) > 0:
		return murmur(KindPlan, "%s", sentences(all...))
	case prices:
		return murmur(KindPlan, "Read the plans' prices from Stripe.")
	}
	return murmur(KindPlan, "The plans were saved as they were.")
}
