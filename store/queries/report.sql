-- name: Revenue :many
SELECT extract(epoch FROM date_trunc('month', to_timestamp(paid_at), 'UTC'))::bigint AS month, currency, rail, sum(amount)::bigint AS amount
FROM payments WHERE paid_at >= @since
GROUP BY month, currency, rail ORDER BY currency, month, rail;

-- name: Census :many
SELECT currency, standing, count(*) AS tenants, sum(monthly_revenue)::bigint AS monthly_revenue
FROM tenants GROUP BY currency, standing ORDER BY currency;

-- Unlike LIKE, strpos and starts_with give no character a meaning of its own.
-- name: SearchTenants :many
SELECT id, name, email, standing, currency, monthly_revenue FROM tenants
WHERE id > @after AND sqlc.arg(standing)::text IN ('', standing)
  AND (starts_with(id, lower(@text::text))
    OR strpos(lower(name), lower(@text::text)) > 0
    OR strpos(lower(email), lower(@text::text)) > 0
    OR id = (SELECT tenant FROM tenant_keys WHERE key = @text::text))
ORDER BY id LIMIT @max_rows;
