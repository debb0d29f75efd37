package billing

import (
	"fmt"
	"slices"
	"strings"
)

// Basis sums up what a fact was decided from. A rebuild that arrives at something else
// has read the past differently, and must not make Stripe follow it.
type Basis struct {
	// Seq is the tenant's last event, and Plans the [Catalog.Revision].
	Seq    uint64 `json:"seq"`
	Plans  uint64 `json:"plans,omitempty"`
	Digest string `json:"digest"`
}

// basis is stored in the log, so what goes into the digest can never change. Whatever
// changes it without a fact must move [Tenant.ChangedSeq].
func (s State) basis() Basis {
	t := s.Tenant
	var text strings.Builder
	fmt.Fprintln(&text, t.Account.Plan, t.Account.ExtraSeats, t.Interval, t.Wallet.Ref, t.Comped, t.Wishes.Cancel,
		int64(t.Suspension.Unpaid), int64(t.Suspension.Canceled), int64(t.Suspension.Operator))
	for _, relay := range t.Relays {
		fmt.Fprintln(&text, relay.ID, relay.Plan.Value, relay.Status.Value)
	}
	if !t.underFormat1Rules() {
		pause, paused := t.Terms.Paused()
		end := t.Terms.End()
		fmt.Fprintln(&text, paused, pause.ByOwner, end.At, end.WithPeriod, t.Terms.TrialEnd())
	}
	if t.Ledger != nil {
		text.WriteString(t.Ledger.History())
	}
	return Basis{Seq: t.Seq, Plans: s.Catalog.Revision, Digest: digest(text.String())}
}

// withBasis adds the basis to a decision that changes something outside, or tells someone that it has.
func (d *decider) withBasis(decision Decision) Decision {
	switch action := decision.Action.(type) {
	case Write:
		decision.Basis = d.state().basis()
	case Record:
		switch fact := action.Fact.(type) {
		case RequestAnswered:
			fact.Basis = d.state().basis()
			decision.Action = Record{fact}
		case EntitlementsChanged:
			fact.Basis = d.state().basis()
			decision.Action = Record{fact}
		}
	}
	return decision
}

// witnessed facts say what they were decided from, and which request they serve.
type witnessed interface {
	witness() (basis Basis, request string)
}

func (i Intent) witness() (Basis, string)              { return i.Basis, i.Request }
func (a RequestAnswered) witness() (Basis, string)     { return a.Basis, a.Receipt.Command }
func (c EntitlementsChanged) witness() (Basis, string) { return c.Basis, "" }

// witness holds the tenant if the fact in hand cannot have come of this state. It may
// serve a request, which must then have been accepted. That test needs no basis, so it
// also guards what the first release wrote.
func (f *fold) witness(basis Basis, request string) {
	var why string
	switch {
	case request != "" && !slices.ContainsFunc(f.Requests, func(r Request) bool { return r.ID == request }):
		why = "it carries out a command that this release does not accept"
	case basis.Plans > f.catalog.Revision:
		why = "it follows a change of plans that this release does not accept"
	case basis.Digest != "" && f.ChangedSeq <= basis.Seq && f.state().basis().Digest != basis.Digest:
		why = "it was decided from other plans, relays or terms than the log now gives"
	default:
		return
	}
	f.Parked = true
	f.raise(Attention{Kind: AttentionHistoryChanged, Message: fmt.Sprintf(
		"Event %d does not fit the rebuilt state: %s. Nothing is written to Stripe for this tenant. "+
			"Replay with the release that wrote the event, or resolve this to bill the tenant as it now stands.", f.event.Seq, why)})
}
