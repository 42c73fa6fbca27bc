"""What CIM and ebIX metered data says of its meters."""

import pytest

from tests.rigs.desk import desk_at
from tests.rigs.documents import document, period, rows_of, series, tags
from tests.rigs.live import invoke

MARKET = '[areas.DK1]\ntimezone = "UTC"\nrules = "one-price"\nperiod_minutes = 60\n'
HOURS = [f"2025-06-02T0{hour}:00:00Z" for hour in range(4)]
HEADER = "meter,area,brp,kind,grid_area,from_grid_area,to_grid_area"
CIM = {"grid_area": "meteringGridArea_Domain.mRID", "supplier": "energySupplier_MarketParticipant.mRID"}
CIM |= {
    "to": "in_Domain.mRID",
    "out_of": "out_Domain.mRID",
    "brp": "balanceResponsibleParty_MarketParticipant.mRID",
}
EBIX = {"grid_area": "MeteringGridAreaUsedDomainLocation", "supplier": "BalanceSupplierEnergyParty"}
EBIX |= {
    "to": "InAreaUsedDomainLocation",
    "out_of": "OutAreaUsedDomainLocation",
    "brp": "BalanceResponsibleEnergyParty",
}


def cim(meter, kind, kwh, hour=0, **said):
    point = {"marketEvaluationPoint.mRID": meter, "marketEvaluationPoint.type": kind, "measure_Unit.name": "KWH"}
    values = period({1: kwh}, *HOURS[hour : hour + 2], "PT1H", "quantity")
    inner = series(point | {CIM[name]: code for name, code in said.items()}, values, name="Series")
    return document("NotifyValidatedMeasureData_MarketDocument", {}, inner)


def ebix(meter, kind, kwh, hour=0, **said):
    named = {"MeteringPointDomainLocation": meter} | {EBIX[name]: code for name, code in said.items()}
    parts = {
        "ObservationTimeSeriesPeriod": {
            "ResolutionDuration": "PT1H",
            "Start": HOURS[hour],
            "End": HOURS[hour + 1],
        },
        "IncludedProductCharacteristic": {"UnitType": "KWH"},
        "DetailMeasurementMeteringPointCharacteristic": {"TypeOfMeteringPoint": kind},
        "IntervalEnergyObservation": {"Position": 1, "EnergyQuantity": kwh},
    } | {name: {"Identification": code} for name, code in named.items()}
    inner = tags({"PayloadEnergyTimeSeries": tags({name: tags(each) for name, each in parts.items()})})
    return document("DK_MeteredDataTimeSeries", {}, inner)


def saved(folder, *documents, meters=()):
    folder.mkdir(exist_ok=True)
    (folder / "market.toml").write_text(MARKET)
    (folder / "prices.csv").write_text(f"area,start,minutes,series,value\nDK1,{HOURS[0]},180,day_ahead_price,1\n")
    if meters:
        (folder / "meters.csv").write_text("\n".join([HEADER, *meters, ""]))
    for number, text in enumerate(documents):
        (folder / f"{number}.xml").write_text(text)
    return folder


@pytest.mark.parametrize("written", [cim, ebix])
def test_convert_takes_exchanges_grid_areas_and_suppliers_into_meters(written, tmp_path):
    folder = saved(
        tmp_path / "in",
        *(written("x", "E20", 10, hour, out_of="003", to="804") for hour in range(3)),
        *(written("m", "E17", 6, hour, grid_area="804", supplier=name) for hour, name in enumerate("sst")),
        *(written("p", "E18", 1, hour, to="804", brp="wind") for hour in range(3)),
        meters=["m,DK1,homes,consumption,,,"],
    )
    done = invoke("convert", folder, "--out", tmp_path / "market")
    assert (done.exit_code, done.stderr.count("Warning"), "meters gets 4 rows" in done.stderr) == (0, 1, True)
    done = invoke("replay", tmp_path / "market", "--out", out := tmp_path / "out")
    assert (done.exit_code, done.stderr) == (0, "")
    assert [(row["grid_area"], row["loss_mwh"]) for row in rows_of(out / "grid_areas.csv")] == [
        ("804", "0.005000")
    ] * 3
    assert [row["supplier"] for row in rows_of(out / "suppliers.csv") if row["brp"] == "homes"] == ["s", "s", "t"]


@pytest.mark.parametrize(
    ("row", "kind", "said", "warning"),
    [
        ("B,consumption,,,", "E20", {}, "the type exchange, but meters lists it as consumption"),
        (",exchange,,a,b", "E20", {"to": "a", "out_of": "b"}, "the from_grid_area 'b', but meters has 'a'"),
        ("B,consumption,,,", "E17", {"grid_area": "a"}, "the grid_area 'a', which meters leaves blank"),
        ("B,consumption,b,,", "E17", {"grid_area": "a"}, "the grid_area 'a', but meters has 'b'"),
    ],
)
def test_a_document_that_says_otherwise_than_meters_is_warned_of(row, kind, said, warning, url, tmp_path, caplog):
    with desk_at(url, tmp_path) as desk:
        saved(desk.inbox, meters=[f"m,DK1,{row}"])
        desk.start()
        (desk.inbox / "0.xml").write_text(cim("m", kind, 1, **said))
        desk.put()
    replay, check = invoke("replay", desk.inbox, "--out", tmp_path / "out"), invoke("check", desk.inbox)
    for output in (replay.stderr, check.output, caplog.text):
        assert f"0.xml, line 4: gives meter 'm' {warning}" in output


def test_what_a_later_document_leaves_out_stays(tmp_path):
    documents = cim("m", "E17", 1, grid_area="804", supplier="s"), cim("m", "E17", 1, 1, supplier="t")
    folder = saved(tmp_path / "in", *documents, meters=["m,DK1,homes,consumption,,,"])
    invoke("convert", folder, "--out", out := tmp_path / "out")
    assert [(row["grid_area"], row["supplier"]) for row in rows_of(out / "meters.csv")][1:] == [
        ("804", "s"),
        ("804", "t"),
    ]


def test_a_meter_of_which_too_little_is_known_gets_no_row(tmp_path):
    done = invoke("convert", saved(tmp_path / "in", cim("m", "E17", 1, supplier="s")), "--out", tmp_path / "out")
    assert "the supplier 's', but meters has no row for it" in done.stderr
    assert not (tmp_path / "out" / "meters.csv").exists()


def test_a_register_that_was_not_given_is_not_replaced(tmp_path):
    out = saved(tmp_path / "out", meters=["m,DK1,B,consumption,,,"])
    done = invoke("convert", saved(tmp_path / "in", cim("x", "E20", 1, to="a", out_of="b")), "--out", out)
    assert "meters.csv: stays as it is" in done.stderr
    assert [row["meter"] for row in rows_of(out / "meters.csv")] == ["m"]
