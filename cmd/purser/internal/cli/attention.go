package cli

import (
	"context"
	"strconv"
	"strings"

	"github.com/purser-billing/purser/billing/ops"
	"github.com/purser-billing/purser/cmd/purser/internal/textfile"
)

const attentionPage = 500

type attentionVerb struct {
	List    attentionList    `cmd:"" default:"withargs" help:"List what needs a person, oldest first."`
	Retry   attentionRetry   `cmd:"" help:"Try again. An item whose cause remains comes back."`
	Resolve attentionResolve `cmd:"" help:"Take an item off the list, as dealt with."`
}

type attentionList struct{ output }

func (v attentionList) Run(ctx context.Context, s *session) error {
	o, err := s.operator(ctx, 0)
	if err != nil {
		return err
	}
	items, listed := []ops.Item{}, map[string]bool{}
	for after := ""; ; {
		page, err := o.Attention(ctx, after, attentionPage)
		if err != nil {
			return err
		}
		for _, item := range page {
			// The list starts over when the item that a page ended on has gone.
			if after = item.ID; !listed[item.ID] {
				items, listed[item.ID] = append(items, item), true
			}
		}
		if len(page) < attentionPage {
			return v.print(s, items, func() { printAttention(s, items) })
		}
	}
}

func printAttention(s *session, items []ops.Item) {
	if len(items) == 0 {
		s.printf("Nothing needs attention.\n")
		return
	}
	for _, item := range items {
		s.printf("%s  %s  %s  event #%d\n", item.ID, item.Kind, item.At, item.Seq)
		if item.Tenant != "" {
			s.printf("  Tenant %s\n", item.Tenant)
		}
		s.printf("  %s\n", item.Message)
		if item.Body != "" {
			s.printf("  Body: %s\n", escaped(item.Body))
		}
		s.printf("\n")
	}
	s.printf("%s. Use purser attention retry ID, or purser attention resolve ID.\n", count(len(items), "item"))
}

// escaped spells out what a terminal would obey or hide, and keeps JSON readable.
func escaped(text string) string {
	var out strings.Builder
	for _, r := range text {
		if strconv.IsPrint(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}

type attentionRetry struct {
	ID   string `arg:"" help:"The item's ID."`
	Body string `placeholder:"FILE" help:"For refused activity: submit the corrected JSON in this file."`
}

func (v attentionRetry) Run(ctx context.Context, s *session) error {
	var corrected []byte
	if v.Body != "" {
		text, err := textfile.ReadAnyCodePage(v.Body)
		if err != nil {
			return err
		}
		corrected = append([]byte{}, text...) // not nil, even if the file is empty
	}
	o, err := s.operator(ctx, 0)
	if err != nil {
		return err
	}
	if err := o.applied(s, o.Retry(ctx, v.ID, corrected)); err != nil {
		return err
	}
	s.printf("Retried %s. It comes back if its cause remains.\n", v.ID)
	return nil
}

type attentionResolve struct {
	ID   string `arg:"" help:"The item's ID."`
	Paid bool   `help:"For a contradictory payment: the money did arrive. Without this it counts as unpaid, and charging resumes."`
	noteFlag
}

func (v attentionResolve) Run(ctx context.Context, s *session) error {
	if err := v.checkNote(); err != nil {
		return err
	}
	o, err := s.operator(ctx, 0)
	if err != nil {
		return err
	}
	if err := o.applied(s, o.Resolve(ctx, v.ID, v.Note, v.Paid)); err != nil {
		return err
	}
	s.printf("Resolved %s.\n", v.ID)
	return nil
}
