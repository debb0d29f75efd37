package events

import (
	"errors"
	"fmt"
)

// Errors to test for with [errors.Is]. They are returned wrapped, with the details.
var (
	// ErrInvalid means that an event or argument can never be stored as it is.
	ErrInvalid = errors.New("invalid event")
	// ErrTooLarge means that an event exceeds the NATS server's max_payload.
	ErrTooLarge = errors.New("event too large")
	// ErrNotFound means that the log or the backup does not reach that sequence.
	ErrNotFound = errors.New("no such event")
	// ErrUnsafe means that a stream is configured in a way that can lose what it holds.
	ErrUnsafe = errors.New("stream can lose data")
	// ErrReplaced means that the log is no longer the one that was opened or read.
	ErrReplaced = errors.New("the log was replaced")
	// ErrIntact means that [Log.Mend] found nothing to mend.
	ErrIntact = errors.New("the record is intact")

	// ErrBadBackup means that a file is damaged, cut off, or not a backup this version can read.
	ErrBadBackup = errors.New("not a usable backup")
	// ErrNotEmpty means that [Restore] found events in the log.
	ErrNotEmpty = errors.New("the log is not empty")
	// ErrRestoring means that a restore has begun and not finished.
	ErrRestoring = errors.New("a restore of the log is unfinished: let it end, or run it again")

	// ErrNoSecret means that the vault holds nothing under that tenant and reference.
	ErrNoSecret = errors.New("no such secret")
	// ErrWrongKey means that a value was sealed with a secret that the vault was not given.
	ErrWrongKey = errors.New("sealed with another PURSER_SECRET")
	// ErrBadSeal means that a sealed value was altered or belongs elsewhere.
	ErrBadSeal = errors.New("the sealed value was altered or belongs elsewhere")

	// ErrLazySync means that a NATS server acknowledges writes before they are on disk.
	ErrLazySync = errors.New("NATS does not fsync before it acknowledges: set jetstream.sync_interval to always")
	// ErrSyncUnknown means that the NATS server did not tell this user how it syncs.
	ErrSyncUnknown = errors.New("NATS tells only its system account whether jetstream.sync_interval is always")
)

// GapError reports that the records from Seq to Through are missing or failed the
// server's checksum. [Log.Mend] is the way out.
type GapError struct{ Seq, Through uint64 }

func (e *GapError) Error() string {
	if e.Through > e.Seq {
		return fmt.Sprintf("gap in the log: sequences %d to %d are missing or damaged", e.Seq, e.Through)
	}
	return fmt.Sprintf("gap in the log: sequence %d is missing or damaged", e.Seq)
}

// ShortLogError reports that the log ends at Head, although the reader had already seen Seq.
type ShortLogError struct{ Seq, Head uint64 }

func (e *ShortLogError) Error() string {
	return fmt.Sprintf("the log ends at sequence %d, but sequence %d was read from it before", e.Head, e.Seq)
}

// VersionError reports an event in a format that only a newer Purser can read.
type VersionError struct {
	Seq     uint64
	Version int
}

func (e *VersionError) Error() string {
	return fmt.Sprintf("sequence %d of the log has format version %d, and this Purser reads up to version %d: upgrade it",
		e.Seq, e.Version, newestFormat)
}

// EnvelopeError reports a record that is not an event. [Log.Mend] is the way out.
type EnvelopeError struct {
	Seq    uint64
	Reason string
}

func (e *EnvelopeError) Error() string {
	return fmt.Sprintf("sequence %d of the log cannot be decoded: %s", e.Seq, e.Reason)
}

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

// mendable tells whether err describes a record that Mend may stand in for.
func mendable(err error) bool { return is[*GapError](err) || is[*EnvelopeError](err) }

// lasting tells whether reading again cannot help.
func lasting(err error) bool {
	return mendable(err) || is[*VersionError](err) || is[*ShortLogError](err) || errors.Is(err, ErrReplaced)
}
