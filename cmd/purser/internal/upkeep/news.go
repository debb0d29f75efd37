package upkeep

import (
	"context"
	"errors"
	"maps"
	"sync"
	"time"

	"github.com/purser-billing/purser/billing"
)

// Office is where the operator learns of the upkeep. A call that fails is repeated.
type Office interface {
	// Flag puts the item of that kind under attention, or with no message takes it off.
	Flag(ctx context.Context, kind billing.AttentionKind, message string) error
	// NoteDone records when a job was last done.
	NoteDone(ctx context.Context, job string, at time.Time) error
}

// news holds what the office has yet to hear, so that upkeep goes on while Postgres is down.
// Of two pieces on one topic only the later is kept.
type news struct {
	office Office
	mu     sync.Mutex
	topics map[string]*piece
}

type piece struct{ tell func(context.Context) error }

func newNews(office Office) *news { return &news{office: office, topics: map[string]*piece{}} }

func (n *news) flag(kind billing.AttentionKind, message string) {
	n.put(string(kind), func(ctx context.Context) error { return n.office.Flag(ctx, kind, message) })
}

func (n *news) done(job string, at time.Time) {
	n.put(job, func(ctx context.Context) error { return n.office.NoteDone(ctx, job, at) })
}

func (n *news) put(topic string, tell func(context.Context) error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.topics[topic] = &piece{tell}
}

func (n *news) deliver(ctx context.Context) (failures error) {
	n.mu.Lock()
	waiting := maps.Clone(n.topics)
	n.mu.Unlock()
	for topic, p := range waiting {
		err := p.tell(ctx)
		failures = errors.Join(failures, err)
		n.mu.Lock()
		if err == nil && n.topics[topic] == p {
			delete(n.topics, topic)
		}
		n.mu.Unlock()
	}
	return failures
}
