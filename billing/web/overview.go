package web

import (
	"context"
	"errors"
	"time"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/projection"
)

const (
	attentionOnOverview = 3
	// headTimeout lets the overview open while NATS is down, when it is needed most.
	headTimeout = 5 * time.Second
)

type overviewView struct {
	frame
	projection.Backlog
	Recurring                   []billing.Money
	Tenants, PastDue, Suspended int64
	Charts                      []*chart
	Oldest                      []billing.Attention
	// Lag counts the events that Postgres has yet to apply. It is unknown while the log is down.
	Lag      int64
	LagKnown bool
	// Waiting is for how long the oldest work has been due.
	Waiting string
	// Backups says how they stand.
	Backups string
}

func (overviewView) page() string { return "overview" }

func (s *site) showOverview(v *visit) {
	ctx, now := v.r.Context(), s.now()
	first := firstChartMonth(now)
	backlog, backlogErr := s.Store.Backlog(ctx, now)
	census, censusErr := s.Store.Census(ctx)
	revenue, revenueErr := s.Store.Revenue(ctx, billing.At(first))
	oldest, attentionErr := s.Store.Attention(ctx, "", attentionOnOverview)
	backups, backupsErr := s.backups(ctx)
	if err := errors.Join(backlogErr, censusErr, revenueErr, attentionErr, backupsErr); err != nil {
		s.unavailable(v.w, v.r, err)
		return
	}
	page := overviewView{
		frame: v.titled("overview", "Overview"), Backlog: backlog, Recurring: census.Recurring,
		PastDue: census.Standings[billing.StandingPastDue], Suspended: census.Standings[billing.StandingSuspended],
		Charts: chartsOf(revenue, first), Oldest: oldest, Waiting: span(now.Sub(backlog.OldestDue)), Backups: backups,
	}
	for _, tenants := range census.Standings {
		page.Tenants += tenants
	}
	ctx, cancel := context.WithTimeout(ctx, headTimeout)
	defer cancel()
	if head, err := s.Log.Head(ctx); err != nil {
		s.logFailure(v.r, err)
	} else {
		page.Lag, page.LagKnown = int64(head-min(head, backlog.Applied)), true
	}
	s.render(v.w, v.status, page)
}

func (s *site) backups(ctx context.Context) (string, error) {
	if s.LastBackup == nil {
		return "The server makes no backups. Set [backup] in the settings file.", nil
	}
	at, err := s.LastBackup(ctx)
	if at.IsZero() {
		return "No backup has been made yet.", err
	}
	return "The latest backup was made and checked " + span(time.Since(at)) + " ago.", err
}
