package cli

import (
	"context"
	"fmt"

	"github.com/purser-billing/purser/cmd/purser/internal/settings"
	"github.com/purser-billing/purser/cmd/purser/internal/upkeep"
	"github.com/purser-billing/purser/events"
)

type mendVerb struct {
	Seq  uint64 `arg:"" help:"The sequence that the worker stopped at. Damaged records right after it are mended too."`
	From string `placeholder:"BACKUP" help:"Take the originals from this backup. Without it, the events are given up."`
	output
}

type mending struct {
	First uint64 `json:"first"`
	Last  uint64 `json:"last"`
	// Recovered came from the backup. Lost have a placeholder.
	Recovered int `json:"recovered"`
	Lost      int `json:"lost"`
}

func (v mendVerb) Run(ctx context.Context, s *session) error {
	a, err := s.open(ctx, settings.NATS)
	if err != nil {
		return err
	}
	log, err := a.Log(ctx)
	if err != nil {
		return err
	}
	result := mending{First: v.Seq}
	if result.Last, err = v.lastDamaged(ctx, log); err != nil {
		return err
	}
	originals, err := v.originals(ctx, log, result.Last)
	if err != nil {
		return err
	}
	if v.From != "" {
		// What the backup lacks is not given up unless the operator says so.
		result.Last = v.Seq + uint64(len(originals)) - 1
	}
	for seq := v.Seq; seq <= result.Last; seq++ {
		if err := log.Mend(ctx, seq, originals[seq]); err != nil {
			return fmt.Errorf("mend event %d: %w", seq, err)
		}
	}
	result.Recovered = len(originals)
	result.Lost = int(result.Last-v.Seq+1) - len(originals)

	return v.print(s, result, func() {
		if result.Lost == 0 {
			s.printf("Recovered %s from the backup, from sequence %d on.\n", count(result.Recovered, "event"), v.Seq)
		} else {
			s.printf("Gave up %s, from sequence %d on. With a backup that has them, mend --from can still bring them back.\n", count(result.Lost, "event"), v.Seq)
		}
		s.printf("Next run purser verify, then purser replay if it finds differences, then purser drift.\n")
	})
}

// lastDamaged returns the end of the run of damaged records that starts at Seq.
func (v mendVerb) lastDamaged(ctx context.Context, log *events.Log) (uint64, error) {
	seq := v.Seq
	for ; seq < v.Seq+upkeep.MaxMended; seq++ {
		event, err := log.Get(ctx, seq)
		if _, damaged := upkeep.DamageIn(err); damaged || err == nil && event.Type == events.TypeGap && v.From != "" {
			continue
		}
		if seq == v.Seq && err == nil {
			return 0, fmt.Errorf("event %d can be read, so there is nothing to mend", seq)
		} else if seq == v.Seq {
			return 0, fmt.Errorf("event %d: %w", seq, err)
		}
		break
	}
	return seq - 1, nil
}

// originals returns the events from Seq to last that the backup has, if one was named.
func (v mendVerb) originals(ctx context.Context, log *events.Log, last uint64) (map[uint64]*events.Event, error) {
	if v.From == "" {
		return nil, nil
	}
	found, err := upkeep.Originals(ctx, log, v.From, upkeep.Damage{First: v.Seq, Last: last})
	if err != nil {
		return nil, err
	}
	originals := map[uint64]*events.Event{}
	for _, event := range found {
		originals[event.Seq] = &event
	}
	if len(originals) == 0 {
		return nil, fmt.Errorf("%s ends before event %d: try a later backup, or leave out --from to give the event up", v.From, v.Seq)
	}
	return originals, nil
}
