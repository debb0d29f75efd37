-- name: Checkpoint :one
SELECT log, generation, seq, event, catalog.state AS catalog FROM checkpoint, catalog;

-- name: LockCheckpoint :one
SELECT log, generation, seq, event FROM checkpoint FOR UPDATE;

-- name: MoveCheckpoint :execrows
UPDATE checkpoint SET log = @log, seq = @through, event = @event WHERE generation = @generation AND seq = @from_seq;

-- name: NotifyApplied :exec
SELECT pg_notify(current_schema(), @seq::text);

-- name: SaveCatalog :exec
UPDATE catalog SET state = @state;

-- name: SaveTenants :exec
INSERT INTO tenants (id, customer, name, email, standing, currency, monthly_revenue, state)
SELECT unnest(@ids::text[]), unnest(@customers::text[]), unnest(@names::text[]), unnest(@emails::text[]),
       unnest(@standings::text[]), unnest(@currencies::text[]), unnest(@revenues::bigint[]), unnest(@states::json[])
ON CONFLICT (id) DO UPDATE SET
    customer = excluded.customer, name = excluded.name, email = excluded.email, standing = excluded.standing,
    currency = excluded.currency, monthly_revenue = excluded.monthly_revenue, state = excluded.state;

-- name: SaveHistory :exec
INSERT INTO history (tenant, first_seq, seqs, copy)
SELECT unnest(@tenants::text[]), unnest(@first_seqs::bigint[]), unnest(@seqs::text[])::bigint[], unnest(@copies::bytea[]);

-- name: SaveKeys :exec
INSERT INTO tenant_keys (key, tenant) SELECT unnest(@keys::text[]), unnest(@tenants::text[]) ON CONFLICT DO NOTHING;

-- name: SaveSeen :exec
INSERT INTO seen_events (id) SELECT unnest(@ids::uuid[]);

-- name: SaveReceipts :exec
INSERT INTO receipts (command, receipt) SELECT unnest(@commands::text[]), unnest(@receipts::json[])
ON CONFLICT (command) DO UPDATE SET receipt = excluded.receipt;

-- name: SavePayments :exec
INSERT INTO payments (invoice, tenant, rail, amount, currency, paid_at)
SELECT unnest(@invoices::text[]), unnest(@tenants::text[]), unnest(@rails::text[]),
       unnest(@amounts::bigint[]), unnest(@currencies::text[]), unnest(@times::bigint[])
ON CONFLICT DO NOTHING;

-- name: SaveAttention :exec
INSERT INTO attention (id, seq, item) VALUES (@id, @seq, @item)
ON CONFLICT (id) DO UPDATE SET seq = excluded.seq, item = excluded.item;

-- name: DropAttention :exec
DELETE FROM attention WHERE id = @id;

-- name: SavePlanChange :exec
INSERT INTO plan_changes (plan, seq, change) VALUES (@plan, @seq, @change) ON CONFLICT DO NOTHING;

-- name: Seen :many
SELECT id FROM seen_events WHERE id = ANY(@ids::uuid[]);

-- name: Owners :many
SELECT key, tenant FROM tenant_keys WHERE key = ANY(@keys::text[]);

-- name: TenantsByID :many
SELECT state FROM tenants WHERE id = ANY(@ids::text[]);
