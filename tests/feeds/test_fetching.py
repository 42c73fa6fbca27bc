"""`fetch` against the stand-in for ENTSO-E: paging, waiting, limits and the token."""

import gzip
import json
import socket
import time
from dataclasses import replace
from decimal import Decimal
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest

from gridsettle.feeds import feed
from gridsettle.model import limits
from tests.feeds.stand_in import TOKEN, Entsoe
from tests.rigs.live import invoke
from tests.rigs.service import Serving
from tests.rigs.stand_in import DAY, HOUR, Reply, at, fetch, now_rounded, replayed, rough_weather, stamp, starts
from tests.rigs.waiting import eventually

AUTUMN = starts("2025-10-24T22:00Z", "2025-10-27T23:00Z")
ENDS = "2025-10-25", "2025-10-28"


def asked(entsoe, kind):
    return [each.query for each in entsoe.asked if each.query["documentType"] == kind]


def test_the_prices_come_through_a_clock_change_and_rough_weather(stand_in, tmp_path):
    entsoe, out = stand_in(Entsoe(AUTUMN)), tmp_path / "nl"
    entsoe.mishaps = rough_weather()
    done = fetch("NL", *ENDS, out)
    assert (done.exit_code, len(entsoe.asked), entsoe.impatient) == (0, 6, 0), done.output
    assert replayed(out) == entsoe.prices and replayed(out, "day_ahead_price") == entsoe.day_ahead
    assert replayed(out, "price_long") == {start: price - 1 for start, price in entsoe.prices.items()}
    written = [done.output.encode(), *(path.name.encode() + path.read_bytes() for path in out.iterdir())]
    assert not any(TOKEN.encode() in each for each in written) and TOKEN not in str(asked(entsoe, "A85"))
    assert (fetch("NL", *ENDS, out).exit_code, len(entsoe.asked)) == (0, 6)


@pytest.mark.slow
@pytest.mark.parametrize("pages", [True, False])
def test_a_long_span_is_paged_and_taken_up_where_a_reply_stops_short(stand_in, tmp_path, pages):
    entsoe, out = stand_in(Entsoe(starts("2025-09-30T22:00Z", "2026-01-14T23:00Z"))), tmp_path / "nl"
    entsoe.most_days, entsoe.pages = 40, pages
    assert fetch("NL", "2025-10-01", "2026-01-15", out).exit_code == 0
    assert len(asked(entsoe, "A85")) == 3
    assert [query.get("offset") for query in asked(entsoe, "A44")] == [None, "100", *[None] * (not pages)]
    assert replayed(out) == entsoe.prices and replayed(out, "day_ahead_price") == entsoe.day_ahead


def test_an_intermediate_price_is_asked_for_until_it_is_final(stand_in, tmp_path):
    entsoe, out = stand_in(Entsoe(AUTUMN)), tmp_path / "nl"
    entsoe.status = "A01"
    assert fetch("NL", *ENDS, out).exit_code == 0
    entsoe.status, entsoe.prices[AUTUMN[0]] = "A02", 77
    for _ in range(2):
        fetch("NL", *ENDS, out)
    assert (len(asked(entsoe, "A85")), replayed(out)) == (2, entsoe.prices)


def test_a_withdrawn_price_leaves_the_folder(stand_in, tmp_path):
    entsoe, out = stand_in(Entsoe(AUTUMN)), tmp_path / "nl"
    for said, status in (("A01", 0), ("A13", 3)):
        entsoe.status = said
        assert fetch("NL", *ENDS, out).exit_code == status
    assert replayed(out, status=3) == {}


def test_inputs_that_were_absent_are_asked_for_again_after_an_hour(stand_in, tmp_path, monkeypatch):
    entsoe, out, now = stand_in(Entsoe(AUTUMN)), tmp_path / "nl", time.time()
    later, entsoe.day_ahead = entsoe.day_ahead, {}
    for hours, requests in ((0, 1), (0.5, 1), (1.5, 2), (3, 2)):
        monkeypatch.setattr(time, "time", lambda hours=hours: now + hours * 3600)
        fetch("NL", *ENDS, out)
        entsoe.day_ahead = later
        assert len(asked(entsoe, "A44")) == requests
    assert replayed(out, "day_ahead_price") == later


