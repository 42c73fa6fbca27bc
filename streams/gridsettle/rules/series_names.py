"""The series of market data that something reads."""

from difflib import get_close_matches
from functools import cache

from gridsettle.model.fields import CAPACITY_COST, HALF_PUBLISHED, OFFICIAL_LONG, OFFICIAL_SHORT, PRICE_GROUP
from gridsettle.model.refusal import quoted
from gridsettle.rules import plugins
from gridsettle.rules.area import Area


@cache
def _known() -> set[str]:
    """What the generic designs, `verify` and the studies read, what downloads give, and the plug-ins' own."""
    return {
        *(f"{of}{side}_price" for of in ("", "mfrr_", "afrr_", "rr_", "fcr_") for side in ("up", "down")),
        *("direction", "regulation_state", "system_imbalance_mw", "balance_delta_mw"),
        *("activated_up_mw", "activated_down_mw", "interconnector_flow_mw"),
        *("day_ahead_price", "adder", OFFICIAL_SHORT, OFFICIAL_LONG, CAPACITY_COST, HALF_PUBLISHED, PRICE_GROUP),
        *(name for module in plugins.modules("formulas").values() for name in getattr(module, "SERIES", ())),
    }


def doubt_about_series(name: str, area: Area | None) -> str | None:
    """A plug-in's formula may read any series, so there, and with no area, only a near miss is doubted."""
    if name == PRICE_GROUP and area and not area.coupled:
        return f"the series {PRICE_GROUP} has no effect, since the market file couples {area.name} with no area"
    if name in (known := _known()) or ("." in name and f"{name.partition('.')[0]}.*" in known):
        return None
    terms = [terms for book in area.books.values() for terms in book.timeline] if area else []
    values = (value for each in terms for value in each.parameters.values())
    items = (item for value in values for item in (value if isinstance(value, tuple) else [value]))
    if name in (named := {item for item in items if isinstance(item, str)}):
        return None
    near = get_close_matches(name, known | named, n=1, cutoff=0.8)
    all_built_in = terms and all(each.formula.price.__module__.startswith("gridsettle.") for each in terms)
    if not near and not all_built_in:
        return None
    near = near or sorted(each for each in known if each.startswith(name) or name.startswith(each))
    hint = f"; did you mean {near[0]}?" if near else ""
    return f"no {'' if all_built_in else 'built-in '}rule reads the series {quoted(name)}{hint}"
