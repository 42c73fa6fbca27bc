import gzip
from datetime import UTC, datetime

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridsettle.model.periods import utc_text
from gridsettle.model.refusal import Refusal
from gridsettle.readers.checks.batch import check
from gridsettle.readers.checks.clocks import MarketClocks
from gridsettle.readers.containers import csv_file
from gridsettle.readers.sources import Sources
from gridsettle.rules.market import Overrides, load_market

T0, T1 = "2025-06-01T22:00:00Z", "2025-06-01T22:15:00Z"
CLEAN = f"meter,start,kwh\nMølle,{T0},1.5\n007,{T1},-2\n"
READINGS = [("Mølle", T0, 1500), ("007", T1, -2000)]
METERS = "meter,area,brp,kind\n007,DK1,b,production\n"


def batches(sources):
    clocks = MarketClocks(load_market([], Overrides(rules="one-price")))
    clocks.of_area("DK1")
    return [check(sheet, clocks) for sheet in sources.sheets()]


def readings(sources):
    return [
        (batch.keys[key].as_py(), utc_text(start), wh)
        for batch in batches(sources)
        for key, start, _, wh, *_ in zip(*(column.tolist() for column in batch.values), strict=True)
    ]


def folder(path, files):
    for name, content in files.items():
        (path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return Sources([path])


@pytest.mark.parametrize("block_bytes", [36, csv_file.BLOCK_BYTES])
@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", " , ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", "\n,,\n", ",\n", "\n \n")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("1.5", '"1,5"'),
        CLEAN.replace("meter,start,kwh", '"Meter", "START", kWh'),
        "Readings of June\n\nsep=,\n" + CLEAN.rstrip(),
        CLEAN.replace("\n", ',"a\nnote"\n').replace('"a\nnote"', "note", 1),
    ],
)
def test_dialects_read_alike(tmp_path, monkeypatch, content, block_bytes):
    monkeypatch.setattr(csv_file, "BLOCK_BYTES", block_bytes)
    assert readings(folder(tmp_path, {"june.txt": content})) == READINGS


@pytest.mark.parametrize("number", ["-7,235.839", "-7.235,839", "\u22127\xa0235,839", "-7'235.839"])
def test_thousands_are_read_where_they_can_be_nothing_else(tmp_path, number):
    assert readings(folder(tmp_path, {"r.csv": f'meter,start,kwh\nm,{T0},"{number}"'})) == [("m", T0, -7_235_839)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("meter,kwh\n", "row 1: readings needs the column start"),
        ("meter,start,energy\n", "named by its unit"),
        ("meter,start,kwh,verison\n", "'verison': unknown column; did you mean version"),
        ("meter,start,kwh,KWH\n", "kwh: the column is given twice"),
        ("meter,start,kwh,withdrawn\n", "cannot be withdrawn"),
        (f"Title\n{CLEAN}\n,,\nm,{T0},x\n", "row 7, kwh: 'x' is not a number"),
        (f'meter,start,kwh,note\nm,{T0},1,"a\nb"\nm,soon,1,\n', "row 4, start"),
        (f"{CLEAN}m,{T0},1,5\n", "row 4: has 4 cells where the header has 3"),
        (f"{CLEAN}m,2025-06", "row 4: has 2 cells"),
        (f'{CLEAN}m,{T0},"1\nm,{T1},2\n', "row 4: has a quote that is not closed"),
        (f'meter,start,kwh\nm,{T0},"1,000"\n', "row 2, kwh: '1,000' may have decimals or thousands"),
        (f"meter;start;kwh\nm;{T0};1,5\nm;{T1};1.000\n", "row 3, kwh: '1.000' has a point"),
        (f"meter;start;kwh\nm;{T0};987\nm;{T1};1.000\n", "row 3, kwh: '1.000' may have decimals or thousands"),
        (f"m,{T0},1\n{CLEAN}", "row 1: looks like data"),
        (CLEAN.replace("Mølle", "Счетчик").encode("cp1251"), "row 2: .* save it as UTF-8"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (b"PAR1 and no more", "not a whole, readable Parquet file"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-4], "cannot be unpacked"),
        ("", "is empty"),
    ],
)
def test_refusals_name_the_place_and_the_cause(tmp_path, content, message):
    with pytest.raises(Refusal, match=f"readings.csv.*{message}"):
        readings(folder(tmp_path, {"readings.csv": content}))


