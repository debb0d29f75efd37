-- +goose Up

-- A process that knows only format 1 refuses to start on this schema, but one may still be
-- running. It cannot lease, load or save a tenant without this column, so it acts no more.
ALTER TABLE schedule RENAME COLUMN quiet_until TO rests_until;

-- Each tenant's ledger is opened at its next turn.
UPDATE schedule SET due_at = 0;
