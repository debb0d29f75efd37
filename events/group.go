package events

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

// linger is how long the writers of a batch get to make up the next one, before the first
// of them go singly. The server spends about this long clearing up, so the wait is nearly free.
const linger = time.Millisecond

// group commits concurrent appends together: those that arrive during one round of
// writing make up the next. Its goroutine runs only while there is something to write.
type group struct {
	writer *writer
	full   chan struct{} // signalled when the queue is long enough for a batch

	mu      sync.Mutex
	queue   []*write
	pending map[string]*write // queued or being written, by message ID
	running bool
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
	if len(g.queue) == minBatch {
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
	for round := g.nextRound(); len(round) > 0; round = g.nextRound() {
		round = g.store(round)
		g.release(round)
		if len(round) >= minBatch {
			select {
			case <-g.full:
			case <-time.After(linger):
			}
		}
	}
}

// nextRound gives the writes that wait. When there are none, the goroutine must end.
func (g *group) nextRound() []*write {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.running = len(g.queue) > 0
	return g.dequeue()
}

// dequeue needs the lock.
func (g *group) dequeue() []*write {
	n := batchLength(g.queue)
	taken := g.queue[:n]
	g.queue = slices.Clone(g.queue[n:])
	if len(g.queue) < minBatch {
		select {
		case <-g.full:
		default:
		}
	}
	return taken
}

// store sets the receipt or the error of each write, and gives the round with those that joined it.
func (g *group) store(round []*write) []*write {
	ctx, cancel := context.WithDeadline(context.Background(), round[len(round)-1].deadline)
	defer cancel()
	rest, err := g.writer.together(ctx, round, func() []*write {
		g.mu.Lock()
		defer g.mu.Unlock()
		late := g.dequeue()
		round = slices.Concat(round, late)
		return late
	})
	for _, w := range round {
		if w.receipt.Seq == 0 {
			w.err = err
		}
	}
	var wg sync.WaitGroup
	for i, w := range rest {
		singly := func() { w.receipt, w.err = g.writer.broker.publish(ctx, w.msg) }
		if i == len(rest)-1 {
			singly()
		} else {
			wg.Go(singly)
		}
	}
	wg.Wait()
	return round
}

func (g *group) release(round []*write) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, w := range round {
		delete(g.pending, messageID(w.msg))
		close(w.done)
	}
}
