package events

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

// linger is how long the writers of a batch get to join the next one. The server spends
// about this long clearing up after a batch, so the wait is nearly free.
const linger = time.Millisecond

// group commits concurrent appends together: those that arrive during one round of
// writing make up the next. Its goroutine runs only while there is something to write.
type group struct {
	writer *writer
	full   chan struct{} // signalled when the queue reaches want

	mu      sync.Mutex
	queue   []*write
	pending map[string]*write // queued or being written, by message ID
	running bool
	want    int
}

func newGroup(w *writer) *group {
	return &group{writer: w, full: make(chan struct{}, 1), pending: map[string]*write{}}
}

func (g *group) append(ctx context.Context, m *nats.Msg) (Receipt, error) {
	if err := ctx.Err(); err != nil {
		return Receipt{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	w, first := g.join(m)
	select {
	case <-w.done:
		return Receipt{Seq: w.receipt.Seq, Duplicate: w.receipt.Duplicate || !first}, w.err
	case <-ctx.Done():
		if !g.writer.broker.nc.IsConnected() {
			return Receipt{}, fmt.Errorf("%w: %w", errDisconnected, ctx.Err())
		}
		return Receipt{}, ctx.Err()
	}
}

// join queues m, unless a message with its ID is on the way: then the two share one outcome.
func (g *group) join(m *nats.Msg) (w *write, first bool) {
	id := messageID(m)
	g.mu.Lock()
	defer g.mu.Unlock()
	if w := g.pending[id]; w != nil {
		return w, false
	}
	w = &write{msg: m, deadline: time.Now().Add(requestTimeout), done: make(chan struct{})}
	g.pending[id] = w
	g.queue = append(g.queue, w)
	if len(g.queue) == g.want {
		select {
		case g.full <- struct{}{}:
		default:
		}
	}
	if !g.running {
		g.running = true
		go g.run()
	}
	return w, true
}

func (g *group) run() {
	for round := g.take(); len(round) > 0; round = g.take() {
		g.store(round)
		g.release(round)
		if len(round) >= minBatch {
			select {
			case <-g.full:
			case <-time.After(linger):
			}
		}
	}
}

// take gives the next round. When it gives none, the goroutine must end.
func (g *group) take() []*write {
	g.mu.Lock()
	defer g.mu.Unlock()
	select {
	case <-g.full:
	default:
	}
	n := batchLength(g.queue)
	round := g.queue[:n]
	g.queue = slices.Clone(g.queue[n:])
	g.running, g.want = n > 0, 0
	return round
}

// store sets the receipt or the error of each write. It works for as long as anyone waits.
func (g *group) store(round []*write) {
	ctx, cancel := context.WithDeadline(context.Background(), round[len(round)-1].deadline)
	defer cancel()
	rest, err := g.writer.together(ctx, round)
	if err != nil {
		for _, w := range round {
			if w.receipt.Seq == 0 {
				w.err = err
			}
		}
		return
	}
	singly := func(w *write) { w.receipt, w.err = g.writer.broker.publish(ctx, w.msg) }
	if len(rest) == 1 {
		singly(rest[0])
		return
	}
	var wg sync.WaitGroup
	for _, w := range rest {
		wg.Go(func() { singly(w) })
	}
	wg.Wait()
}

func (g *group) release(round []*write) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.want = len(g.queue) + len(round)
	for _, w := range round {
		delete(g.pending, messageID(w.msg))
		close(w.done)
	}
}
