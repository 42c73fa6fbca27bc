"""Market-design studies. The names below are public (docs/tasks/studies); submodules are not."""

from gridsettle.studies.contracting import contracting
from gridsettle.studies.contracting_history import contracting_history
from gridsettle.studies.equilibrium import equilibrium
from gridsettle.studies.gaming import gaming
from gridsettle.studies.incentives import incentives
from gridsettle.studies.settled_history import read_history
from gridsettle.studies.study import Study
from gridsettle.studies.wind import wind
from gridsettle.studies.wind_history import wind_history

__all__ = [
    "Study",
    "contracting",
    "contracting_history",
    "equilibrium",
    "gaming",
    "incentives",
    "read_history",
    "wind",
    "wind_history",
]
