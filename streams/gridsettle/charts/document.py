"""Charts and tables as one HTML file that needs nothing else. `drawing/` has the scripts that draw them."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from html import escape
from numbers import Integral, Real
from pathlib import Path
from string import Template
from tempfile import TemporaryDirectory
from typing import Any, Literal, NamedTuple

DRAWING = Path(__file__).parent / "drawing"
SCRIPTS = (DRAWING / "uplot" / "uPlot.iife.min.js", *(DRAWING / f"{n}.js" for n in ("axes", "marks", "chart")))
STYLES = (DRAWING / "uplot" / "uPlot.min.css", DRAWING / "look.css")


@dataclass(frozen=True)
class Chart:
    """`x` holds numbers, names, dates or times. Times are shown on the clock that they carry.

    Each series has a number or None for each x. Bars stand side by side; `opposed` bars share their place,
    for two series whose names say their opposite signs. `reference` names a series to draw in grey, `levels`
    makes the y axis a set of named lanes, and `hatched` gives a note to some places of x, by their index.
    """

    title: str
    x_label: str
    y_label: str
    x: Sequence[Any]
    series: Mapping[str, Sequence[Any]]
    style: Literal["lines", "steps", "bars", "opposed"] = "lines"
    decimals: int | None = None
    reference: str | None = None
    levels: Mapping[int, str] = field(default_factory=dict)
    hatched: Mapping[int, str] = field(default_factory=dict)
    wide: bool = False

    def document(self) -> dict[str, Any]:
        """What `chart.js` takes. Its floats only place marks."""
        x: list[Any] = list(self.x)
        if all(isinstance(each, date) for each in x):
            scale = "times" if x and isinstance(x[0], datetime) else "days"
            x = [each.isoformat(timespec="minutes") if scale == "times" else each.isoformat() for each in x]
        elif any(isinstance(each, str) or _float(each) is None for each in x):
            scale, x = "names", list(map(str, x))
        else:
            scale, x = "numbers", list(map(float, x))
        order = sorted(range(len(x)), key=x.__getitem__) if scale == "numbers" else range(len(x))
        series = []
        for name, values in self.series.items():
            floats = [_float(value) for value, _ in zip(values, x, strict=True)]
            series.append({"name": str(name), "values": [floats[index] for index in order]})
        hatched = {place: self.hatched[index] for place, index in enumerate(order) if index in self.hatched}
        return vars(self) | {"scale": scale, "x": [x[i] for i in order], "series": series, "hatched": hatched}


class Table(NamedTuple):
    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[object]]


class Section(NamedTuple):
    """`figures` are the few that head it, by their labels."""

    heading: str
    lead: str
    figures: Mapping[str, str]
    charts: Sequence[Chart]
    tables: Sequence[Table]


def write_sections(path: Path, title: str, sections: Sequence[Section]) -> None:
    """The file appears whole, or not at all."""
    headed = [(n, section.heading) for n, section in enumerate(sections) if section.heading]
    page = Template(_text([DRAWING / "report.html"])).substitute(
        title=escape(title),
        links="".join(f'<a href="#s{n}">{escape(heading)}</a>' for n, heading in headed if len(headed) > 1),
        sections="\n".join(_section(n, section) for n, section in enumerate(sections)),
        styles=_text(STYLES),
        scripts=_text(SCRIPTS),
        licence=_text([DRAWING / "uplot" / "LICENSE"]),
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".gridsettle-", dir=path.parent) as aside:
        (Path(aside) / "report").write_bytes(page.encode(errors="backslashreplace"))
        (Path(aside) / "report").replace(path)


def _text(paths: Iterable[Path]) -> str:
    return "\n".join(path.read_text(encoding="utf-8") for path in paths)


def _float(value: Any) -> float | None:
    try:
        return number if value is not None and math.isfinite(number := float(value)) else None
    except (TypeError, ValueError):
        return None


def _section(number: int, section: Section) -> str:
    parts = [f"<h2>{escape(section.heading)}</h2>"] * bool(section.heading)
    parts += [f'<p class="note">{escape(section.lead)}</p>'] * bool(section.lead)
    if section.figures:
        tiles = (f"<div><dt>{escape(k)}</dt><dd>{escape(v)}</dd></div>" for k, v in section.figures.items())
        parts.append(f'<dl class="tiles">{"".join(tiles)}</dl>')
    charts = (escape(json.dumps(chart.document(), separators=(",", ":"))) for chart in section.charts)
    parts += ['<div class="charts">', *(f'<drawn-chart chart="{chart}"></drawn-chart>' for chart in charts)]
    return "\n".join([f'<section id="s{number}">', *parts, "</div>", *map(_table, section.tables), "</section>"])


def _table(table: Table) -> str:
    numeric = [
        all(row[n] in ("", None) or _is_figure(row[n]) for row in table.rows) for n in range(len(table.headings))
    ]

    def line(tag: str, cells: Sequence[object]) -> str:
        starts = (f'<{tag} class="figure">' if right else f"<{tag}>" for right in numeric)
        texts = (f"{start}{escape(_cell(cell))}</{tag}>" for start, cell in zip(starts, cells, strict=True))
        return f"<tr>{''.join(texts)}</tr>"

    body = "\n".join(line("td", row) for row in table.rows)
    return (
        f'<div class="card"><h3>{escape(table.caption)}</h3><div class="scroll" tabindex="0">'
        f"<table><thead>{line('th', table.headings)}</thead><tbody>{body}</tbody></table></div></div>"
    )


def _is_figure(cell: object) -> bool:
    if isinstance(cell, str):
        return cell.removeprefix("-").replace(".", "", 1).isdecimal()
    return isinstance(cell, Real | Decimal)


def _cell(cell: object) -> str:
    if isinstance(cell, Decimal):
        return f"{cell:,f}"
    if isinstance(cell, Real) and not isinstance(cell, Integral):
        return f"{float(cell):,.6f}".rstrip("0").rstrip(".")
    return "" if cell is None else str(cell)
