"""The Nordic formula of 2009. U and D are the regulating prices, S the day-ahead price."""

from gridsettle.formulas import Period, Quote, formula


@formula()
def nordic_2009(period: Period) -> Quote:
    """Production: U; S when the system is short, S; D when it is long, else S.

    Consumption: one price, U (system short), D (long) or S (balanced).
    """
    price, direction = period.system_price, period.direction
    short = price if direction == "short" else period.day_ahead
    long = price if direction == "long" else period.day_ahead
    return Quote(short, long, consumption=price)
