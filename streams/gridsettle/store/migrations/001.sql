-- Moments are seconds since 1970 in UTC. Energy is Wh, money cents, and a price millionths per MWh.
CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL);

-- How far each source of facts has been applied.
CREATE TABLE offsets (
    topic TEXT NOT NULL, part BIGINT NOT NULL, next_offset BIGINT NOT NULL,
    PRIMARY KEY (topic, part)
);
CREATE TABLE inbox_files (name BLOB PRIMARY KEY, stamp TEXT NOT NULL);

-- The accepted facts, in every version.
CREATE TABLE meters (
    meter TEXT NOT NULL, valid_from BIGINT NOT NULL, version BIGINT NOT NULL, valid_to BIGINT NOT NULL,
    area TEXT NOT NULL, brp TEXT NOT NULL, kind TEXT NOT NULL, member TEXT NOT NULL, withdrawn BIGINT NOT NULL,
    PRIMARY KEY (meter, valid_from, version)
) WITHOUT ROWID;
CREATE TABLE readings (
    id SERIAL PRIMARY KEY, day BIGINT NOT NULL, meter TEXT NOT NULL,
    runs BLOB NOT NULL, wh BLOB NOT NULL
);
CREATE UNIQUE INDEX readings_by_day ON readings (day, meter);
CREATE TABLE schedules (
    day BIGINT NOT NULL, area TEXT NOT NULL, brp TEXT NOT NULL, kind TEXT NOT NULL, counterparty TEXT NOT NULL,
    series TEXT NOT NULL, start BIGINT NOT NULL, seconds BIGINT NOT NULL, wh BIGINT NOT NULL,
    submitted_at BIGINT NOT NULL, version BIGINT NOT NULL, withdrawn BIGINT NOT NULL,
    PRIMARY KEY (area, day, brp, start, kind, counterparty, series, version, seconds, wh, submitted_at, withdrawn)
) WITHOUT ROWID;
CREATE TABLE activations (
    area TEXT NOT NULL, bid TEXT NOT NULL, start BIGINT NOT NULL, version BIGINT NOT NULL, seconds BIGINT NOT NULL,
    direction TEXT NOT NULL, wh BIGINT NOT NULL, price TEXT, product TEXT NOT NULL, bsp TEXT NOT NULL,
    brp TEXT NOT NULL, purpose TEXT NOT NULL, withdrawn BIGINT NOT NULL,
    PRIMARY KEY (area, start, bid, version)
) WITHOUT ROWID;
CREATE TABLE market_data (
    day BIGINT NOT NULL, area TEXT NOT NULL, series TEXT NOT NULL, start BIGINT NOT NULL, seconds BIGINT NOT NULL,
    value TEXT NOT NULL, version BIGINT NOT NULL,
    PRIMARY KEY (area, day, series, start, version, seconds, value)
) WITHOUT ROWID;

-- Readings that no meter row holds, and messages that cannot be read until their meter's area is known.
CREATE TABLE unassigned (day BIGINT NOT NULL, meter TEXT NOT NULL, PRIMARY KEY (day, meter)) WITHOUT ROWID;
CREATE TABLE parked (seq SERIAL PRIMARY KEY, meter TEXT NOT NULL, place BLOB NOT NULL, payload BLOB NOT NULL);
CREATE INDEX parked_by_meter ON parked (meter);

-- Sums over the facts. The check stops SQLite from turning an overflowing sum into a float.
CREATE TABLE metered (
    area TEXT NOT NULL, start BIGINT NOT NULL, brp TEXT NOT NULL, kind TEXT NOT NULL,
    wh BIGINT NOT NULL CHECK (abs(wh) < 4611686018427387904), meters BIGINT NOT NULL, estimated BIGINT NOT NULL,
    PRIMARY KEY (area, start, brp, kind)
) WITHOUT ROWID;
CREATE TABLE meter_steps (
    area TEXT NOT NULL, moment BIGINT NOT NULL, brp TEXT NOT NULL, kind TEXT NOT NULL, change BIGINT NOT NULL,
    PRIMARY KEY (area, moment, brp, kind)
) WITHOUT ROWID;

