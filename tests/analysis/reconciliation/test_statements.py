import gzip
import random
from datetime import datetime
from decimal import Decimal
from zipfile import ZipFile
from zoneinfo import ZoneInfo

import pytest
import xlsxwriter
from lxml import etree

from gridsettle.model.periods import moment_of
from gridsettle.model.refusal import Refusal
from gridsettle.readers.read_options import NO_OPTIONS
from gridsettle.readers.statements.recognition import read_statement
from tests.rigs.bills import read_records, reconciled, refusal, write_market, write_rows, write_statement
from tests.rigs.live import invoke

COPENHAGEN = ZoneInfo("Europe/Copenhagen")
FIGURES = ["imbalance_mwh", "price", "amount", "fees"]

# As another system would write version 4.0: with a prefix, in kWh, and with more than the imbalance.
OPERATORS = """<?xml version="1.0" encoding="ISO-8859-1"?>
<e:EnergyAccount_MarketDocument xmlns:e="urn:iec62325.351:tc57wg16:451-4:energyaccountdocument:4:0">
<e:mRID>Afregning-æøå</e:mRID><e:revisionNumber>2</e:revisionNumber><e:type>A12</e:type>
<e:docStatus><e:value>A02</e:value></e:docStatus>
<e:process.processType>A06</e:process.processType><e:process.classificationType>A01</e:process.classificationType>
<e:sender_MarketParticipant.mRID codingScheme="A01">10X1001A1001A248</e:sender_MarketParticipant.mRID>
<e:sender_MarketParticipant.marketRole.type>A05</e:sender_MarketParticipant.marketRole.type>
<e:receiver_MarketParticipant.mRID codingScheme="A10">5790000000005</e:receiver_MarketParticipant.mRID>
<e:receiver_MarketParticipant.marketRole.type>A08</e:receiver_MarketParticipant.marketRole.type>
<e:createdDateTime>2025-11-03T08:00:00Z</e:createdDateTime>
<e:period.timeInterval><e:start>2025-10-25T22:00Z</e:start><e:end>2025-10-26T23:00Z</e:end></e:period.timeInterval>
{series}</e:EnergyAccount_MarketDocument>"""
SERIES = """<e:TimeSeries><e:mRID>{kind}</e:mRID><e:businessType>{kind}</e:businessType>
<e:product>8716867000030</e:product><e:objectAggregation>A03</e:objectAggregation>
<e:area_Domain.mRID codingScheme="A01">10YDK-1--------W</e:area_Domain.mRID>
<e:measure_Unit.name>KWH</e:measure_Unit.name><e:currency_Unit.name>EUR</e:currency_Unit.name>
<e:Period><e:timeInterval><e:start>2025-10-25T22:00Z</e:start><e:end>2025-10-26T23:00Z</e:end></e:timeInterval>
<e:resolution>PT15M</e:resolution>{points}</e:Period></e:TimeSeries>"""
POINT = """<e:Point><e:position>{}</e:position><e:in_Quantity.quantity>{}</e:in_Quantity.quantity>
<e:out_Quantity.quantity>{}</e:out_Quantity.quantity><e:price.amount>{}</e:price.amount></e:Point>"""


def local(record):
    return datetime.fromisoformat(record["start"]).astimezone(COPENHAGEN).replace(tzinfo=None)


def lines_of(path):
    return read_statement(path, NO_OPTIONS, lambda _: COPENHAGEN).lines


@pytest.fixture
def operators(records):
    kwh = [(Decimal(record["imbalance_mwh"]) * 1000, record["amount"]) for record in records[96:196]]
    points = [POINT.format(n, max(net, 0), max(-net, 0), amount) for n, (net, amount) in enumerate(kwh, 1)]
    metered = SERIES.format(kind="A04", points=POINT.format(1, 0, 9, 0))
    return OPERATORS.format(series=metered + SERIES.format(kind="A20", points="".join(reversed(points))))


