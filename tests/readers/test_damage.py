"""Cut and damaged files: a clear refusal, or nothing that the whole file does not say."""

import gzip
import io
import json
import re
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridsettle.analysis.inspection.findings import Surveyor
from gridsettle.model import limits
from gridsettle.model.refusal import Refusal
from gridsettle.readers.as_messages import feed
from gridsettle.readers.sources import Sources
from tests.rigs import documents as made
from tests.rigs.machine import CHECKOUT
from tests.rigs.workbooks import write_workbook

HOUR = {1: 10.5, 2: 20, 4: 40}
PRICES = made.a44(made.priced(made.period(HOUR), curveType="A03"))
ESS = """<!DOCTYPE ScheduleMessage SYSTEM "none.dtd"><ScheduleMessage><SenderIdentification v="us"/>
<ScheduleTimeSeries><SendersTimeSeriesIdentification v="s"/><BusinessType v="A02"/><InArea v="X"/><OutArea v="X"/>
<InParty v="us"/><OutParty v="they"/><MeasurementUnit v="MAW"/><Period><Resolution v="PT30M"/>
<TimeInterval v="2025-06-01T22:00Z/2025-06-01T23:00Z"/><Interval><Pos v="1"/><Qty v="12.5"/></Interval>
<Interval><Pos v="2"/><Qty v="14"/></Interval></Period></ScheduleTimeSeries></ScheduleMessage>"""
EBIX = """<DK_MeteredDataTimeSeries><PayloadEnergyTimeSeries><ObservationTimeSeriesPeriod>
<ResolutionDuration>PT1H</ResolutionDuration><Start>2025-06-01T22:00:00Z</Start><End>2025-06-01T23:00:00Z</End>
</ObservationTimeSeriesPeriod><IncludedProductCharacteristic><UnitType>KWH</UnitType></IncludedProductCharacteristic>
<MeteringPointDomainLocation><Identification>007</Identification></MeteringPointDomainLocation>
<IntervalEnergyObservation><Position>1</Position><EnergyQuantity>1.25</EnergyQuantity></IntervalEnergyObservation>
</PayloadEnergyTimeSeries></DK_MeteredDataTimeSeries>"""
VOLUME = {"businessType": "A19", "flowDirection.direction": "A02", "quantity_Measure_Unit.name": "MWH"}
ROWS = [
    ["meter", "start", "minutes", "kwh"],
    ["m", "2025-06-02T00:00Z", 60, 12.5],
    ["n", "2025-06-02T00:00Z", 60, 7],
]
TEXTS = {
    "a44": PRICES,
    "a85": made.a85([(1, 30, "A04"), (1, 80, "A05")]),
    "a86": made.balancing("A86", made.series(VOLUME, made.period(HOUR, value="quantity"))),
    "activation": made.activation(),
    "schedule": made.schedule(made.flow("a", "A02", "us", "they", 3), made.flow("b", "A01", "us", "plant", 4)),
    "ess": ESS,
    "cim": made.metered(made.period(HOUR, value="quantity")),
    "ebix": EBIX,
    "mscons": made.mscons(*made.quantity("1.5:KWH"), *made.quantity("22:KWH", "2215", "2230")),
    "entsoe": "MTU (CET/CEST),Day-ahead Price [EUR/MWh],Currency,BZN|FI\n"
    '"13.01.2025 00:00 - 13.01.2025 01:00","4.25",EUR\n',
    "per meter": "start;a (kWh);b (kWh)\n13/01/2025 00:00Z;1,5;22\n13/01/2025 00:15Z;2,5;33\n",
}
DOWNLOADS = {path.stem: path.read_text() for path in sorted(CHECKOUT.glob("tests/markets/*/samples/*.csv"))}
TEXTS |= DOWNLOADS
CHECKSUMMED = ("zip", "gzip", "xlsx")


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    packed = {
        "zip": made.zipped(folder / "zip", {"a.xml": PRICES}),
        "gzip": gzip.compress(PRICES.encode(), mtime=0),
        "xlsx": write_workbook(folder / "xlsx", data=ROWS).read_bytes(),
    }
    return folder / "sample", {name: text.encode() for name, text in TEXTS.items()} | packed