def test_a_followed_area_gets_the_inputs_that_failed_and_loses_a_withdrawn_price(stand_in, url):
    old, recent = (
        starts(now_rounded(HOUR) - ago - 2 * HOUR, now_rounded(HOUR) - ago) for ago in (60 * DAY, 0 * DAY)
    )
    entsoe = stand_in(Entsoe(old + recent))
    entsoe.broken = lambda asked: "A44" in asked
    with Serving(None, url, "--follow", "NL", "--follow-from", stamp(old[0]), "--poll", 0.2) as service:

        def day_ahead():
            items = json.loads(service.get("/api/v1/prices")[1])["items"]
            return {
                at(each["start"]): each["day_ahead_price"] and Decimal(each["day_ahead_price"]) for each in items
            }

        service.ready()
        eventually(lambda: day_ahead() == dict.fromkeys(old + recent) and "failing" in service.output())
        assert service.stop() == 0
        entsoe.broken = lambda asked: False
        service.start().ready()
        eventually(lambda: day_ahead() == entsoe.day_ahead)
        entsoe.status = "A13"
        eventually(lambda: day_ahead().keys().isdisjoint(recent))


def test_a_reply_that_ends_within_an_hour_is_continued(stand_in, tmp_path):
    entsoe, out = stand_in(Entsoe(AUTUMN[:50])), tmp_path / "nl"
    assert fetch("NL", *ENDS, out).exit_code == 3
    entsoe.prices, entsoe.day_ahead = Entsoe(AUTUMN).prices, Entsoe(AUTUMN).day_ahead
    assert (fetch("NL", *ENDS, out).exit_code, replayed(out)) == (0, entsoe.prices)


def test_an_acknowledgement_is_no_data(stand_in, tmp_path):
    stand_in(Entsoe([]))
    done = fetch("NL", *ENDS, tmp_path / "nl")
    assert (done.exit_code, list(tmp_path.glob("nl/NL*"))) == (3, []) and "no price for 292 periods" in done.stdout


def test_the_prices_are_kept_when_their_inputs_fail(stand_in, tmp_path):
    entsoe = stand_in(Entsoe(AUTUMN))
    entsoe.mishaps = [None, Reply(400, "<Reason><code>999</code><text>Not &amp; never</text></Reason>")]
    done = fetch("NL", *ENDS, tmp_path / "nl")
    assert done.exit_code == 3 and "answers 400: Not & never" in done.stderr
    assert replayed(tmp_path / "nl", "day_ahead_price") == entsoe.day_ahead


@pytest.mark.parametrize(
    "reply",
    [
        Reply(400, f"no user has {TOKEN}"),
        Reply(503, f"{'x' * 190}{TOKEN}"),
        Reply(200, f"<Publication_MarketDocument><mRID>{TOKEN}</mRID></Publication_MarketDocument>"),
    ],
)
def test_a_token_that_comes_back_is_neither_shown_nor_kept(stand_in, tmp_path, reply):
    stand_in(Entsoe(AUTUMN)).outage = reply
    done = fetch("NL", *ENDS, tmp_path / "nl")
    assert (done.exit_code, TOKEN[:6] in done.output, (tmp_path / "nl").exists()) == (2, False, False)


def test_the_token_follows_no_redirect_and_passes_no_proxy(stand_in, tmp_path, monkeypatch):
    with Entsoe(AUTUMN) as other:
        stand_in(Entsoe(AUTUMN)).outage = Reply(302, "", (("Location", f"{other.url}/api"),))
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        for name in ("http_proxy", "https_proxy"):
            monkeypatch.setenv(name, other.url)
        done = fetch("NL", *ENDS, tmp_path / "nl")
    assert (done.exit_code, other.asked) == (2, []) and "a redirect, which is not followed" in done.stderr