@pytest.mark.parametrize("name", ["settlements.csv", "results.xlsx", "imbalance_DK1_acme.xml"])
def test_our_own_files_agree_under_any_name_and_packed(market, results, tmp_path, name):
    data = (results / name).read_bytes()
    (tmp_path / "plain").write_bytes(data)
    (tmp_path / "gzipped").write_bytes(gzip.compress(data))
    with ZipFile(tmp_path / "zipped", "w") as archive:
        archive.writestr(name, data)
    for statement in tmp_path.iterdir():
        answer = reconciled(market, statement)
        assert (answer["agrees"], answer["agreeing"]) == (True, 292)


def test_an_operators_document_is_compared_over_its_own_span(market, operators, shared, tmp_path):
    (path := tmp_path / "s.xml").write_text(operators, encoding="latin-1")
    schema = shared / "data/formats/xsd/entsoe/iec62325-451-4-settlement_v4_0.xsd"
    etree.XMLSchema(file=str(schema)).assertValid(etree.parse(path))
    answer = reconciled(market, path)
    assert (answer["agrees"], answer["agreeing"]) == (True, 100)
    assert "'5790000000005' is taken for our 'acme'" in " ".join(answer["notes"])


@pytest.mark.parametrize(("curve", "periods"), [("A01", [0, 97]), ("A03", range(100))])
def test_points_that_are_left_out_repeat_only_under_a03(tmp_path, curve, periods):
    series = SERIES.format(kind="A17", points=POINT.format(1, 4, 0, 1) + POINT.format(98, 0, 8, -1))
    series = series.replace("KWH", "MAW").replace("<e:Period>", f"<e:curveType>{curve}</e:curveType><e:Period>")
    (tmp_path / "s.xml").write_text(OPERATORS.format(series=series), encoding="latin-1")
    first = moment_of("2025-10-25T22:00:00Z")
    expected = [(first + 900 * n, 1_000_000 if n < 97 else -2_000_000) for n in periods]
    assert [(line.start, line.wh) for line in lines_of(tmp_path / "s.xml")] == expected


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (">100</e:position>", ">99</e:position>", "99 is repeated"),
        (">100</e:position>", ">101</e:position>", "101 lies beyond its Period"),
        ("KWH", "MQH", "'MQH' is unknown"),
        ("EUR", "DKK", "is in DKK, and our records are in EUR"),
        ("PT15M", "PT5M", "has periods of 5 minutes, and DK1 has 15"),
        ("PT15M", "PT7M", "does not divide"),
        (">A20<", ">A01<", "has no imbalance"),
        (">A02<", ">A13<", "cancelled or withdrawn"),
        ("price.amount", "amount", "has no element 'amount'"),
        ("EnergyAccount_", "Schedule_", "is XML of the kind 'Schedule_MarketDocument'"),
    ],
)
def test_a_faulty_document_is_refused_with_its_cause(market, operators, tmp_path, old, new, cause):
    (tmp_path / "s.xml").write_text(operators.replace(old, new), encoding="latin-1")
    assert cause in refusal(market, tmp_path / "s.xml", "--out", tmp_path / "out.csv")
    assert not (tmp_path / "out.csv").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_table_as_a_danish_spreadsheet_saves_it(market, results, records, tmp_path, encoding):
    rows = [[f"{local(r):%d.%m.%Y %H:%M}", *(r[name].replace(".", ",") for name in FIGURES)] for r in records]
    header = ["Start", "Imbalance (MWh)", "Price [EUR/MWh]", "Amount EUR", "Fees"]
    total = ["Total", "", "", str(sum(Decimal(r["amount"]) for r in records)).replace(".", ","), ""]
    path = write_rows(tmp_path / "s.csv", [["Opgørelse"], [], header, *rows[::-1], [], total], delimiter=";")
    path.write_bytes(path.read_bytes().decode().encode(encoding))
    assert reconciled(market, path)["agreeing"] == 292
    assert "--read timezone=" in refusal(results, path)
    assert reconciled(results, path, "--read", "timezone=Europe/Copenhagen")["agreeing"] == 292


