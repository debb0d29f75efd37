-- +goose Up

-- The row's events, packed. Rows from before this column have none until a replay, and are read from the log.
ALTER TABLE history ADD COLUMN copy bytea;
ALTER TABLE history ALTER COLUMN copy SET STORAGE EXTERNAL;