@settings(max_examples=200)
@given(st.booleans(), st.integers(0, 10**4), st.binary(max_size=3), st.integers(0, 30))
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, is_parquet, position, noise, lost):
    frame = pd.DataFrame({"meter": ["a", "b"], "start": pd.to_datetime([T0, T1]), "kwh": [1.5, 2]})
    content = frame.to_parquet() if is_parquet else CLEAN.encode()
    position %= len(content)
    path = tmp_path_factory.getbasetemp() / "readings.damaged"
    path.write_bytes(content[:position] + noise + content[position + (len(noise) if is_parquet else lost) :])
    try:
        assert len(readings(Sources([path]))) <= 2
    except Refusal as refusal:
        assert str(refusal).startswith(str(path))


def test_a_folder_gives_meters_first_and_accounts_for_every_file(tmp_path):
    (tmp_path / "old").mkdir()
    others = {"market.toml": "", "notes.csv": "a,b\n1,2\n", "june.pdf": b"%PDF", "readings.csv.bak": CLEAN}
    sources, progress = folder(tmp_path, {"a.csv": CLEAN, "z.csv": METERS, **others}), []
    assert [sheet.table for sheet in sources.sheets(progress.append)] == ["meters", "readings"]
    assert sum(progress) == sources.size_bytes == len((CLEAN + METERS).encode())
    assert sources.market_files == [tmp_path / "market.toml"]
    ignored = [line.removeprefix(f"{tmp_path}/").split(":")[0] for line in sources.ignored]
    assert sorted(ignored) == ["june.pdf", "notes.csv", "old", "readings.csv.bak"]


@pytest.mark.parametrize(
    ("name", "message"), [("notes.csv", "has no header of"), ("absent.csv", "cannot be read")]
)
def test_a_named_file_is_never_ignored(tmp_path, name, message):
    (tmp_path / "notes.csv").write_text("a,b\n")
    with pytest.raises(Refusal, match=message):
        Sources([tmp_path / name])


def test_the_repeated_hour_may_straddle_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_file, "BLOCK_BYTES", 40)
    rows = "".join(f"m,2025-10-26 0{hour}:00,1\n" for hour in (1, 2, 2, 3))
    sources = folder(tmp_path, {"r.csv": "meter,start,wh\n" + rows})
    assert [start[11:13] for _, start, _ in readings(sources)] == ["23", "00", "01", "02"]
    assert batches(sources)[0].place(3).endswith("r.csv, row 5")


@pytest.mark.parametrize(
    "start",
    [
        pd.to_datetime([T0, T1, T1]).tz_convert("Asia/Tokyo"),
        pd.to_datetime(["2025-06-02 00:00", "2025-06-02 00:15", "2025-06-02 00:30"]),
        pd.Categorical([T0, T1, T1], categories=["unused", T0, T1]),
    ],
)
def test_parquet_and_frames_read_alike(tmp_path, start):
    frame = pd.DataFrame({"Meter": [" Mølle", "007", "007"], "start": start, "kwh": [1.5, -2, float("nan")]})
    assert readings(Sources([], {"readings": frame.set_index("start")})) == READINGS
    assert readings(folder(tmp_path, {"r.parquet": frame.to_parquet()})) == READINGS


def test_a_frame_may_mix_types_in_a_column():
    start = [datetime(2025, 6, 1, 22, tzinfo=UTC), pd.Timestamp("2025-06-02 00:15")]
    frame = pd.DataFrame({"meter": ["Mølle", "007"], "start": start, "kwh": ["1.5", -2]})
    assert readings(Sources([], {"readings": frame})) == READINGS
