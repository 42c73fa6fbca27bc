"""Electricity imbalance settlement. Only this module and its formulas, layouts and studies are public."""

from importlib import import_module
from typing import TYPE_CHECKING

from gridsettle.model.refusal import Refusal

if TYPE_CHECKING:
    from gridsettle.api.comparing import Comparison, compare
    from gridsettle.api.costing import Cost, cost
    from gridsettle.api.explaining import Explanation, explain
    from gridsettle.api.reading import Tables, read
    from gridsettle.api.reconciling import Reconciliation, reconcile
    from gridsettle.api.replaying import Results, replay
    from gridsettle.api.verifying import Verification, verify

    __version__: str
else:
    _MODULES = {
        "comparing": ("Comparison", "compare"),
        "costing": ("Cost", "cost"),
        "explaining": ("Explanation", "explain"),
        "reading": ("Tables", "read"),
        "reconciling": ("Reconciliation", "reconcile"),
        "replaying": ("Results", "replay"),
        "verifying": ("Verification", "verify"),
    }

    def __getattr__(name):
        # Loaded on first use, so that the command line starts without pandas.
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"gridsettle.api.{module}"), name)
        if name == "__version__":
            from importlib.metadata import version

            return version("gridsettle")
        raise AttributeError(f"module 'gridsettle' has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__all__})


__all__ = [
    "Comparison",
    "Cost",
    "Explanation",
    "Reconciliation",
    "Refusal",
    "Results",
    "Tables",
    "Verification",
    "__version__",
    "compare",
    "cost",
    "explain",
    "read",
    "reconcile",
    "replay",
    "verify",
]
