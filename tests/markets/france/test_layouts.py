"""RTE's two downloads."""

from datetime import timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

import gridsettle
from tests.rigs.documents import rows_of
from tests.rigs.downloads import counts, verified
from tests.rigs.live import invoke
from tests.rigs.stand_in import QUARTER, at, starts

PARIS = ZoneInfo("Europe/Paris")
AVERAGE = "Prix moyen pondéré à la {} pour l'équilibre du système électrique(Euros/MWh)".format
IMBALANCE = (
    "Tendance et Prix du Règlement des Ecarts du 01/12/2025 au 31/12/2025",
    "Déséquilibre(MWh);Tendance;Prix de Règlements des Ecarts Positifs (Euros/MWh);"
    "Prix de Règlements des Ecarts Négatifs (Euros/MWh)",
    "{imbalance};{trend};{pre_positive};{pre_negative}",
)
BALANCING = (
    "Tendances et prix d'ajustement du 01/12/2025 au 31/12/2025",
    f"Prix moyen pondéré à la hausse, tous motifs(Euros/MWh);{AVERAGE('hausse')};{AVERAGE('baisse')};"
    "Prix moyen pondéré à la baisse pour l'équilibre du système électrique, hors secours(Euros/MWh)",
    "1.5;{pmp_up};{pmp_down};N/A",
)


def downloads(folder, rows, length=QUARTER):
    folder.mkdir(exist_ok=True)
    for name, (title, headings, form) in {"imbalance.csv": IMBALANCE, "prices.csv": BALANCING}.items():
        lines = [title, f"Heure de début;Heure de fin;{headings}"]
        for row in rows:
            ends = (
                f"{(at(row['start']) + step).astimezone(PARIS):%d/%m/%Y %H:%M}" for step in (0 * length, length)
            )
            lines.append(";".join([*ends, form.format(**row)]))
        (folder / name).write_text("\n".join([*lines, ""]), encoding="utf-8")
    return folder


def made_up(since, until, length=QUARTER):
    """Short, at a k of 0.1, and each period at a price of its own."""
    return [
        {"start": start.isoformat(), "imbalance": -10, "trend": "HAUSSE", "pmp_up": 10 * n, "pmp_down": "N/A"}
        | {"pre_positive": 9 * n, "pre_negative": 11 * n}
        for n, start in enumerate(starts(since, until, length), 1)
    ]


def test_the_official_prices_match_with_the_built_in_k(files, tmp_path):
    paths = [downloads(tmp_path / path.stem, rows_of(path)) for path in files("fr/*.csv")]
    assert counts(verified(*paths)) == (192, 192)


@pytest.mark.parametrize(
    ("since", "until", "minutes"),
    [
        ("2025-10-25T22:00Z", "2025-10-26T23:00Z", 15),
        ("2025-03-29T23:00Z", "2025-03-30T22:00Z", 15),
        ("2024-10-26T22:00Z", "2024-10-27T23:00Z", 30),
    ],
)
def test_a_day_of_a_clock_change_has_each_period_once(tmp_path, since, until, minutes):
    rows = made_up(since, until, timedelta(minutes=minutes))
    rows[9] |= {"pre_positive": "N/A"}
    folder = downloads(tmp_path / "rte", rows, timedelta(minutes=minutes))
    assert counts(verified(folder, "--set", "k=0.1")) == (len(rows), len(rows))
    prices = gridsettle.replay(folder, rules="france-2017", parameters={"k": "0.1"}).prices
    assert list(zip(prices.start, prices.price_short, strict=True)) == [
        (at(r["start"]), r["pre_negative"]) for r in rows
    ]
    values = gridsettle.read(folder).market_data
    assert set(values[values.series == "system_imbalance_mw"].value) == {-10 * 60 // minutes}


def test_a_month_without_k_waits_and_is_named(tmp_path):
    folder = downloads(tmp_path / "rte", made_up("2025-12-31T22:45Z", "2025-12-31T23:15Z"))
    assert invoke("replay", folder, "--rules", "france-2017", "--out", tmp_path / "out").exit_code == 3
    (waiting,) = rows_of(tmp_path / "out/waiting.csv")
    assert (waiting["start"], waiting["lacks"]) == ("2025-12-31T23:00:00Z", "k")
    assert waiting["detail"].startswith("no k for 2026-01")


def test_cost_nets_half_hours_until_2025_and_quarters_from_then(tmp_path):
    old = downloads(tmp_path / "old", made_up("2024-12-31T22:30Z", "2024-12-31T23:00Z", 2 * QUARTER), 2 * QUARTER)
    new = downloads(tmp_path / "new", made_up("2024-12-31T23:00Z", "2024-12-31T23:30Z"))
    rows = (
        f"{start:%FT%RZ},1,{2 * (n % 2)}"
        for n, start in enumerate(starts("2024-12-31T22:30Z", "2024-12-31T23:30Z"))
    )
    (park := tmp_path / "park.csv").write_text("\n".join(["Time,Sold (MWh),Made (MWh)", *rows, ""]))
    with pytest.warns(UserWarning, match="cost is not known"):
        found = gridsettle.cost(park, old, new, sold="Sold", produced="Made")
    assert list(found.periods.amount) == [0, Decimal(-11), Decimal(18)]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("HAUSSE", "HAUT", "Tendance: 'HAUT' is not one of HAUSSE, BAISSE"),
        (";9;", ";neuf;", "Ecarts Positifs (Euros/MWh): 'neuf' is not a number"),
        ("01/12/2025 00:00;", "31/11/2025 00:00;", "Heure de début: '31/11/2025 00:00' is not a time"),
        (";01/12/2025 00:15", ";01/12/2025 00:20", "Heure de fin: '01/12/2025 00:20' does not end a period"),
    ],
)
def test_a_bad_row_is_refused_with_its_place(tmp_path, old, new, cause):
    path = downloads(tmp_path, made_up("2025-11-30T23:00Z", "2025-11-30T23:15Z")) / "imbalance.csv"
    path.write_text(path.read_text().replace(old, new))
    done = invoke("verify", path)
    assert done.exit_code == 2 and "imbalance.csv, row 3, " in done.output and cause in done.output
