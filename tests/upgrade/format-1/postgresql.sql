SELECT pg_catalog.set_config('search_path', '', false);
CREATE TABLE public.account (
    shadow text NOT NULL COLLATE pg_catalog."C",
    area text NOT NULL COLLATE pg_catalog."C",
    start bigint NOT NULL,
    imbalance_income_cents bigint NOT NULL,
    activation_cost_cents bigint NOT NULL,
    fee_income_cents bigint NOT NULL,
    capacity_cost_cents bigint NOT NULL,
    revision bigint NOT NULL,
    status text NOT NULL COLLATE pg_catalog."C",
    withdrawn bigint NOT NULL
);
CREATE TABLE public.activations (
    area text NOT NULL COLLATE pg_catalog."C",
    bid text NOT NULL COLLATE pg_catalog."C",
    start bigint NOT NULL,
    version bigint NOT NULL,
    seconds bigint NOT NULL,
    direction text NOT NULL COLLATE pg_catalog."C",
    wh bigint NOT NULL,
    price text COLLATE pg_catalog."C",
    product text NOT NULL COLLATE pg_catalog."C",
    bsp text NOT NULL COLLATE pg_catalog."C",
    brp text NOT NULL COLLATE pg_catalog."C",
    purpose text NOT NULL COLLATE pg_catalog."C",
    withdrawn bigint NOT NULL
);
CREATE TABLE public.balances (
    area text NOT NULL COLLATE pg_catalog."C",
    account text NOT NULL COLLATE pg_catalog."C",
    cents text NOT NULL COLLATE pg_catalog."C",
    invoiced_cents text DEFAULT '0'::text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.changes (
    seq bigint NOT NULL,
    area text NOT NULL COLLATE pg_catalog."C",
    since bigint NOT NULL,
    until bigint NOT NULL,
    touches bigint NOT NULL,
    at_ms bigint NOT NULL
);
CREATE SEQUENCE public.changes_seq_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.changes_seq_seq OWNED BY public.changes.seq;
CREATE TABLE public.inbox_files (
    name bytea NOT NULL,
    stamp text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.market_data (
    day bigint NOT NULL,
    area text NOT NULL COLLATE pg_catalog."C",
    series text NOT NULL COLLATE pg_catalog."C",
    start bigint NOT NULL,
    seconds bigint NOT NULL,
    value text NOT NULL COLLATE pg_catalog."C",
    version bigint NOT NULL
);
CREATE TABLE public.messages (
    seq bigint NOT NULL,
    topic text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    revision bigint NOT NULL,
    sent bigint DEFAULT 0 NOT NULL,
    payload text NOT NULL COLLATE pg_catalog."C"
);
CREATE SEQUENCE public.messages_seq_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.messages_seq_seq OWNED BY public.messages.seq;
CREATE TABLE public.meter_steps (
    area text NOT NULL COLLATE pg_catalog."C",
    moment bigint NOT NULL,
    brp text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL COLLATE pg_catalog."C",
    change bigint NOT NULL
);
CREATE TABLE public.metered (
    area text NOT NULL COLLATE pg_catalog."C",
    start bigint NOT NULL,
    brp text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL COLLATE pg_catalog."C",
    wh bigint NOT NULL,
    meters bigint NOT NULL,
    estimated bigint NOT NULL,
    CONSTRAINT metered_wh_check CHECK ((abs(wh) < '4611686018427387904'::bigint))
);
CREATE TABLE public.meters (
    meter text NOT NULL COLLATE pg_catalog."C",
    valid_from bigint NOT NULL,
    version bigint NOT NULL,
    valid_to bigint NOT NULL,
    area text NOT NULL COLLATE pg_catalog."C",
    brp text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL COLLATE pg_catalog."C",
    member text NOT NULL COLLATE pg_catalog."C",
    withdrawn bigint NOT NULL
);
CREATE TABLE public.offsets (
    topic text NOT NULL COLLATE pg_catalog."C",
    part bigint NOT NULL,
    next_offset bigint NOT NULL
);
CREATE TABLE public.parked (
    seq bigint NOT NULL,
    meter text NOT NULL COLLATE pg_catalog."C",
    place bytea NOT NULL,
    payload bytea NOT NULL
);
CREATE SEQUENCE public.parked_seq_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.parked_seq_seq OWNED BY public.parked.seq;
CREATE TABLE public.periods (
    area text NOT NULL COLLATE pg_catalog."C",
    start bigint NOT NULL,
    due_ms bigint
);
CREATE TABLE public.postings (
    seq bigint NOT NULL,
    area text NOT NULL COLLATE pg_catalog."C",
    start bigint NOT NULL,
    cause text NOT NULL COLLATE pg_catalog."C",
    payer text NOT NULL COLLATE pg_catalog."C",
    payee text NOT NULL COLLATE pg_catalog."C",
    cents bigint NOT NULL,
    wh bigint NOT NULL,
    run bigint
);
CREATE SEQUENCE public.postings_seq_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.postings_seq_seq OWNED BY public.postings.seq;
CREATE TABLE public.prices (
    shadow text NOT NULL COLLATE pg_catalog."C",
    area text NOT NULL COLLATE pg_catalog."C",
    start bigint NOT NULL,
    direction text COLLATE pg_catalog."C",
    up_wh bigint NOT NULL,
    down_wh bigint NOT NULL,
    price_short_micros bigint,
    price_long_micros bigint,
    day_ahead_price_micros bigint,
    rules text COLLATE pg_catalog."C",
    rules_version text COLLATE pg_catalog."C",
    revision bigint NOT NULL,
    status text NOT NULL COLLATE pg_catalog."C",
    withdrawn bigint NOT NULL
);
CREATE TABLE public.readings (
    id bigint NOT NULL,
    day bigint NOT NULL,
    meter text NOT NULL COLLATE pg_catalog."C",
    runs bytea NOT NULL,
    wh bytea NOT NULL
);
CREATE SEQUENCE public.readings_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.readings_id_seq OWNED BY public.readings.id;
CREATE TABLE public.remunerations (
    shadow text NOT NULL COLLATE pg_catalog."C",
    area text NOT NULL COLLATE pg_catalog."C",
    start bigint NOT NULL,
    bsp text NOT NULL COLLATE pg_catalog."C",
    up_wh bigint NOT NULL,
    down_wh bigint NOT NULL,
    amount_cents bigint NOT NULL,
    rules text COLLATE pg_catalog."C",
    rules_version text COLLATE pg_catalog."C",
    revision bigint NOT NULL,
    status text NOT NULL COLLATE pg_catalog."C",
    withdrawn bigint NOT NULL
);
CREATE TABLE public.schedules (
    day bigint NOT NULL,
    area text NOT NULL COLLATE pg_catalog."C",
    brp text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL COLLATE pg_catalog."C",
    counterparty text NOT NULL COLLATE pg_catalog."C",
    series text NOT NULL COLLATE pg_catalog."C",
    start bigint NOT NULL,
    seconds bigint NOT NULL,
    wh bigint NOT NULL,
    submitted_at bigint NOT NULL,
    version bigint NOT NULL,
    withdrawn bigint NOT NULL
);
CREATE TABLE public.settings (
    name text NOT NULL COLLATE pg_catalog."C",
    value text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.settlements (
    shadow text NOT NULL COLLATE pg_catalog."C",
    area text NOT NULL COLLATE pg_catalog."C",
    start bigint NOT NULL,
    brp text NOT NULL COLLATE pg_catalog."C",
    portfolio text NOT NULL COLLATE pg_catalog."C",
    imbalance_wh bigint NOT NULL,
    price_micros bigint,
    amount_cents bigint NOT NULL,
    fees_cents bigint NOT NULL,
    missing_meters bigint NOT NULL,
    estimated_meters bigint NOT NULL,
    production_wh bigint NOT NULL,
    consumption_wh bigint NOT NULL,
    scheduled_wh bigint NOT NULL,
    activated_wh bigint NOT NULL,
    rules text COLLATE pg_catalog."C",
    rules_version text COLLATE pg_catalog."C",
    revision bigint NOT NULL,
    status text NOT NULL COLLATE pg_catalog."C",
    withdrawn bigint NOT NULL
);
CREATE TABLE public.unassigned (
    day bigint NOT NULL,
    meter text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.waiting (
    shadow text NOT NULL COLLATE pg_catalog."C",
    area text NOT NULL COLLATE pg_catalog."C",
    start bigint NOT NULL,
    lacks text NOT NULL COLLATE pg_catalog."C",
    detail text NOT NULL COLLATE pg_catalog."C"
);
ALTER TABLE ONLY public.changes ALTER COLUMN seq SET DEFAULT nextval('public.changes_seq_seq'::regclass);
ALTER TABLE ONLY public.messages ALTER COLUMN seq SET DEFAULT nextval('public.messages_seq_seq'::regclass);
ALTER TABLE ONLY public.parked ALTER COLUMN seq SET DEFAULT nextval('public.parked_seq_seq'::regclass);
ALTER TABLE ONLY public.postings ALTER COLUMN seq SET DEFAULT nextval('public.postings_seq_seq'::regclass);
ALTER TABLE ONLY public.readings ALTER COLUMN id SET DEFAULT nextval('public.readings_id_seq'::regclass);
INSERT INTO public.account VALUES ('two-price', 'A', 1748912400, -7500, 0, 0, 0, 1, 'preliminary', 0);
INSERT INTO public.account VALUES ('two-price', 'A', 1748916000, -12500, 0, 0, 0, 1, 'preliminary', 0);
INSERT INTO public.account VALUES ('two-price', 'A', 1748919600, -17500, 0, 0, 0, 1, 'preliminary', 0);
INSERT INTO public.account VALUES ('two-price', 'A', 1748923200, -40000, 0, 0, 0, 2, 'preliminary', 0);
INSERT INTO public.account VALUES ('', 'A', 1748912400, -7500, 0, 403, 0, 2, 'final', 0);
INSERT INTO public.account VALUES ('', 'A', 1748916000, -12500, 0, 518, 0, 2, 'final', 0);
INSERT INTO public.account VALUES ('', 'A', 1748919600, -17500, 0, 633, 0, 2, 'final', 0);
INSERT INTO public.account VALUES ('', 'A', 1748923200, -40000, 0, 1150, 0, 3, 'final', 0);
INSERT INTO public.account VALUES ('two-price', 'A', 1748908800, 0, 30000, 0, 0, 2, 'preliminary', 0);
INSERT INTO public.account VALUES ('', 'A', 1748908800, -30000, 30000, 460, 0, 4, 'final', 0);
INSERT INTO public.activations VALUES ('A', 'b', 1748908800, 1, 3600, 'up', 2000000, '150', '', 'pine', '', 'balancing', 0);
INSERT INTO public.balances VALUES ('A', 'bsp:pine', '30000', '30000');
INSERT INTO public.balances VALUES ('A', 'balancing', '10000', '0');
INSERT INTO public.balances VALUES ('A', 'brp:=birch', '-123432', '-123432');
INSERT INTO public.balances VALUES ('A', 'brp:alder', '83432', '83432');
INSERT INTO public.inbox_files VALUES ('\x61637469766174696f6e732e637376', '78 1750000000000000000');
INSERT INTO public.inbox_files VALUES ('\x6261642e637376', '68 1750000000000000000');
INSERT INTO public.inbox_files VALUES ('\x6d61726b65745f646174612e637376', '117 1750000000000000000');
INSERT INTO public.inbox_files VALUES ('\x6d65746572732e637376', '66 1750000000000000000');
INSERT INTO public.inbox_files VALUES ('\x72656164696e67732e637376', '322 1750000000000000000');
INSERT INTO public.inbox_files VALUES ('\x7363686564756c65732e637376', '75 1750000000000000000');
INSERT INTO public.inbox_files VALUES ('\x636f7272656374696f6e2e637376', '63 1750000000000000000');
INSERT INTO public.inbox_files VALUES ('\x726976616c2e637376', '73 1750000000000000000');
INSERT INTO public.market_data VALUES (1748908800, 'A', 'day_ahead_price', 1748908800, 18000, '50', 1);
INSERT INTO public.market_data VALUES (1748908800, 'A', 'up_price', 1748916000, 3600, '400', 1);
INSERT INTO public.messages VALUES (1, 'journal', 'market', 1, 0, '{"id":"market","revision":1,"status":"final","type":"market","at":"2026-12-24T14:37:14Z","market":{"areas":{"A":{"timezone":"Europe/Copenhagen","currency":"EUR","period_minutes":60,"rules":{"0001-01-01":{"name":"one-price","version":"1","title":"One price for short and long BRPs","source":"Vandezande, Meeus, Belmans, Saguan and Glachant, Well-functioning balancing markets: a prerequisite for wind power integration","fitted":false,"formula":"one_price","timezone":"UTC","currency":"EUR","period_minutes":15,"parameters":{"pricing":{"0001-01-01":"marginal"},"remuneration":{"0001-01-01":"marginal"},"price_decimals":{"0001-01-01":2},"bound_by_day_ahead":{"0001-01-01":false},"imbalance_fee":{"0001-01-01":"1.15"},"production_fee":{"0001-01-01":"0"},"consumption_fee":{"0001-01-01":"0"},"monthly_fee":{"0001-01-01":"30"},"match_trades":{"0001-01-01":false},"capacity_costs":{"0001-01-01":"account"}}}},"shadows":[{"name":"two-price","version":"1","title":"Two prices: only a BRP that adds to the system''s imbalance meets the regulating price","source":"Vandezande, Meeus, Belmans, Saguan and Glachant, Well-functioning balancing markets: a prerequisite for wind power integration","fitted":false,"formula":"two_price","timezone":"UTC","currency":"EUR","period_minutes":15,"parameters":{"penalty_up":{"0001-01-01":"0"},"penalty_down":{"0001-01-01":"0"},"pricing":{"0001-01-01":"average"},"remuneration":{"0001-01-01":"pay-as-bid"},"price_decimals":{"0001-01-01":2},"bound_by_day_ahead":{"0001-01-01":false},"imbalance_fee":{"0001-01-01":"0"},"production_fee":{"0001-01-01":"0"},"consumption_fee":{"0001-01-01":"0"},"monthly_fee":{"0001-01-01":"0"},"match_trades":{"0001-01-01":false},"capacity_costs":{"0001-01-01":"account"}}}]}}}}');
INSERT INTO public.messages VALUES (2, 'rejected', 'fca613c0beb6e7ffe7ca/68 1750000000000000000', 1, 0, '{"id":"fca613c0beb6e7ffe7ca/68 1750000000000000000","revision":1,"status":"final","topic":"","place":"inbox/bad.csv","reason":"inbox/bad.csv, row 2, direction: ''upp'' is not one of up, down","positions":[],"payload_base64":"","payload":"","truncated":false}');
INSERT INTO public.messages VALUES (3, 'prices', 'A/2025-06-03T00:00:00Z', 1, 0, '{"id":"A/2025-06-03T00:00:00Z","revision":1,"area":"A","start":"2025-06-03T00:00:00Z","direction":"short","up_mwh":"2.000000","down_mwh":"0.000000","price_short":"150.00","price_long":"150.00","day_ahead_price":"50.00","rules":"one-price","rules_version":"1+6d61b14d","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z"}');
INSERT INTO public.messages VALUES (4, 'prices', 'A/2025-06-03T01:00:00Z', 1, 0, '{"id":"A/2025-06-03T01:00:00Z","revision":1,"area":"A","start":"2025-06-03T01:00:00Z","direction":"balanced","up_mwh":"0.000000","down_mwh":"0.000000","price_short":"50.00","price_long":"50.00","day_ahead_price":"50.00","rules":"one-price","rules_version":"1+6d61b14d","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z"}');
INSERT INTO public.messages VALUES (5, 'prices', 'A/2025-06-03T02:00:00Z', 1, 0, '{"id":"A/2025-06-03T02:00:00Z","revision":1,"area":"A","start":"2025-06-03T02:00:00Z","direction":"balanced","up_mwh":"0.000000","down_mwh":"0.000000","price_short":"50.00","price_long":"50.00","day_ahead_price":"50.00","rules":"one-price","rules_version":"1+6d61b14d","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z"}');
INSERT INTO public.messages VALUES (6, 'prices', 'A/2025-06-03T03:00:00Z', 1, 0, '{"id":"A/2025-06-03T03:00:00Z","revision":1,"area":"A","start":"2025-06-03T03:00:00Z","direction":"balanced","up_mwh":"0.000000","down_mwh":"0.000000","price_short":"50.00","price_long":"50.00","day_ahead_price":"50.00","rules":"one-price","rules_version":"1+6d61b14d","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z"}');
INSERT INTO public.messages VALUES (7, 'prices', 'A/2025-06-03T04:00:00Z', 1, 0, '{"id":"A/2025-06-03T04:00:00Z","revision":1,"area":"A","start":"2025-06-03T04:00:00Z","direction":"balanced","up_mwh":"0.000000","down_mwh":"0.000000","price_short":"50.00","price_long":"50.00","day_ahead_price":"50.00","rules":"one-price","rules_version":"1+6d61b14d","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z"}');
INSERT INTO public.messages VALUES (8, 'settlements', 'A/2025-06-03T00:00:00Z/=birch/total', 1, 0, '{"id":"A/2025-06-03T00:00:00Z/=birch/total","revision":1,"area":"A","start":"2025-06-03T00:00:00Z","brp":"=birch","portfolio":"total","imbalance_mwh":"-1.000000","price":"150.00","amount":"-150.00","fees":"1.15","missing_meters":0,"estimated_meters":0,"production_mwh":"0.000000","consumption_mwh":"7.000000","scheduled_mwh":"6.000000","activated_mwh":"0.000000","rules":"one-price","rules_version":"1+6d61b14d","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z"}');
INSERT INTO public.messages VALUES (9, 'settlements', 'A/2025-06-03T00:00:00Z/alder/total', 1, 0, '{"id":"A/2025-06-03T00:00:00Z/alder/total","revision":1,"area":"A","start":"2025-06-03T00:00:00Z","brp":"alder","portfolio":"total","imbalance_mwh":"1.500000","price":"150.00","amount":"225.00","fees":"1.73","missing_meters":0,"estimated_meters":0,"production_mwh":"1.500000","consumption_mwh":"0.000000","scheduled_mwh":"0.000000","activated_mwh":"0.000000","rules":"one-price","rules_version":"1+6d61b14d","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z"}');
INSERT INTO public.messages VALUES (10, 'settlements', 'A/2025-06-03T01:00:00Z/=birch/total', 1, 0, '{"id":"A/2025-06-03T01:00:00Z/=birch/total","revision":1,"area":"A","start":"2025-06-03T01:00:00Z","brp":"=birch","portfolio":"total","imbalance_mwh":"-1.000000","price":"50.00","amount":"-50.00","fees":"1.15","missing_meters":0,"estimated_meters":0,"production_mwh":"0.000000","consumption_mwh":"7.000000","scheduled_mwh":"6.000000","activated_mwh":"0.000000","rules":"one-price","rules_version":"1+6d61b14d","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z"}');
INSERT INTO public.messages VALUES (11, 'settlements', 'A/2025-06-03T01:00:00Z/alder/total', 1, 0, '{"id":"A/2025-06-03T01:00:00Z/alder/total","revision":1,"area":"A","start":"2025-06-03T01:00:00Z","brp":"alder","portfolio":"total","imbalance_mwh":"2.500000","price":"50.00","amount":"125.00","fees":"2.88","missing_meters":0,"estimated_meters":0,"production_mwh":"2.500000","consumption_mwh":"0.000000","scheduled_mwh":"0.000000","activated_mwh":"0.000000","rules":"one-price","rules_version":"1+6d61b14d","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z"}');
INSERT INTO public.messages VALUES (12, 'settlements', 'A/2025-06-03T02:00:00Z/=birch/total', 1, 0, '{"id":"A/2025-06-03T02:00:00Z/=birch/total","revision":1,"area":"A","start":"2025-06-03T02:00:00Z","brp":"=birch","portfolio":"total","imbalance_mwh":"-1.000000","price":"50.00","amount":"-50.00","fees":"1.15","missing_meters":0,"estimated_meters":0,"production_mwh":"0.000000","consumption_mwh":"7.000000","scheduled_mwh":"6.000000","activated_mwh":"0.000000","rules":"one-price","rules_version":"1+6d61b14d","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z"}');
INSERT INTO public.messages VALUES (13, 'settlements', 'A/2025-06-03T02:00:00Z/alder/total', 1, 0, '{"id":"A/2025-06-03T02:00:00Z/alder/total","revision":1,"area":"A","start":"2025-06-03T02:00:00Z","brp":"alder","portfolio":"total","imbalance_mwh":"3.500000","price":"50.00","amount":"175.00","fees":"4.03","missing_meters":0,"estimated_meters":0,"production_mwh":"3.500000","consumption_mwh":"0.000000","scheduled_mwh":"0.000000","activated_mwh":"0.000000","rules":"one-price","rules_version":"1+6d61b14d","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z"}');
INSERT INTO public.messages VALUES (14, 'settlements', 'A/2025-06-03T03:00:00Z/=birch/total', 1, 0, '{"id":"A/2025-06-03T03:00:00Z/=birch/total","revision":1,"area":"A","start":"2025-06-03T03:00:00Z","brp":"=birch","portfolio":"total","imbalance_mwh":"-1.000000","price":"50.00","amount":"-50.00","fees":"1.15","missing_meters":0,"estimated_meters":0,"production_mwh":"0.000000","consumption_mwh":"7.000000","scheduled_mwh":"6.000000","activated_mwh":"0.000000","rules":"one-price","rules_version":"1+6d61b14d","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z"}');
INSERT INTO public.messages VALUES (15, 'settlements', 'A/2025-06-03T03:00:00Z/alder/total', 1, 0, '{"id":"A/2025-06-03T03:00:00Z/alder/total","revision":1,"area":"A","start":"2025-06-03T03:00:00Z","brp":"alder","portfolio":"total","imbalance_mwh":"4.500000","price":"50.00","amount":"225.00","fees":"5.18","missing_meters":0,"estimated_meters":0,"production_mwh":"4.500000","consumption_mwh":"0.000000","scheduled_mwh":"0.000000","activated_mwh":"0.000000","rules":"one-price","rules_version":"1+6d61b14d","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z"}');
INSERT INTO public.messages VALUES (16, 'settlements', 'A/2025-06-03T04:00:00Z/=birch/total', 1, 0, '{"id":"A/2025-06-03T04:00:00Z/=birch/total","revision":1,"area":"A","start":"2025-06-03T04:00:00Z","brp":"=birch","portfolio":"total","imbalance_mwh":"-1.000000","price":"50.00","amount":"-50.00","fees":"1.15","missing_meters":0,"estimated_meters":0,"production_mwh":"0.000000","consumption_mwh":"7.000000","scheduled_mwh":"6.000000","activated_mwh":"0.000000","rules":"one-price","rules_version":"1+6d61b14d","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z"}');
INSERT INTO public.messages VALUES (17, 'settlements', 'A/2025-06-03T04:00:00Z/alder/total', 1, 0, '{"id":"A/2025-06-03T04:00:00Z/alder/total","revision":1,"area":"A","start":"2025-06-03T04:00:00Z","brp":"alder","portfolio":"total","imbalance_mwh":"0.000000","price":"50.00","amount":"0.00","fees":"0.00","missing_meters":1,"estimated_meters":0,"production_mwh":"0.000000","consumption_mwh":"0.000000","scheduled_mwh":"0.000000","activated_mwh":"0.000000","rules":"one-price","rules_version":"1+6d61b14d","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z"}');
INSERT INTO public.messages VALUES (18, 'remunerations', 'A/2025-06-03T00:00:00Z/pine', 1, 0, '{"id":"A/2025-06-03T00:00:00Z/pine","revision":1,"area":"A","start":"2025-06-03T00:00:00Z","bsp":"pine","up_mwh":"2.000000","down_mwh":"0.000000","amount":"300.00","rules":"one-price","rules_version":"1+6d61b14d","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z"}');
INSERT INTO public.messages VALUES (19, 'account', 'A/2025-06-03T00:00:00Z', 1, 0, '{"id":"A/2025-06-03T00:00:00Z","revision":1,"area":"A","start":"2025-06-03T00:00:00Z","imbalance_income":"-75.00","activation_cost":"300.00","fee_income":"2.88","capacity_cost":"0.00","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","balance":"-372.12"}');
INSERT INTO public.messages VALUES (20, 'account', 'A/2025-06-03T01:00:00Z', 1, 0, '{"id":"A/2025-06-03T01:00:00Z","revision":1,"area":"A","start":"2025-06-03T01:00:00Z","imbalance_income":"-75.00","activation_cost":"0.00","fee_income":"4.03","capacity_cost":"0.00","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","balance":"-443.09"}');
INSERT INTO public.messages VALUES (21, 'account', 'A/2025-06-03T02:00:00Z', 1, 0, '{"id":"A/2025-06-03T02:00:00Z","revision":1,"area":"A","start":"2025-06-03T02:00:00Z","imbalance_income":"-125.00","activation_cost":"0.00","fee_income":"5.18","capacity_cost":"0.00","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","balance":"-562.91"}');
INSERT INTO public.messages VALUES (22, 'account', 'A/2025-06-03T03:00:00Z', 1, 0, '{"id":"A/2025-06-03T03:00:00Z","revision":1,"area":"A","start":"2025-06-03T03:00:00Z","imbalance_income":"-175.00","activation_cost":"0.00","fee_income":"6.33","capacity_cost":"0.00","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","balance":"-731.58"}');
INSERT INTO public.messages VALUES (23, 'account', 'A/2025-06-03T04:00:00Z', 1, 0, '{"id":"A/2025-06-03T04:00:00Z","revision":1,"area":"A","start":"2025-06-03T04:00:00Z","imbalance_income":"50.00","activation_cost":"0.00","fee_income":"1.15","capacity_cost":"0.00","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","balance":"-680.43"}');
INSERT INTO public.messages VALUES (24, 'shadows', 'two-price/prices/A/2025-06-03T00:00:00Z', 1, 0, '{"id":"two-price/prices/A/2025-06-03T00:00:00Z","revision":1,"area":"A","start":"2025-06-03T00:00:00Z","direction":"short","up_mwh":"2.000000","down_mwh":"0.000000","price_short":"150.00","price_long":"50.00","day_ahead_price":"50.00","rules":"two-price","rules_version":"1+868e72d4","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","shadow":"two-price","record":"prices"}');
INSERT INTO public.messages VALUES (25, 'shadows', 'two-price/prices/A/2025-06-03T01:00:00Z', 1, 0, '{"id":"two-price/prices/A/2025-06-03T01:00:00Z","revision":1,"area":"A","start":"2025-06-03T01:00:00Z","direction":"balanced","up_mwh":"0.000000","down_mwh":"0.000000","price_short":"50.00","price_long":"50.00","day_ahead_price":"50.00","rules":"two-price","rules_version":"1+868e72d4","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","shadow":"two-price","record":"prices"}');
INSERT INTO public.messages VALUES (26, 'shadows', 'two-price/prices/A/2025-06-03T02:00:00Z', 1, 0, '{"id":"two-price/prices/A/2025-06-03T02:00:00Z","revision":1,"area":"A","start":"2025-06-03T02:00:00Z","direction":"balanced","up_mwh":"0.000000","down_mwh":"0.000000","price_short":"50.00","price_long":"50.00","day_ahead_price":"50.00","rules":"two-price","rules_version":"1+868e72d4","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","shadow":"two-price","record":"prices"}');
INSERT INTO public.messages VALUES (27, 'shadows', 'two-price/prices/A/2025-06-03T03:00:00Z', 1, 0, '{"id":"two-price/prices/A/2025-06-03T03:00:00Z","revision":1,"area":"A","start":"2025-06-03T03:00:00Z","direction":"balanced","up_mwh":"0.000000","down_mwh":"0.000000","price_short":"50.00","price_long":"50.00","day_ahead_price":"50.00","rules":"two-price","rules_version":"1+868e72d4","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","shadow":"two-price","record":"prices"}');
INSERT INTO public.messages VALUES (28, 'shadows', 'two-price/prices/A/2025-06-03T04:00:00Z', 1, 0, '{"id":"two-price/prices/A/2025-06-03T04:00:00Z","revision":1,"area":"A","start":"2025-06-03T04:00:00Z","direction":"balanced","up_mwh":"0.000000","down_mwh":"0.000000","price_short":"50.00","price_long":"50.00","day_ahead_price":"50.00","rules":"two-price","rules_version":"1+868e72d4","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","shadow":"two-price","record":"prices"}');
INSERT INTO public.messages VALUES (29, 'shadows', 'two-price/settlements/A/2025-06-03T00:00:00Z/=birch/total', 1, 0, '{"id":"two-price/settlements/A/2025-06-03T00:00:00Z/=birch/total","revision":1,"area":"A","start":"2025-06-03T00:00:00Z","brp":"=birch","portfolio":"total","imbalance_mwh":"-1.000000","price":"150.00","amount":"-150.00","fees":"0.00","missing_meters":0,"estimated_meters":0,"production_mwh":"0.000000","consumption_mwh":"7.000000","scheduled_mwh":"6.000000","activated_mwh":"0.000000","rules":"two-price","rules_version":"1+868e72d4","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","shadow":"two-price","record":"settlements"}');
INSERT INTO public.messages VALUES (30, 'shadows', 'two-price/settlements/A/2025-06-03T00:00:00Z/alder/total', 1, 0, '{"id":"two-price/settlements/A/2025-06-03T00:00:00Z/alder/total","revision":1,"area":"A","start":"2025-06-03T00:00:00Z","brp":"alder","portfolio":"total","imbalance_mwh":"1.500000","price":"50.00","amount":"75.00","fees":"0.00","missing_meters":0,"estimated_meters":0,"production_mwh":"1.500000","consumption_mwh":"0.000000","scheduled_mwh":"0.000000","activated_mwh":"0.000000","rules":"two-price","rules_version":"1+868e72d4","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","shadow":"two-price","record":"settlements"}');
INSERT INTO public.messages VALUES (31, 'shadows', 'two-price/settlements/A/2025-06-03T01:00:00Z/=birch/total', 1, 0, '{"id":"two-price/settlements/A/2025-06-03T01:00:00Z/=birch/total","revision":1,"area":"A","start":"2025-06-03T01:00:00Z","brp":"=birch","portfolio":"total","imbalance_mwh":"-1.000000","price":"50.00","amount":"-50.00","fees":"0.00","missing_meters":0,"estimated_meters":0,"production_mwh":"0.000000","consumption_mwh":"7.000000","scheduled_mwh":"6.000000","activated_mwh":"0.000000","rules":"two-price","rules_version":"1+868e72d4","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","shadow":"two-price","record":"settlements"}');
INSERT INTO public.messages VALUES (32, 'shadows', 'two-price/settlements/A/2025-06-03T01:00:00Z/alder/total', 1, 0, '{"id":"two-price/settlements/A/2025-06-03T01:00:00Z/alder/total","revision":1,"area":"A","start":"2025-06-03T01:00:00Z","brp":"alder","portfolio":"total","imbalance_mwh":"2.500000","price":"50.00","amount":"125.00","fees":"0.00","missing_meters":0,"estimated_meters":0,"production_mwh":"2.500000","consumption_mwh":"0.000000","scheduled_mwh":"0.000000","activated_mwh":"0.000000","rules":"two-price","rules_version":"1+868e72d4","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","shadow":"two-price","record":"settlements"}');
INSERT INTO public.messages VALUES (33, 'shadows', 'two-price/settlements/A/2025-06-03T02:00:00Z/=birch/total', 1, 0, '{"id":"two-price/settlements/A/2025-06-03T02:00:00Z/=birch/total","revision":1,"area":"A","start":"2025-06-03T02:00:00Z","brp":"=birch","portfolio":"total","imbalance_mwh":"-1.000000","price":"50.00","amount":"-50.00","fees":"0.00","missing_meters":0,"estimated_meters":0,"production_mwh":"0.000000","consumption_mwh":"7.000000","scheduled_mwh":"6.000000","activated_mwh":"0.000000","rules":"two-price","rules_version":"1+868e72d4","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","shadow":"two-price","record":"settlements"}');
INSERT INTO public.messages VALUES (34, 'shadows', 'two-price/settlements/A/2025-06-03T02:00:00Z/alder/total', 1, 0, '{"id":"two-price/settlements/A/2025-06-03T02:00:00Z/alder/total","revision":1,"area":"A","start":"2025-06-03T02:00:00Z","brp":"alder","portfolio":"total","imbalance_mwh":"3.500000","price":"50.00","amount":"175.00","fees":"0.00","missing_meters":0,"estimated_meters":0,"production_mwh":"3.500000","consumption_mwh":"0.000000","scheduled_mwh":"0.000000","activated_mwh":"0.000000","rules":"two-price","rules_version":"1+868e72d4","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","shadow":"two-price","record":"settlements"}');
INSERT INTO public.messages VALUES (35, 'shadows', 'two-price/settlements/A/2025-06-03T03:00:00Z/=birch/total', 1, 0, '{"id":"two-price/settlements/A/2025-06-03T03:00:00Z/=birch/total","revision":1,"area":"A","start":"2025-06-03T03:00:00Z","brp":"=birch","portfolio":"total","imbalance_mwh":"-1.000000","price":"50.00","amount":"-50.00","fees":"0.00","missing_meters":0,"estimated_meters":0,"production_mwh":"0.000000","consumption_mwh":"7.000000","scheduled_mwh":"6.000000","activated_mwh":"0.000000","rules":"two-price","rules_version":"1+868e72d4","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","shadow":"two-price","record":"settlements"}');
INSERT INTO public.messages VALUES (36, 'shadows', 'two-price/settlements/A/2025-06-03T03:00:00Z/alder/total', 1, 0, '{"id":"two-price/settlements/A/2025-06-03T03:00:00Z/alder/total","revision":1,"area":"A","start":"2025-06-03T03:00:00Z","brp":"alder","portfolio":"total","imbalance_mwh":"4.500000","price":"50.00","amount":"225.00","fees":"0.00","missing_meters":0,"estimated_meters":0,"production_mwh":"4.500000","consumption_mwh":"0.000000","scheduled_mwh":"0.000000","activated_mwh":"0.000000","rules":"two-price","rules_version":"1+868e72d4","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","shadow":"two-price","record":"settlements"}');
INSERT INTO public.messages VALUES (37, 'shadows', 'two-price/settlements/A/2025-06-03T04:00:00Z/=birch/total', 1, 0, '{"id":"two-price/settlements/A/2025-06-03T04:00:00Z/=birch/total","revision":1,"area":"A","start":"2025-06-03T04:00:00Z","brp":"=birch","portfolio":"total","imbalance_mwh":"-1.000000","price":"50.00","amount":"-50.00","fees":"0.00","missing_meters":0,"estimated_meters":0,"production_mwh":"0.000000","consumption_mwh":"7.000000","scheduled_mwh":"6.000000","activated_mwh":"0.000000","rules":"two-price","rules_version":"1+868e72d4","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","shadow":"two-price","record":"settlements"}');
INSERT INTO public.messages VALUES (38, 'shadows', 'two-price/settlements/A/2025-06-03T04:00:00Z/alder/total', 1, 0, '{"id":"two-price/settlements/A/2025-06-03T04:00:00Z/alder/total","revision":1,"area":"A","start":"2025-06-03T04:00:00Z","brp":"alder","portfolio":"total","imbalance_mwh":"0.000000","price":"50.00","amount":"0.00","fees":"0.00","missing_meters":1,"estimated_meters":0,"production_mwh":"0.000000","consumption_mwh":"0.000000","scheduled_mwh":"0.000000","activated_mwh":"0.000000","rules":"two-price","rules_version":"1+868e72d4","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","shadow":"two-price","record":"settlements"}');
INSERT INTO public.messages VALUES (39, 'shadows', 'two-price/remunerations/A/2025-06-03T00:00:00Z/pine', 1, 0, '{"id":"two-price/remunerations/A/2025-06-03T00:00:00Z/pine","revision":1,"area":"A","start":"2025-06-03T00:00:00Z","bsp":"pine","up_mwh":"2.000000","down_mwh":"0.000000","amount":"300.00","rules":"two-price","rules_version":"1+868e72d4","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","shadow":"two-price","record":"remunerations"}');
INSERT INTO public.messages VALUES (40, 'shadows', 'two-price/account/A/2025-06-03T00:00:00Z', 1, 0, '{"id":"two-price/account/A/2025-06-03T00:00:00Z","revision":1,"area":"A","start":"2025-06-03T00:00:00Z","imbalance_income":"75.00","activation_cost":"300.00","fee_income":"0.00","capacity_cost":"0.00","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","shadow":"two-price","record":"account"}');
INSERT INTO public.messages VALUES (41, 'shadows', 'two-price/account/A/2025-06-03T01:00:00Z', 1, 0, '{"id":"two-price/account/A/2025-06-03T01:00:00Z","revision":1,"area":"A","start":"2025-06-03T01:00:00Z","imbalance_income":"-75.00","activation_cost":"0.00","fee_income":"0.00","capacity_cost":"0.00","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","shadow":"two-price","record":"account"}');
INSERT INTO public.messages VALUES (42, 'shadows', 'two-price/account/A/2025-06-03T02:00:00Z', 1, 0, '{"id":"two-price/account/A/2025-06-03T02:00:00Z","revision":1,"area":"A","start":"2025-06-03T02:00:00Z","imbalance_income":"-125.00","activation_cost":"0.00","fee_income":"0.00","capacity_cost":"0.00","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","shadow":"two-price","record":"account"}');
INSERT INTO public.messages VALUES (43, 'shadows', 'two-price/account/A/2025-06-03T03:00:00Z', 1, 0, '{"id":"two-price/account/A/2025-06-03T03:00:00Z","revision":1,"area":"A","start":"2025-06-03T03:00:00Z","imbalance_income":"-175.00","activation_cost":"0.00","fee_income":"0.00","capacity_cost":"0.00","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","shadow":"two-price","record":"account"}');
INSERT INTO public.messages VALUES (44, 'shadows', 'two-price/account/A/2025-06-03T04:00:00Z', 1, 0, '{"id":"two-price/account/A/2025-06-03T04:00:00Z","revision":1,"area":"A","start":"2025-06-03T04:00:00Z","imbalance_income":"50.00","activation_cost":"0.00","fee_income":"0.00","capacity_cost":"0.00","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:16Z","shadow":"two-price","record":"account"}');
INSERT INTO public.messages VALUES (45, 'journal', 'estimates/A/4ce69c21e3ab46eba84f64a460adb521', 1, 0, '{"id":"estimates/A/4ce69c21e3ab46eba84f64a460adb521","revision":1,"status":"final","type":"estimates","readings":[{"meter":"m1","start":"2025-06-03T04:00:00Z","minutes":60,"wh":[9000000]}]}');
INSERT INTO public.messages VALUES (46, 'settlements', 'A/2025-06-03T04:00:00Z/alder/total', 2, 0, '{"id":"A/2025-06-03T04:00:00Z/alder/total","revision":2,"area":"A","start":"2025-06-03T04:00:00Z","brp":"alder","portfolio":"total","imbalance_mwh":"9.000000","price":"50.00","amount":"450.00","fees":"10.35","missing_meters":0,"estimated_meters":1,"production_mwh":"9.000000","consumption_mwh":"0.000000","scheduled_mwh":"0.000000","activated_mwh":"0.000000","rules":"one-price","rules_version":"1+6d61b14d","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:22Z"}');
INSERT INTO public.messages VALUES (47, 'account', 'A/2025-06-03T04:00:00Z', 2, 0, '{"id":"A/2025-06-03T04:00:00Z","revision":2,"area":"A","start":"2025-06-03T04:00:00Z","imbalance_income":"-400.00","activation_cost":"0.00","fee_income":"11.50","capacity_cost":"0.00","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:22Z","balance":"-1120.08"}');
INSERT INTO public.messages VALUES (48, 'shadows', 'two-price/settlements/A/2025-06-03T04:00:00Z/alder/total', 2, 0, '{"id":"two-price/settlements/A/2025-06-03T04:00:00Z/alder/total","revision":2,"area":"A","start":"2025-06-03T04:00:00Z","brp":"alder","portfolio":"total","imbalance_mwh":"9.000000","price":"50.00","amount":"450.00","fees":"0.00","missing_meters":0,"estimated_meters":1,"production_mwh":"9.000000","consumption_mwh":"0.000000","scheduled_mwh":"0.000000","activated_mwh":"0.000000","rules":"two-price","rules_version":"1+868e72d4","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:22Z","shadow":"two-price","record":"settlements"}');
INSERT INTO public.messages VALUES (49, 'shadows', 'two-price/account/A/2025-06-03T04:00:00Z', 2, 0, '{"id":"two-price/account/A/2025-06-03T04:00:00Z","revision":2,"area":"A","start":"2025-06-03T04:00:00Z","imbalance_income":"-400.00","activation_cost":"0.00","fee_income":"0.00","capacity_cost":"0.00","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:22Z","shadow":"two-price","record":"account"}');
INSERT INTO public.messages VALUES (50, 'prices', 'A/2025-06-03T00:00:00Z', 2, 0, '{"id":"A/2025-06-03T00:00:00Z","revision":2,"area":"A","start":"2025-06-03T00:00:00Z","direction":"short","up_mwh":"2.000000","down_mwh":"0.000000","price_short":"150.00","price_long":"150.00","day_ahead_price":"50.00","rules":"one-price","rules_version":"1+6d61b14d","status":"final","withdrawn":false,"run":1,"currency":"EUR","revised_at":"2026-12-24T14:37:23Z"}');
INSERT INTO public.messages VALUES (51, 'prices', 'A/2025-06-03T01:00:00Z', 2, 0, '{"id":"A/2025-06-03T01:00:00Z","revision":2,"area":"A","start":"2025-06-03T01:00:00Z","direction":"balanced","up_mwh":"0.000000","down_mwh":"0.000000","price_short":"50.00","price_long":"50.00","day_ahead_price":"50.00","rules":"one-price","rules_version":"1+6d61b14d","status":"final","withdrawn":false,"run":1,"currency":"EUR","revised_at":"2026-12-24T14:37:23Z"}');
INSERT INTO public.messages VALUES (52, 'prices', 'A/2025-06-03T02:00:00Z', 2, 0, '{"id":"A/2025-06-03T02:00:00Z","revision":2,"area":"A","start":"2025-06-03T02:00:00Z","direction":"balanced","up_mwh":"0.000000","down_mwh":"0.000000","price_short":"50.00","price_long":"50.00","day_ahead_price":"50.00","rules":"one-price","rules_version":"1+6d61b14d","status":"final","withdrawn":false,"run":1,"currency":"EUR","revised_at":"2026-12-24T14:37:23Z"}');
INSERT INTO public.messages VALUES (53, 'prices', 'A/2025-06-03T03:00:00Z', 2, 0, '{"id":"A/2025-06-03T03:00:00Z","revision":2,"area":"A","start":"2025-06-03T03:00:00Z","direction":"balanced","up_mwh":"0.000000","down_mwh":"0.000000","price_short":"50.00","price_long":"50.00","day_ahead_price":"50.00","rules":"one-price","rules_version":"1+6d61b14d","status":"final","withdrawn":false,"run":1,"currency":"EUR","revised_at":"2026-12-24T14:37:23Z"}');
INSERT INTO public.messages VALUES (54, 'prices', 'A/2025-06-03T04:00:00Z', 2, 0, '{"id":"A/2025-06-03T04:00:00Z","revision":2,"area":"A","start":"2025-06-03T04:00:00Z","direction":"balanced","up_mwh":"0.000000","down_mwh":"0.000000","price_short":"50.00","price_long":"50.00","day_ahead_price":"50.00","rules":"one-price","rules_version":"1+6d61b14d","status":"final","withdrawn":false,"run":1,"currency":"EUR","revised_at":"2026-12-24T14:37:23Z"}');
INSERT INTO public.messages VALUES (55, 'settlements', 'A/2025-06-03T00:00:00Z/=birch/total', 2, 0, '{"id":"A/2025-06-03T00:00:00Z/=birch/total","revision":2,"area":"A","start":"2025-06-03T00:00:00Z","brp":"=birch","portfolio":"total","imbalance_mwh":"-1.000000","price":"150.00","amount":"-150.00","fees":"1.15","missing_meters":0,"estimated_meters":0,"production_mwh":"0.000000","consumption_mwh":"7.000000","scheduled_mwh":"6.000000","activated_mwh":"0.000000","rules":"one-price","rules_version":"1+6d61b14d","status":"final","withdrawn":false,"run":1,"currency":"EUR","revised_at":"2026-12-24T14:37:23Z"}');
INSERT INTO public.messages VALUES (56, 'settlements', 'A/2025-06-03T00:00:00Z/alder/total', 2, 0, '{"id":"A/2025-06-03T00:00:00Z/alder/total","revision":2,"area":"A","start":"2025-06-03T00:00:00Z","brp":"alder","portfolio":"total","imbalance_mwh":"1.500000","price":"150.00","amount":"225.00","fees":"1.73","missing_meters":0,"estimated_meters":0,"production_mwh":"1.500000","consumption_mwh":"0.000000","scheduled_mwh":"0.000000","activated_mwh":"0.000000","rules":"one-price","rules_version":"1+6d61b14d","status":"final","withdrawn":false,"run":1,"currency":"EUR","revised_at":"2026-12-24T14:37:23Z"}');
INSERT INTO public.messages VALUES (57, 'settlements', 'A/2025-06-03T01:00:00Z/=birch/total', 2, 0, '{"id":"A/2025-06-03T01:00:00Z/=birch/total","revision":2,"area":"A","start":"2025-06-03T01:00:00Z","brp":"=birch","portfolio":"total","imbalance_mwh":"-1.000000","price":"50.00","amount":"-50.00","fees":"1.15","missing_meters":0,"estimated_meters":0,"production_mwh":"0.000000","consumption_mwh":"7.000000","scheduled_mwh":"6.000000","activated_mwh":"0.000000","rules":"one-price","rules_version":"1+6d61b14d","status":"final","withdrawn":false,"run":1,"currency":"EUR","revised_at":"2026-12-24T14:37:23Z"}');
INSERT INTO public.messages VALUES (58, 'settlements', 'A/2025-06-03T01:00:00Z/alder/total', 2, 0, '{"id":"A/2025-06-03T01:00:00Z/alder/total","revision":2,"area":"A","start":"2025-06-03T01:00:00Z","brp":"alder","portfolio":"total","imbalance_mwh":"2.500000","price":"50.00","amount":"125.00","fees":"2.88","missing_meters":0,"estimated_meters":0,"production_mwh":"2.500000","consumption_mwh":"0.000000","scheduled_mwh":"0.000000","activated_mwh":"0.000000","rules":"one-price","rules_version":"1+6d61b14d","status":"final","withdrawn":false,"run":1,"currency":"EUR","revised_at":"2026-12-24T14:37:23Z"}');
INSERT INTO public.messages VALUES (59, 'settlements', 'A/2025-06-03T02:00:00Z/=birch/total', 2, 0, '{"id":"A/2025-06-03T02:00:00Z/=birch/total","revision":2,"area":"A","start":"2025-06-03T02:00:00Z","brp":"=birch","portfolio":"total","imbalance_mwh":"-1.000000","price":"50.00","amount":"-50.00","fees":"1.15","missing_meters":0,"estimated_meters":0,"production_mwh":"0.000000","consumption_mwh":"7.000000","scheduled_mwh":"6.000000","activated_mwh":"0.000000","rules":"one-price","rules_version":"1+6d61b14d","status":"final","withdrawn":false,"run":1,"currency":"EUR","revised_at":"2026-12-24T14:37:23Z"}');
INSERT INTO public.messages VALUES (60, 'settlements', 'A/2025-06-03T02:00:00Z/alder/total', 2, 0, '{"id":"A/2025-06-03T02:00:00Z/alder/total","revision":2,"area":"A","start":"2025-06-03T02:00:00Z","brp":"alder","portfolio":"total","imbalance_mwh":"3.500000","price":"50.00","amount":"175.00","fees":"4.03","missing_meters":0,"estimated_meters":0,"production_mwh":"3.500000","consumption_mwh":"0.000000","scheduled_mwh":"0.000000","activated_mwh":"0.000000","rules":"one-price","rules_version":"1+6d61b14d","status":"final","withdrawn":false,"run":1,"currency":"EUR","revised_at":"2026-12-24T14:37:23Z"}');
INSERT INTO public.messages VALUES (61, 'settlements', 'A/2025-06-03T03:00:00Z/=birch/total', 2, 0, '{"id":"A/2025-06-03T03:00:00Z/=birch/total","revision":2,"area":"A","start":"2025-06-03T03:00:00Z","brp":"=birch","portfolio":"total","imbalance_mwh":"-1.000000","price":"50.00","amount":"-50.00","fees":"1.15","missing_meters":0,"estimated_meters":0,"production_mwh":"0.000000","consumption_mwh":"7.000000","scheduled_mwh":"6.000000","activated_mwh":"0.000000","rules":"one-price","rules_version":"1+6d61b14d","status":"final","withdrawn":false,"run":1,"currency":"EUR","revised_at":"2026-12-24T14:37:23Z"}');
INSERT INTO public.messages VALUES (62, 'settlements', 'A/2025-06-03T03:00:00Z/alder/total', 2, 0, '{"id":"A/2025-06-03T03:00:00Z/alder/total","revision":2,"area":"A","start":"2025-06-03T03:00:00Z","brp":"alder","portfolio":"total","imbalance_mwh":"4.500000","price":"50.00","amount":"225.00","fees":"5.18","missing_meters":0,"estimated_meters":0,"production_mwh":"4.500000","consumption_mwh":"0.000000","scheduled_mwh":"0.000000","activated_mwh":"0.000000","rules":"one-price","rules_version":"1+6d61b14d","status":"final","withdrawn":false,"run":1,"currency":"EUR","revised_at":"2026-12-24T14:37:23Z"}');
INSERT INTO public.messages VALUES (63, 'settlements', 'A/2025-06-03T04:00:00Z/=birch/total', 2, 0, '{"id":"A/2025-06-03T04:00:00Z/=birch/total","revision":2,"area":"A","start":"2025-06-03T04:00:00Z","brp":"=birch","portfolio":"total","imbalance_mwh":"-1.000000","price":"50.00","amount":"-50.00","fees":"1.15","missing_meters":0,"estimated_meters":0,"production_mwh":"0.000000","consumption_mwh":"7.000000","scheduled_mwh":"6.000000","activated_mwh":"0.000000","rules":"one-price","rules_version":"1+6d61b14d","status":"final","withdrawn":false,"run":1,"currency":"EUR","revised_at":"2026-12-24T14:37:23Z"}');
INSERT INTO public.messages VALUES (64, 'settlements', 'A/2025-06-03T04:00:00Z/alder/total', 3, 0, '{"id":"A/2025-06-03T04:00:00Z/alder/total","revision":3,"area":"A","start":"2025-06-03T04:00:00Z","brp":"alder","portfolio":"total","imbalance_mwh":"9.000000","price":"50.00","amount":"450.00","fees":"10.35","missing_meters":0,"estimated_meters":1,"production_mwh":"9.000000","consumption_mwh":"0.000000","scheduled_mwh":"0.000000","activated_mwh":"0.000000","rules":"one-price","rules_version":"1+6d61b14d","status":"final","withdrawn":false,"run":1,"currency":"EUR","revised_at":"2026-12-24T14:37:23Z"}');
INSERT INTO public.messages VALUES (65, 'remunerations', 'A/2025-06-03T00:00:00Z/pine', 2, 0, '{"id":"A/2025-06-03T00:00:00Z/pine","revision":2,"area":"A","start":"2025-06-03T00:00:00Z","bsp":"pine","up_mwh":"2.000000","down_mwh":"0.000000","amount":"300.00","rules":"one-price","rules_version":"1+6d61b14d","status":"final","withdrawn":false,"run":1,"currency":"EUR","revised_at":"2026-12-24T14:37:23Z"}');
INSERT INTO public.messages VALUES (66, 'account', 'A/2025-06-03T00:00:00Z', 2, 0, '{"id":"A/2025-06-03T00:00:00Z","revision":2,"area":"A","start":"2025-06-03T00:00:00Z","imbalance_income":"-75.00","activation_cost":"300.00","fee_income":"2.88","capacity_cost":"0.00","status":"final","withdrawn":false,"run":1,"currency":"EUR","revised_at":"2026-12-24T14:37:23Z","balance":"-1120.08"}');
INSERT INTO public.messages VALUES (67, 'account', 'A/2025-06-03T01:00:00Z', 2, 0, '{"id":"A/2025-06-03T01:00:00Z","revision":2,"area":"A","start":"2025-06-03T01:00:00Z","imbalance_income":"-75.00","activation_cost":"0.00","fee_income":"4.03","capacity_cost":"0.00","status":"final","withdrawn":false,"run":1,"currency":"EUR","revised_at":"2026-12-24T14:37:23Z","balance":"-1120.08"}');
INSERT INTO public.messages VALUES (68, 'account', 'A/2025-06-03T02:00:00Z', 2, 0, '{"id":"A/2025-06-03T02:00:00Z","revision":2,"area":"A","start":"2025-06-03T02:00:00Z","imbalance_income":"-125.00","activation_cost":"0.00","fee_income":"5.18","capacity_cost":"0.00","status":"final","withdrawn":false,"run":1,"currency":"EUR","revised_at":"2026-12-24T14:37:23Z","balance":"-1120.08"}');
INSERT INTO public.messages VALUES (69, 'account', 'A/2025-06-03T03:00:00Z', 2, 0, '{"id":"A/2025-06-03T03:00:00Z","revision":2,"area":"A","start":"2025-06-03T03:00:00Z","imbalance_income":"-175.00","activation_cost":"0.00","fee_income":"6.33","capacity_cost":"0.00","status":"final","withdrawn":false,"run":1,"currency":"EUR","revised_at":"2026-12-24T14:37:23Z","balance":"-1120.08"}');
INSERT INTO public.messages VALUES (70, 'account', 'A/2025-06-03T04:00:00Z', 3, 0, '{"id":"A/2025-06-03T04:00:00Z","revision":3,"area":"A","start":"2025-06-03T04:00:00Z","imbalance_income":"-400.00","activation_cost":"0.00","fee_income":"11.50","capacity_cost":"0.00","status":"final","withdrawn":false,"run":1,"currency":"EUR","revised_at":"2026-12-24T14:37:23Z","balance":"-1120.08"}');
INSERT INTO public.messages VALUES (71, 'journal', 'close/A/000001', 1, 0, '{"id":"close/A/000001","revision":1,"status":"final","type":"close","at":"2026-12-24T14:37:23Z","area":"A","run":1,"start":"2025-06-03T00:00:00Z","end":"2025-06-03T05:00:00Z","forced_despite":[],"clearings":[],"monthly_fees":[{"brp":"=birch","month":"2025-06","amount":"30.00"},{"brp":"alder","month":"2025-06","amount":"30.00"}]}');
INSERT INTO public.messages VALUES (72, 'journal', 'invoice/A/000000001', 1, 0, '{"id":"invoice/A/000000001","revision":1,"status":"final","type":"invoice","at":"2026-12-24T14:37:25Z","area":"A","number":1,"run":1,"start":"2025-06-03T00:00:00Z","end":"2025-06-03T05:00:00Z","timezone":"Europe/Copenhagen","currency":"EUR","role":"brp","party":"=birch","lines":[{"date":"2025-06-03","item":"fees","correction":false,"mwh":"0.000000","amount":"5.75"},{"date":"2025-06-03","item":"imbalance","correction":false,"mwh":"-5.000000","amount":"350.00"},{"date":"2025-06","item":"monthly_fee","correction":false,"mwh":"0.000000","amount":"30.00"}],"total":"385.75"}');
INSERT INTO public.messages VALUES (73, 'journal', 'invoice/A/000000002', 1, 0, '{"id":"invoice/A/000000002","revision":1,"status":"final","type":"invoice","at":"2026-12-24T14:37:25Z","area":"A","number":2,"run":1,"start":"2025-06-03T00:00:00Z","end":"2025-06-03T05:00:00Z","timezone":"Europe/Copenhagen","currency":"EUR","role":"brp","party":"alder","lines":[{"date":"2025-06-03","item":"fees","correction":false,"mwh":"0.000000","amount":"24.17"},{"date":"2025-06-03","item":"imbalance","correction":false,"mwh":"21.000000","amount":"-1200.00"},{"date":"2025-06","item":"monthly_fee","correction":false,"mwh":"0.000000","amount":"30.00"}],"total":"-1145.83"}');
INSERT INTO public.messages VALUES (75, 'journal', 'rejection/651c9b61e86e0d591941', 1, 0, '{"id":"rejection/651c9b61e86e0d591941","revision":1,"status":"final","type":"rejection","rejection":"651c9b61e86e0d591941","place":"inbox/rival.csv, row 2","positions":[]}');
INSERT INTO public.messages VALUES (74, 'journal', 'invoice/A/000000003', 1, 0, '{"id":"invoice/A/000000003","revision":1,"status":"final","type":"invoice","at":"2026-12-24T14:37:25Z","area":"A","number":3,"run":1,"start":"2025-06-03T00:00:00Z","end":"2025-06-03T05:00:00Z","timezone":"Europe/Copenhagen","currency":"EUR","role":"bsp","party":"pine","lines":[{"date":"2025-06-03","item":"activation","correction":false,"mwh":"2.000000","amount":"-300.00"}],"total":"-300.00"}');
INSERT INTO public.messages VALUES (76, 'rejected', '651c9b61e86e0d591941', 1, 0, '{"id":"651c9b61e86e0d591941","revision":1,"status":"final","topic":"schedules","place":"inbox/rival.csv, row 2","reason":"conflict: version 1 already has another value at 2025-06-03T03:00:00Z, which stands; send a correction with a higher version","positions":[],"payload_base64":"eyJhcmVhIjoiQSIsImJycCI6Ij1iaXJjaCIsImtpbmQiOiJ0cmFkZSIsInN0YXJ0IjoiMjAyNS0wNi0wM1QwMzowMDowMFoiLCJtaW51dGVzIjo2MCwibXdoIjoiMSJ9","payload":"{\"area\":\"A\",\"brp\":\"=birch\",\"kind\":\"trade\",\"start\":\"2025-06-03T03:00:00Z\",\"minutes\":60,\"mwh\":\"1\"}","truncated":false}');
INSERT INTO public.messages VALUES (77, 'settlements', 'A/2025-06-03T00:00:00Z/alder/total', 3, 0, '{"id":"A/2025-06-03T00:00:00Z/alder/total","revision":3,"area":"A","start":"2025-06-03T00:00:00Z","brp":"alder","portfolio":"total","imbalance_mwh":"3.000000","price":"150.00","amount":"450.00","fees":"3.45","missing_meters":0,"estimated_meters":0,"production_mwh":"3.000000","consumption_mwh":"0.000000","scheduled_mwh":"0.000000","activated_mwh":"0.000000","rules":"one-price","rules_version":"1+6d61b14d","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:27Z"}');
INSERT INTO public.messages VALUES (78, 'account', 'A/2025-06-03T00:00:00Z', 3, 0, '{"id":"A/2025-06-03T00:00:00Z","revision":3,"area":"A","start":"2025-06-03T00:00:00Z","imbalance_income":"-300.00","activation_cost":"300.00","fee_income":"4.60","capacity_cost":"0.00","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:27Z","balance":"-1343.36"}');
INSERT INTO public.messages VALUES (79, 'shadows', 'two-price/settlements/A/2025-06-03T00:00:00Z/alder/total', 2, 0, '{"id":"two-price/settlements/A/2025-06-03T00:00:00Z/alder/total","revision":2,"area":"A","start":"2025-06-03T00:00:00Z","brp":"alder","portfolio":"total","imbalance_mwh":"3.000000","price":"50.00","amount":"150.00","fees":"0.00","missing_meters":0,"estimated_meters":0,"production_mwh":"3.000000","consumption_mwh":"0.000000","scheduled_mwh":"0.000000","activated_mwh":"0.000000","rules":"two-price","rules_version":"1+868e72d4","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:27Z","shadow":"two-price","record":"settlements"}');
INSERT INTO public.messages VALUES (80, 'shadows', 'two-price/account/A/2025-06-03T00:00:00Z', 2, 0, '{"id":"two-price/account/A/2025-06-03T00:00:00Z","revision":2,"area":"A","start":"2025-06-03T00:00:00Z","imbalance_income":"0.00","activation_cost":"300.00","fee_income":"0.00","capacity_cost":"0.00","status":"preliminary","withdrawn":false,"currency":"EUR","revised_at":"2026-12-24T14:37:27Z","shadow":"two-price","record":"account"}');
INSERT INTO public.messages VALUES (81, 'journal', 'clearing/A/2025-06-03T05:00:00Z', 1, 0, '{"id":"clearing/A/2025-06-03T05:00:00Z","revision":1,"status":"final","type":"clearing","at":"2026-12-24T14:37:34Z","area":"A","start":"2025-06-03T00:00:00Z","end":"2025-06-03T05:00:00Z","balance":"-1343.36","target":"100.00","shares":{"=birch":"-878.57","alder":"-564.79"}}');
INSERT INTO public.messages VALUES (82, 'settlements', 'A/2025-06-03T00:00:00Z/alder/total', 4, 0, '{"id":"A/2025-06-03T00:00:00Z/alder/total","revision":4,"area":"A","start":"2025-06-03T00:00:00Z","brp":"alder","portfolio":"total","imbalance_mwh":"3.000000","price":"150.00","amount":"450.00","fees":"3.45","missing_meters":0,"estimated_meters":0,"production_mwh":"3.000000","consumption_mwh":"0.000000","scheduled_mwh":"0.000000","activated_mwh":"0.000000","rules":"one-price","rules_version":"1+6d61b14d","status":"final","withdrawn":false,"run":2,"currency":"EUR","revised_at":"2026-12-24T14:37:36Z"}');
INSERT INTO public.messages VALUES (83, 'account', 'A/2025-06-03T00:00:00Z', 4, 0, '{"id":"A/2025-06-03T00:00:00Z","revision":4,"area":"A","start":"2025-06-03T00:00:00Z","imbalance_income":"-300.00","activation_cost":"300.00","fee_income":"4.60","capacity_cost":"0.00","status":"final","withdrawn":false,"run":2,"currency":"EUR","revised_at":"2026-12-24T14:37:36Z","balance":"100.00"}');
INSERT INTO public.messages VALUES (84, 'journal', 'close/A/000002', 1, 0, '{"id":"close/A/000002","revision":1,"status":"final","type":"close","at":"2026-12-24T14:37:36Z","area":"A","run":2,"start":"2025-06-03T00:00:00Z","end":"2025-06-03T05:00:00Z","forced_despite":[],"clearings":["clearing/A/2025-06-03T05:00:00Z"],"monthly_fees":[]}');
INSERT INTO public.messages VALUES (85, 'journal', 'invoice/A/000000004', 1, 0, '{"id":"invoice/A/000000004","revision":1,"status":"final","type":"invoice","at":"2026-12-24T14:37:38Z","area":"A","number":4,"run":2,"start":"2025-06-03T00:00:00Z","end":"2025-06-03T05:00:00Z","timezone":"Europe/Copenhagen","currency":"EUR","role":"brp","party":"=birch","lines":[{"date":"2025-06-03","item":"clearing","correction":false,"mwh":"0.000000","amount":"878.57"}],"total":"878.57"}');
INSERT INTO public.messages VALUES (86, 'journal', 'invoice/A/000000005', 1, 0, '{"id":"invoice/A/000000005","revision":1,"status":"final","type":"invoice","at":"2026-12-24T14:37:38Z","area":"A","number":5,"run":2,"start":"2025-06-03T00:00:00Z","end":"2025-06-03T05:00:00Z","timezone":"Europe/Copenhagen","currency":"EUR","role":"brp","party":"alder","lines":[{"date":"2025-06-03","item":"clearing","correction":false,"mwh":"0.000000","amount":"564.79"},{"date":"2025-06-03","item":"fees","correction":true,"mwh":"0.000000","amount":"1.72"},{"date":"2025-06-03","item":"imbalance","correction":true,"mwh":"1.500000","amount":"-225.00"}],"total":"341.51"}');
INSERT INTO public.meter_steps VALUES ('A', 631152000, '=birch', 'consumption', 1);
INSERT INTO public.meter_steps VALUES ('A', 4102444800, '=birch', 'consumption', -1);
INSERT INTO public.meter_steps VALUES ('A', 631152000, 'alder', 'production', 1);
INSERT INTO public.meter_steps VALUES ('A', 4102444800, 'alder', 'production', -1);
INSERT INTO public.metered VALUES ('A', 1748908800, '=birch', 'consumption', 7000000, 1, 0);
INSERT INTO public.metered VALUES ('A', 1748912400, '=birch', 'consumption', 7000000, 1, 0);
INSERT INTO public.metered VALUES ('A', 1748916000, '=birch', 'consumption', 7000000, 1, 0);
INSERT INTO public.metered VALUES ('A', 1748919600, '=birch', 'consumption', 7000000, 1, 0);
INSERT INTO public.metered VALUES ('A', 1748923200, '=birch', 'consumption', 7000000, 1, 0);
INSERT INTO public.metered VALUES ('A', 1748836800, 'alder', 'production', 9000000, 1, 0);
INSERT INTO public.metered VALUES ('A', 1748912400, 'alder', 'production', 2500000, 1, 0);
INSERT INTO public.metered VALUES ('A', 1748916000, 'alder', 'production', 3500000, 1, 0);
INSERT INTO public.metered VALUES ('A', 1748919600, 'alder', 'production', 4500000, 1, 0);
INSERT INTO public.metered VALUES ('A', 1748923200, 'alder', 'production', 9000000, 1, 1);
INSERT INTO public.metered VALUES ('A', 1748908800, 'alder', 'production', 3000000, 1, 0);
INSERT INTO public.meters VALUES ('m1', 631152000, 1, 4102444800, 'A', 'alder', 'production', '', 0);
INSERT INTO public.meters VALUES ('m2', 631152000, 1, 4102444800, 'A', '=birch', 'consumption', '', 0);
INSERT INTO public.periods VALUES ('A', 1748836800, NULL);
INSERT INTO public.periods VALUES ('A', 1748916000, NULL);
INSERT INTO public.periods VALUES ('A', 1748912400, NULL);
INSERT INTO public.periods VALUES ('A', 1748919600, NULL);
INSERT INTO public.periods VALUES ('A', 1748923200, NULL);
INSERT INTO public.periods VALUES ('A', 1748908800, NULL);
INSERT INTO public.postings VALUES (1, 'A', 1748908800, 'imbalance', 'balancing', 'brp:=birch', -15000, -1000000, 1);
INSERT INTO public.postings VALUES (2, 'A', 1748908800, 'fees', 'brp:=birch', 'balancing', 115, 0, 1);
INSERT INTO public.postings VALUES (3, 'A', 1748908800, 'imbalance', 'balancing', 'brp:alder', 22500, 1500000, 1);
INSERT INTO public.postings VALUES (4, 'A', 1748908800, 'fees', 'brp:alder', 'balancing', 173, 0, 1);
INSERT INTO public.postings VALUES (19, 'A', 1748908800, 'activation', 'balancing', 'bsp:pine', 30000, 2000000, 1);
INSERT INTO public.postings VALUES (5, 'A', 1748912400, 'imbalance', 'balancing', 'brp:=birch', -5000, -1000000, 1);
INSERT INTO public.postings VALUES (6, 'A', 1748912400, 'fees', 'brp:=birch', 'balancing', 115, 0, 1);
INSERT INTO public.postings VALUES (7, 'A', 1748912400, 'imbalance', 'balancing', 'brp:alder', 12500, 2500000, 1);
INSERT INTO public.postings VALUES (8, 'A', 1748912400, 'fees', 'brp:alder', 'balancing', 288, 0, 1);
INSERT INTO public.postings VALUES (9, 'A', 1748916000, 'imbalance', 'balancing', 'brp:=birch', -5000, -1000000, 1);
INSERT INTO public.postings VALUES (10, 'A', 1748916000, 'fees', 'brp:=birch', 'balancing', 115, 0, 1);
INSERT INTO public.postings VALUES (11, 'A', 1748916000, 'imbalance', 'balancing', 'brp:alder', 17500, 3500000, 1);
INSERT INTO public.postings VALUES (12, 'A', 1748916000, 'fees', 'brp:alder', 'balancing', 403, 0, 1);
INSERT INTO public.postings VALUES (13, 'A', 1748919600, 'imbalance', 'balancing', 'brp:=birch', -5000, -1000000, 1);
INSERT INTO public.postings VALUES (14, 'A', 1748919600, 'fees', 'brp:=birch', 'balancing', 115, 0, 1);
INSERT INTO public.postings VALUES (15, 'A', 1748919600, 'imbalance', 'balancing', 'brp:alder', 22500, 4500000, 1);
INSERT INTO public.postings VALUES (16, 'A', 1748919600, 'fees', 'brp:alder', 'balancing', 518, 0, 1);
INSERT INTO public.postings VALUES (17, 'A', 1748923200, 'imbalance', 'balancing', 'brp:=birch', -5000, -1000000, 1);
INSERT INTO public.postings VALUES (18, 'A', 1748923200, 'fees', 'brp:=birch', 'balancing', 115, 0, 1);
INSERT INTO public.postings VALUES (20, 'A', 1748923200, 'imbalance', 'balancing', 'brp:alder', 45000, 9000000, 1);
INSERT INTO public.postings VALUES (21, 'A', 1748923200, 'fees', 'brp:alder', 'balancing', 1035, 0, 1);
INSERT INTO public.postings VALUES (22, 'A', 1748908800, 'imbalance', 'balancing', 'brp:alder', 22500, 1500000, 2);
INSERT INTO public.postings VALUES (23, 'A', 1748908800, 'fees', 'brp:alder', 'balancing', 172, 0, 2);
INSERT INTO public.postings VALUES (24, 'A', 1748923200, 'clearing', 'balancing', 'brp:=birch', -87857, 0, 2);
INSERT INTO public.postings VALUES (25, 'A', 1748923200, 'clearing', 'balancing', 'brp:alder', -56479, 0, 2);
INSERT INTO public.prices VALUES ('two-price', 'A', 1748908800, 'short', 2000000, 0, 150000000, 50000000, 50000000, 'two-price', '1+868e72d4', 1, 'preliminary', 0);
INSERT INTO public.prices VALUES ('two-price', 'A', 1748912400, 'balanced', 0, 0, 50000000, 50000000, 50000000, 'two-price', '1+868e72d4', 1, 'preliminary', 0);
INSERT INTO public.prices VALUES ('two-price', 'A', 1748916000, 'balanced', 0, 0, 50000000, 50000000, 50000000, 'two-price', '1+868e72d4', 1, 'preliminary', 0);
INSERT INTO public.prices VALUES ('two-price', 'A', 1748919600, 'balanced', 0, 0, 50000000, 50000000, 50000000, 'two-price', '1+868e72d4', 1, 'preliminary', 0);
INSERT INTO public.prices VALUES ('two-price', 'A', 1748923200, 'balanced', 0, 0, 50000000, 50000000, 50000000, 'two-price', '1+868e72d4', 1, 'preliminary', 0);
INSERT INTO public.prices VALUES ('', 'A', 1748908800, 'short', 2000000, 0, 150000000, 150000000, 50000000, 'one-price', '1+6d61b14d', 2, 'final', 0);
INSERT INTO public.prices VALUES ('', 'A', 1748912400, 'balanced', 0, 0, 50000000, 50000000, 50000000, 'one-price', '1+6d61b14d', 2, 'final', 0);
INSERT INTO public.prices VALUES ('', 'A', 1748916000, 'balanced', 0, 0, 50000000, 50000000, 50000000, 'one-price', '1+6d61b14d', 2, 'final', 0);
INSERT INTO public.prices VALUES ('', 'A', 1748919600, 'balanced', 0, 0, 50000000, 50000000, 50000000, 'one-price', '1+6d61b14d', 2, 'final', 0);
INSERT INTO public.prices VALUES ('', 'A', 1748923200, 'balanced', 0, 0, 50000000, 50000000, 50000000, 'one-price', '1+6d61b14d', 2, 'final', 0);
INSERT INTO public.readings VALUES (1, 1748815200, 'm1', '\xc0213d68100e00000100010000000000000000', '\x40548900');
INSERT INTO public.readings VALUES (3, 1748901600, 'm2', '\x10493e68840300000100010000000000000000003b3e68100e0000010001000000000000000020573e68100e00000300010000000000000000', '\xc0cf6a00c0cf6a00c0cf6a00c0cf6a00c0cf6a00');
INSERT INTO public.readings VALUES (2, 1748901600, 'm1', '\x40733e68100e00000100ffffffffffffffff01003b3e68100e00000400010000000000000000003b3e68100e00000100020000000000000000', '\x4054890060e31600a0252600e067350020aa4400c0c62d00');
INSERT INTO public.remunerations VALUES ('two-price', 'A', 1748908800, 'pine', 2000000, 0, 30000, 'two-price', '1+868e72d4', 1, 'preliminary', 0);
INSERT INTO public.remunerations VALUES ('', 'A', 1748908800, 'pine', 2000000, 0, 30000, 'one-price', '1+6d61b14d', 2, 'final', 0);
INSERT INTO public.schedules VALUES (1748908800, 'A', '=birch', 'trade', '', '', 1748908800, 18000, 30000000, 0, 1, 0);
INSERT INTO public.settings VALUES ('format', '1');
INSERT INTO public.settings VALUES ('id', '07cc6069');
INSERT INTO public.settings VALUES ('days', '[[0, -1], [86, -2], [275, -1], [457, -2], [639, -1], [821, -2], [1003, -1], [1185, -2], [1367, -1], [1549, -2], [1731, -1], [1913, -2], [2095, -1], [2284, -2], [2494, -1], [2648, -2], [2858, -1], [3012, -2], [3222, -1], [3376, -2], [3593, -1], [3740, -2], [3957, -1], [4104, -2], [4321, -1], [4475, -2], [4685, -1], [4839, -2], [5049, -1], [5203, -2], [5420, -1], [5567, -2], [5784, -1], [5931, -2], [6148, -1], [6295, -2], [6512, -1], [6666, -2], [6876, -1], [7030, -2], [7240, -1], [7394, -2], [7611, -1], [7758, -2], [7975, -1], [8122, -2], [8339, -1], [8493, -2], [8703, -1], [8857, -2], [9067, -1], [9221, -2], [9431, -1], [9585, -2], [9802, -1], [9949, -2], [10166, -1], [10313, -2], [10530, -1], [10684, -2], [10894, -1], [11048, -2], [11258, -1], [11412, -2], [11629, -1], [11776, -2], [11993, -1], [12140, -2], [12357, -1], [12511, -2], [12721, -1], [12875, -2], [13085, -1], [13239, -2], [13449, -1], [13603, -2], [13820, -1], [13967, -2], [14184, -1], [14331, -2], [14548, -1], [14702, -2], [14912, -1], [15066, -2], [15276, -1], [15430, -2], [15647, -1], [15794, -2], [16011, -1], [16158, -2], [16375, -1], [16522, -2], [16739, -1], [16893, -2], [17103, -1], [17257, -2], [17467, -1], [17621, -2], [17838, -1], [17985, -2], [18202, -1], [18349, -2], [18566, -1], [18720, -2], [18930, -1], [19084, -2], [19294, -1], [19448, -2], [19658, -1], [19812, -2], [20029, -1], [20176, -2], [20393, -1], [20540, -2], [20757, -1], [20911, -2], [21121, -1], [21275, -2], [21485, -1], [21639, -2], [21856, -1], [22003, -2], [22220, -1], [22367, -2], [22584, -1], [22738, -2], [22948, -1], [23102, -2], [23312, -1], [23466, -2], [23676, -1], [23830, -2], [24047, -1], [24194, -2], [24411, -1], [24558, -2], [24775, -1], [24929, -2], [25139, -1], [25293, -2], [25503, -1], [25657, -2], [25874, -1], [26021, -2], [26238, -1], [26385, -2], [26602, -1], [26749, -2], [26966, -1], [27120, -2], [27330, -1], [27484, -2], [27694, -1], [27848, -2], [28065, -1], [28212, -2], [28429, -1], [28576, -2], [28793, -1], [28947, -2], [29157, -1], [29311, -2], [29521, -1], [29675, -2], [29885, -1], [30039, -2], [30256, -1], [30403, -2], [30620, -1], [30767, -2], [30984, -1], [31138, -2], [31348, -1], [31502, -2], [31712, -1], [31866, -2], [32083, -1], [32230, -2], [32447, -1], [32594, -2], [32811, -1], [32965, -2], [33175, -1], [33329, -2], [33539, -1], [33693, -2], [33903, -1], [34057, -2], [34274, -1], [34421, -2], [34638, -1], [34785, -2], [35002, -1], [35156, -2], [35366, -1], [35520, -2], [35730, -1], [35884, -2], [36101, -1], [36248, -2], [36465, -1], [36612, -2], [36829, -1], [36976, -2], [37193, -1], [37347, -2], [37557, -1], [37711, -2], [37921, -1], [38075, -2], [38292, -1], [38439, -2], [38656, -1], [38803, -2], [39020, -1], [39174, -2], [39384, -1], [39538, -2], [39748, -1], [39902, -2], [40112, -1], [40266, -2], [40483, -1]]');
INSERT INTO public.settings VALUES ('market', '{"areas": {"A": {"timezone": "Europe/Copenhagen", "currency": "EUR", "period_minutes": 60, "rules": {"0001-01-01": {"name": "one-price", "version": "1", "title": "One price for short and long BRPs", "source": "Vandezande, Meeus, Belmans, Saguan and Glachant, Well-functioning balancing markets: a prerequisite for wind power integration", "fitted": false, "formula": "one_price", "timezone": "UTC", "currency": "EUR", "period_minutes": 15, "parameters": {"pricing": {"0001-01-01": "marginal"}, "remuneration": {"0001-01-01": "marginal"}, "price_decimals": {"0001-01-01": 2}, "bound_by_day_ahead": {"0001-01-01": false}, "imbalance_fee": {"0001-01-01": "1.15"}, "production_fee": {"0001-01-01": "0"}, "consumption_fee": {"0001-01-01": "0"}, "monthly_fee": {"0001-01-01": "30"}, "match_trades": {"0001-01-01": false}, "capacity_costs": {"0001-01-01": "account"}}}}, "shadows": [{"name": "two-price", "version": "1", "title": "Two prices: only a BRP that adds to the system''s imbalance meets the regulating price", "source": "Vandezande, Meeus, Belmans, Saguan and Glachant, Well-functioning balancing markets: a prerequisite for wind power integration", "fitted": false, "formula": "two_price", "timezone": "UTC", "currency": "EUR", "period_minutes": 15, "parameters": {"penalty_up": {"0001-01-01": "0"}, "penalty_down": {"0001-01-01": "0"}, "pricing": {"0001-01-01": "average"}, "remuneration": {"0001-01-01": "pay-as-bid"}, "price_decimals": {"0001-01-01": 2}, "bound_by_day_ahead": {"0001-01-01": false}, "imbalance_fee": {"0001-01-01": "0"}, "production_fee": {"0001-01-01": "0"}, "consumption_fee": {"0001-01-01": "0"}, "monthly_fee": {"0001-01-01": "0"}, "match_trades": {"0001-01-01": false}, "capacity_costs": {"0001-01-01": "account"}}}]}}}');
INSERT INTO public.settlements VALUES ('two-price', 'A', 1748908800, '=birch', 'total', -1000000, 150000000, -15000, 0, 0, 0, 0, 7000000, 6000000, 0, 'two-price', '1+868e72d4', 1, 'preliminary', 0);
INSERT INTO public.settlements VALUES ('two-price', 'A', 1748912400, '=birch', 'total', -1000000, 50000000, -5000, 0, 0, 0, 0, 7000000, 6000000, 0, 'two-price', '1+868e72d4', 1, 'preliminary', 0);
INSERT INTO public.settlements VALUES ('two-price', 'A', 1748912400, 'alder', 'total', 2500000, 50000000, 12500, 0, 0, 0, 2500000, 0, 0, 0, 'two-price', '1+868e72d4', 1, 'preliminary', 0);
INSERT INTO public.settlements VALUES ('two-price', 'A', 1748916000, '=birch', 'total', -1000000, 50000000, -5000, 0, 0, 0, 0, 7000000, 6000000, 0, 'two-price', '1+868e72d4', 1, 'preliminary', 0);
INSERT INTO public.settlements VALUES ('two-price', 'A', 1748916000, 'alder', 'total', 3500000, 50000000, 17500, 0, 0, 0, 3500000, 0, 0, 0, 'two-price', '1+868e72d4', 1, 'preliminary', 0);
INSERT INTO public.settlements VALUES ('two-price', 'A', 1748919600, '=birch', 'total', -1000000, 50000000, -5000, 0, 0, 0, 0, 7000000, 6000000, 0, 'two-price', '1+868e72d4', 1, 'preliminary', 0);
INSERT INTO public.settlements VALUES ('two-price', 'A', 1748919600, 'alder', 'total', 4500000, 50000000, 22500, 0, 0, 0, 4500000, 0, 0, 0, 'two-price', '1+868e72d4', 1, 'preliminary', 0);
INSERT INTO public.settlements VALUES ('two-price', 'A', 1748923200, '=birch', 'total', -1000000, 50000000, -5000, 0, 0, 0, 0, 7000000, 6000000, 0, 'two-price', '1+868e72d4', 1, 'preliminary', 0);
INSERT INTO public.settlements VALUES ('two-price', 'A', 1748923200, 'alder', 'total', 9000000, 50000000, 45000, 0, 0, 1, 9000000, 0, 0, 0, 'two-price', '1+868e72d4', 2, 'preliminary', 0);
INSERT INTO public.settlements VALUES ('', 'A', 1748908800, '=birch', 'total', -1000000, 150000000, -15000, 115, 0, 0, 0, 7000000, 6000000, 0, 'one-price', '1+6d61b14d', 2, 'final', 0);
INSERT INTO public.settlements VALUES ('', 'A', 1748912400, '=birch', 'total', -1000000, 50000000, -5000, 115, 0, 0, 0, 7000000, 6000000, 0, 'one-price', '1+6d61b14d', 2, 'final', 0);
INSERT INTO public.settlements VALUES ('', 'A', 1748912400, 'alder', 'total', 2500000, 50000000, 12500, 288, 0, 0, 2500000, 0, 0, 0, 'one-price', '1+6d61b14d', 2, 'final', 0);
INSERT INTO public.settlements VALUES ('', 'A', 1748916000, '=birch', 'total', -1000000, 50000000, -5000, 115, 0, 0, 0, 7000000, 6000000, 0, 'one-price', '1+6d61b14d', 2, 'final', 0);
INSERT INTO public.settlements VALUES ('', 'A', 1748916000, 'alder', 'total', 3500000, 50000000, 17500, 403, 0, 0, 3500000, 0, 0, 0, 'one-price', '1+6d61b14d', 2, 'final', 0);
INSERT INTO public.settlements VALUES ('', 'A', 1748919600, '=birch', 'total', -1000000, 50000000, -5000, 115, 0, 0, 0, 7000000, 6000000, 0, 'one-price', '1+6d61b14d', 2, 'final', 0);
INSERT INTO public.settlements VALUES ('', 'A', 1748919600, 'alder', 'total', 4500000, 50000000, 22500, 518, 0, 0, 4500000, 0, 0, 0, 'one-price', '1+6d61b14d', 2, 'final', 0);
INSERT INTO public.settlements VALUES ('', 'A', 1748923200, '=birch', 'total', -1000000, 50000000, -5000, 115, 0, 0, 0, 7000000, 6000000, 0, 'one-price', '1+6d61b14d', 2, 'final', 0);
INSERT INTO public.settlements VALUES ('', 'A', 1748923200, 'alder', 'total', 9000000, 50000000, 45000, 1035, 0, 1, 9000000, 0, 0, 0, 'one-price', '1+6d61b14d', 3, 'final', 0);
INSERT INTO public.settlements VALUES ('two-price', 'A', 1748908800, 'alder', 'total', 3000000, 50000000, 15000, 0, 0, 0, 3000000, 0, 0, 0, 'two-price', '1+868e72d4', 2, 'preliminary', 0);
INSERT INTO public.settlements VALUES ('', 'A', 1748908800, 'alder', 'total', 3000000, 150000000, 45000, 345, 0, 0, 3000000, 0, 0, 0, 'one-price', '1+6d61b14d', 4, 'final', 0);
INSERT INTO public.waiting VALUES ('', 'A', 1748836800, 'day_ahead_price', 'no day_ahead_price');
INSERT INTO public.waiting VALUES ('two-price', 'A', 1748836800, 'day_ahead_price', 'no day_ahead_price');
SELECT pg_catalog.setval('public.changes_seq_seq', 8, true);
SELECT pg_catalog.setval('public.messages_seq_seq', 86, true);
SELECT pg_catalog.setval('public.parked_seq_seq', 1, false);
SELECT pg_catalog.setval('public.postings_seq_seq', 25, true);
SELECT pg_catalog.setval('public.readings_id_seq', 3, true);
ALTER TABLE ONLY public.account
    ADD CONSTRAINT account_pkey PRIMARY KEY (shadow, area, start);
ALTER TABLE ONLY public.activations
    ADD CONSTRAINT activations_pkey PRIMARY KEY (area, start, bid, version);
ALTER TABLE ONLY public.balances
    ADD CONSTRAINT balances_pkey PRIMARY KEY (area, account);
ALTER TABLE ONLY public.changes
    ADD CONSTRAINT changes_pkey PRIMARY KEY (seq);
ALTER TABLE ONLY public.inbox_files
    ADD CONSTRAINT inbox_files_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.market_data
    ADD CONSTRAINT market_data_pkey PRIMARY KEY (area, day, series, start, version, seconds, value);
ALTER TABLE ONLY public.messages
    ADD CONSTRAINT messages_pkey PRIMARY KEY (seq);
ALTER TABLE ONLY public.meter_steps
    ADD CONSTRAINT meter_steps_pkey PRIMARY KEY (area, moment, brp, kind);
ALTER TABLE ONLY public.metered
    ADD CONSTRAINT metered_pkey PRIMARY KEY (area, start, brp, kind);
ALTER TABLE ONLY public.meters
    ADD CONSTRAINT meters_pkey PRIMARY KEY (meter, valid_from, version);
ALTER TABLE ONLY public.offsets
    ADD CONSTRAINT offsets_pkey PRIMARY KEY (topic, part);
ALTER TABLE ONLY public.parked
    ADD CONSTRAINT parked_pkey PRIMARY KEY (seq);
ALTER TABLE ONLY public.periods
    ADD CONSTRAINT periods_pkey PRIMARY KEY (area, start);
ALTER TABLE ONLY public.postings
    ADD CONSTRAINT postings_pkey PRIMARY KEY (seq);
ALTER TABLE ONLY public.prices
    ADD CONSTRAINT prices_pkey PRIMARY KEY (shadow, area, start);
ALTER TABLE ONLY public.readings
    ADD CONSTRAINT readings_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.remunerations
    ADD CONSTRAINT remunerations_pkey PRIMARY KEY (shadow, area, start, bsp);
ALTER TABLE ONLY public.schedules
    ADD CONSTRAINT schedules_pkey PRIMARY KEY (area, day, brp, start, kind, counterparty, series, version, seconds, wh, submitted_at, withdrawn);
ALTER TABLE ONLY public.settings
    ADD CONSTRAINT settings_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.settlements
    ADD CONSTRAINT settlements_pkey PRIMARY KEY (shadow, area, start, brp, portfolio);
ALTER TABLE ONLY public.unassigned
    ADD CONSTRAINT unassigned_pkey PRIMARY KEY (day, meter);
ALTER TABLE ONLY public.waiting
    ADD CONSTRAINT waiting_pkey PRIMARY KEY (shadow, area, start);
CREATE UNIQUE INDEX messages_by_id ON public.messages USING btree (topic, id, revision);
CREATE INDEX outbox ON public.messages USING btree (seq) WHERE (sent = 0);
CREATE INDEX parked_by_meter ON public.parked USING btree (meter);
CREATE INDEX periods_due ON public.periods USING btree (area, start) WHERE (due_ms IS NOT NULL);
CREATE INDEX postings_by_period ON public.postings USING btree (area, start);
CREATE UNIQUE INDEX readings_by_day ON public.readings USING btree (day, meter);