def test_a_workbook_with_a_cover_and_its_own_dates(market, records, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "s.xlsx", {"default_date_format": "dd/mm/yy hh:mm"}) as book:
        book.add_worksheet("Cover").write_row(0, 0, ["Invoice", 17])
        sheet = book.add_worksheet("October")
        sheet.write_row(2, 1, ["Start", "Imbalance kWh", "Amount"])
        for line, r in enumerate(records, 3):
            sheet.write_row(line, 1, [local(r), float(r["imbalance_mwh"]) * 1000, float(r["amount"])])
    assert reconciled(market, tmp_path / "s.xlsx")["agreeing"] == 292


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("a,b\n1,2\n", "needs the column start"),
        ("start,price\n{0},1\n", "needs the column start, and imbalance_mwh or amount"),
        ("start,amount\n", "states no period"),
        ("start,imbalance,amount\n{0},1,1\n", "has no unit"),
        ("start,imbalance_mwh,ammount\n{0},1,1\n", "did you mean amount?"),
        ("start,amount,amount_eur\n{0},1,1\n", "both give amount"),
        ("start,amount_dkk\n{0},1\n", "is in DKK"),
        ("start,amount\n{0},12x\n", "row 2, amount: '12x' is not a number"),
        ("start,imbalance_mwh,amount\n{0},1,1\n{0},1,\n", "row 3, amount: is missing"),
        ("start,amount\n2025-10-26 02:15,1\n", "occurs twice"),
        ("start,amount\n{0},1\nTotal,7\n", "the rows add up to 1.00"),
        ("start,amount,minutes\n{0},1,60\n", "has periods of 60 minutes"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(market, tmp_path, text, cause):
    (tmp_path / "s.csv").write_text(text.format("2025-10-25T10:00:00Z"))
    assert cause in refusal(market, tmp_path / "s.csv")


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    market = write_market(folder / "market", periods=6)
    invoke("replay", market, "--out", folder, *(f"--format={name}" for name in ("csv", "xlsx", "xml")))
    write_statement(folder / "few.csv", read_records(folder / "settlements.csv"), ["start", *FIGURES])
    return folder


NAMES = ["settlements.csv", "few.csv", "results.xlsx", "imbalance_DK1_acme.xml"]


@pytest.mark.parametrize("name", NAMES)
def test_a_cut_statement_is_refused_or_gives_its_whole_rows(small, tmp_path, name):
    data, whole, chance = (small / name).read_bytes(), lines_of(small / name), random.Random(name)
    for size in chance.sample(range(len(data)), 150):
        (tmp_path / "cut").write_bytes(data[:size])
        try:
            statement = read_statement(tmp_path / "cut", NO_OPTIONS, lambda _: None)
        except Refusal as error:
            assert "cut" in str(error)  # the file's name
        else:
            *rows, last = statement.lines
            assert rows == whole[: len(rows)], size
            is_named = "if it was cut" in " ".join(statement.notes)
            assert is_named or all(a in (b, None) for a, b in zip(last, whole[len(rows)], strict=True)), size


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_a_damaged_statement_is_refused_or_shows_the_damage(small, tmp_path, name):
    """One wrong digit is another sound statement. But a statement that agrees must say what the whole one says."""
    data, whole, chance = (small / name).read_bytes(), lines_of(small / name), random.Random(name)
    for _ in range(100):
        at, junk = (
            chance.randrange(len(data)),
            chance.choice([b"", b"\0", b"\xff", b'"', b",", b"\n", b"<", b"7", b"-"]),
        )
        (path := tmp_path / "damaged").write_bytes(data[:at] + junk + data[at + chance.choice([0, 1, 1, 9]) :])
        done = invoke("reconcile", small / "settlements.csv", "--statement", path)
        assert done.exit_code in (0, 2, 3)
        if done.exit_code == 0:
            for line, true in zip(lines_of(path), whole, strict=True):
                assert line.start == true.start, (at, junk)
                for stated, own in zip(line[4:], true[4:], strict=True):
                    assert stated is None or abs(stated - own) <= 5000 * (own == true.price_micros), (at, junk)
