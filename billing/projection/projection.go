// Package projection holds what passes between the worker and its storage.
package projection

import (
	"errors"
	"time"

	"github.com/purser-billing/purser/billing"
)

// ErrOvertaken means that the checkpoint is not where a batch began: another
// projector has moved it, or a replay has replaced the state.
var ErrOvertaken = errors.New("the checkpoint has moved")

// Checkpoint is how far the state has followed the log.
type Checkpoint struct {
	// Log is the identity of the log, empty before the first batch.
	Log string
	// Generation changes whenever the state is rebuilt.
	Generation string
	// Seq is the last event applied, and Event its ID.
	Seq   uint64
	Event string
}

// EventID is a hash of an event's source and ID.
type EventID = [16]byte

// Batch is all that a run of events changed. It is stored whole or not at all.
type Batch struct {
	From, To Checkpoint

	// Catalog is nil if it did not change.
	Catalog *billing.Catalog
	Tenants map[billing.TenantID]*Change
	// Shared lists the events that changed the plans.
	Shared []uint64
	// SharedCopy is to Shared what [Change.Copy] is to a tenant's events.
	SharedCopy []byte
	// Seen are the IDs to remember for good.
	Seen        []EventID
	Keys        map[string]billing.TenantID
	Receipts    map[string]billing.Receipt
	Payments    []billing.Payment
	PlanChanges []billing.PlanChange
	// Attention holds nil for an item that is gone.
	Attention map[string]*billing.Attention

	// Now is when the changed tenants become due, or all of them with WakeAll.
	Now     billing.Time
	WakeAll bool
	// WakeJobs names the jobs that become due.
	WakeJobs []string
	// Quiet is how long a tenant rests after relay activity, in case more follows.
	Quiet time.Duration
}

// Change is a tenant after a batch.
type Change struct {
	Tenant *billing.Tenant
	// Events are the sequences folded into it.
	Events []uint64
	// Copy holds those events, packed. A store may keep it, to spare the log when a history is told.
	Copy []byte
	// Activity says that relay activity was among them.
	Activity bool
}

// Snapshot is the state as of one checkpoint.
type Snapshot struct {
	billing.State
	Applied uint64
	// Resting says that a burst of relay activity may still be under way.
	Resting bool
}

// Backlog says what the workers have left to do.
type Backlog struct {
	Applied uint64
	// DueTenants counts those with work due or in hand, and OldestDue is since when.
	DueTenants int64
	OldestDue  billing.Time
	// DueJobs counts the periodic jobs that are due or running.
	DueJobs int64
	// NextTimer is when a tenant next becomes due by itself, or zero.
	NextTimer billing.Time
	Attention int64
}
