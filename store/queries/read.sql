-- name: Applied :one
SELECT seq FROM checkpoint;

-- name: Snapshot :one
SELECT checkpoint.seq, catalog.state AS catalog, tenants.state AS tenant,
       coalesce(schedule.rests_until > clock_timestamp(), false)::boolean AS resting
FROM checkpoint CROSS JOIN catalog
LEFT JOIN tenants ON tenants.id = @id
LEFT JOIN schedule ON schedule.tenant = @id;

-- name: Tenants :many
SELECT state FROM tenants WHERE id > @after ORDER BY id LIMIT @max_rows;

-- name: Receipt :one
SELECT checkpoint.seq, receipts.receipt FROM checkpoint LEFT JOIN receipts ON receipts.command = @command;

-- name: History :many
SELECT seqs FROM history WHERE tenant = @tenant ORDER BY first_seq;

-- name: HistoryCopies :many
SELECT copy FROM history WHERE tenant IN (@tenant, '') AND copy IS NOT NULL;

-- name: Attention :many
SELECT item FROM attention
WHERE (seq, id) > (SELECT coalesce(max(a.seq), 0), @after::text FROM attention a WHERE a.id = @after)
ORDER BY seq, id LIMIT @max_rows;

-- name: AttentionItem :one
SELECT item FROM attention WHERE id = @id;

-- name: PlanChanges :many
SELECT change FROM plan_changes WHERE plan = @plan ORDER BY seq;
