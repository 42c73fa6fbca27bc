"""What holds up a span, what does not, and how the operator answers it."""

import json

import pytest

from gridsettle.live.intake import Delivery
from gridsettle.model.periods import Span
from gridsettle.store import readings
from tests.rigs import documents as made
from tests.rigs.desk import BIDS, DAY, FILES, MARKET, METERS, NEXT_DAY, PRICES, READINGS

BID = "A,b1,2025-06-02T00:00Z,1440,up,24,500,P1"
TRADE = {"area": "A", "brp": "B1", "kind": "trade", "start": "2025-06-02T05:00Z", "mwh": 1}
READING = {"meter": "m1", "start": "2025-06-02T05:00Z", "minutes": 60, "mwh": 7}
on_sqlite = pytest.mark.parametrize("store_url", ["sqlite"], indirect=True)


def post(desk, table, *messages):
    payloads = [each if isinstance(each, bytes) else json.dumps(each).encode() for each in messages]
    desk.service.worker.engine.take(Delivery(table, payloads, str))


def test_a_refused_file_holds_up_its_own_day_until_it_is_mended(desk):
    desk.put(activations=(BIDS, BID, "A,b2,2025-06-02T05:00Z,60,upp,1,400,P1"))
    for command in (["close"], ["account clear", "--target", 0]):
        assert "activations.csv, row 3, direction" in desk.command(*command, *DAY, status=2)
    assert desk.bill(*NEXT_DAY) == {"B1": 1200}
    desk.put(activations=(BIDS, BID))
    assert desk.bill(*DAY) == {"B1": 13200, "P1": -12000}


@on_sqlite
@pytest.mark.parametrize(
    ("name", "lines", "days"),
    [
        ("bids", (BIDS, BID), [True, False]),
        ("bids", (BIDS, BID.replace("2025-06-02T00:00Z", "Monday")), [True, True]),
        ("bids", (BIDS, BID.replace("1440", "2880")), [True, True]),
        ("activations", ("area,bid,start,mwh", "A,b,2025-06-03T05:00Z,1"), [False, True]),
        ("register", (METERS + ",valid_from", "m2,A,B2,consumption,2025-06-03T00:00Z"), [False, True]),
        ("export", ("Zeit;Wert", "02.06.2025 01:00;4,0"), [True, True]),
        ("bids", (), [True, True]),
        ("notes.txt", ("Sent on 2025-06-02, late.", "Call Anna"), [False, False]),
        ("contract.pdf", ("%PDF-1.7, 2025-06-02",), [False, False]),
        ("bids.csv.part", (BIDS, BID), [False, False]),
    ],
)
def test_a_file_holds_up_what_it_may_concern_also_while_the_service_is_down(desk, name, lines, days):
    desk.save(**{name: lines})
    assert [desk.kinds(*span) == ["file"] for span in (DAY, NEXT_DAY)] == days
    next(desk.inbox.glob(f"{name}*")).unlink()
    assert desk.lacks() == []


@on_sqlite
def test_an_inbox_that_cannot_be_seen_is_not_taken_for_empty(desk):
    desk.inbox.rename(desk.folder / "elsewhere")
    assert "no telling what it holds" in desk.command("close", *DAY, status=2)


@on_sqlite
def test_one_area_s_file_or_rejection_does_not_hold_up_another(desk):
    desk.start(MARKET + MARKET.replace("A]", "B]"))
    desk.put(bad=(BIDS, BID.replace("A,", "B,").replace("up", "upp")))
    post(desk, "schedules", TRADE | {"area": "B", "mwh": "x"})
    assert desk.kinds(*DAY, "--area", "A") == []
    assert desk.kinds(*DAY, "--area", "B") == ["file", "rejection", "gap"]
    post(desk, "schedules", TRADE | {"area": "C"})
    assert desk.kinds(*DAY, "--area", "A") == ["rejection"]


@pytest.mark.parametrize(
    ("table", "bad", "no_answer", "answer"),
    [
        ("schedules", TRADE | {"mwh": "1O"}, TRADE | {"counterparty": "other"}, TRADE),
        ("schedules", TRADE | {"kind": "trad", "Minutes": 120}, TRADE, TRADE | {"minutes": 120, "version": 2}),
        ("schedules", TRADE | {"end": "2025-06-02T07:00Z"}, TRADE, TRADE | {"minutes": 120, "version": 2}),
        ("readings", READING, READING | {"mwh": 1}, READING | {"version": 2}),
        ("readings", READING | {"mwh": "x"}, READING | {"mwh": 1}, READING | {"version": 2}),
    ],
)
def test_a_rejection_holds_up_its_span_until_the_fact_comes(desk, table, bad, no_answer, answer):
    post(desk, table, bad)
    post(desk, table, no_answer)
    assert (desk.kinds(*DAY), desk.kinds(*NEXT_DAY)) == (["rejection"], [])
    post(desk, table, answer)
    assert desk.lacks() == []


def test_a_dismissal_needs_a_reason_and_holds_only_for_what_was_seen(desk):
    post(desk, "activations", b"\x1b[2J")
    (item,) = desk.lacks(*DAY)
    assert "--reason" in desk.command("lacks", "--dismiss", item["id"], status=2)
    assert "no item 'rejection-0'" in desk.command("lacks", "--dismiss", "rejection-0", "--reason", "x", status=2)
    desk.command("lacks", *DAY, "--dismiss", item["id"], "--reason", "a sender's test")
    assert (desk.kinds(*DAY), desk.kinds(*NEXT_DAY)) == ([], ["rejection"])

    desk.put(more=(METERS, "m2,A,B2,consumption"))
    desk.command("lacks", *DAY, "--dismiss", "readings", "--reason", "it is switched off")
    assert "despite" not in desk.command("close", *DAY)
    desk.put(third=(METERS, "m3,A,B2,consumption"))
    assert "48 readings of 'B2' missing" in desk.command("close", *DAY, status=2)


