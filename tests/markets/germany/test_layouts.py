"""The four German layouts, in files of our own making."""

from datetime import UTC
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

import gridsettle
from tests.rigs.downloads import counts, outcome, verified
from tests.rigs.live import invoke
from tests.rigs.stand_in import QUARTER, starts

BERLIN = ZoneInfo("Europe/Berlin")
SPRING, AUTUMN = starts("2025-03-29T23:00Z", "2025-03-30T22:00Z"), starts("2025-10-25T22:00Z", "2025-10-26T23:00Z")
SITE = "Datum;Zeitzone;von;bis;Einheit;{}", "{day};{zone};{since};{until};{unit};{}"
API = (
    "Datum;Zeitzone;von;bis;Datenkategorie;Datentyp;Einheit;{}",
    "{day};{zone};{since};{until};NRVSaldo;{kind};{unit};{}",
)
INDEX = "Datum von;(Uhrzeit) von;Zeitzone;(Uhrzeit) bis;Zeitzone;{}", "{day};{since};{zone};{until};{end_zone};{}"


def table(
    path, layout, columns, periods, cells, unit="EUR/MWh", zone=BERLIN, date="%d.%m.%Y", kind="Qualitätsgesichert"
):
    lines = [layout[0].format(columns)]
    for n, start in enumerate(periods):
        since, until = (each.astimezone(zone) for each in (start, start + QUARTER))
        times = {"day": f"{since:{date}}", "since": f"{since:%R}", "until": f"{until:%R}"}
        lines.append(
            layout[1].format(cells(n), **times, zone=since.tzname(), end_zone=until.tzname(), unit=unit, kind=kind)
        )
    path.write_text("\r\n".join([*lines, ""]), encoding="utf-8-sig")
    return path


def downloads(folder, periods, layout=SITE, index="ID AEP in €/MWh", **how):
    """Even periods are 250 MW short, and odd ones 1,000 MW long. ID is 40, which puts module 2 at 45 or 30."""

    def price(n):
        return f"{max(n, 45) if n % 2 == 0 else min(n, 30)},00"

    def modules(n):
        return f"{n},00;{'N.A.' if n % 3 else '30,00' if n % 2 else '45,00'};{'N.E.' if n % 4 else '0,00'}"

    return [
        table(folder / "modules.csv", layout, "AEP Modul 1;AEP Modul 2;AEP Modul 3", periods, modules, **how),
        table(
            folder / "saldo.csv",
            API,
            "Deutschland;AEP Knappheit",
            periods,
            lambda n: ("250,000;1", "-1000,000;1")[n % 2],
            "MW",
            **how,
        ),
        table(folder / "index.csv", INDEX, index, periods, lambda n: "40,000", **how),
        table(
            folder / "rebap.csv",
            layout,
            "reBAP unterdeckt;reBAP ueberdeckt",
            periods,
            lambda n: f"{price(n)};{price(n)}",
            **how,
        ),
    ]


