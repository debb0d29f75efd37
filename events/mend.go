package events

import (
	"bytes"
	"context"
	"crypto/rand"
	"fmt"
	"strconv"
	"sync"
	"time"
)

// Mend lets readers past the missing or undecodable record at seq. From then on they get
// replacement there, which should be the original, from [FindInBackup]. With nil they get
// a placeholder of type [TypeGap], which a later Mend may still exchange for the original.
//
// Nothing is rewritten: Mend appends an event of type [TypeRepair]. It gives [ErrIntact]
// if seq can be read, and refuses an event of a newer format, which is not damaged.
func (l *Log) Mend(ctx context.Context, seq uint64, replacement *Event) error {
	repair := Event{Source: Repair, ID: rand.Text(), Type: TypeRepair, Time: time.Now(), Cause: seq}
	if replacement != nil {
		original := *replacement
		if original.Seq != 0 && original.Seq != seq {
			return fmt.Errorf("%w: the replacement for sequence %d is sequence %d", ErrInvalid, seq, original.Seq)
		}
		if err := original.validate(); err != nil {
			return err
		}
		original.Seq = seq
		repair.Data = append([]byte(original.label()+"\n"), original.Data...)
	}

	switch current, mended, err := l.get(ctx, seq); {
	case mendable(err):
	case err != nil:
		return err
	case !mended || replacement == nil || current.Source != Repair || current.Type != TypeGap:
		return fmt.Errorf("%w: sequence %d", ErrIntact, seq)
	}
	if _, err := l.broker.publish(ctx, repair.message(tight)); err != nil {
		return fmt.Errorf("append the repair record: %w", err)
	}
	return nil
}

// repairIndex finds the latest repair record for a sequence. It is filled only when a
// damaged record is met, so a healthy log pays nothing for it.
type repairIndex struct {
	mu      sync.Mutex
	scanned uint64
	at      map[uint64]uint64
}

// find gives the sequence of the record that mends seq, or 0.
func (x *repairIndex) find(ctx context.Context, b *broker, seq uint64) (uint64, error) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.at == nil {
		x.at = map[uint64]uint64{}
	}
	for {
		r, err := b.load(ctx, logStream, query{Seq: x.scanned + 1, NextOn: logSubjects + string(Repair)})
		if err != nil || r.seq == 0 {
			return x.at[seq], err
		}
		if e, err := decode(r.seq, r.msg, ""); err == nil && e.Type == TypeRepair {
			x.at[e.Cause] = r.seq
		}
		x.scanned = r.seq
	}
}

// replacement gives what seq was mended with. A damaged repair record mends nothing.
func (l *Log) replacement(ctx context.Context, seq uint64) (e Event, mended bool, err error) {
	at, err := l.repairs.find(ctx, l.broker, seq)
	if err != nil || at == 0 {
		return Event{}, false, err
	}
	repair, err := l.stored(ctx, at)
	switch {
	case mendable(err):
		return Event{}, false, nil
	case err != nil:
		return Event{}, false, err
	case len(repair.Data) == 0:
		return Event{Seq: seq, Source: Repair, ID: strconv.FormatUint(seq, 10), Type: TypeGap, Time: repair.Time, Format: repair.Format}, true, nil
	}
	label, data, _ := bytes.Cut(repair.Data, []byte("\n"))
	e, err = parseLabel(string(label), data)
	return e, err == nil && e.Seq == seq, nil
}
