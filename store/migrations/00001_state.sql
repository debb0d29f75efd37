-- +goose Up

-- The tables down to plan_changes are a function of the log alone.
-- Times are Unix seconds of billing time. Documents are json rather than jsonb,
-- which would refuse a NUL in a string.

CREATE TABLE checkpoint (
    only_row   boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    log        text    NOT NULL DEFAULT '',
    generation text    NOT NULL DEFAULT gen_random_uuid(),
    seq        bigint  NOT NULL DEFAULT 0,
    -- The ID of the event at seq, by which a log that has reused a sequence is noticed.
    event      bytea   NOT NULL DEFAULT ''
);
INSERT INTO checkpoint DEFAULT VALUES;

CREATE TABLE catalog (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    state    json    NOT NULL DEFAULT '{}'
);
INSERT INTO catalog DEFAULT VALUES;

-- The columns before state repeat parts of it, for searching and summing.
-- A state that fits in a page is not compressed, as every event rewrites it.
CREATE TABLE tenants (
    id              text COLLATE "C" PRIMARY KEY,
    customer        text   NOT NULL,
    name            text   NOT NULL,
    email           text   NOT NULL,
    standing        text   NOT NULL,
    currency        text   NOT NULL,
    monthly_revenue bigint NOT NULL,
    state           json   NOT NULL
) WITH (fillfactor = 70, toast_tuple_target = 8160);

-- Customers, invoices and payment hashes.
CREATE TABLE tenant_keys (
    key    text COLLATE "C" PRIMARY KEY,
    tenant text NOT NULL
);

-- The log deduplicates for 35 days, and this for good.
CREATE TABLE seen_events (
    id uuid PRIMARY KEY
);

-- A tenant's events, one row for each batch. The empty tenant has those about plans.
CREATE TABLE history (
    tenant    text COLLATE "C" NOT NULL,
    first_seq bigint   NOT NULL,
    seqs      bigint[] NOT NULL,
    PRIMARY KEY (tenant, first_seq)
);

CREATE TABLE receipts (
    command text COLLATE "C" PRIMARY KEY,
    receipt json NOT NULL
);

CREATE TABLE payments (
    invoice  text COLLATE "C" PRIMARY KEY,
    tenant   text   NOT NULL,
    rail     text   NOT NULL,
    amount   bigint NOT NULL,
    currency text   NOT NULL,
    paid_at  bigint NOT NULL
);

CREATE TABLE attention (
    id   text COLLATE "C" PRIMARY KEY,
    seq  bigint NOT NULL,
    item json   NOT NULL
);

CREATE TABLE plan_changes (
    plan   text   NOT NULL,
    seq    bigint NOT NULL,
    change json   NOT NULL,
    PRIMARY KEY (plan, seq)
);

-- The rest coordinates workers. Losing it costs time and nothing else.

CREATE TABLE schedule (
    tenant      text COLLATE "C" PRIMARY KEY,
    -- The last event that made the tenant due.
    seq         bigint NOT NULL,
    due_at      bigint,
    -- A burst of activity is waited out until quiet_until, but not beyond burst_ends.
    quiet_until timestamptz,
    burst_ends  timestamptz,
    owner       text,
    lease_until timestamptz
) WITH (fillfactor = 70);
CREATE INDEX schedule_due ON schedule (due_at) WHERE due_at IS NOT NULL;

CREATE TABLE jobs (
    name        text PRIMARY KEY,
    due_at      bigint,
    -- When the job last succeeded.
    done_at     bigint NOT NULL DEFAULT 0,
    owner       text,
    lease_until timestamptz
);

CREATE UNLOGGED TABLE paces (
    name text PRIMARY KEY,
    next timestamptz NOT NULL
);
