"""What goes wrong in XML and EDIFACT files."""

import gzip
import socket

import pytest

from tests.rigs.documents import (
    DK1,
    a44,
    a85,
    activation,
    balancing,
    document,
    flow,
    metered,
    mscons,
    period,
    priced,
    quantity,
    rows_of,
    schedule,
    series,
    zipped,
)

HOUR = {1: 10, 2: 20, 3: 30, 4: 40}
PRICES = a44(priced(period(HOUR)))
READ = [("22:00", 10), ("22:15", 20), ("22:30", 30), ("22:45", 40)]
NEXT_HOUR = {"start": "2025-06-01T23:00Z", "end": "2025-06-02T00:00Z"}
AUCTION = "classificationSequence_AttributeInstanceComponent.position"


def volumes(business, direction, points, unit="MWH"):
    values = {"businessType": business, "flowDirection.direction": direction, "quantity_Measure_Unit.name": unit}
    return series(values, period(points, value="quantity"))


def test_curve_a03_repeats_a_point_to_the_end_of_its_period_and_no_further(desk):
    later = period({1: 7}, "2025-06-02T01:00Z", "2025-06-02T01:30Z")
    read = desk.values(a44(priced(period({1: 10, 3: 0}), later, curveType="A03")))
    assert read == [("22:00", 10), ("22:15", 10), ("22:30", 0), ("22:45", 0), ("01:00", 7), ("01:15", 7)]


def test_curve_a01_leaves_an_absent_point_missing(desk):
    assert desk.values(a44(priced(period({1: 10, 3: 0}), curveType="A01"))) == [("22:00", 10), ("22:30", 0)]
    assert "incomplete: 2 of its 4 values are missing" in desk.said


def test_a_point_is_placed_by_its_position_and_its_own_period(desk):
    read = desk.values(a44(priced(period({2: 5}, **NEXT_HOUR), period({4: 40, 1: 10}))))
    assert sorted(read) == [("22:00", 10), ("22:45", 40), ("23:15", 5)]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (period([(1, 1), (1, 1)]), "position: 1 is repeated"),
        (period({5: 1}), "position: 5 lies beyond its Period"),
        (period({0: 1}), "position: 0 lies beyond"),
        (period({1: 1}, resolution="PT25M"), "does not divide"),
        (period({1: 1}, resolution="PT4S"), "whole minutes"),
        (period({1: 1}, start="2025-06-01T22:00"), "has no Z"),
        (period({1: "1,5"}), "price.amount: '1,5' is not a number"),
    ],
)
def test_a_point_that_cannot_be_placed_is_refused_with_its_line(desk, given, message):
    assert "file0, line " in desk.refusal(a44(priced(given)))
    assert message in desk.said


def test_the_resolution_may_change_within_a_file(desk):
    rows = desk.convert(a44(priced(period({1: 5}, resolution="PT1H"), period(HOUR, **NEXT_HOUR))))
    assert [row["minutes"] for row in rows] == ["60", "15", "15", "15", "15"]


@pytest.mark.parametrize(
    ("start", "end", "count"),
    [("2025-10-25T22:00Z", "2025-10-26T23:00Z", 100), ("2025-03-29T23:00Z", "2025-03-30T22:00Z", 92)],
)
def test_days_of_25_and_23_hours_are_settled_whole(desk, start, end, count):
    points = {n: {"imbalance_Price.amount": n} for n in range(1, count + 1)}
    files = desk.save(
        balancing("A85", priced(period(points, start, end), businessType="A19")),
        metered(period(dict.fromkeys(points, 1000), start, end, value="quantity")),
        "meter,area,brp,kind\n007,DK1,us,production\n",
    )
    status, out = desk.run("replay", files, more=("--rules", "published"))
    assert status == 0
    assert [row["amount"] for row in rows_of(out / "settlements.csv")] == [f"{n}.00" for n in points]