@pytest.mark.parametrize("periods", [SPRING, AUTUMN], ids=["spring", "autumn"])
@pytest.mark.parametrize(
    "how", [{}, {"layout": API, "zone": UTC, "date": "%F", "index": "ID AEP in EUR/MWh"}], ids=["site", "api"]
)
def test_each_layout_over_a_clock_change(tmp_path, periods, how):
    paths = downloads(tmp_path, periods, **how)
    for path in paths:
        assert sorted(set(gridsettle.read(path).market_data.start)) == periods
    assert counts(verified(*paths)) == (len(periods), len(periods))
    prices = gridsettle.replay(*paths, rules="germany-2022").prices
    assert list(prices.direction) == ["short", "long"] * (len(periods) // 2)
    assert list(prices.price_short[8:12]) == [45, 9, 45, 11]


@pytest.mark.parametrize(
    ("module_1", "module_2", "index", "expected"),
    [
        ("81,20", "64,75", "60,125", ("short", Decimal("81.2"))),
        ("81,20", "55,00", "60,125", ("long", 55)),
        ("81,20", "60,13", "60,125", "system_imbalance_mw"),
        ("81,20", "64,75", "N.A.", "system_imbalance_mw"),
        ("N.E.", "64,75", "60,125", "module_1_price"),
        ("1.081,20", "64,75", "60,125", ("short", Decimal("1081.2"))),
    ],
)
def test_without_the_saldo_module_2_shows_the_direction(tmp_path, module_1, module_2, index, expected):
    columns = "AEP Modul 1;AEP Modul 2;AEP Modul 3"
    table(tmp_path / "modules.csv", SITE, columns, SPRING[:1], lambda n: f"{module_1};{module_2};N.E.")
    table(tmp_path / "index.csv", INDEX, "ID AEP in €/MWh", SPRING[:2], lambda n: (index, "1,5")[n])
    assert outcome(gridsettle.replay(tmp_path, rules="germany-2022", end=SPRING[1])) == expected


@pytest.mark.parametrize("periods", [SPRING, AUTUMN], ids=["spring", "autumn"])
def test_the_zone_of_a_rows_end_is_not_taken_for_that_of_its_start(tmp_path, periods):
    swapped = INDEX[0], "{day};{since};{end_zone};{until};{zone};{}"
    with pytest.raises(gridsettle.Refusal, match=r"row \d+, Zeitzone: this row starts in"):
        gridsettle.read(table(tmp_path / "index.csv", swapped, "ID AEP in €/MWh", periods, lambda n: "40,5"))


def test_an_operational_saldo_gives_way_to_the_assured_one(tmp_path):
    paths = downloads(tmp_path, SPRING[:4])
    early = table(
        tmp_path / "early.csv", API, "Deutschland", SPRING[:4], lambda n: "7,5", "MW", kind="Betrieblich"
    )
    assert counts(verified(*paths, early)) == (4, 4)


@pytest.mark.parametrize("given", [slice(3), slice(3, 4)], ids=["inputs", "rebap"])
def test_cost_takes_the_rebap_or_computes_it_and_takes_the_day_ahead_price_of_de_lu(tmp_path, given):
    (park := tmp_path / "park.csv").write_text("Time,Sold (MWh),Made (MWh)\n2025-03-30 00:00,3,1\n")
    (auction := tmp_path / "auction.csv").write_text(
        "area,start,minutes,series,value\nDE-LU,2025-03-29T23:00Z,60,day_ahead_price,40\n"
    )
    files = (park, auction, *downloads(tmp_path, SPRING[:4])[given])
    found = gridsettle.cost(*files, sold="Sold", produced="Made")
    assert (found.amount, found.cost, found.area) == (-90, 10, "DE")


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("modules", "CET", "MET", "row 2, Zeitzone: 'MET' is not one of UTC, CET, CEST"),
        ("modules", "30.03", "32.03", "row 2, Datum: '32.03.2025' is not a date"),
        ("modules", ";00:15;00:30", ";00:20;00:30", "row 3, von: '00:20' is not the start of a quarter-hour"),
        ("modules", "EUR/MWh", "ct/kWh", "row 2, Einheit: 'ct/kWh' is not EUR/MWh"),
        ("modules", "N.A.", "k.A.", "row 3 (AEP Modul 2), value: 'k.A.' is not a number"),
        ("modules", "AEP Modul 3", "AEP Modul 2", "row 1: The German AEP modules need the column AEP Modul 3"),
        ("saldo", "NRVSaldo", "AbLa", "row 2, Datenkategorie: 'AbLa' is not the NRV-Saldo"),
        ("saldo", ";MW;", ";MWh;", "row 2, Einheit: 'MWh' is not MW"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(tmp_path, name, old, new, cause):
    downloads(tmp_path, SPRING[:2])
    path = tmp_path / f"{name}.csv"
    path.write_text(path.read_text().replace(old, new))
    done = invoke("verify", tmp_path)
    assert done.exit_code == 2 and f"{name}.csv, {cause}" in done.output, done.output
