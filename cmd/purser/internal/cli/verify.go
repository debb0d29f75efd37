package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/billing/worker"
	"github.com/purser-billing/purser/cmd/purser/internal/jsondiff"
	"github.com/purser-billing/purser/cmd/purser/internal/settings"
	"github.com/purser-billing/purser/store"
)

const maxFieldsShown = 10

type verifyVerb struct{ output }

type verification struct {
	OK bool `json:"ok"`
	// Events is how far the two states were compared.
	Events      uint64         `json:"events"`
	Differences []differingRow `json:"differences"`
}

type differingRow struct {
	Table string `json:"table"`
	Key   string `json:"key"`
	// Problem is "missing" from the live state, "extra" in it, or "changed" in Fields.
	Problem string           `json:"problem"`
	Fields  []differingField `json:"fields,omitempty"`
}

// differingField holds values as JSON text, or "" where there is none.
type differingField struct {
	Path    string `json:"path"`
	Live    string `json:"live"`
	Rebuilt string `json:"rebuilt"`
}

func (v verifyVerb) Run(ctx context.Context, s *session) error {
	result, err := s.verify(ctx)
	if err != nil {
		return err
	}
	if err := v.print(s, result, func() { result.describe(s) }); err != nil || result.OK {
		return err
	}
	return errReported
}

func (s *session) verify(ctx context.Context) (result verification, err error) {
	a, err := s.open(ctx, settings.NATS|settings.Database)
	if err != nil {
		return result, err
	}
	log, state, err := logAndState(ctx, a)
	if err != nil {
		return result, err
	}
	live, err := checkpointOf(ctx, log, state)
	if err != nil {
		return result, err
	}
	switch head, err := log.Head(ctx); {
	case err != nil:
		return result, err
	case live.Seq > head:
		return result, fmt.Errorf("the database includes event %d, and the log ends at %d: if the log lost events, restore a backup, else run purser replay", live.Seq, head)
	case live.Seq == 0 && head > 0:
		return result, errors.New("the database is empty and the log is not: run purser replay")
	}

	rebuild, err := s.rebuild(ctx, log, state, live.Seq)
	if err != nil {
		return result, err
	}
	defer rebuild.Close()
	differences, err := rebuild.Compare(ctx, func(ctx context.Context, live projection.Checkpoint) error {
		result.Events = live.Seq
		return worker.Replay(ctx, log, rebuild, live.Seq, nil)
	})
	result.OK, result.Differences = len(differences) == 0, make([]differingRow, len(differences))
	for i, difference := range differences {
		result.Differences[i] = rowOf(difference)
	}
	return result, err
}

func rowOf(d store.Difference) differingRow {
	row := differingRow{Table: d.Table, Key: d.Key, Problem: "changed"}
	switch {
	case d.Live == "":
		row.Problem = "missing"
	case d.Rebuilt == "":
		row.Problem = "extra"
	default:
		for _, change := range jsondiff.Compare(d.Live, d.Rebuilt) {
			row.Fields = append(row.Fields, differingField{change.Path, change.A, change.B})
		}
	}
	return row
}

func (v verification) describe(s *session) {
	if v.OK {
		s.printf("The live state matches a rebuild from %s.\n", count(v.Events, "event"))
		return
	}
	s.printf("The live state differs from a rebuild from %s:\n", count(v.Events, "event"))
	for _, row := range v.Differences {
		s.printf("\n%s %q: %s\n", row.Table, row.Key, row.Problem)
		for _, field := range row.Fields[:min(len(row.Fields), maxFieldsShown)] {
			s.printf("  %s is %s, and the log gives %s\n", field.Path, shorten(field.Live), shorten(field.Rebuilt))
		}
		if more := len(row.Fields) - maxFieldsShown; more > 0 {
			s.printf("  and %s (see --json)\n", count(more, "more field"))
		}
	}
	s.printf("\npurser replay puts the rebuild in its place.\n")
}

func shorten(value string) string {
	const most = 80
	switch runes := []rune(value); {
	case value == "":
		return "absent"
	case len(runes) > most:
		return string(runes[:most]) + "…"
	}
	return value
}
