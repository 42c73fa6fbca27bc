-- How many of the meters were read for only a part of the period.
ALTER TABLE metered ADD COLUMN partial BIGINT NOT NULL DEFAULT 0
;

-- What an activation of a stack may say besides. NULL is what it does not say.
ALTER TABLE activations ADD COLUMN unit TEXT NOT NULL DEFAULT '';
ALTER TABLE activations ADD COLUMN pair TEXT NOT NULL DEFAULT '';
ALTER TABLE activations ADD COLUMN flagged BIGINT;
ALTER TABLE activations ADD COLUMN stor BIGINT;
ALTER TABLE activations ADD COLUMN scarcity_price TEXT;
ALTER TABLE activations ADD COLUMN loss_multiplier TEXT;
ALTER TABLE activations ADD COLUMN unpriced BIGINT;
ALTER TABLE activations ADD COLUMN stack_version BIGINT;

-- The store has every message that an output partition holds before this offset.
CREATE TABLE output_offsets (
    topic TEXT NOT NULL, part BIGINT NOT NULL, next_offset BIGINT NOT NULL,
    PRIMARY KEY (topic, part)
);

-- Rejected inputs, with the time that each may concern. A fact of version `needs` answers one.
CREATE TABLE rejections (
    id TEXT PRIMARY KEY, since BIGINT NOT NULL, until BIGINT NOT NULL, needs BIGINT, file BLOB NOT NULL
);
CREATE INDEX rejections_by_time ON rejections (until);
CREATE INDEX settlements_missing ON settlements (area, start) WHERE missing_meters > 0;

-- Senders' word that a table is complete up to a time.
CREATE TABLE marks (
    area TEXT NOT NULL, name TEXT NOT NULL, version BIGINT NOT NULL, until BIGINT NOT NULL,
    PRIMARY KEY (area, name, version, until)
) WITHOUT ROWID;

-- Which download of which source a market value came from.
CREATE TABLE editions (
    area TEXT NOT NULL, start BIGINT NOT NULL, series TEXT NOT NULL, version BIGINT NOT NULL,
    source TEXT NOT NULL, edition BIGINT NOT NULL, seconds BIGINT NOT NULL,
    PRIMARY KEY (area, start, series, version, source)
) WITHOUT ROWID;

-- What became of each inbox file, and the rows that it gave. A file that format 1 took has the outcome 'unlisted'.
ALTER TABLE inbox_files ADD COLUMN outcome TEXT NOT NULL DEFAULT 'unlisted';
ALTER TABLE inbox_files ADD COLUMN reason TEXT NOT NULL DEFAULT '';
CREATE TABLE inbox_rows (
    seq SERIAL PRIMARY KEY, file BLOB NOT NULL, reading BIGINT NOT NULL, state TEXT NOT NULL, kind TEXT NOT NULL,
    subject TEXT NOT NULL, since BIGINT NOT NULL, until BIGINT NOT NULL, place BLOB NOT NULL, payload BLOB NOT NULL
);
CREATE INDEX inbox_rows_by_subject ON inbox_rows (subject, until);
CREATE INDEX inbox_rows_by_file ON inbox_rows (file, state, until);
CREATE INDEX inbox_rows_vanished ON inbox_rows (file) WHERE state = 'vanished';

-- Refused editions of inbox files, by the time that they may concern, until an edition that is taken covers it.
CREATE TABLE refused_editions (
    seq SERIAL PRIMARY KEY, file BLOB NOT NULL, stamp TEXT NOT NULL, reason TEXT NOT NULL,
    since BIGINT NOT NULL, until BIGINT NOT NULL, areas TEXT NOT NULL
);

-- Settled periods that an upgrade would revise, and that stay as they are until the operator says so.
CREATE TABLE held (
    area TEXT NOT NULL, start BIGINT NOT NULL, shadow TEXT NOT NULL, is_billed BIGINT NOT NULL,
    PRIMARY KEY (area, start, shadow)
) WITHOUT ROWID;
INSERT INTO settings SELECT 'upgrading', '1' FROM settings WHERE name = 'market'
