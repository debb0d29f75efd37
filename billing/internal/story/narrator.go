package story

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/journal"
	"github.com/purser-billing/purser/events"
)

// line is what there is to say about an event.
type line struct {
	kind         Kind
	text, detail string
	routine      bool
	// cause is set where the story knows a better one than the log.
	cause uint64
}

func say(kind Kind, format string, args ...any) line {
	return line{kind: kind, text: fmt.Sprintf(format, args...)}
}

// murmur says something routine.
func murmur(kind Kind, format string, args ...any) line {
	return say(kind, format, args...).routineIf(true)
}

func (l line) routineIf(routine bool) line {
	l.routine = routine
	return l
}

func (l line) with(detail string) line {
	l.detail = detail
	return l
}

func (l line) because(seq uint64) line {
	l.cause = seq
	return l
}

// add appends news, which makes the line worth showing.
func (l *line) add(sentence string) {
	if sentence != "" {
		l.text, l.routine = sentences(l.text, sentence), false
	}
}

// narrator folds events and words them. Unless they say otherwise, its methods see
// the state from before the event in hand.
type narrator struct {
	billing.State
	entries []Entry

	// origins holds the write that made Stripe issue an invoice, and latest the last
	// entry that moved it on. A webhook's sequence, which the log gives, says less.
	origins, latest map[billing.InvoiceID]uint64
	// warnings holds the entry that warned of suspension over an invoice.
	warnings map[billing.InvoiceID]uint64
	// lastSettled is the last entry by which an invoice stopped being owed.
	lastSettled uint64
	event       billing.Event
}

func newNarrator(tenant billing.TenantID) *narrator {
	return &narrator{
		State:   billing.State{Catalog: new(billing.Catalog), Tenant: &billing.Tenant{ID: tenant}},
		origins: map[billing.InvoiceID]uint64{}, latest: map[billing.InvoiceID]uint64{}, warnings: map[billing.InvoiceID]uint64{},
	}
}

func (n *narrator) story() (Story, error) {
	if n.Tenant.Seq == 0 {
		return Story{}, ErrNoTenant
	}
	resolveCauses(n.entries)
	return Story{Entries: n.entries, State: n.State}, nil
}

func (n *narrator) hear(ctx context.Context, index Index, e events.Event) error {
	event := journal.Decode(e)
	author := event.Author
	switch e.Source {
	case events.Stripe:
		author, event.Tenant = byStripe, n.Tenant.ID
	case events.Activity:
		author = byRelayService
	default:
	}
	n.event = event

	var l line
	switch {
	case event.Body == nil:
		l = say(KindSystem, "This record of the log was damaged and given up.")
	case event.Tenant == "":
		effects, err := n.foldPlans(ctx, index, event)
		if err != nil || n.Tenant.Seq == 0 {
			return err
		}
		l = n.planChanges(event.Body, effects.PlanChanges)
	default:
		l = n.fold(event)
	}
	n.entries = append(n.entries, Entry{
		Seq: e.Seq, At: event.Time, Kind: l.kind, Type: Plain(e.Type), Author: Plain(cmp.Or(author, byPurser)),
		Text: n.plain(l.text), Detail: n.plain(l.detail), Cause: cmp.Or(l.cause, e.Cause), Routine: l.routine,
	})
	return nil
}

// fold applies one of the tenant's events, and adds to its sentence what came of it.
func (n *narrator) fold(event billing.Event) line {
	t := n.Tenant
	l := n.sentence(event.Body)
	pending, suspension := t.Pending, t.Suspension
	activity, isActivity := event.Body.(billing.Activity)
	relay := n.relay(activity.Relay)

	effects := billing.Evolve(n.State, event)

	if isActivity && activity.Relay != "" {
		l = n.relayChange(activity, relay)
	}
	if pending != nil && t.Pending == nil {
		n.retire(pending.Seq)
	}
	for _, receipt := range effects.Receipts {
		if receipt.Command == event.ID && receipt.Code != "" {
			l.add("It was rejected: " + receipt.Message)
		}
	}
	for _, credit := range t.Credits {
		if credit.Seq == event.Seq {
			l.add(promise(credit))
		}
	}
	if news := n.standingChange(suspension, event.Body); news != "" {
		l.kind = KindStanding
		l.add(news)
	}
	for _, item := range effects.Raised {
		l.detail, l.routine = sentences(l.detail, item.Message), false
	}
	return l
}

// retire makes an intent routine, as its outcome says it all again.
func (n *narrator) retire(seq uint64) {
	if i, found := slices.BinarySearchFunc(n.entries, seq, func(e Entry, seq uint64) int { return cmp.Compare(e.Seq, seq) }); found {
		n.entries[i].Routine = true
	}
}

// foldPlans applies an event about plans. Whether a plan that left the settings file
// was deleted depended on the other tenants, so the audit trail stands in for them.
func (n *narrator) foldPlans(ctx context.Context, index Index, event billing.Event) (billing.Effects, error) {
	uses := n.Catalog.Uses
	defer func() { n.Catalog.Uses = uses }()
	if settings, ok := event.Body.(billing.Configure); ok {
		n.Catalog.Uses = map[billing.PlanID]int{}
		maps.Copy(n.Catalog.Uses, uses)
		for id, listing := range n.Catalog.Listings {
			if listing.Deleted || listing.FromAPI || slices.ContainsFunc(settings.Plans, func(p billing.Plan) bool { return p.ID == id }) {
				continue
			}
			trail, err := index.PlanChanges(ctx, id)
			if err != nil {
				return billing.Effects{}, err
			}
			if !slices.ContainsFunc(trail, func(c billing.PlanChange) bool { return c.Seq == event.Seq && c.Action == "deleted" }) {
				n.Catalog.Uses[id]++
			}
		}
	}
	return billing.Evolve(billing.State{Catalog: n.Catalog}, event), nil
}

// sentence words an event. Each topic answers for its own types.
func (n *narrator) sentence(body billing.Body) line {
	for _, topic := range []func(billing.Body) line{
		n.account, n.wish, n.reading, n.books, n.usage, n.write, n.prepayment, n.lightning, n.standing, n.notice, n.upkeep,
	} {
		if l := topic(body); l.text != "" {
			return l
		}
	}
	return line{kind: KindSystem}
}
