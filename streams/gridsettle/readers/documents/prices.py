"""Day-ahead prices (A44), balancing energy prices (A84), imbalance prices (A85) and imbalance volumes (A86)."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

from gridsettle.model import fields
from gridsettle.model.fields import OFFICIAL_LONG, OFFICIAL_SHORT
from gridsettle.model.periods import utc_text
from gridsettle.model.units import POWER_UNITS, mean_power
from gridsettle.model.units import UNITS as POWERS_OF_TEN
from gridsettle.readers.documents import versions
from gridsettle.readers.documents.curves import UNIT_NAMES, Point, Walk
from gridsettle.readers.documents.nodes import Node
from gridsettle.readers.documents.unit_codes import UNITS

_AREA = ("area_Domain.mRID", "controlArea_Domain.mRID", "in_Domain.mRID", "acquiring_Domain.mRID", "domain.mRID")
_PER = {"MWH": 1, "KWH": 1000}
_PRODUCTS = {"A95": "fcr", "A96": "afrr", "A97": "mfrr", "A98": "rr"}
_SIDES = {"A01": ("up",), "A02": ("down",), "A03": ("up", "down")}
_BOTH = (OFFICIAL_SHORT, OFFICIAL_LONG)
_CATEGORY = "imbalance_Price.category"
_CATEGORIES = {"A04": (OFFICIAL_LONG,), "A05": (OFFICIAL_SHORT,), "A06": _BOTH, "A07": _BOTH, "A08": _BOTH}
_SURPLUS = {"A01": 1, "A02": -1, "A03": 0, "A04": 0}
_IS_VOLUME = {"A19": True, "A20": True, "B33": False}
_STATUSES = {"A01": 0, "A02": versions.FINAL, "X01": 0}
_AUCTION = "classificationSequence_AttributeInstanceComponent.position"


def day_ahead_prices(walk: Walk) -> None:
    auctions = Counter[int]()
    for series in _standing(walk):
        with walk.one_series():
            series.coded({"A62": True}, "businessType")
            if series.text("contract_MarketAgreement.type") not in (None, "A01"):
                walk.context.warn(f"{series.place}: is not of the day-ahead market, and is not read")
                continue
            auction = series.read(fields.whole_number(1, 999), _AUCTION) if series.text(_AUCTION) else 1
            points = walk.points(series, lambda node: node.text("price.amount"))
            auctions[auction] += len(points)
            if auction == walk.context.options.auction:
                _add_prices(walk, series, "price.amount", [(point, "day_ahead_price") for point in points])
    versions.note_auctions(auctions, walk.root.source, walk.context)


def balancing_prices(walk: Walk) -> None:
    """One product gives up_price and down_price. The others keep their names, as in afrr_up_price."""
    held = sorted({_PRODUCTS[code] for s in _standing(walk) if (code := s.text("businessType")) in _PRODUCTS})
    chosen = walk.context.options.product or (held[0] if len(held) == 1 else "none")
    if held and not walk.context.options.product:
        read_as = "up_price and down_price" if len(held) == 1 else f"{held[0]}_up_price and so on"
        walk.context.warn(
            f"{walk.root.source}: the prices of {' and '.join(held)} are read as {read_as}; "
            "--read product=NAME says which product sets the regulating prices"
        )
    amount = "activation_Price.amount"
    for series in _standing(walk):
        with walk.one_series():
            product = series.coded(_PRODUCTS, "businessType")
            prefix = "" if product == chosen else f"{product}_"
            names = [f"{prefix}{side}_price" for side in series.coded(_SIDES, "flowDirection.direction")]
            points = walk.points(series, lambda node: node.text(amount), may_have_gaps=True)
            _add_prices(walk, series, amount, [(point, name) for name in names for point in points])


def imbalance_prices(walk: Walk) -> None:
    amount = "imbalance_Price.amount"
    for series in _standing(walk):
        with walk.one_series():
            series.coded({"A19": True, "A20": True}, "businessType")
            named = [
                (point, name)
                for point in walk.points(series, lambda node: node.text(amount), lambda node: node.text(_CATEGORY))
                for name in (point.node.coded(_CATEGORIES, _CATEGORY) if point.node.text(_CATEGORY) else _BOTH)
            ]
            _add_prices(walk, series, amount, named)


def is_control_error(root: Node) -> bool:
    return {series.text("businessType") for series in root.all("TimeSeries")} == {"B33"}


def imbalance_volumes(walk: Walk) -> None:
    """A surplus and a deficit for one interval are netted."""
    intervals: dict[tuple[str, int, int], dict[int, tuple[Decimal, Point]]] = {}
    for series in _standing(walk):
        with walk.one_series():
            if not series.coded(_IS_VOLUME, "businessType"):
                walk.context.warn(f"{walk.root.source}: its series of area control error (B33) are not read")
                continue
            area, unit = _area(walk, series), series.coded(UNITS, *UNIT_NAMES)
            sign = series.coded(_SURPLUS, "flowDirection.direction")
            for point in walk.points(series, lambda node: node.text("quantity"), may_have_gaps=True):
                number = point.node.read(fields.series_value, "quantity").scaleb(POWERS_OF_TEN[unit] - 6)
                mw = abs(number if unit in POWER_UNITS else mean_power(number, point.minutes)) * sign
                sides = intervals.setdefault((area, point.start, point.minutes), {})
                if (first := sides.setdefault(sign, (mw, point)))[0] != mw:
                    when = utc_text(point.start)
                    raise point.node.refusal(f"quantity: conflicts with line {first[1].node.line}, at {when}")
    version = _version(walk)
    for (area, _, _), sides in sorted(intervals.items()):
        point, net = next(iter(sides.values()))[1], sum((mw for mw, _ in sides.values()), Decimal())
        cells = {"area": area, "series": "system_imbalance_mw", "value": f"{net:f}", "version": version}
        walk.facts.add(point.node.line, **point.when, **cells)


def _standing(walk: Walk) -> Iterator[Node]:
    for series in walk.root.all("TimeSeries"):
        if series.text("cancelledTS") == "A01" or walk.root.text("docStatus/value") in versions.TAKEN_BACK:
            walk.context.warn(f"{series.place}: the series is cancelled, and is not read")
        else:
            yield series


def _add_prices(walk: Walk, series: Node, amount: str, named: list[tuple[Point, str]]) -> None:
    per = series.coded(_PER, "price_Measure_Unit.name", "price_Measurement_Unit.name")
    cells = {
        "area": _area(walk, series),
        "currency": series.read(str, "currency_Unit.name"),
        "version": _version(walk),
    }
    for point, name in named:
        price = point.node.read(fields.price, amount)
        walk.facts.add(point.node.line, **point.when, **cells, series=name, value=f"{price * per:f}")


def _area(walk: Walk, series: Node) -> str:
    if area := walk.code(series, "in_Domain.mRID") or walk.code(walk.root, *_AREA) or walk.code(series, *_AREA):
        return area
    raise series.refusal(f"names no area, in {' or '.join(_AREA[:3])}")


def _version(walk: Walk) -> int:
    root = walk.root
    is_ranked = root.text("docStatus/value") not in (None, *versions.TAKEN_BACK)
    return walk.revision + (root.coded(_STATUSES, "docStatus/value") if is_ranked else 0)
