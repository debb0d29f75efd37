package store

import (
	"context"
	"strconv"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
)

// recheckEvery bounds the harm of a lost notification.
const recheckEvery = 500 * time.Millisecond

// progress hears of commits, this process's directly and others' through NOTIFY.
// It only says when to look: the checkpoint in Postgres is what counts.
type progress struct {
	listen func()
	cancel context.CancelFunc
	done   sync.WaitGroup

	mu      sync.Mutex
	seq     uint64
	changed chan struct{}
}

func newProgress(config *pgx.ConnConfig, channel string) *progress {
	ctx, cancel := context.WithCancel(context.Background())
	p := &progress{cancel: cancel, changed: make(chan struct{})}
	p.listen = sync.OnceFunc(func() {
		p.done.Go(func() {
			for ctx.Err() == nil {
				p.follow(ctx, config, channel)
				select {
				case <-ctx.Done():
				case <-time.After(recheckEvery):
				}
			}
		})
	})
	return p
}

// follow returns at the first failure. Waiters poll until it is back.
func (p *progress) follow(ctx context.Context, config *pgx.ConnConfig, channel string) {
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return
	}
	defer conn.Close(context.WithoutCancel(ctx))
	if _, err := conn.Exec(ctx, "LISTEN "+channel); err != nil {
		return
	}
	for {
		notification, err := conn.WaitForNotification(ctx)
		if err != nil {
			return
		}
		if seq, err := strconv.ParseUint(notification.Payload, 10, 64); err == nil {
			p.reach(seq)
		}
	}
}

func (p *progress) stop() {
	p.cancel()
	p.done.Wait()
}

func (p *progress) reach(seq uint64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if seq != p.seq {
		p.seq = seq
		close(p.changed)
		p.changed = make(chan struct{})
	}
}

func (p *progress) next() (seq uint64, changed <-chan struct{}) {
	p.listen()
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.seq, p.changed
}

// until calls look, which returns the checkpoint it saw, until that has reached seq.
func (p *progress) until(ctx context.Context, seq uint64, look func() (uint64, error)) error {
	for {
		_, changed := p.next()
		applied, err := look()
		if err != nil || applied >= seq {
			return err
		}
		if err := p.await(ctx, seq, changed); err != nil {
			return err
		}
	}
}

// await returns when a commit has reached seq, or when it is time to look anyway.
func (p *progress) await(ctx context.Context, seq uint64, changed <-chan struct{}) error {
	patience := time.NewTimer(recheckEvery)
	defer patience.Stop()
	for heard := uint64(0); heard < seq; heard, changed = p.next() {
		select {
		case <-changed:
		case <-patience.C:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// Changed returns a channel that is closed at the next commit, by any process.
func (s *Store) Changed() <-chan struct{} {
	_, changed := s.applied.next()
	return changed
}

// AwaitApplied returns once the state includes the event at seq.
func (s *Store) AwaitApplied(ctx context.Context, seq uint64) error {
	return s.applied.until(ctx, seq, func() (uint64, error) {
		applied, err := s.queries.Applied(ctx)
		return uint64(applied), err
	})
}