def test_an_a85_gives_the_long_and_the_short_price_apart(desk):
    files = desk.save(a85([(n, price, of) for n in HOUR for price, of in ((30, "A04"), (80, "A05"))]))
    _, out = desk.run("replay", files, more=("--rules", "published"))
    assert [(row["price_short"], row["price_long"]) for row in rows_of(out / "prices.csv")] == [
        ("80.00", "30.00")
    ] * 4


def test_of_two_auctions_one_is_read_and_none_stands_in(desk):
    first, second = (priced(period({1: n}, resolution="PT60M"), **{AUCTION: n}) for n in (1, 2))
    assert desk.values(a44(second, first)) == [("22:00", 1)]
    assert "--read auction=2" in desk.said
    assert desk.values(a44(second, first), read="auction=2") == [("22:00", 2)]
    assert "has no auction sequence 1, only 2" in desk.refusal(a44(second))


def test_identical_copies_collapse(desk):
    assert desk.values(PRICES, a44(priced(period(HOUR)), priced(period(HOUR)))) == READ


def test_the_higher_revision_or_the_final_status_stands(desk):
    def copy(price, revision, status):
        return a85([(1, price, "A05")], revisionNumber=revision, docStatus=f"<value>{status}</value>")

    assert desk.values(copy(2, 2, "A01"), copy(1, 1, "A01")) == [("22:00", 2)]
    assert desk.values(copy(3, 1, "A02"), copy(2, 2, "A01")) == [("22:00", 3)]
    assert "file1, line" in desk.refusal(copy(3, 1, "A02"), copy(4, 1, "A02"))
    assert "conflicts with" in desk.said


def test_a_later_registration_corrects_a_reading(desk):
    first, second = (
        metered(period({1: kwh}, resolution="PT1H", value="quantity"), createdDateTime=f"2025-06-0{day}T06:00:00Z")
        for kwh, day in ((1000, 2), (4000, 3))
    )
    prices = a85([(n, 1, None) for n in HOUR])
    files = desk.save(second, first, prices, "meter,area,brp,kind\n007,DK1,us,production\n")
    _, out = desk.run("replay", files, more=("--rules", "published"))
    assert {row["imbalance_mwh"] for row in rows_of(out / "settlements.csv")} == {"1.000000"}


def test_a_file_is_told_by_its_content(desk, tmp_path):
    inner = zipped(tmp_path / "inner", {"../../prices.csv": PRICES, "__MACOSX/._prices": "\0"})
    for content in (inner, zipped(tmp_path / "outer", {"a.zip": inner}), gzip.compress(PRICES.encode())):
        assert desk.values(prices__xml=content) == READ
    assert desk.values(prices__zip=PRICES.encode("utf-16")) == READ


def test_an_acknowledgement_shows_its_reason(desk, tmp_path):
    reply = document("Acknowledgement_MarketDocument", {"Reason": "<code>999</code><text>No data today</text>"})
    assert "is an acknowledgement, not data. It says: 'No data today'" in desk.refusal(reply)
    assert desk.values(zipped(tmp_path / "both", {"1.xml": PRICES, "2.xml": reply})) == READ
    assert "Not read: " in desk.said and "2.xml: is an acknowledgement" in desk.said


def test_an_a86_is_read_by_its_business_type(desk):
    both = volumes("A19", "A01", {1: 5, 2: 1}), volumes("A19", "A02", {2: 3, 3: 2.5})
    assert desk.values(balancing("A86", *both)) == [("22:00", 20), ("22:15", -8), ("22:30", -10)]
    assert "area control error" in desk.refusal(balancing("A86", volumes("B33", "A01", {1: 5}, "MAW")))
    assert "the code 'Z99' is unknown" in desk.refusal(balancing("A86", volumes("Z99", "A01", {1: 5})))


def test_an_a84_keeps_its_products_apart(desk):
    def product(code, direction):
        points = period({1: 9}, resolution="PT60M", value="activation_Price.amount")
        return priced(points, businessType=code, **{"flowDirection.direction": direction})

    both = balancing("A84", product("A96", "A01"), product("A97", "A02"))
    assert [row["series"] for row in desk.convert(both)] == ["afrr_up_price", "mfrr_down_price"]
    assert [row["series"] for row in desk.convert(both, read="product=mfrr")] == ["afrr_up_price", "down_price"]


