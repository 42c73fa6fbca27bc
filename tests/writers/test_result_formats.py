import re
import time
import zipfile
from datetime import UTC, datetime
from decimal import Decimal
from zipfile import ZipFile

import pyarrow.parquet
import pytest
from lxml import etree
from python_calamine import CalamineWorkbook

from gridsettle.model.periods import moment_of, utc_text
from gridsettle.model.records import ACCOUNT, KINDS, Figures
from gridsettle.writers.results import parquet, workbook
from gridsettle.writers.results.folder import ResultFiles
from tests.rigs.bills import LONG_DAY, read_records, write_market
from tests.rigs.live import Live, invoke, messages_of
from tests.rigs.scenarios import SCENARIOS

EVERY_FORMAT = [f"--format={name}" for name in ("csv", "parquet", "xlsx", "xml")]
TABLES = ["prices", "settlements", "remunerations", "account", "waiting", "rejected"]
AWKWARD = ("=1+1", "007", "571313100000000001", "<r>&</r>", "_x0041_", "https://a.example", "../../up", "a--b")


def replay(market, out, *options, status=0):
    done = invoke("replay", market, "--out", out, *(options or EVERY_FORMAT))
    assert done.exit_code == status, done.output
    return out


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def sheets(folder):
    with CalamineWorkbook.from_path(folder / "results.xlsx") as book:
        return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def is_same(cell, text):
    if isinstance(cell, datetime):
        return cell == datetime.fromisoformat(text)
    if isinstance(cell, str | None):
        return (cell or "") == text.removeprefix("'")
    return Decimal(str(cell)) == Decimal(text)


@pytest.fixture(scope="module")
def valid(shared):
    """Parses a document, and checks it against ENTSO-E's schema."""
    names = {"prices": "451-6-balancing_v4_4", "imbalance": "451-4-settlement_v4_1"}
    folder = shared / "data" / "formats" / "xsd" / "entsoe"
    schemas = {kind: etree.XMLSchema(file=str(folder / f"iec62325-{name}.xsd")) for kind, name in names.items()}

    def parse(path):
        root = etree.parse(path).getroot()
        schemas[path.name.partition("_")[0]].assertValid(root)
        return root

    return parse


def points(root):
    for period in root.iterfind("{*}TimeSeries/{*}Period"):
        start, minutes = moment_of(period.findtext("{*}timeInterval/{*}start")), period.findtext("{*}resolution")
        for point in period.iterfind("{*}Point"):
            moment = start + (int(point.findtext("{*}position")) - 1) * int(minutes[2:-1]) * 60
            assert moment < moment_of(period.findtext("{*}timeInterval/{*}end"))
            yield period.getparent().findtext("{*}businessType"), utc_text(moment), point


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward")
    market = write_market(folder / "market", brps=AWKWARD, periods=8, unpriced={3})
    (market / "readings.csv").write_text("meter,start,wh\nunknown,2025-10-26T00:00:00Z,1\n")
    return replay(market, folder / "out", status=3)


@pytest.mark.parametrize("name", TABLES)
def test_parquet_and_the_workbook_hold_what_the_csv_holds(awkward, name):
    expected = read_records(awkward / f"{name}.csv")
    header, *rows = sheets(awkward)[name]
    table = pyarrow.parquet.read_table(awkward / f"{name}.parquet")
    assert header == table.column_names == (awkward / f"{name}.csv").read_text().split("\n")[0].split(",")
    for written in (table.to_pylist(), [dict(zip(header, row, strict=True)) for row in rows]):
        for record, texts in zip(written, expected, strict=True):
            assert all(is_same(record[column], texts[column]) for column in header), (record, texts)


def test_parquet_has_exact_decimals_and_times_in_utc(awkward):
    record = pyarrow.parquet.read_table(awkward / "settlements.parquet").to_pylist()[0]
    assert {type(record[name]) for name in ("imbalance_mwh", "price", "amount", "fees")} == {Decimal}
    assert record["start"] == datetime(2025, 10, 25, 22, tzinfo=UTC)


def test_names_stay_text_in_the_workbook(awkward):
    assert {row[2] for row in sheets(awkward)["settlements"][1:]} == set(AWKWARD)
    with ZipFile(awkward / "results.xlsx") as book:
        assert not re.search(b"<f>|hyperlink", book.read("xl/worksheets/sheet2.xml"))


