"""Austria's metered data."""

from tests.rigs.documents import tags
from tests.rigs.metered import kwh, meters


def data(code, *methods, unit="KWH"):
    times = [f"2025-06-02T02:{minute:02}:00+02:00" for minute in (0, 15, 30, 45)]
    points = (tags({"DTF": times[n], "DTT": times[n + 1], "MM": mm, "BQ": "0.5"}) for n, mm in enumerate(methods))
    return f'<EnergyData MeterCode="{code}" UOM="{unit}">{"".join(tags({"EP": p}) for p in points)}</EnergyData>'


def record(*parts, mode="PROD"):
    header = tags({"RoutingHeader": tags({"DocumentCreationDateTime": "2025-06-03T06:00:00Z"})})
    parties = f'<MarketParticipantDirectory DocumentMode="{mode}">{header}</MarketParticipantDirectory>'
    process = tags({"ProcessDirectory": tags({"MeteringPoint": "AT1", "Energy": "".join(parts)})})
    return f'<ConsumptionRecord xmlns="urn:example:01p40">{parties}{process}</ConsumptionRecord>'


def test_quarter_hours_are_read_with_their_quality(desk):
    rows = desk.convert(record(data("1-1:1.9.0 P.01", "L1", "L2", "L3"), data("1-1:3.9.0", "L1", unit="KVARH")))
    assert [(row["meter"], row["start"][11:16], row["mwh"], row["quality"]) for row in rows] == [
        ("AT1", "00:00", "0.000500", "measured"),
        ("AT1", "00:15", "0.000500", "estimated"),
        ("AT1", "00:30", "0.000500", "estimated"),
    ]


def test_the_series_of_an_energy_community_are_kept_apart(desk):
    both = record(data("1-1:1.9.0 G.01", "L1", "L1"), data("1-1:1.9.0 P.01", "L1"))
    assert kwh(desk.convert(both, meters(("AT1", "consumption")))) == {
        "AT1/1-1:1.9.0 G.01": 1,
        "AT1/1-1:1.9.0 P.01": 0.5,
    }


def test_another_layout_or_a_simulation_is_named_as_metered_data(desk):
    assert "is Austrian metered data (ConsumptionRecord), but has no EnergyData" in desk.refusal(record())
    assert "is a simulation" in desk.refusal(record(data("1-1:1.9.0 P.01", "L1"), mode="SIMU"))
