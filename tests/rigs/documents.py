"""Small market documents of our own making, and what gridsettle makes of any files."""

import csv
import zipfile
from decimal import Decimal

from tests.rigs.live import invoke

DK1 = "10YDK-1--------W"
T0 = "2025-06-01T22:00Z"


def tags(values):
    return "".join(f"<{name}>{text}</{name}>\n" for name, text in values.items() if text is not None)


def period(points, start=T0, end="2025-06-01T23:00Z", resolution="PT15M", value="price.amount"):
    """`points` are pairs of a position and a value, or of a position and a point's elements."""
    inner = "".join(
        tags({"Point": tags({"position": n, **(given if isinstance(given, dict) else {value: given})})})
        for n, given in (points.items() if isinstance(points, dict) else points)
    )
    interval = tags({"timeInterval": tags({"start": start, "end": end}), "resolution": resolution})
    return f"<Period>{interval}{inner}</Period>\n"


def series(values, *periods, name="TimeSeries"):
    return f"<{name}>{tags({'mRID': '1', **values})}{''.join(periods)}</{name}>\n"


def document(root, values, *parts):
    head = f'<?xml version="1.0" encoding="UTF-8"?>\n<{root} xmlns="urn:example:{root.lower()}:7:3">\n'
    return f"{head}{tags({'revisionNumber': 1, **values})}{''.join(parts)}</{root}>\n"


def priced(*periods, **values):
    usual = {"businessType": "A62", "currency_Unit.name": "EUR", "price_Measure_Unit.name": "MWH"}
    return series({"in_Domain.mRID": DK1, **usual, **values}, *periods)


def a44(*parts, **values):
    return document("Publication_MarketDocument", {"type": "A44", **values}, *parts)


def balancing(kind, *parts, **values):
    return document("Balancing_MarketDocument", {"type": kind, "area_Domain.mRID": DK1, **values}, *parts)


def a85(points, **values):
    """`points` are triples of a position, a price and a category."""
    given = [(n, {"imbalance_Price.amount": price, "imbalance_Price.category": of}) for n, price, of in points]
    return balancing("A85", priced(period(given), businessType="A19"), **values)


def activation(kind="A40", status="A10", **values):
    bid = {"mRID": "bid-7", "businessType": "A97", "connecting_Domain.mRID": DK1, "measurement_Unit.name": "MAW"}
    bid |= {"flowDirection.direction": "A01", "marketObjectStatus.status": status}
    bid |= {"resourceProvider_MarketParticipant.mRID": "plant", **values}
    minutes = period({1: 10}, "2025-06-01T22:09Z", "2025-06-01T22:30Z", "PT21M", "quantity")
    return document("Activation_MarketDocument", {"type": kind}, series(bid, minutes))


def flow(name, business, buyer, seller, mw, into=DK1, out_of=DK1):
    parties = {"in_MarketParticipant.mRID": buyer, "out_MarketParticipant.mRID": seller}
    values = {"mRID": name, "businessType": business, "in_Domain.mRID": into, "out_Domain.mRID": out_of}
    hour = period({1: mw}, resolution="PT60M", value="quantity")
    return series({**values, **parties, "measurement_Unit.name": "MAW"}, hour)


def schedule(*flows, **values):
    return document("Schedule_MarketDocument", {"sender_MarketParticipant.mRID": "us", **values}, *flows)


def metered(*periods, unit_name="quantity_Measure_Unit.name", unit="KWH", **values):
    meter = series({"marketEvaluationPoint.mRID": "007", unit_name: unit}, *periods, name="Series")
    return document("NotifyValidatedMeasureData_MarketDocument", values, meter)


def mscons(*body, una="UNA:+.? '", charset="UNOC", meter="007"):
    message = ["UNH+1+MSCONS:D:04B:UN:2.4b", f"LOC+172+{meter}", "LIN+1", *body]
    segments = [f"UNB+{charset}:3+a+b+250602:1200+1", *message, f"UNT+{len(message) + 1}+1", "UNZ+1+1"]
    return una + "".join(f"{segment}'" for segment in segments)


def quantity(text, since="2200", until="2215", qualifier="220"):
    return f"QTY+{qualifier}:{text}", f"DTM+163:20250601{since}?+00:303", f"DTM+164:20250601{until}?+00:303"


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path.read_bytes()


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


class Desk:
    """Saves files in a folder and converts them. `said` is what the last command printed."""

    def __init__(self, folder):
        self.folder, self.said, self._runs = folder, "", 0

    def save(self, *contents, **named):
        self._runs += 1
        home = self.folder / f"in{self._runs}"
        home.mkdir()
        files = {f"file{n}": content for n, content in enumerate(contents)}
        for name, content in (files | {name.replace("__", "."): text for name, text in named.items()}).items():
            (home / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return sorted(home.iterdir())

    def run(self, command, paths, read=(), more=()):
        out = self.folder / f"out{self._runs}"
        hints = [word for hint in ([read] if isinstance(read, str) else read) for word in ("--read", hint)]
        result = invoke(command, *paths, *hints, *more, *(("--out", out) if command != "check" else ()))
        self.said = result.output
        return result.exit_code, out

    def convert(self, *contents, read=(), **named):
        """The rows of every table."""
        status, out = self.run("convert", self.save(*contents, **named), read)
        assert status == 0, self.said
        return [row for path in sorted(out.glob("*.csv")) for row in rows_of(path)]

    def values(self, *contents, **options):
        """Each row's time of day and number."""
        rows = self.convert(*contents, **options)
        return [(row["start"][11:16], float(Decimal(row.get("value") or row["mwh"]))) for row in rows]

    def refusal(self, *contents, read=(), **named):
        status, out = self.run("convert", self.save(*contents, **named), read)
        assert status == 2, self.said
        assert not out.exists()
        return self.said
