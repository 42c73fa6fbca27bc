-- What a meter row says of the grid.
ALTER TABLE meters ADD COLUMN grid_area TEXT NOT NULL DEFAULT '';
ALTER TABLE meters ADD COLUMN supplier TEXT NOT NULL DEFAULT '';
ALTER TABLE meters ADD COLUMN from_grid_area TEXT NOT NULL DEFAULT '';
ALTER TABLE meters ADD COLUMN to_grid_area TEXT NOT NULL DEFAULT '';
CREATE INDEX meters_on_a_grid ON meters (kind)
    WHERE grid_area <> '' OR supplier <> '' OR from_grid_area <> '' OR to_grid_area <> '';

-- The sums are told apart by that too. SQLite cannot change a key, so the two tables are made anew.
ALTER TABLE metered RENAME TO metered_2;
CREATE TABLE metered (
    area TEXT NOT NULL, start BIGINT NOT NULL, brp TEXT NOT NULL, kind TEXT NOT NULL,
    grid_area TEXT NOT NULL DEFAULT '', supplier TEXT NOT NULL DEFAULT '',
    from_grid_area TEXT NOT NULL DEFAULT '', to_grid_area TEXT NOT NULL DEFAULT '', meter TEXT NOT NULL DEFAULT '',
    wh BIGINT NOT NULL CHECK (abs(wh) < 4611686018427387904), meters BIGINT NOT NULL, estimated BIGINT NOT NULL,
    partial BIGINT NOT NULL DEFAULT 0,
    PRIMARY KEY (area, start, brp, kind, grid_area, supplier, from_grid_area, to_grid_area, meter)
) WITHOUT ROWID;
INSERT INTO metered (area, start, brp, kind, wh, meters, estimated, partial)
    SELECT area, start, brp, kind, wh, meters, estimated, partial FROM metered_2;
DROP TABLE metered_2;
CREATE INDEX metered_exchanges ON metered (start) WHERE kind = 'exchange';

ALTER TABLE meter_steps RENAME TO meter_steps_2;
CREATE TABLE meter_steps (
    area TEXT NOT NULL, moment BIGINT NOT NULL, brp TEXT NOT NULL, kind TEXT NOT NULL,
    grid_area TEXT NOT NULL DEFAULT '', supplier TEXT NOT NULL DEFAULT '',
    from_grid_area TEXT NOT NULL DEFAULT '', to_grid_area TEXT NOT NULL DEFAULT '', meter TEXT NOT NULL DEFAULT '',
    change BIGINT NOT NULL,
    PRIMARY KEY (area, moment, brp, kind, grid_area, supplier, from_grid_area, to_grid_area, meter)
) WITHOUT ROWID;
INSERT INTO meter_steps (area, moment, brp, kind, change) SELECT area, moment, brp, kind, change FROM meter_steps_2;
DROP TABLE meter_steps_2;
CREATE INDEX meter_steps_of_grid_areas ON meter_steps (area, grid_area) WHERE grid_area <> '';
CREATE INDEX meter_steps_of_exchanges ON meter_steps (moment) WHERE kind = 'exchange';

CREATE TABLE grid_areas (
    shadow TEXT NOT NULL, area TEXT NOT NULL, start BIGINT NOT NULL, grid_area TEXT NOT NULL,
    production_wh BIGINT NOT NULL, consumption_wh BIGINT NOT NULL, net_import_wh BIGINT NOT NULL,
    loss_wh BIGINT NOT NULL, missing_meters BIGINT NOT NULL,
    revision BIGINT NOT NULL, status TEXT NOT NULL, withdrawn BIGINT NOT NULL,
    PRIMARY KEY (shadow, area, start, grid_area)
) WITHOUT ROWID;
CREATE INDEX grid_areas_missing ON grid_areas (area, start) WHERE missing_meters > 0;
CREATE TABLE suppliers (
    shadow TEXT NOT NULL, area TEXT NOT NULL, start BIGINT NOT NULL,
    grid_area TEXT NOT NULL, brp TEXT NOT NULL, supplier TEXT NOT NULL,
    production_wh BIGINT NOT NULL, consumption_wh BIGINT NOT NULL,
    revision BIGINT NOT NULL, status TEXT NOT NULL, withdrawn BIGINT NOT NULL,
    PRIMARY KEY (shadow, area, start, grid_area, brp, supplier)
) WITHOUT ROWID
