package billing

// Event is one record of the log, decoded.
type Event struct {
	Seq  uint64
	ID   string
	Time Time
	// Format is the version of the rules that the event was written under, and is read
	// by for good. Zero counts as 1.
	Format int
	// Tenant is empty for an event about plans or about no one.
	Tenant TenantID
	// Number counts a tenant's facts from one. It is zero on all other events.
	Number uint64
	// Cause is the sequence of the event that led to this one, if any.
	Cause uint64
	// Author is who gave a command.
	Author string
	Body   Body
}

// Format is the [Event.Format] of the events that this release writes.
const Format = 2

// Body is what an event says: news, a [Command] or a fact.
type Body interface{ apply(f *fold) }

// Command is a request by a person. The fold accepts or rejects it and answers
// with a [Receipt], so that rules hold even across concurrent requests.
type Command interface {
	Body
	isCommand()
}

type command struct{}

func (command) isCommand() {}

// Unreadable stands for an event that could not be decoded. It parks its tenant.
type Unreadable struct {
	Reason string
}

func (u Unreadable) apply(f *fold) { f.park(u.Reason) }
