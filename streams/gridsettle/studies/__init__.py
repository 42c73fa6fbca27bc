"""Market-design studies. The names below are public, and docs/studies.md describes them; submodules are not."""

from gridsettle.studies.forward_market import equilibrium
from gridsettle.studies.study import Study

__all__ = ["Study", "equilibrium"]
