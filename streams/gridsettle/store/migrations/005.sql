-- Four tables are made anew, with many rows packed into one. repacking.py moves the rows, and drops the old tables.

-- A row is one message, or has no revision and stands for `count` records' messages of the period that is its id.
-- A worker of an earlier format would misread such a row. It fails instead, since it looks for a column `sent`.
DROP INDEX messages_by_id;
DROP INDEX outbox;
ALTER TABLE messages RENAME TO messages_4;
CREATE TABLE messages (
    seq SERIAL PRIMARY KEY, topic TEXT NOT NULL, id TEXT NOT NULL, revision BIGINT, count BIGINT NOT NULL,
    is_sent BIGINT NOT NULL, tier BIGINT, payload TEXT, packed BLOB
);
CREATE UNIQUE INDEX messages_by_id ON messages (topic, id, revision);
CREATE INDEX bundles ON messages (topic, id, tier) WHERE revision IS NULL;
CREATE INDEX outbox ON messages (seq) WHERE is_sent = 0;

-- Postings of one period and cause that were made together, and what the balancing account gains by them.
DROP INDEX postings_by_period;
ALTER TABLE postings RENAME TO postings_4;
CREATE TABLE postings (
    seq SERIAL PRIMARY KEY, area TEXT NOT NULL, start BIGINT NOT NULL, cause TEXT NOT NULL, run BIGINT,
    gain_cents BIGINT NOT NULL, packed BLOB NOT NULL
);
CREATE INDEX postings_by_period ON postings (area, start);

-- Rows of one file and subject, and the time from the first to the last.
DROP INDEX inbox_rows_by_subject;
DROP INDEX inbox_rows_by_file;
DROP INDEX inbox_rows_vanished;
ALTER TABLE inbox_rows RENAME TO inbox_rows_4;
CREATE TABLE inbox_rows (
    seq SERIAL PRIMARY KEY, file BLOB NOT NULL, reading BIGINT NOT NULL, state TEXT NOT NULL, kind TEXT NOT NULL,
    subject TEXT NOT NULL, since BIGINT NOT NULL, until BIGINT NOT NULL, packed BLOB NOT NULL
);
CREATE INDEX inbox_rows_by_subject ON inbox_rows (subject, until);
CREATE INDEX inbox_rows_by_file ON inbox_rows (file, state, until);
CREATE INDEX inbox_rows_vanished ON inbox_rows (file) WHERE state = 'vanished';

-- A BRP's schedules of one day with one counterparty, in every version.
ALTER TABLE schedules RENAME TO schedules_4;
CREATE TABLE schedules (
    area TEXT NOT NULL, day BIGINT NOT NULL, brp TEXT NOT NULL, counterparty TEXT NOT NULL, packed BLOB NOT NULL,
    PRIMARY KEY (area, day, brp, counterparty)
);

-- A close changes no record's row. One that says preliminary is final, in the next revision, once its period has
-- been closed by a later run than its after_run.
CREATE TABLE closed_periods (
    area TEXT NOT NULL, start BIGINT NOT NULL, last_run BIGINT NOT NULL,
    PRIMARY KEY (area, start)
) WITHOUT ROWID;
ALTER TABLE prices ADD COLUMN after_run BIGINT NOT NULL DEFAULT 0;
ALTER TABLE settlements ADD COLUMN after_run BIGINT NOT NULL DEFAULT 0;
ALTER TABLE remunerations ADD COLUMN after_run BIGINT NOT NULL DEFAULT 0;
ALTER TABLE account ADD COLUMN after_run BIGINT NOT NULL DEFAULT 0;
ALTER TABLE grid_areas ADD COLUMN after_run BIGINT NOT NULL DEFAULT 0;
ALTER TABLE suppliers ADD COLUMN after_run BIGINT NOT NULL DEFAULT 0;

-- SQLite passes over an index that lacks a column of the query, and would read every period.
DROP INDEX periods_due;
CREATE INDEX periods_due ON periods (area, start, due_ms) WHERE due_ms IS NOT NULL;
INSERT INTO settings VALUES ('repacking', 'rows')
