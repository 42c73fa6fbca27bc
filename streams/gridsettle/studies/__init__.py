"""Market-design studies. The names below are public, and docs/tasks/studies/README.md describes them; submodules are not."""

from gridsettle.studies.backtest import contracting_history
from gridsettle.studies.best_bias import contracting
from gridsettle.studies.conduct import gaming
from gridsettle.studies.forward_market import equilibrium
from gridsettle.studies.past import read_history
from gridsettle.studies.rewards import incentives
from gridsettle.studies.study import Study
from gridsettle.studies.wind_payments import wind
from gridsettle.studies.wind_series import wind_history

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