@pytest.mark.parametrize(("sheet_rows", "sizes"), [(4, [4, 4, 2]), (5, [5, 5])])
def test_rows_beyond_a_sheet_go_on_in_the_next(tmp_path, monkeypatch, sheet_rows, sizes):
    monkeypatch.setattr(workbook, "SHEET_ROWS", sheet_rows)
    monkeypatch.setattr(parquet, "GROUP_ROWS", 3)
    out = replay(write_market(tmp_path / "market", periods=10), tmp_path / "out")
    parts = [rows[1:] for name, rows in sheets(out).items() if name.startswith("settlements")]
    assert list(map(len, parts)) == sizes
    starts = [record["start"] for record in read_records(out / "settlements.csv")]
    assert [row[1] for rows in parts for row in rows] == starts


def test_a_figure_beyond_a_spreadsheets_digits_is_kept_whole(tmp_path):
    rows = {ACCOUNT: [("A", LONG_DAY + 900 * n, 2**62, 0, 1, 0) for n in range(5)]}
    with ResultFiles(tmp_path, formats=("parquet", "xlsx")) as results:
        results.write(Figures({kind: kind.table(rows.get(kind, [])) for kind in KINDS}, []))
    balance = "230584300921369395.25"
    assert pyarrow.parquet.read_table(tmp_path / "account.parquet")["balance"][-1].as_py() == Decimal(balance)
    assert sheets(tmp_path)["account"][-1][-1] == balance


def workbook_of(folder, **columns):
    pyarrow.parquet.write_table(pyarrow.table(columns), folder / "table.parquet")
    workbook.write_workbook([folder / "table.parquet"], folder / "results.xlsx")
    with ZipFile(folder / "results.xlsx") as book:
        return sheets(folder)["table"][1:], etree.fromstring(book.read("xl/worksheets/sheet1.xml"))


def test_odd_characters_come_back_from_the_workbook(tmp_path):
    texts = [" a ", "a\tb\nc\rd", "\0\x1f\uffff", "_x0041_x0042_", "]]>&amp;\"'", "Ø\U0001f50c", "x" * 40_000]
    rows, _ = workbook_of(tmp_path, text=texts)
    assert [text for (text,) in rows] == [text[:32_767] for text in texts]


def test_a_blank_cell_moves_no_other_and_each_has_its_columns_format(tmp_path):
    kind = pyarrow.decimal128(19, 6)
    rows, sheet = workbook_of(
        tmp_path,
        text=["", None, "a"],
        price=pyarrow.array([None, Decimal("-0.000001"), Decimal("999999999.999999")], kind),
        long=pyarrow.array([Decimal("-1000000000"), None, Decimal(0)], kind),
        none=pyarrow.nulls(3, kind),
        count=[1, None, 3],
    )
    assert rows == [
        ["", "", "-1000000000.000000", "", 1],
        ["", -0.000001, "", "", ""],
        ["a", 999999999.999999, 0, "", 3],
    ]
    assert sheet.find("{*}dimension").get("ref") == "A1:E4"
    text, price, energy, _, count = (column.get("style") for column in sheet.iter("{*}col"))
    assert [cell.get("s") for cell in sheet.find("{*}sheetData")[-1]] == [text, price, energy, None, count]


def test_only_a_sheet_too_large_for_a_plain_zip_file_gets_zip64(tmp_path, monkeypatch):
    def needs_zip64():
        assert workbook_of(tmp_path, count=range(2000))[0] == [[n] for n in range(2000)]
        with ZipFile(tmp_path / "results.xlsx") as book:
            return book.getinfo("xl/worksheets/sheet1.xml").extract_version >= zipfile.ZIP64_VERSION

    assert not needs_zip64()
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 50_000)
    assert needs_zip64()


def test_every_format_gives_the_same_bytes_at_another_time(tmp_path):
    market = write_market(tmp_path / "market", brps=("a", "b"))
    first = contents(replay(market, tmp_path / "first"))
    time.sleep(2)  # a zip file's clock ticks every two seconds
    assert contents(replay(market, tmp_path / "second")) == first


def test_only_the_formats_asked_for_are_written_beside_what_is_left_open(tmp_path):
    out = replay(write_market(tmp_path / "market"), tmp_path / "out", "--format", "XML")
    assert set(contents(out)) == {"prices_DK1.xml", "imbalance_DK1_acme.xml", "waiting.csv", "rejected.csv"}


