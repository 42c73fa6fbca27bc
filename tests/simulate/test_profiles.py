from datetime import date

import numpy as np

from gridsettle.simulate.area import Day
from gridsettle.simulate.day_ahead import day_ahead_cents
from gridsettle.simulate.profiles import Profile, shares
from gridsettle.simulate.randomness import Drift, Floats, generator

MONDAY, SUNDAY, MIDWINTER = (Day.on(date(2025, *day)) for day in [(6, 2), (6, 8), (12, 22)])


def in_weather(day: Day, deviations: float = 0) -> Floats:
    return shares(day, np.full((len(Profile), day.periods), deviations))


def test_solar_is_zero_at_night_and_weaker_in_winter() -> None:
    summer, winter = (in_weather(day, 2)[Profile.SOLAR] for day in (MONDAY, MIDWINTER))
    assert not summer[(MONDAY.clock_hours < 4) | (MONDAY.clock_hours > 22.5)].any()
    assert not winter[(MIDWINTER.clock_hours < 8.5) | (MIDWINTER.clock_hours > 16)].any()
    assert 0 < winter.sum() < summer.sum() / 5


def test_homes_peak_at_dinner_and_industry_rests_on_sunday() -> None:
    assert MONDAY.clock_hours[in_weather(MONDAY)[Profile.HOUSEHOLD].argmax()] == 18
    assert in_weather(SUNDAY)[Profile.INDUSTRY].sum() < 0.8 * in_weather(MONDAY)[Profile.INDUSTRY].sum()


def test_wind_farms_stand_still_in_a_calm_and_in_a_storm() -> None:
    calm, breeze, storm = (in_weather(MONDAY, deviations)[Profile.WIND, 0] for deviations in (-3, 1.5, 5))
    assert calm == storm == 0
    assert 0.5 < breeze <= 1


def test_wind_and_sun_lower_the_price() -> None:
    dull, bright = (day_ahead_cents(in_weather(MONDAY, d), generator(1, "test")) for d in (-1, 1))
    assert (bright < dull).all()


def test_drift_runs_on_through_midnight() -> None:
    whole, halves = (Drift(generator(1, "test"), series=3, memory_periods=8) for _ in range(2))
    assert np.array_equal(whole.advance(192), np.hstack([halves.advance(96), halves.advance(96)]))
