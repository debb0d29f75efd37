package wallet

import (
	"context"
	"errors"
	"fmt"
	"sync"
)

// firstOf tries all candidates at once and returns the first success, or else every error.
// No attempt outlives it, so the caller can rely on what the attempts did and did not do.
func firstOf[Candidate, Result any](ctx context.Context, candidates []Candidate,
	try func(context.Context, Candidate) (Result, error),
) (winner Result, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	results := make(chan Result, len(candidates))
	errs := make([]error, len(candidates))
	var attempts sync.WaitGroup
	for i, candidate := range candidates {
		attempts.Go(func() {
			var result Result
			if result, errs[i] = try(ctx, candidate); errs[i] == nil {
				results <- result
				cancel()
			}
		})
	}
	attempts.Wait()
	if len(results) > 0 {
		return <-results, nil
	}
	return winner, joinInline(errs)
}

// joinInline is errors.Join on one line, leaving out repeats of the first error.
func joinInline(errs []error) error {
	if len(errs) == 0 {
		return errors.New("the wallet URL is empty")
	}
	joined := errs[0]
	for _, err := range errs[1:] {
		if err.Error() != errs[0].Error() {
			joined = fmt.Errorf("%w; %w", joined, err)
		}
	}
	return joined
}

// semaphore is a lock, for as many holders as its capacity, that one can stop waiting for.
type semaphore chan struct{}

func (s semaphore) acquire(ctx context.Context) error {
	select {
	case s <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s semaphore) release() { <-s }
