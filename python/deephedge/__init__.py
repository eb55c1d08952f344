"""Equal risk pricing and deep hedging.

>>> import deephedge
>>> run = deephedge.train("rs_put", {"claim.strike": 90})
>>> run.price, run.price_se

Each function runs the deephedge program that came with this package, and wraps its JSON.
Bad input raises ValueError, and a run that fails raises RuntimeError.
"""

from importlib.metadata import version

from ._book import Statement, position
from ._chain import ChainCalibration
from ._commands import backtest, bound, calibrate, evaluate, greeks, hedge, sweep, train
from ._commands import open as open
from ._program import DeepHedgeWarning
from ._record import Figure, Record
from ._results import Backtest, Bound, Calibration, Greeks, Hedge, Run, Sweep

__version__ = version("deephedge")

__all__ = [
    "Backtest",
    "Bound",
    "Calibration",
    "ChainCalibration",
    "DeepHedgeWarning",
    "Figure",
    "Greeks",
    "Hedge",
    "Record",
    "Run",
    "Statement",
    "Sweep",
    "backtest",
    "bound",
    "calibrate",
    "evaluate",
    "greeks",
    "hedge",
    "position",
    "sweep",
    "train",
]  # "import *" must not hide the built-in open
