package story

import (
	"slices"

	"github.com/purser-billing/purser/billing"
)

// Kind is what an entry is about.
type Kind string

// The kinds.
const (
	KindRelay        Kind = "relay"
	KindAccount      Kind = "account"
	KindSubscription Kind = "subscription"
	KindInvoice      Kind = "invoice"
	KindPayment      Kind = "payment"
	KindStanding     Kind = "standing"
	KindMessage      Kind = "message"
	KindPlan         Kind = "plan"
	KindAttention    Kind = "attention"
	KindSystem       Kind = "system"
)

// The authors of events that are not commands.
const (
	byPurser       = "purser"
	byStripe       = "stripe"
	byRelayService = "relay service"
)

// Entry is one event in words. Its strings are single lines with no control
// characters, secrets or URLs.
type Entry struct {
	Seq  uint64       `json:"seq"`
	At   billing.Time `json:"at"`
	Kind Kind         `json:"kind"`
	// Type is the event's type in the log.
	Type string `json:"type"`
	// Author is "purser", "stripe", "relay service", or whoever gave a command.
	Author string `json:"author"`
	Text   string `json:"text"`
	// Detail is for the operator alone: a note, an error's text or an attention item.
	Detail string `json:"detail,omitempty"`
	// Cause is the nearest entry that led to this one and is not routine, if there is one.
	Cause uint64 `json:"cause,omitempty"`
	// Routine entries can be hidden without losing the thread.
	Routine bool `json:"routine,omitempty"`
}

// Highlights returns the entries that are not routine.
func (s Story) Highlights() []Entry {
	return slices.DeleteFunc(slices.Clone(s.Entries), func(e Entry) bool { return e.Routine })
}

// ForOwner returns the highlights that the tenant itself may see: none about the
// operator's own work, no details, and no administrator's identity.
func (s Story) ForOwner() []Entry {
	entries := []Entry{}
	shown := map[uint64]bool{}
	for _, e := range s.Highlights() {
		if e.Kind == KindAttention || e.Kind == KindSystem {
			continue
		}
		if !slices.Contains([]string{byPurser, byStripe, byRelayService, string(s.State.Tenant.ID)}, e.Author) {
			e.Author = "operator"
		}
		if !shown[e.Cause] {
			e.Cause = 0
		}
		e.Detail, shown[e.Seq] = "", true
		entries = append(entries, e)
	}
	return entries
}

// resolveCauses passes each cause on through the routine entries, so that it is
// still there when they are hidden.
func resolveCauses(entries []Entry) {
	nearest := make(map[uint64]uint64, len(entries))
	for i := range entries {
		e := &entries[i]
		e.Cause = nearest[e.Cause]
		if nearest[e.Seq] = e.Seq; e.Routine {
			nearest[e.Seq] = e.Cause
		}
	}
}
