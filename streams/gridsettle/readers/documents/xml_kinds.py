"""Tells what an XML document is, and hands it to its reader."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from gridsettle.model.refusal import quoted
from gridsettle.readers.containers import xml_tree
from gridsettle.readers.containers.archives import File
from gridsettle.readers.containers.text import whole
from gridsettle.readers.context import Context, NoInput
from gridsettle.readers.documents import activations, consumption_record, metering, prices, schedules, sdat
from gridsettle.readers.documents.channels import Metered
from gridsettle.readers.documents.curves import Walk
from gridsettle.readers.documents.metered_files import MeteredFile
from gridsettle.readers.documents.nodes import Node
from gridsettle.readers.grid import Content
from gridsettle.readers.sheet import Sheet
from gridsettle.readers.sheet_builder import SheetBuilder


class _Kind(NamedTuple):
    title: str
    table: str
    read: Callable[[Walk], None]


_BY_ROOT = {
    "Schedule_MarketDocument": _Kind("A schedule (CIM)", "schedules", schedules.schedules),
    "ScheduleMessage": _Kind("A schedule (ESS)", "schedules", schedules.schedules),
    "ScheduleDocument": _Kind("A schedule (ESS)", "schedules", schedules.schedules),
    "Activation_MarketDocument": _Kind("Activations", "activations", activations.activations),
    "NotifyValidatedMeasureData_MarketDocument": _Kind("Metered data (CIM)", "readings", metering.readings),
    "DK_MeteredDataTimeSeries": _Kind("Metered data (ebIX)", "readings", metering.readings),
    "MeteredDataTimeSeries": _Kind("Metered data (ebIX)", "readings", metering.readings),
}
_PUBLISHED = ("Publication_MarketDocument", "Balancing_MarketDocument")
_BY_TYPE = {
    "A44": _Kind("Day-ahead prices (A44)", "market_data", prices.day_ahead_prices),
    "A84": _Kind("Prices of activated balancing energy (A84)", "market_data", prices.balancing_prices),
    "A85": _Kind("Imbalance prices (A85)", "market_data", prices.imbalance_prices),
    "A86": _Kind("Imbalance volumes (A86)", "market_data", prices.imbalance_volumes),
}
_OTHER_TYPES = {
    "A09": "finalised schedules",
    "A11": "physical flows",
    "A12": "an imbalance report, which `gridsettle reconcile` takes as a statement",
    "A24": "aggregated balancing bids",
    "A37": "reserve bids",
    "A65": "the system's load",
    "A69": "a forecast of wind and sun",
    "A75": "generation by type",
    "A81": "contracted reserve capacity",
    "A82": "accepted offers of reserves",
    "A83": "the sums of activated balancing energy, without bids or prices",
    "A87": "the financial situation of balancing",
    "A89": "prices of reserve capacity",
}
_SERIES = ("TimeSeries", "ScheduleTimeSeries", "Series", "PayloadEnergyTimeSeries")


def recognise(file: File, context: Context) -> Content:
    """Raises NoInput, saying what it is, for a document that is not read."""
    root = _root(file)
    if root.element.tag.startswith("ValidatedMeteredData"):
        return _metered("Metered data (SDAT-CH)", sdat.metered, file, context)
    if root.element.tag == "ConsumptionRecord":
        if cause := consumption_record.why_unread(root):
            raise NoInput(f"is Austrian metered data (ConsumptionRecord), but {cause}")
        return _metered("Metered data (ConsumptionRecord)", consumption_record.metered, file, context)
    kind = _kind(root)

    def sheets() -> Iterator[tuple[Sheet, int]]:
        # Parsed again, so that a folder of documents is never in memory all at once.
        root, source = _root(file), str(file)
        if next(root.all(*_SERIES), None) is None:
            context.warn(f"{source}: is empty: it holds no time series")
        facts = SheetBuilder(kind.table, source, lambda line: f"{source}, line {line}")
        kind.read(Walk(root, context, facts))
        yield from facts.sheets(file.stat().st_size)

    is_download, is_metered = kind.table == "market_data", kind.read is metering.readings
    return Content(kind.table, kind.title, sheets, is_download=is_download, may_describe_meters=is_metered)


def _metered(
    title: str, parse: Callable[[Node, bool, Callable[[str], None]], Metered], file: File, context: Context
) -> Content:
    sheets = MeteredFile(file, context, "line", lambda skim, fault: parse(_root(file), skim, fault))
    return Content("readings", title, sheets)


def _root(file: File) -> Node:
    return Node(xml_tree.parse(whole(file), str(file)), str(file))


def _kind(root: Node) -> _Kind:
    name = root.element.tag
    if name in _BY_ROOT:
        return _BY_ROOT[name]
    if name.startswith("Acknowledgement"):
        raise NoInput(f"is an acknowledgement, not data. It says: {'; '.join(_reasons(root)) or 'nothing'}")
    if name.startswith("AggregatedMeteredData"):
        raise NoInput("is Swiss metered data summed over many metering points (SDAT-CH), which is not read")
    code = root.text("type", "DocumentType", "MessageType") or ""
    if name in _PUBLISHED and code in _BY_TYPE:
        if code == "A86" and prices.is_control_error(root):
            raise NoInput("holds the area control error (A86, business type B33), which is no imbalance volume")
        return _BY_TYPE[code]
    holds = f", holding {_OTHER_TYPES[code]}" if code in _OTHER_TYPES else ""
    of_type = f" of type {quoted(code)}" if code else ""
    raise NoInput(f"is the XML document {quoted(name)}{of_type}{holds}; it is not a settlement input")


def _reasons(root: Node) -> list[str]:
    """The document's own first, then those of its series."""
    reasons = []
    for element in sorted(root.element.iter("Reason"), key=lambda found: found.getparent() is not root.element):
        reason = Node(element, root.source)
        code, text = reason.text("code", "ReasonCode"), reason.text("text", "ReasonText")
        words = text or {"A01": "fully accepted", "A02": "fully rejected"}.get(code or "", "no text")
        reasons.append(f"{' '.join(words.split())[:400]!r} (code {(code or 'none')[:10]})")
    return list(dict.fromkeys(reasons))[:10]
