"""What the author of a price formula needs. All of it is public; docs/reference/plug-ins.md describes it."""

from gridsettle.rules.formula import Band, Quote, formula
from gridsettle.rules.parameters import Parameter
from gridsettle.rules.period import Lacking, Period
from gridsettle.rules.stack import Action, Step
from gridsettle.rules.term import Term, exp, highest, lowered, lowest, raised

__all__ = [
    "Action",
    "Band",
    "Lacking",
    "Parameter",
    "Period",
    "Quote",
    "Step",
    "Term",
    "exp",
    "formula",
    "highest",
    "lowered",
    "lowest",
    "raised",
]
