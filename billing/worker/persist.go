package worker

import (
	"context"
	"errors"
	"sync"
	"time"

	"go.uber.org/zap"
)

const (
	firstPause   = 100 * time.Millisecond
	longestPause = 5 * time.Second
)

// fatal marks an error that trying again cannot mend.
type fatal struct{ error }

func (f fatal) Unwrap() error { return f.error }

// persist calls try until it succeeds or fails for good. It gives nil when ctx ends.
func (w *Worker) persist(ctx context.Context, what string, try func() error) error {
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		began := time.Now()
		err := try()
		if ctx.Err() != nil {
			return nil //nolint:nilerr // the failure came from stopping
		}
		if _, final := errors.AsType[fatal](err); final || err == nil {
			return err
		}
		if time.Since(began) > longestPause {
			pause = firstPause
		}
		w.config.Logger.Warn("cannot "+what+"; will try again", zap.Error(err))
		rest(ctx, pause, nil, nil)
	}
}

// rest returns after d, or when ctx ends or either channel is ready.
func rest(ctx context.Context, d time.Duration, a, b <-chan struct{}) {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-a:
	case <-b:
	case <-ctx.Done():
	}
}

// signal wakes all who wait. The zero value is ready for use.
type signal struct {
	mu   sync.Mutex
	next chan struct{}
}

func (s *signal) wait() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next == nil {
		s.next = make(chan struct{})
	}
	return s.next
}

func (s *signal) fire() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next != nil {
		close(s.next)
		s.next = nil
	}
}
