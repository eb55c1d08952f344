"""Fits markets to a day's option quotes."""

import hashlib
import os
import tempfile
from pathlib import Path
from typing import Literal, TypeAlias

import pandas as pd

from ._inputs import Date, ReadOptions, StrPath, absolute, flags
from ._record import Record, table
from ._results import Calibration

Chain: TypeAlias = StrPath | pd.DataFrame


class ChainOptions(ReadOptions, total=False):
    """The flags that supply what a chain lacks, beside those that settle a file."""

    date: Date
    spot: float
    root: str
    exercise: Literal["american", "european"]
    calendar: Literal["nyse", "weekdays", "every_day"]
    first_expiry: Date
    last_expiry: Date


class ChainCalibration(Calibration):
    """Markets fitted to one chain. train takes it as an experiment, in the one with the least error."""

    chain: Record

    @property
    def table(self) -> pd.DataFrame:
        """Each model's errors in volatility points, the least first."""
        fits, columns = self._fields["fits"], ("rmse", "max_error", "within_spread")
        return table(({"model": name} | {c: fits[name][c] for c in columns} for name in self.ranking), "model")

    @property
    def parameters(self) -> pd.DataFrame:
        """Each model's parameters, but for local_vol's table."""
        rows = [
            {"model": model, "parameter": name, "estimate": value}
            for model in self.ranking
            for name, value in self._fields["fits"][model]["params"].items()
            if not isinstance(value, list)
        ]
        return table(rows, "model").set_index("parameter", append=True)

    @property
    def expiries(self) -> pd.DataFrame:
        """Each expiry's sessions, forward and discount."""
        return table(self._fields["chain"]["expiries"], "expiry", dates=["expiry"])


def chain_flags(chain: Chain) -> list[str]:
    if isinstance(chain, str | os.PathLike):
        return flags(chain=absolute(chain))
    if not isinstance(chain, pd.DataFrame):
        raise TypeError(f"chain: is a {type(chain).__name__}; give a DataFrame or a file's name")
    return flags(chain=_saved(chain))


def _saved(chain: pd.DataFrame) -> Path:
    """Save quotes in the user's cache, where the experiment will look for them, under a name made from their content."""
    content = chain.to_csv(index=any(name is not None for name in chain.index.names)).encode()
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "deephedge", "chains")
    file = folder.absolute() / f"{hashlib.sha256(content).hexdigest()[:16]}.csv"
    if not file.exists():
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as partial:
            Path(partial, file.name).write_bytes(content)
            Path(partial, file.name).replace(file)
    return file