def test_an_order_and_its_response_count_once_and_wait_for_a_price(desk):
    documents = activation(), activation("A41", "A07"), PRICES
    status, out = desk.run("replay", desk.save(*documents), more=("--rules", "one-price"))
    assert status == 3
    assert [row["start"][11:16] for row in rows_of(out / "waiting.csv")] == ["22:00", "22:15"]

    price = "area,bid,start,minutes,direction,mw,price\nDK1,bid-7,2025-06-01T22:09Z,21,up,10,90\n"
    status, out = desk.run("replay", desk.save(*documents, price), more=("--rules", "one-price"))
    assert status == 0
    prices = [(row["up_mwh"], row["price_short"]) for row in rows_of(out / "prices.csv")]
    assert prices[:2] == [("1.000000", "90.00"), ("2.500000", "90.00")]
    (row,) = desk.convert(*documents[:2], price)
    assert (row["mwh"], row["price"], row["product"], row["bsp"]) == ("3.500000", "90", "mfrr", "plant")


@pytest.mark.parametrize("second", [activation("A41", "A11"), activation(Reason="<code>B22</code>")])
def test_an_unavailable_bid_or_a_redispatch_sets_no_direction(desk, second):
    price = "area,bid,start,minutes,direction,mw,price,version,purpose\n"
    price += "DK1,bid-7,2025-06-01T22:09Z,21,up,10,90,1001,redispatch\n" * ("B22" in second)
    _, out = desk.run("replay", desk.save(activation(), second, PRICES, price), more=("--rules", "one-price"))
    assert [row["direction"] for row in rows_of(out / "prices.csv")] == ["balanced"] * 4


def test_energy_flows_from_the_out_party_to_the_in_party(desk):
    flows = [
        flow("wind", "A01", "us", "plant", 9),
        flow("bought", "A02", "us", "seller", 3),
        flow("sold", "A02", "buyer", "us", 5),
        flow("export", "A06", "us", "us", 6, into="10YDK-2--------M"),
        flow("load", "A04", "homes", "us", 1),
    ]
    read = [(r["area"], r["brp"], r["kind"], r["counterparty"], r["mwh"]) for r in desk.convert(schedule(*flows))]
    assert read == [
        ("DK1", "us", "production_plan", "", "9.000000"),
        ("DK1", "us", "trade", "seller", "3.000000"),
        ("DK1", "us", "trade", "buyer", "-5.000000"),
        ("DK1", "us", "trade", "", "-6.000000"),
    ]
    assert "does not net" not in desk.said
    flows[1] = flow("bought", "A02", "seller", "us", 3)
    desk.convert(schedule(*flows))
    assert "does not net to 0 in DK1" in desk.said and "-6.000000 MW" in desk.said


def test_units_are_required_and_converted(desk):
    quarter = period({1: 8}, end="2025-06-01T22:15Z", value="quantity")
    assert [desk.values(metered(quarter, unit=unit))[0][1] for unit in ("MAW", "KWT", "KWH")] == [2, 0.002, 0.008]
    assert "is missing" in desk.refusal(metered(quarter, unit=None))
    assert desk.values(a44(priced(period({1: "0.0425"}), **{"price_Measure_Unit.name": "KWH"}))) == [
        ("22:00", 42.5)
    ]


def test_currencies_are_not_mixed(desk):
    crowns = a44(priced(period(HOUR, **NEXT_HOUR), **{"currency_Unit.name": "DKK"}))
    assert "currencies are mixed" in desk.refusal(PRICES, crowns)
    converted = desk.run("convert", desk.save(crowns))[1]
    assert desk.run("replay", [converted], more=("--rules", "one-price"))[0] == 2
    assert "DK1 settles in EUR, but this file's prices are in DKK" in desk.said


def test_a_reading_that_is_not_available_is_missing_whatever_its_quantity(desk):
    points = {1: {"quantity": 0, "quality": "A02"}, 2: {"quantity": 0}, 3: {"quantity": 1, "quality": "56"}, 4: {}}
    rows = desk.convert(metered(period(points)))
    assert [(row["start"][11:16], row["quality"]) for row in rows] == [
        ("22:15", "measured"),
        ("22:30", "estimated"),
    ]