def read(path, content):
    """The messages and the warnings, or None for a refusal. `check` must agree."""
    path.write_bytes(content)
    warnings, survey = [], Surveyor([path], ()).survey(lambda _: None)
    try:
        messages = [
            json.loads(each.payload) for each in feed(Sources([path], warn=warnings.append), None, runs=False)
        ]
    except Refusal as refusal:
        assert str(refusal).startswith(str(path))
        assert any(each.errors for each in (survey, *survey.files))
        return None
    return messages, warnings


@pytest.mark.parametrize("name", [*TEXTS, *CHECKSUMMED])
@settings(max_examples=40)
@given(st.floats(0, 1))
@pytest.mark.slow
def test_a_cut_file_is_refused_or_gives_no_wrong_value_in_silence(samples, name, share):
    path, contents = samples
    whole, _ = read(path, contents[name])
    assert whole
    if cut := read(path, contents[name][: int(len(contents[name]) * share)]):
        is_table = name in ("entsoe", "per meter", *DOWNLOADS)
        if is_table:
            assert all(message in whole for message in cut[0]) or "if it was cut" in "".join(cut[1])
        else:
            assert cut[0] == whole


@pytest.mark.parametrize("name", [*TEXTS, *CHECKSUMMED])
@settings(max_examples=60)
@given(
    st.floats(0, 1),
    st.binary(max_size=3) | st.sampled_from([b"9" * 30, b"-", b"<", b"'", b"+"]),
    st.integers(0, 9),
)
@pytest.mark.slow
def test_damaged_bytes_bring_no_traceback_and_a_checksum_catches_them(samples, name, share, noise, lost):
    path, contents = samples
    at = int(len(contents[name]) * share)
    damaged = read(path, contents[name][:at] + noise + contents[name][at + lost :])
    if damaged and name in CHECKSUMMED:
        assert damaged[0] == read(path, contents[name])[0]


@pytest.mark.parametrize("name", ["a44", "a85", "a86", "activation", "schedule", "cim", "ebix", "mscons"])
def test_with_any_element_or_segment_gone_no_number_moves_to_another_time(samples, name):
    def numbers(messages):
        return {(m["start"], str(m.get("value") or m.get("wh") or m.get("mw")).lstrip("-")) for m in messages}

    path, contents = samples
    text = contents[name].decode().replace("<curveType>A03</curveType>", "")
    whole = numbers(read(path, text.encode())[0])
    parts = list(re.finditer(r"<([\w.]+)>[^<]*</\1>|(?<=')[^']+'", text))
    assert len(parts) > 5
    for part in parts:
        if damaged := read(path, (text[: part.start()] + text[part.end() :]).encode()):
            assert numbers(damaged[0]) <= whole, part[0]


def test_what_would_unpack_or_expand_beyond_the_limits_is_refused(desk, tmp_path, monkeypatch):
    zeros = b"0" * (40 << 20)
    assert "unpacks to more than 32 MiB" in desk.refusal(made.zipped(tmp_path / "zeros", {"a.csv": zeros}))
    assert "unpacks to more than 32 MiB" in desk.refusal(gzip.compress(zeros))
    nested = PRICES.encode()
    for _ in range(limits.ARCHIVE_DEPTH + 1):
        nested = made.zipped(tmp_path / "nested", {"inner": nested})
    assert "nested deeper" in desk.refusal(nested)
    assert "Excessive depth" in desk.refusal("<a>" * 1000 + "</a>" * 1000)
    century = made.period({1: 1}, "1990-01-01T00:00Z", "2090-01-01T00:00Z", "PT1M")
    assert "more values than the limit" in desk.refusal(made.a44(made.priced(century, curveType="A03")))

    with zipfile.ZipFile(write_workbook(tmp_path / "near", data=ROWS)) as near, io.BytesIO() as far:
        with zipfile.ZipFile(far, "w") as book:
            for name in near.namelist():
                book.writestr(name, near.read(name).replace(b'r="D3"', b'r="XFD1048576"'))
        assert "spans more cells than the limit" in desk.refusal(far.getvalue())
    monkeypatch.setattr(limits, "DOCUMENT_BYTES", 100)
    assert "larger than the limit" in desk.refusal(PRICES)


@pytest.mark.parametrize(
    "text", ["meter,start,kwh\nm,2025-06-02T00:00Z,95.", "meter;start;kwh\nm;2025-06-02T00:00Z;95,"]
)
def test_a_file_that_is_cut_after_a_decimal_separator_gives_a_warning(tmp_path, text):
    assert "if it was cut" in "".join(read(tmp_path / "sample", text.encode())[1])
