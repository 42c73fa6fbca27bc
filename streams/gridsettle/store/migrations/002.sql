-- How many of the meters were read for only a part of the period.
ALTER TABLE metered ADD COLUMN partial BIGINT NOT NULL DEFAULT 0
;

-- The store has every message that an output partition holds before this offset.
CREATE TABLE output_offsets (
    topic TEXT NOT NULL, part BIGINT NOT NULL, next_offset BIGINT NOT NULL,
    PRIMARY KEY (topic, part)
)
