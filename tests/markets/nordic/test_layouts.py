"""Nord Pool's exports."""

from tests.readers.tables.test_table_traps import readings
from tests.rigs.downloads import assert_answers


def test_nord_pools_rows_keep_their_own_length_through_the_clock_changes(desk):
    rows = ["30.03.2025 01:00:00;30.03.2025 03:00:00;1"]
    quarters = ["01:45", "02:00", "02:45", "02:00", "02:45", "03:00"]
    rows += [f"26.10.2025 {a}:00;26.10.2025 {b}:00;2" for a, b in zip(quarters[::2], quarters[1::2], strict=True)]
    table = readings(*rows, header="Delivery Start (CET);Delivery End (CET);NO1 Price (EUR)")
    read = [(row["start"][5:16], row["minutes"]) for row in desk.convert(table)]
    assert read == [("03-30T00:00", "60"), ("10-25T23:45", "15"), ("10-26T00:45", "15"), ("10-26T01:45", "15")]


def test_nord_pools_old_table_is_read_as_csv_and_as_the_web_page_that_was_called_xls(desk):
    rows = [
        ["Elspot Prices in EUR/MWh"],
        ["", "Hours", "SYS", "Oslo"],
        ["01-02-2020", "23\xa0-\xa000", "9,5", "8,25"],
    ]
    page = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    text = "".join(";".join(row) + "\n" for row in rows).encode("cp1252")
    for files in ({"a__csv": text}, {"a__xls": f"<html><table>{page}</table></html>"}):
        (row,) = desk.convert(**files)
        assert (row["area"], row["start"], row["minutes"], row["value"]) == (
            "NO1",
            "2020-02-01T22:00:00Z",
            "60",
            "8.25",
        )


def test_the_public_exports_give_their_answers(shared, tmp_path):
    assert_answers(shared, tmp_path, ("csv_nordpool_tso/AuctionPrice", "csv_nordpool_tso/BalanceMarket"), {})
