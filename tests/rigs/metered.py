"""Metered data of our own making, in which a location has several channels. It begins at 2025-06-02T00:00Z."""

from collections import Counter
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from tests.rigs.documents import tags

OFFTAKE, FEED_IN = "1-1:1.29.0", "1-1:2.29.0"


def _time(minutes, form):
    return (datetime(2025, 6, 2, tzinfo=UTC) + timedelta(minutes=minutes)).strftime(form)


def item(code, *values, minutes=15, after=0, unit="KWH", qualifier="220"):
    segments = ["LIN+1", *[f"PIA+5+{code.replace(':', '?:')}:SRW"] * bool(code)]
    for n, value in enumerate(values):
        start, end = (_time(after + each * minutes, "%Y%m%d%H%M") for each in (n, n + 1))
        segments += [f"QTY+{qualifier}:{value}:{unit}", f"DTM+163:{start}?+00:303", f"DTM+164:{end}?+00:303"]
    return segments


def message(*items, number="D1", day=3, location="M1", cancels=None, head=()):
    """`day` is that of June on which it was made."""
    segments = [f"BGM+7+{number}+{9 if cancels is None else 1}", f"DTM+137:202506{day:02}0600?+00:303"]
    segments += [*[f"RFF+ACW:{cancels}"] * bool(cancels), *head, "UNS+D", f"LOC+172+{location}"]
    segments += [segment for each in items for segment in each]
    return ["UNH+1+MSCONS:D:04B:UN:2.4c", *segments, f"UNT+{len(segments) + 2}+1"]


def interchange(*messages, sender="grid"):
    segments = [f"UNB+UNOC:3+{sender}+us+250603:0600+1", *(s for each in messages for s in each)]
    return "UNA:+.? '" + "".join(f"{segment}'\n" for segment in (*segments, f"UNZ+{len(messages)}+1"))


def sent(*items, sender="grid", **values):
    return interchange(message(*items, **values), sender=sender)


def meters(*rows, area="DK1"):
    """`rows` are pairs of a meter and its kind."""
    return "meter,area,brp,kind\n" + "".join(f"{meter},{area},us,{kind}\n" for meter, kind in rows)


def kwh(rows):
    """By meter, the sum of its readings among the rows."""
    sums = Counter()
    for row in (row for row in rows if "mwh" in row):
        sums[row["meter"]] += Decimal(row["mwh"]) * 1000
    return dict(sums)


def block(*values, point="Consumption", product="8716867000030", unit="KWH", count=None, location="CH1"):
    """A value is a volume, or an Observation's elements."""
    start, end = (_time(15 * n, "%Y-%m-%dT%H:%M:00Z") for n in (0, count or len(values)))
    parts = {
        "Interval": tags({"StartDateTime": start, "EndDateTime": end}),
        "Resolution": tags({"Resolution": 15, "Unit": "MIN"}),
        f"{point}MeteringPoint": tags({"VSENationalID": location}),
        "Product": tags({"ID": product, "MeasureUnit": unit}),
    }
    given = (value if isinstance(value, dict) else {"Volume": value} for value in values)
    observations = (tags({"Position": tags({"Sequence": n}), **each}) for n, each in enumerate(given, 1))
    return tags({"MeteringData": tags(parts) + "".join(tags({"Observation": each}) for each in observations)})


def sdat(*blocks, version=14, status=9, day=3):
    document = tags({"DocumentID": f"d{day}", "Creation": f"2025-06-{day:02}T06:00:00Z", "Status": status})
    header = tags({"ValidatedMeteredData_HeaderInformation": tags({"InstanceDocument": document})})
    root = f"ValidatedMeteredData_{version}"
    return f'<{root} xmlns="http://www.strom.ch">\n{header}{"".join(blocks)}</{root}>\n'