@pytest.mark.parametrize("name", ["quantity_Measure_Unit.name", "measure_Unit.name", "measurement_Unit.name"])
def test_names_may_move_between_versions(desk, name):
    assert desk.values(metered(period({1: 1000}, value="quantity"), unit_name=name)) == [("22:00", 1)]
    older = balancing("A86", volumes("A19", "A01", {1: 5})).replace("area_Domain", "controlArea_Domain")
    assert desk.convert(older.replace("quantity_Measure_Unit.name", name))[0]["area"] == "DK1"


def test_a_doctype_is_accepted_and_nothing_is_loaded_or_expanded(desk, tmp_path):
    (tmp_path / "secret").write_text("77")
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/schedule.dtd"
        assert desk.values(PRICES.replace("?>", f'?><!DOCTYPE x SYSTEM "{address}">')) == READ
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    for entity in (f'SYSTEM "file://{tmp_path}/secret"', '"77"'):
        using = PRICES.replace("?>", f"?><!DOCTYPE x [<!ENTITY e {entity}>]>").replace(">10<", ">1&e;<")
        assert "entities are never expanded" in desk.refusal(using)


def test_edifact_honours_its_separators_escapes_and_character_set(desk):
    usual = mscons(*quantity("1500.5:KWH"), meter="Łódź?+1?'")
    others = usual.translate(str.maketrans(":+.?'", "|*,!~")).replace("!*00", "+00")
    wrapped = "\r\n".join(usual[n : n + 40] for n in range(0, len(usual), 40))
    for content, meter in (
        (usual.replace("UNOC", "UNOD").encode("iso-8859-2"), "Łódź+1'"),
        (others.replace("UNOC", "UNOW").encode(), "Łódź*1~"),
        (wrapped.replace("UNOC", "UNOW").encode(), "Łódź+1'"),
    ):
        assert [(row["meter"], row["mwh"]) for row in desk.convert(content)] == [(meter, "1.500500")]
    assert desk.values(mscons(*quantity("1.5:MWH"), una="")) == desk.values(mscons(*quantity("1,5:MWH"), una=""))
    assert "decimal mark" in desk.refusal(mscons(*quantity("1,500:KWH")))


def test_a_drifting_meter_clock_is_reported(desk):
    drifting = [*quantity("1:MWH"), *quantity("1:MWH", "2215", "2231"), *quantity("1:MWH", "2231", "2246")]
    assert [row["minutes"] for row in desk.convert(mscons(*drifting))] == ["15", "16", "15"]
    assert "irregular: 1 of 3 are not 15 minutes long" in desk.said
    assert "does not end after it starts" in desk.refusal(mscons(*quantity("1:KWH", "2245", "2200")))


def test_mscons_needs_a_unit_and_keeps_qualities_and_products_apart(desk):
    bare = mscons(*quantity("2"), *quantity("0", "2215", "2230", "Z30"), *quantity("3", "2230", "2245", "67"))
    assert "--read unit=kwh" in desk.refusal(bare)
    read = [(row["mwh"], row["quality"]) for row in desk.convert(bare, read="unit=kwh")]
    assert read == [("0.002000", "measured"), ("0.003000", "estimated")]
    channels = [s for n in (1, 2, 3) for s in ("LIN+1", f"PIA+5+1-1?:{n}.29.0:SRW", *quantity("1:KWH"))]
    assert [row["meter"] for row in desk.convert(mscons(*channels))] == ["007/1-1:1.29.0", "007/1-1:2.29.0"]


def test_a_wrong_check_character_is_only_a_warning(desk):
    assert desk.convert(PRICES)[0]["area"] == "DK1"
    assert "Warning" not in desk.said
    assert desk.convert(PRICES.replace(DK1, DK1[:-1] + "X"))[0]["area"] == DK1[:-1] + "X"
    assert "wrong check character" in desk.said