def test_the_proxy_of_a_tunnel_does_not_see_the_token(stand_in, tmp_path, monkeypatch):
    entsoe, heard = stand_in(Entsoe([])), []

    class Proxy(BaseHTTPRequestHandler):
        def do_CONNECT(self):
            heard.append(str(self.headers))
            self.send_error(403)

    with HTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        Thread(target=proxy.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("GRIDSETTLE_ENTSOE_URL", entsoe.url.replace("http:", "https:"))
        monkeypatch.setenv("https_proxy", f"http://127.0.0.1:{proxy.server_port}")
        monkeypatch.setenv("no_proxy", "none.invalid")
        assert fetch("NL", *ENDS, tmp_path / "nl").exit_code == 2
        proxy.shutdown()
    assert heard and TOKEN not in "".join(heard)


@pytest.mark.parametrize(
    ("name", "value", "said"),
    [
        ("TOKEN", "", "set GRIDSETTLE_ENTSOE_TOKEN"),
        ("TOKEN", "secret\nX-Other: 1", "has only ASCII characters, and no space"),
        (
            "TOKEN",
            "secret",
            "answers 401: Error Unauthorized. Missing or invalid security token. Check GRIDSETTLE_",
        ),
        ("URL", "http://me:secret@127.0.0.1", "write only a scheme and a host"),
        ("URL", "127.0.0.1:secret", "write only a scheme and a host"),
    ],
)
def test_a_wrong_setting_is_named_and_not_quoted(stand_in, tmp_path, monkeypatch, name, value, said):
    stand_in(Entsoe(AUTUMN))
    monkeypatch.setenv(f"GRIDSETTLE_ENTSOE_{name}", value)
    done = fetch("NL", *ENDS, tmp_path / "nl")
    assert (done.exit_code, said in done.stderr, "secret" in done.output) == (2, True, False), done.output


def test_retry_after_may_be_a_date(stand_in, tmp_path):
    entsoe = stand_in(Entsoe(AUTUMN))
    entsoe.outage = Reply(503, "", (("Retry-After", formatdate(time.time() + 7200, usegmt=True)),))
    done = fetch("NL", *ENDS, tmp_path / "nl")
    assert (len(entsoe.asked), "it may be asked again in 7" in done.stderr) == (1, True)


def test_a_reply_has_a_limit_of_size(stand_in, tmp_path, monkeypatch):
    stand_in(Entsoe(AUTUMN)).outage = Reply(200, gzip.compress(bytes(2 << 20)), (("Content-Encoding", "gzip"),))
    monkeypatch.setattr(limits, "DOCUMENT_BYTES", 1 << 20)
    assert "sends more than the limit of 1 MiB" in fetch("NL", *ENDS, tmp_path / "nl").stderr


@pytest.mark.parametrize(
    ("listens", "said"), [(True, "no whole reply within 0.05 s"), (False, "cannot be reached")]
)
def test_a_reply_has_a_limit_of_time(stand_in, tmp_path, monkeypatch, listens, said):
    stand_in(Entsoe([]))
    monkeypatch.setattr(feed, "ENTSOE", replace(feed.ENTSOE, reply_seconds=0.05 if listens else 60))
    with socket.socket() as mute:
        mute.bind(("127.0.0.1", 0))
        if listens:
            mute.listen()
        monkeypatch.setenv("GRIDSETTLE_ENTSOE_URL", f"http://127.0.0.1:{mute.getsockname()[1]}")
        assert said in fetch("NL", *ENDS, tmp_path / "nl").stderr


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("NLL", "--from", "2025-01-01"), "no source has prices of 'NLL'; did you mean NL?"),
        (("NL", "--from", "2025-01-01", "--source", "entso"), "did you mean entsoe?"),
        (("NL",), "--from: give the first date"),
        (("NL", "--from", "2099-01-01"), "has not come yet"),
        (("NL", "--from", "2025-01-02", "--to", "2025-01-01"), "the span is empty"),
        (("NL", "--from", "2025-10-26T02:30"), "occurs twice in Europe/Amsterdam"),
    ],
)
def test_a_wrong_call_asks_nothing(stand_in, tmp_path, words, said):
    entsoe = stand_in(Entsoe([]))
    done = invoke("fetch", *words, "--out", tmp_path / "nl")
    assert (done.exit_code, said in done.stderr, entsoe.asked) == (2, True, []), done.stderr
