"""A bound on everything that comes from outside. docs/limits.md gives the reason for each."""

MESSAGE_BYTES = 512 * 1024
VALUES_PER_MESSAGE = 10_000
POSTED_BYTES = 8 * 1024 * 1024
POSTED_MESSAGES = 10_000
PAGE_RECORDS = 10_000
ID_CHARACTERS = 128
NUMBER_CHARACTERS = 64
VERSION = 10**18
ENERGY_WH = 10**12
PRICE = 10**9
PRICE_DECIMALS = 6
AMOUNT_CENTS = 10**15
SERIES_VALUE = 10**12
SERIES_DECIMALS = 24

# Half of the 64-bit range, so that adding two checked figures cannot wrap around.
TOTAL = 2**62

FACT_MINUTES = 366 * 24 * 60
ACTIVATION_MINUTES = 7 * 24 * 60
FUTURE_DAYS = 400
FIRST_YEAR = 1990
LAST_YEAR = 2099
