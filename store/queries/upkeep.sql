-- name: NoteDone :exec
INSERT INTO jobs AS j (name, done_at) VALUES (@name, @done_at)
ON CONFLICT (name) DO UPDATE SET done_at = greatest(j.done_at, excluded.done_at);

-- name: DoneAt :one
SELECT coalesce(max(done_at), 0)::bigint FROM jobs WHERE name = @name;
