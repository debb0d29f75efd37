package store

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/projection"
	"github.com/purser-billing/purser/store/internal/db"
)

// Leases only keep workers out of each other's way. Safety comes from the log's
// deduplication of facts, and from the checkpoint.

// LeaseTenants takes up to limit tenants with work due, longest waiting first.
func (s *Store) LeaseTenants(ctx context.Context, owner string, now billing.Time, limit int, lease time.Duration) ([]billing.TenantID, error) {
	return tenantIDs(s.queries.LeaseTenants(ctx, db.LeaseTenantsParams{Owner: owner, Now: int64(now), MaxRows: int32(limit), Lease: interval(lease)}))
}

// LeaseAwaited is [Store.LeaseTenants] for only those that are [billing.Tenant.Awaited].
func (s *Store) LeaseAwaited(ctx context.Context, owner string, now billing.Time, limit int, lease time.Duration) ([]billing.TenantID, error) {
	return tenantIDs(s.queries.LeaseAwaited(ctx, db.LeaseAwaitedParams{Owner: owner, Now: int64(now), MaxRows: int32(limit), Lease: interval(lease)}))
}

func tenantIDs(rows []string, err error) ([]billing.TenantID, error) {
	ids := make([]billing.TenantID, len(rows))
	for i, row := range rows {
		ids[i] = billing.TenantID(row)
	}
	return ids, err
}

// ReleaseTenant gives a tenant back, to be due at wake, or never if that is zero.
// If it has had an event since the checkpoint applied, it is due now.
func (s *Store) ReleaseTenant(ctx context.Context, owner string, id billing.TenantID, applied uint64, now, wake billing.Time) error {
	return s.queries.ReleaseTenant(ctx, db.ReleaseTenantParams{
		Owner: owner, Tenant: string(id), Applied: int64(applied), Now: int64(now), Wake: int64(wake),
	})
}

// Renew extends the leases that an owner still holds.
func (s *Store) Renew(ctx context.Context, owner string, tenants []billing.TenantID, jobs []string, lease time.Duration) error {
	return errors.Join(
		s.queries.RenewTenants(ctx, db.RenewTenantsParams{Owner: owner, Tenants: texts(tenants), Lease: interval(lease)}),
		s.queries.RenewJobs(ctx, db.RenewJobsParams{Owner: owner, Names: jobs, Lease: interval(lease)}),
	)
}

// Wake makes every tenant due, and the named jobs.
func (s *Store) Wake(ctx context.Context, now billing.Time, jobs ...string) error {
	return pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		q := db.New(tx)
		// The projector takes this lock first too, so the two cannot deadlock over rows.
		if _, err := q.LockCheckpoint(ctx); err != nil {
			return err
		}
		if err := q.MakeAllDue(ctx, db.MakeAllDueParams{Now: int64(now)}); err != nil {
			return err
		}
		return q.WakeJobs(ctx, jobs)
	})
}

// LeaseJob takes a job if it is due and free, and says when it last succeeded.
func (s *Store) LeaseJob(ctx context.Context, owner, job string, now billing.Time, lease time.Duration) (doneAt billing.Time, ok bool, err error) {
	done, err := s.queries.LeaseJob(ctx, db.LeaseJobParams{Owner: owner, Name: job, Now: int64(now), Lease: interval(lease)})
	if errors.Is(err, pgx.ErrNoRows) {
		return 0, false, nil
	}
	return billing.Time(done), err == nil, err
}

// ReleaseJob gives a job back, to be due at next unless it was woken meanwhile.
func (s *Store) ReleaseJob(ctx context.Context, owner, job string, doneAt, next billing.Time) error {
	return s.queries.ReleaseJob(ctx, db.ReleaseJobParams{Owner: owner, Name: job, DoneAt: int64(doneAt), Next: int64(next)})
}

// Backlog says what is left to do at the given time.
func (s *Store) Backlog(ctx context.Context, now billing.Time) (projection.Backlog, error) {
	row, err := s.queries.Backlog(ctx, int64(now))
	return projection.Backlog{
		Applied: uint64(row.Applied), DueTenants: row.DueTenants, OldestDue: billing.Time(row.OldestDue),
		DueJobs: row.DueJobs, NextTimer: billing.Time(row.NextTimer), Attention: row.Attention,
	}, err
}
