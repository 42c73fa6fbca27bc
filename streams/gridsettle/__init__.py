"""Electricity imbalance settlement. Only this module and its formulas, layouts and studies are public."""

from typing import TYPE_CHECKING

from gridsettle.model.refusal import Refusal

if TYPE_CHECKING:
    from gridsettle.api import Results, replay

    __version__: str
else:

    def __getattr__(name):
        # Loaded on first use, so that the command line starts without pandas.
        if name in ("Results", "replay"):
            from gridsettle import api

            return getattr(api, name)
        if name == "__version__":
            from importlib.metadata import version

            return version("gridsettle")
        raise AttributeError(f"module 'gridsettle' has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__all__})


__all__ = ["Refusal", "Results", "__version__", "replay"]
