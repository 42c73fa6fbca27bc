"""A stack's working for a terminal or a notebook: its steps, a picture in letters, and a table."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from gridsettle.api.display import Block, Picture, Table

_WIDTH = 72
_SETS_PRICE = "#"
_TAKEN = ".x/=+~o"
_SIDES = {"up": "Buys", "down": "Sells"}


def flat_rows(stack: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """With a column for what each step left."""
    for row in stack["rows"]:
        own = {name: row[name] for name in ("bid", "direction", "mwh", "price", "loss_multiplier")}
        own |= {"flags": " ".join(row["flags"])} | {f"{name}_mwh": mwh for name, mwh in row["left_mwh"].items()}
        yield own | {name: row[name] for name in ("final_price", "sets_price")}


def stack_blocks(stack: dict[str, Any]) -> Iterator[Block]:
    taking = [step for step in stack["steps"] if step["takes"]]
    yield from (f"  {n}. {step['title']}: {step['note']}" for n, step in enumerate(stack["steps"], 1))
    if not stack["rows"]:
        return
    yield "\nEach side from cheap to dear, by the step that took it:"
    yield Picture("\n".join(_picture(stack["rows"], taking)))
    headings = ["Bid", "Side", "Flags", "Price", "MWh", *(step["title"] for step in taking), "Counts", "At price"]
    rows = [
        [
            *(
                row["bid"],
                _SIDES[row["direction"]][:-1].lower(),
                " ".join(row["flags"]),
                row["price"],
                _mwh(row["mwh"]),
            ),
            *(_mwh(row["taken_mwh"][step["name"]]) for step in taking),
            *([_mwh(row["left_mwh"][taking[-1]["name"]]), row["final_price"]] if row["sets_price"] else ["", ""]),
        ]
        for row in stack["rows"]
    ]
    yield "\nThe MWh that each step took from each bid. What counts sets the price:"
    yield Table(headings, rows, labels=3)


def _picture(rows: list[dict[str, Any]], taking: list[dict[str, Any]]) -> Iterator[str]:
    marks = {step["name"]: _TAKEN[n % len(_TAKEN)] for n, step in enumerate(taking)}
    sides = {side: [row for row in rows if row["direction"] == side] for side in _SIDES}
    totals = {side: sum(Decimal(row["mwh"]) for row in own) for side, own in sides.items()}
    for side, own in sides.items():
        letters, reach = "", Decimal(0)
        for mark, mwh in (piece for row in own for piece in _pieces(row, marks)):
            reach += mwh
            # What sets the price is often far less than a letter's worth.
            least = mark == _SETS_PRICE and not letters.endswith(mark)
            letters += mark * max(round(reach * _WIDTH / max(totals.values())) - len(letters), least)
        yield f"  {_SIDES[side]:6}{letters} {_mwh(str(totals[side])) or 0} MWh"
    key = (f"{marks[step['name']]} {step['title']}" for step in taking)
    yield f"        {'   '.join(key)}   {_SETS_PRICE} sets the price"


def _pieces(row: dict[str, Any], marks: dict[str, str]) -> list[tuple[str, Decimal]]:
    """In the order in which they lie in the stack: the last steps take from the dear end, and then the cheap."""
    taken = [(marks[name], Decimal(mwh)) for name, mwh in row["taken_mwh"].items()]
    counts = Decimal(row["mwh"]) - sum(map(Decimal, row["taken_mwh"].values()))
    return [piece for piece in (*taken[:-2], *taken[-1:], (_SETS_PRICE, counts), *taken[-2:-1]) if piece[1]]


def _mwh(text: str) -> str:
    """Blank for nothing."""
    return f"{Decimal(text).normalize():f}" if Decimal(text) else ""
