-- +goose Up

-- A person is waiting for this tenant's next steps. The flag is set anew with each of its events.
ALTER TABLE schedule ADD COLUMN awaited boolean NOT NULL DEFAULT false;
CREATE INDEX schedule_awaited ON schedule (due_at) WHERE awaited;