@on_sqlite
def test_a_late_schedule_is_a_rule_at_work_and_holds_up_nothing(desk):
    desk.start(MARKET + "parameters = { gate_closure_minutes = 60 }\n", restate=True)
    post(desk, "schedules", TRADE | {"submitted_at": "2025-06-02T04:30Z"})
    assert "gate closure" in desk.command("rejected")
    assert desk.lacks() == []


@on_sqlite
def test_a_stray_reading_holds_up_only_its_own_hours(desk):
    post(desk, "readings", READING | {"meter": "stray"})
    assert desk.kinds("--from", "2025-06-02", "--to", "2025-06-02T05:00") == []
    assert desk.kinds("--from", "2025-06-02T05:00", "--to", "2025-06-02T06:00") == ["strays"]


def test_marks_tell_no_activations_from_activations_that_have_not_come(desk):
    desk.start(MARKET + 'require_complete = ["activations", "market-data"]\n')
    assert "activations not marked complete" in desk.command("close", *DAY, status=2)
    desk.put(marks=("area,table,complete_until", "A,market_data,2025-06-04"))
    post(desk, "activations", {"area": "A", "complete_until": "2025-06-03T00:00Z"})
    assert (desk.kinds(*DAY), desk.kinds(*NEXT_DAY)) == ([], ["mark"])
    desk.assert_as_replay()
    post(desk, "activations", {"area": "A", "complete_until": "2025-06-02T12:00Z", "version": 2})
    assert "after 2025-06-02T12:00:00Z" in desk.lacks(*DAY)[0]["text"]
    post(desk, "activations", {"area": "A", "complete_until": "soon"})
    assert "complete_until: 'soon'" in desk.command("rejected")


def test_a_period_that_is_read_in_part_is_missing_until_the_rest_is_estimated(desk):
    quarter = "m1,2025-06-04T00:00Z,15,10"
    desk.put(part=(READINGS, quarter), more=(PRICES, "A,day_ahead_price,2025-06-04T00:00Z,60,50"))
    hour = ("--from", "2025-06-04", "--to", "2025-06-04T01:00")
    assert "1 reading of 'B1' missing" in desk.command("close", *hour, status=2)
    assert "estimated 1 reading;" in desk.command("estimate", *hour)
    assert desk.bill(*hour) == {"B1": 537.5}


@on_sqlite
def test_estimates_fill_a_day_without_any_fact(desk):
    day = ("--from", "2025-06-04", "--to", "2025-06-05")
    assert desk.kinds(*day) == ["gap"]
    assert "estimated 24 readings" in desk.command("estimate", *day)
    assert desk.kinds(*day) == ["unpriced"]


def test_a_forced_day_is_not_purged_until_it_has_been_completed(desk):
    def purge():
        desk.run(desk.service.purge(2**31))
        return desk.service.store.read(
            lambda tx: len(list(readings.stored_days(tx, desk.service.store.days(tx), Span())))
        )

    desk.put(meters=(*FILES["meters"], "m2,A,B2,consumption"))
    assert desk.bill(*DAY, "--force") == {"B1": 1200}
    assert purge() == 2
    desk.put(late=(READINGS, "m2,2025-06-02T00:00Z,1440,48"))
    assert desk.bill(*DAY) == {"B1": 1200, "B2": 2400}
    assert purge() == 1


def test_a_refused_edition_is_not_mended_by_the_next_day_s(desk):
    desk.put(bids=(BIDS, BID.replace("up", "upp")))
    desk.put(bids=(BIDS, BID.replace("06-02", "06-03")))
    assert ("has moved on since" in desk.lacks(*DAY)[0]["text"], desk.lacks(*NEXT_DAY)) == (True, [])
    desk.put(bids=(BIDS, BID, BID.replace("06-02", "06-03")))
    assert desk.lacks() == []


@on_sqlite
def test_an_unread_edit_holds_up_what_the_file_said_before_too(desk):
    desk.save(prices=(PRICES, "A,day_ahead_price,2025-06-02T00:00Z,1440,50"))
    assert desk.kinds(*NEXT_DAY) == ["file"]


@on_sqlite
def test_an_unknown_table_in_an_archive_holds_up_and_our_own_documents_do_not(desk):
    desk.command("close", *DAY)
    desk.command("invoice", "--out", desk.inbox)
    made.zipped(
        desk.inbox / "day.zip", {"bids.csv": f"{BIDS}\n{BID}\n", "more.csv": "Zeit;Wert\n02.06.2025 01:00;4\n"}
    )
    desk.put()
    assert [item["text"].split("/")[-1] for item in desk.lacks()] == [
        "more.csv: is not read, and may be a table of facts"
    ]


def test_a_dismissal_does_not_cover_another_lack_of_the_same_size(desk):
    desk.put(more=(METERS, "m2,A,B1,consumption"), test=(READINGS, "test,2025-06-02T00:00Z,60,0"))
    desk.command("lacks", *DAY, "--dismiss", "readings", "--dismiss", "strays", "--reason", "they are not in use")
    assert desk.lacks(*DAY) == []
    desk.put(
        third=(METERS, "m3,A,B1,consumption"),
        late=(
            READINGS,
            "m2,2025-06-02T00:00Z,1440,1",
            "test,2025-06-02T01:00Z,1380,0",
            "big,2025-06-02T00:00Z,60,9",
        ),
        fourth=(METERS, "test,A,B2,consumption"),
    )
    assert desk.kinds(*DAY) == ["readings", "strays"]
