-- name: MakeDue :exec
INSERT INTO schedule (tenant, seq, awaited, due_at, rests_until, burst_ends)
SELECT tenant, seq, awaited, @now::bigint,
       CASE WHEN activity THEN clock_timestamp() + sqlc.arg(quiet)::interval END,
       CASE WHEN activity THEN clock_timestamp() + sqlc.arg(longest_burst)::interval END
FROM (SELECT unnest(@tenants::text[]) AS tenant, unnest(@seqs::bigint[]) AS seq,
             unnest(@activity::boolean[]) AS activity, unnest(@awaited::boolean[]) AS awaited) AS changed
ON CONFLICT (tenant) DO UPDATE SET
    seq = excluded.seq,
    awaited = excluded.awaited,
    due_at = least(schedule.due_at, excluded.due_at),
    rests_until = coalesce(excluded.rests_until, schedule.rests_until),
    burst_ends = coalesce(schedule.burst_ends, excluded.burst_ends);

-- name: MakeAllDue :exec
UPDATE schedule SET due_at = least(due_at, @now::bigint), seq = greatest(seq, @seq::bigint);

-- name: LeaseTenants :many
WITH due AS MATERIALIZED (
    SELECT tenant FROM schedule
    WHERE due_at <= @now::bigint
      AND (lease_until IS NULL OR lease_until < clock_timestamp())
      AND (rests_until IS NULL OR least(rests_until, burst_ends) <= clock_timestamp())
    ORDER BY due_at LIMIT @max_rows
    FOR UPDATE SKIP LOCKED
)
UPDATE schedule SET owner = @owner::text, lease_until = clock_timestamp() + sqlc.arg(lease)::interval, burst_ends = NULL
FROM due WHERE schedule.tenant = due.tenant
RETURNING schedule.tenant;

-- This is LeaseTenants for the few in schedule_awaited. As one query with a switch, it would scan all that are due.
-- name: LeaseAwaited :many
WITH due AS MATERIALIZED (
    SELECT tenant FROM schedule
    WHERE awaited AND due_at <= @now::bigint
      AND (lease_until IS NULL OR lease_until < clock_timestamp())
      AND (rests_until IS NULL OR least(rests_until, burst_ends) <= clock_timestamp())
    ORDER BY due_at LIMIT @max_rows
    FOR UPDATE SKIP LOCKED
)
UPDATE schedule SET owner = @owner::text, lease_until = clock_timestamp() + sqlc.arg(lease)::interval, burst_ends = NULL
FROM due WHERE schedule.tenant = due.tenant
RETURNING schedule.tenant;

-- A tenant stays due if an event came after the state that the worker last saw.
-- name: ReleaseTenant :exec
UPDATE schedule SET owner = NULL, lease_until = NULL,
    due_at = CASE WHEN seq <= @applied::bigint THEN nullif(@wake::bigint, 0) ELSE greatest(due_at, @now::bigint) END
WHERE tenant = @tenant AND owner = @owner::text;

-- name: RenewTenants :exec
UPDATE schedule SET lease_until = clock_timestamp() + sqlc.arg(lease)::interval
WHERE tenant IN (
    SELECT s.tenant FROM schedule s WHERE s.tenant = ANY(@tenants::text[]) AND s.owner = @owner::text FOR UPDATE SKIP LOCKED
);

-- name: WakeJobs :exec
INSERT INTO jobs (name, due_at) SELECT unnest(@names::text[]), 0 ON CONFLICT (name) DO UPDATE SET due_at = 0;

-- A job whose holder vanished is due again. So is one that this holder failed to release.
-- name: LeaseJob :one
INSERT INTO jobs AS j (name, owner, lease_until) VALUES (@name, @owner::text, clock_timestamp() + sqlc.arg(lease)::interval)
ON CONFLICT (name) DO UPDATE SET owner = excluded.owner, lease_until = excluded.lease_until, due_at = NULL
WHERE (j.owner IS NULL AND (j.due_at IS NULL OR j.due_at <= @now::bigint)) OR j.owner = excluded.owner OR j.lease_until < clock_timestamp()
RETURNING done_at;

-- name: ReleaseJob :exec
UPDATE jobs SET owner = NULL, lease_until = NULL, due_at = least(due_at, nullif(@next::bigint, 0)), done_at = @done_at
WHERE name = @name AND owner = @owner::text;

-- name: RenewJobs :exec
UPDATE jobs SET lease_until = clock_timestamp() + sqlc.arg(lease)::interval WHERE name = ANY(@names::text[]) AND owner = @owner::text;

-- name: Backlog :one
SELECT (SELECT seq FROM checkpoint) AS applied,
       (SELECT count(*) FROM schedule WHERE due_at <= @now::bigint) AS due_tenants,
       (SELECT coalesce(min(due_at), 0) FROM schedule WHERE due_at <= @now::bigint)::bigint AS oldest_due,
       (SELECT coalesce(min(due_at), 0) FROM schedule WHERE due_at > @now::bigint)::bigint AS next_timer,
       (SELECT count(*) FROM jobs WHERE name <> 'projector' AND (due_at <= @now::bigint OR owner IS NOT NULL)) AS due_jobs,
       (SELECT count(*) FROM attention) AS attention;

-- name: ReserveTurn :one
INSERT INTO paces AS p (name, next) VALUES (@name, clock_timestamp() + sqlc.arg(gap)::interval)
ON CONFLICT (name) DO UPDATE SET next = greatest(p.next, clock_timestamp()) + sqlc.arg(gap)::interval
RETURNING (extract(epoch FROM next - sqlc.arg(gap)::interval - clock_timestamp()) * 1000000)::bigint AS wait_microseconds;
