"""What every study returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """`figures` is the answer, `tables` the frames behind it, and `notes` what a reader must know to use them.

    What a model computes is a float. Settled energy and money are exact Decimals. What is unknown is None or NaN.
    """

    figures: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Study: {len(self.figures)} figures; tables {', '.join(self.tables)}; {len(self.notes)} notes>"
