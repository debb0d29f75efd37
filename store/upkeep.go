package store

import (
	"context"
	"time"

	"github.com/purser-billing/purser/store/internal/db"
)

// NoteDone records when a job that takes no lease was done, unless a later time is known.
func (s *Store) NoteDone(ctx context.Context, job string, at time.Time) error {
	return s.queries.NoteDone(ctx, db.NoteDoneParams{Name: job, DoneAt: at.Unix()})
}

// DoneAt returns when a job was last done, or the zero time.
func (s *Store) DoneAt(ctx context.Context, job string) (time.Time, error) {
	seconds, err := s.queries.DoneAt(ctx, job)
	if err != nil || seconds == 0 {
		return time.Time{}, err
	}
	return time.Unix(seconds, 0), nil
}
