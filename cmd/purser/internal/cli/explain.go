package cli

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"text/tabwriter"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/ops"
)

// tenantArgument is embedded in each verb that is about one tenant.
type tenantArgument struct {
	Tenant string `arg:"" help:"Its pubkey, as hex or an npub, or the ID of its Stripe customer or of one of its invoices."`
}

type explainVerb struct {
	tenantArgument
	At  string `placeholder:"TIME|SEQ" help:"End at a time in UTC, such as 2027-01-31 or '2027-01-31 14:30', or at a sequence of the log."`
	All bool   `help:"Show routine events too, such as webhooks and readings that changed nothing."`
	output
}

type explanation struct {
	Tenant  billing.TenantID `json:"tenant"`
	Entries []ops.Entry      `json:"entries"`
	// Seq is the last event that State includes.
	Seq   uint64     `json:"seq"`
	State []ops.Fact `json:"state"`
}

func (v explainVerb) Run(ctx context.Context, s *session) error {
	until, err := v.until()
	if err != nil {
		return err
	}
	o, err := s.operator(ctx, 0)
	if err != nil {
		return err
	}
	state, err := o.Tenant(ctx, v.Tenant)
	if err != nil {
		return err
	}
	story, err := o.Explain(ctx, state.Tenant.ID, until)
	if errors.Is(err, ops.ErrNoTenant) {
		return fmt.Errorf("the tenant was not known yet: its first event is of %s", state.Tenant.CreatedAt)
	} else if err != nil {
		return err
	}

	result := explanation{Tenant: state.Tenant.ID, Entries: story.Entries, Seq: story.Entries[len(story.Entries)-1].Seq, State: story.Summary()}
	if !v.All {
		result.Entries = story.Highlights()
	}
	return v.print(s, result, func() { result.print(s, len(story.Entries)-len(result.Entries)) })
}

func (v explainVerb) until() (ops.Until, error) {
	if v.At == "" {
		return ops.Until{}, nil
	}
	if seq, err := strconv.ParseUint(v.At, 10, 64); err == nil && seq > 0 && seq < firstUnixTime {
		return ops.Until{Seq: seq}, nil
	}
	at, err := parseTime(v.At)
	if err != nil {
		return ops.Until{}, fmt.Errorf("--at %w, or else a sequence from 1", err)
	}
	return ops.Until{Time: at}, nil
}

func (e explanation) print(s *session, hidden int) {
	s.printf("Tenant %s (times in UTC)\n\n", e.Tenant)
	table := tabwriter.NewWriter(s.Stdout, 0, 0, 2, ' ', 0)
	for _, entry := range e.Entries {
		text := entry.Text
		if entry.Detail != "" {
			text += " [" + entry.Detail + "]"
		}
		if entry.Cause != 0 {
			text += fmt.Sprintf(" (because of #%d)", entry.Cause)
		}
		author := entry.Author
		if id, err := ops.ParseTenant(author); err == nil && id == e.Tenant {
			author = "tenant"
		} else if err == nil {
			author = "admin " + id.Short()
		}
		fmt.Fprintf(table, "#%d\t%s\t%s\t%s\n", entry.Seq, entry.At.UTC().Format("2006-01-02 15:04"), author, text)
	}
	_ = table.Flush()
	if hidden > 0 {
		s.printf("\n%s hidden; --all shows them.\n", count(hidden, "routine event"))
	}
	s.printf("\nState after #%d\n", e.Seq)
	for _, fact := range e.State {
		s.printf("  %-14s%s\n", fact.Name, fact.Value)
	}
}
