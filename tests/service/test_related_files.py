"""Inbox files of metered data that cancel each other, or measure the same location."""

from functools import partial
from itertools import permutations

import pytest

from gridsettle.service.inbox.files import listed
from gridsettle.store import sources
from gridsettle.store.sources import Outcome
from gridsettle.store.store import Store
from tests.rigs.desk import DAY, METERS
from tests.rigs.metered import FEED_IN, OFFTAKE, block, item, sdat, sent

pytestmark = pytest.mark.parametrize("store_url", ["sqlite"], indirect=True)


def day_of(code, mwh, **values):
    return [sent(item(code, *[mwh] * 24, minutes=60, unit="MWH"), **values)]


FILES = {
    "more": (METERS + ",valid_to", "M1,A,B2,consumption,2025-06-03T00:00Z"),
    "first.edi": day_of(OFFTAKE, 1),
    "wrong.edi": day_of(OFFTAKE, 9, number="D2", day=4),
    "cancellation.edi": [sent(number="S", day=5, cancels="D2")],
    "feed-in.edi": day_of(FEED_IN, 2, number="D3", day=6),
}


def put(desk, *names):
    for name in names:
        desk.put(**{name: FILES[name]})


@pytest.mark.parametrize("order", list(permutations(("first.edi", "wrong.edi", "cancellation.edi"))))
@pytest.mark.slow
def test_a_cancelled_correction_is_taken_back_in_any_order(desk, order):
    put(desk, "more", *order)
    assert desk.lacks(*DAY) == []
    desk.assert_as_replay()
    assert abs(desk.bill(*DAY)["B2"]) == 24 * 50


def test_a_cancellation_holds_up_the_close_until_it_has_taken_effect_even_across_a_restart(desk):
    put(desk, "more", "first.edi", "wrong.edi")
    desk.save(**{"cancellation.edi": FILES["cancellation.edi"]})
    assert desk.kinds(*DAY) == ["file"]
    desk.run(desk.service.turn())
    assert "wrong.edi: is read again" in desk.command("close", *DAY, status=2)
    desk.start()
    assert abs(desk.bill(*DAY)["B2"]) == 24 * 50


def test_a_cancellation_whose_target_has_left_the_inbox_holds_up_the_close(desk, caplog):
    put(desk, "more", "wrong.edi")
    (desk.inbox / "wrong.edi").unlink()
    put(desk, "cancellation.edi")
    assert "cancels the message 'D2', which is not among" in caplog.text
    (lack,) = desk.lacks(*DAY)
    assert "cancels the message 'D2'" in desk.command("close", *DAY, status=2)
    desk.command("lacks", "--dismiss", lack["id"], "--reason", "corrected")
    assert desk.lacks(*DAY) == []


def test_a_target_may_leave_once_it_is_cancelled(desk):
    put(desk, "more", "first.edi", "wrong.edi", "cancellation.edi")
    (desk.inbox / "wrong.edi").unlink()
    desk.put()
    desk.start()
    assert abs(desk.bill(*DAY)["B2"]) == 24 * 50


def test_a_refused_file_cancels_nothing(desk):
    put(desk, "more", "first.edi", "wrong.edi")
    desk.put(**{"cancellation.edi": [FILES["cancellation.edi"][0].replace("UNZ+1", "UNZ+2")]})
    assert desk.kinds(*DAY) == ["file"]
    (desk.inbox / "cancellation.edi").unlink()
    desk.put()
    assert abs(desk.bill(*DAY)["B2"]) == 9 * 24 * 50


def test_a_swiss_cancellation_takes_effect(desk):
    wrong = block(*[900] * 96, location="M1")
    put(desk, "more", "first.edi")
    desk.put(**{"wrong.xml": [sdat(wrong, day=4)]})
    desk.put(**{"cancellation.xml": [sdat(wrong, status=1, day=5)]})
    desk.assert_as_replay()
    assert abs(desk.bill(*DAY)["B2"]) == 24 * 50


@pytest.mark.parametrize("order", list(permutations(("more", "first.edi", "feed-in.edi"))))
@pytest.mark.slow
def test_a_feed_in_never_replaces_an_offtake(desk, order):
    put(desk, *order)
    desk.put(roof=(METERS + ",valid_to", f"M1/{FEED_IN},A,B3,production,2025-06-03T00:00Z"))
    desk.assert_as_replay()
    owed = desk.bill(*DAY)
    assert (abs(owed["B2"]), owed["B3"]) == (24 * 50, -2 * owed["B2"])


def test_a_feed_in_becomes_its_location_when_a_row_lists_that_as_production(desk):
    put(desk, "feed-in.edi")
    desk.put(roof=(METERS + ",valid_to", "M1,A,B3,production,2025-06-03T00:00Z"))
    desk.assert_as_replay()
    assert abs(desk.bill(*DAY)["B3"]) == 2 * 24 * 50


def test_a_file_that_store_format_1_misread_is_logged_and_revises_nothing(desk, caplog):
    put(desk, "more", "wrong.edi")
    desk.save(**{"cancellation.edi": FILES["cancellation.edi"]})
    with Store(desk.url) as store:
        for name in ("wrong.edi", "cancellation.edi"):
            as_format_1 = Outcome(listed(desk.inbox)[name].stamp, "unlisted")
            store.write(partial(sources.note_file, name=name, outcome=as_format_1))
        store.write(lambda tx: tx.rows("DELETE FROM inbox_rows"))
    desk.start()
    desk.put()
    assert "wrong.edi: an earlier release took other series" in caplog.text
    assert abs(desk.bill(*DAY)["B2"]) == 9 * 24 * 50
