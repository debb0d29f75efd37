package api

import (
	"context"
	"errors"
	"strconv"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/story"
)

// moment is a point of the past. With nothing set, it is the present.
type moment struct {
	At  billing.Time `query:"at" minimum:"1" doc:"Stop at this time"`
	Seq uint64       `query:"seq" minimum:"1" doc:"Stop at this event of the log"`
}

func (s *Server) story(ctx context.Context, c *call, until moment) (story.Story, error) {
	told, err := story.Read(ctx, s.config.Log, s.config.Store, c.tenant, story.Until{Seq: until.Seq, Time: until.At})
	if errors.Is(err, story.ErrNoTenant) {
		err = fail(billing.CodeNotFound, "the tenant did not exist yet at that point")
	}
	return told, err
}

type historyEntryView story.Entry

func (v historyEntryView) cursor() string { return strconv.FormatUint(v.Seq, 10) }

func (s *Server) listHistory(ctx context.Context, c *call, until *moment) (page[historyEntryView], error) {
	told, err := s.story(ctx, c, *until)
	if err != nil {
		return page[historyEntryView]{}, err
	}
	entries := told.Highlights()
	if !c.caller.admin {
		entries = told.ForOwner()
	}
	return pageOf(views(entries, func(e story.Entry) historyEntryView { return historyEntryView(e) }), c.paging)
}

type pastView struct {
	Seq          uint64           `json:"seq" doc:"The tenant's last event by then"`
	Tenant       tenantView       `json:"tenant"`
	Subscription subscriptionView `json:"subscription"`
	Relays       []relayView      `json:"relays"`
}

func (s *Server) getPast(ctx context.Context, c *call, until *moment) (pastView, error) {
	told, err := s.story(ctx, c, *until)
	if err != nil {
		return pastView{}, err
	}
	then := told.State
	return pastView{
		Seq: then.Tenant.Seq, Tenant: viewTenant(then.Tenant), Subscription: viewSubscription(then.Tenant, told.Entries[len(told.Entries)-1].At),
		Relays: views(then.Relays(), viewRelay),
	}, nil
}
