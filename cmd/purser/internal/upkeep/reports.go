package upkeep

import (
	"context"
	"errors"
	"maps"
	"sync"
	"time"

	"github.com/purser-billing/purser/billing"
)

// Reporter is where the operator learns of the upkeep. A call that fails is repeated.
type Reporter interface {
	// Flag puts the item of that kind under attention, or with no message takes it off.
	Flag(ctx context.Context, kind billing.AttentionKind, message string) error
	// NoteDone records when a job was last done.
	NoteDone(ctx context.Context, job string, at time.Time) error
}

// pendingReports holds what the reporter has yet to hear, so that upkeep goes on while Postgres is down.
// Of two reports on one topic only the later is kept.
type pendingReports struct {
	reporter Reporter
	mu       sync.Mutex
	topics   map[string]*report
}

type report struct{ tell func(context.Context) error }

func newPendingReports(reporter Reporter) *pendingReports {
	return &pendingReports{reporter: reporter, topics: map[string]*report{}}
}

func (p *pendingReports) flag(kind billing.AttentionKind, message string) {
	p.put(string(kind), func(ctx context.Context) error { return p.reporter.Flag(ctx, kind, message) })
}

func (p *pendingReports) done(job string, at time.Time) {
	p.put(job, func(ctx context.Context) error { return p.reporter.NoteDone(ctx, job, at) })
}

func (p *pendingReports) put(topic string, tell func(context.Context) error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.topics[topic] = &report{tell}
}

func (p *pendingReports) deliver(ctx context.Context) (failures error) {
	p.mu.Lock()
	waiting := maps.Clone(p.topics)
	p.mu.Unlock()
	for topic, next := range waiting {
		err := next.tell(ctx)
		failures = errors.Join(failures, err)
		p.mu.Lock()
		if err == nil && p.topics[topic] == next {
			delete(p.topics, topic)
		}
		p.mu.Unlock()
	}
	return failures
}
