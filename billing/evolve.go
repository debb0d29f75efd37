package billing

import (
	"fmt"
	"slices"

	"github.com/purser-billing/purser/billing/internal/ledger"
	"github.com/purser-billing/purser/billing/internal/terms"
)

// Effects are the consequences of one event that lie outside the tenant's own state.
type Effects struct {
	// Keys are new names by which the tenant must be found: its Stripe customer,
	// its invoices and its payment hashes.
	Keys []string
	// Receipts answer commands. A later receipt replaces an earlier one.
	Receipts []Receipt
	// Payments are invoices that turned out paid, each reported once.
	Payments []Payment
	// Raised and Dropped change the list of things that need a person. Raising an
	// item again replaces it.
	Raised  []Attention
	Dropped []string
	// PlanChanges extend the audit trail of plans.
	PlanChanges []PlanChange
	// CatalogChanged says that the catalog must be saved, and WakeAll that every
	// tenant must be looked at again.
	CatalogChanged bool
	WakeAll        bool
}

// fold is one event being applied.
type fold struct {
	*Tenant
	catalog *Catalog
	event   Event
	effects Effects
	// answered is set once the command in hand has a receipt.
	answered bool
	// sawSubscription is set once the event has shown the subscription.
	sawSubscription bool
}

// Evolve folds an event into the state, in place. The result depends on nothing
// but its arguments. An event that cannot be applied parks its tenant.
func Evolve(s State, e Event) Effects {
	f := fold{Tenant: s.Tenant, catalog: s.Catalog, event: e}
	if s.Tenant != nil {
		if e.Number != 0 && e.Number <= f.Facts {
			return Effects{} // its writer had lost the tenant to another worker
		}
		if f.Seq == 0 {
			f.begin()
		}
		f.Seq, f.Facts = e.Seq, max(f.Facts, e.Number)
	}
	f.applyOrPark()
	if _, ok := e.Body.(Command); ok && !f.answered {
		f.answer(Receipt{Command: e.ID, Done: true})
	}
	if s.Tenant == nil && f.effects.CatalogChanged && !f.format1() {
		f.catalog.Revision++
	}
	return f.effects
}

func (f *fold) begin() {
	if f.CreatedAt = f.now(); !f.format1() {
		f.Terms, f.Ledger = new(terms.Terms), ledger.New(int64(f.now()))
	}
}

func (f *fold) applyOrPark() {
	defer func() {
		if cause := recover(); cause != nil {
			f.park(fmt.Sprint(cause))
			if _, ok := f.event.Body.(Command); ok {
				f.reject(CodeInvalid, "the command could not be applied")
			}
		}
	}()
	if w, ok := f.event.Body.(witnessed); ok && f.Tenant != nil {
		f.witness(w.witness())
	}
	if f.Tenant != nil && !f.underFormat1Rules() {
		f.expireTerms()
	}
	f.event.Body.apply(f)
	if f.Tenant != nil && !f.underFormat1Rules() && (f.ChangedSeq == f.event.Seq || f.sawSubscription) {
		f.noteService()
	}
}

func (f *fold) park(reason string) {
	if f.Tenant != nil {
		f.Parked = true
	}
	f.raise(Attention{
		Kind:    AttentionParked,
		Subject: fmt.Sprint(f.event.Seq),
		Message: fmt.Sprintf("Event %d could not be applied: %s.", f.event.Seq, reason),
	})
}

func (f *fold) now() Time { return f.event.Time }

// format1 reports whether the event in hand was written under the first release's rules.
func (f *fold) format1() bool { return f.event.Format < 2 }

func (f *fold) state() State { return State{Catalog: f.catalog, Tenant: f.Tenant} }

func (f *fold) index(key string) { f.effects.Keys = append(f.effects.Keys, key) }

// find returns a pointer to the first element that matches, or nil.
func find[T any](list []T, match func(T) bool) *T {
	if i := slices.IndexFunc(list, match); i >= 0 {
		return &list[i]
	}
	return nil
}

// keepLast appends to a list that holds at most limit elements.
func keepLast[T any](list []T, element T, limit int) []T {
	list = append(list, element)
	return slices.Delete(list, 0, max(0, len(list)-limit))
}