def test_a_refusal_writes_nothing(tmp_path):
    market = write_market(tmp_path / "market")
    before = contents(replay(market, tmp_path / "out"))
    with (market / "market_data.csv").open("a") as file:
        file.write("DK1,2025-10-26T12:00:00Z,published_price_long,999\n")
    assert contents(replay(market, tmp_path / "out", status=2)) == before
    replay(market, tmp_path / "new", status=2)
    assert {path.name for path in tmp_path.iterdir()} == {"market", "out"}


def test_the_report_of_a_brp_that_is_gone_goes_too_but_no_file_of_another(tmp_path):
    out = replay(write_market(tmp_path / "before", brps=("stays", "leaves")), tmp_path / "out")
    (out / "imbalance_from_the_operator.xml").write_text("<theirs/>")
    replay(write_market(tmp_path / "after", brps=("stays",)), out)
    names = {path.name for path in out.glob("imbalance*")}
    assert names == {"imbalance_DK1_stays.xml", "imbalance_from_the_operator.xml"}


def test_a_long_day_has_a_hundred_points_and_a_waiting_period_none(tmp_path, valid):
    out = replay(write_market(tmp_path / "market", periods=196, unpriced={110, 111}), tmp_path / "out", status=3)
    prices, account = valid(out / "prices_DK1.xml"), valid(out / "imbalance_DK1_acme.xml")
    assert [len(period.findall("{*}Point")) for period in account.iter("{*}Period")] == [100, 10, 84]
    assert prices.findtext("{*}area_Domain.mRID") == "10YDK-1--------W"
    assert {
        (start, point.findtext("{*}imbalance_Price.category")): point.findtext("{*}imbalance_Price.amount")
        for _, start, point in points(prices)
    } == {
        (record["start"], category): record[name]
        for record in read_records(out / "prices.csv")
        for category, name in (("A04", "price_long"), ("A05", "price_short"))
    }


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_each_record_stands_in_its_brps_report(tmp_path, valid, scenario):
    invoke("replay", SCENARIOS[scenario], "--out", tmp_path, *EVERY_FORMAT)
    portfolios, found = {"A20": "total", "B14": "production", "B15": "consumption"}, []
    for root in map(valid, tmp_path.glob("imbalance_*.xml")):
        for kind, start, point in points(root):
            long, short = (Decimal(point.findtext(f"{{*}}{way}_Quantity.quantity")) for way in ("in", "out"))
            assert min(long, short) == 0
            brp, amount = root.findtext("{*}receiver_MarketParticipant.mRID"), point.findtext("{*}price.amount")
            found.append((start, brp, portfolios[kind], long - short, amount))
    records = read_records(tmp_path / "settlements.csv")
    assert any(record["amount"].startswith("-") for record in records)
    assert sorted(found) == sorted(
        (r["start"], r["brp"], r["portfolio"], Decimal(r["imbalance_mwh"]), r["amount"]) for r in records
    )


def test_any_name_gives_a_valid_document_in_a_file_of_its_own(tmp_path, valid):
    brps = (*AWKWARD, "Acme", "acme", "Ørsted", "Årsted", "x" * 127 + "1", "x" * 127 + "2", "11XACME-TRADING1")
    market = write_market(tmp_path / "market", area="North & <South> -- too long", brps=brps, currency="JPY")
    out = replay(market, tmp_path / "out")
    roots = {path.name.lower(): valid(path) for path in out.glob("*.xml")}
    receivers = {root.findtext("{*}receiver_MarketParticipant.mRID") for root in roots.values()}
    assert len(roots) == len(receivers) == len(brps) + 1
    assert receivers > {"11XACME-TRADING1", "Ørsted", "<r>&</r>"}
    assert all(re.fullmatch(r"[a-z0-9_.-]{1,120}", name) for name in roots)


def test_a_run_that_settles_nothing_writes_no_empty_document(tmp_path):
    out = replay(write_market(tmp_path / "market", periods=2, unpriced={0, 1}), tmp_path / "out", status=3)
    assert not list(out.glob("*.xml"))
    assert len(sheets(out)["waiting"]) == 3


def test_a_store_exports_the_bytes_of_a_replay(tmp_path):
    market, url = write_market(tmp_path / "market", brps=("a", "b")), f"sqlite:///{tmp_path}/store.db"
    with Live(url, market / "market.toml") as live:
        live.take_all(messages_of(market))
        live.settle()
    assert invoke("export", "--store", url, "--out", tmp_path / "live", *EVERY_FORMAT).exit_code == 0
    assert contents(tmp_path / "live") == contents(replay(market, tmp_path / "replayed"))