-- What has to be settled. Workers only append to changes, so they never wait for each other here.
CREATE TABLE changes (
    seq SERIAL PRIMARY KEY, area TEXT NOT NULL, since BIGINT NOT NULL, until BIGINT NOT NULL,
    touches BIGINT NOT NULL, at_ms BIGINT NOT NULL
);
CREATE TABLE periods (
    area TEXT NOT NULL, start BIGINT NOT NULL, due_ms BIGINT,
    PRIMARY KEY (area, start)
) WITHOUT ROWID;
CREATE INDEX periods_due ON periods (area, start) WHERE due_ms IS NOT NULL;
CREATE TABLE waiting (
    shadow TEXT NOT NULL, area TEXT NOT NULL, start BIGINT NOT NULL, lacks TEXT NOT NULL, detail TEXT NOT NULL,
    PRIMARY KEY (shadow, area, start)
) WITHOUT ROWID;

-- The latest revision of each record. Under the area's own rules, shadow is empty.
CREATE TABLE prices (
    shadow TEXT NOT NULL, area TEXT NOT NULL, start BIGINT NOT NULL,
    direction TEXT, up_wh BIGINT NOT NULL, down_wh BIGINT NOT NULL,
    price_short_micros BIGINT, price_long_micros BIGINT, day_ahead_price_micros BIGINT,
    rules TEXT, rules_version TEXT, revision BIGINT NOT NULL, status TEXT NOT NULL, withdrawn BIGINT NOT NULL,
    PRIMARY KEY (shadow, area, start)
) WITHOUT ROWID;
CREATE TABLE settlements (
    shadow TEXT NOT NULL, area TEXT NOT NULL, start BIGINT NOT NULL, brp TEXT NOT NULL, portfolio TEXT NOT NULL,
    imbalance_wh BIGINT NOT NULL, price_micros BIGINT, amount_cents BIGINT NOT NULL, fees_cents BIGINT NOT NULL,
    missing_meters BIGINT NOT NULL, estimated_meters BIGINT NOT NULL, production_wh BIGINT NOT NULL,
    consumption_wh BIGINT NOT NULL, scheduled_wh BIGINT NOT NULL, activated_wh BIGINT NOT NULL,
    rules TEXT, rules_version TEXT, revision BIGINT NOT NULL, status TEXT NOT NULL, withdrawn BIGINT NOT NULL,
    PRIMARY KEY (shadow, area, start, brp, portfolio)
) WITHOUT ROWID;
CREATE TABLE remunerations (
    shadow TEXT NOT NULL, area TEXT NOT NULL, start BIGINT NOT NULL, bsp TEXT NOT NULL,
    up_wh BIGINT NOT NULL, down_wh BIGINT NOT NULL, amount_cents BIGINT NOT NULL,
    rules TEXT, rules_version TEXT, revision BIGINT NOT NULL, status TEXT NOT NULL, withdrawn BIGINT NOT NULL,
    PRIMARY KEY (shadow, area, start, bsp)
) WITHOUT ROWID;
CREATE TABLE account (
    shadow TEXT NOT NULL, area TEXT NOT NULL, start BIGINT NOT NULL,
    imbalance_income_cents BIGINT NOT NULL, activation_cost_cents BIGINT NOT NULL,
    fee_income_cents BIGINT NOT NULL, capacity_cost_cents BIGINT NOT NULL,
    revision BIGINT NOT NULL, status TEXT NOT NULL, withdrawn BIGINT NOT NULL,
    PRIMARY KEY (shadow, area, start)
) WITHOUT ROWID;

-- The ledger. A posting gets its run when its period is closed.
-- A balance is a whole number held as text, so that no history can overflow it.
CREATE TABLE postings (
    seq SERIAL PRIMARY KEY, area TEXT NOT NULL, start BIGINT NOT NULL, cause TEXT NOT NULL,
    payer TEXT NOT NULL, payee TEXT NOT NULL, cents BIGINT NOT NULL, wh BIGINT NOT NULL, run BIGINT
);
CREATE INDEX postings_by_period ON postings (area, start);
CREATE TABLE balances (
    area TEXT NOT NULL, account TEXT NOT NULL, cents TEXT NOT NULL, invoiced_cents TEXT NOT NULL DEFAULT '0',
    PRIMARY KEY (area, account)
);

-- Every message of the output topics, for good. Those not yet sent are the outbox.
CREATE TABLE messages (
    seq SERIAL PRIMARY KEY, topic TEXT NOT NULL, id TEXT NOT NULL, revision BIGINT NOT NULL,
    sent BIGINT NOT NULL DEFAULT 0, payload TEXT NOT NULL
);
CREATE UNIQUE INDEX messages_by_id ON messages (topic, id, revision);
CREATE INDEX outbox ON messages (seq) WHERE sent = 0
