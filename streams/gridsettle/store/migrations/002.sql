-- How many of the meters were read for only a part of the period.
ALTER TABLE metered ADD COLUMN partial BIGINT NOT NULL DEFAULT 0
