"""Turns Python's values into the program's flags and files."""

import contextlib
import datetime
import json
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict

import numpy as np
import pandas as pd

StrPath: TypeAlias = str | os.PathLike[str]
Date: TypeAlias = str | datetime.date | np.datetime64 | pd.Period
Settings: TypeAlias = Mapping[str, object]
if TYPE_CHECKING:
    Prices: TypeAlias = StrPath | pd.Series[Any] | pd.DataFrame
else:  # pandas takes no type argument at run time
    Prices = StrPath | pd.Series | pd.DataFrame

_FILE_KEYS = ("chain", "extends", "file", "warm_start")  # the configuration's keys that may name a file
_NO_DATES = "prices: has no dates; give a Series indexed by date, a DataFrame or a file's name"
_LEAST_DATE = 10_000_000  # an integer label from here on is a date such as 20240131, or a Unix time


class ReadOptions(TypedDict, total=False):
    """The flags that settle what a price file leaves open."""

    column: str | int
    date_column: str | int
    date_format: str
    decimal: str
    ticker: str | int
    ticker_column: str | int
    timezone: str
    encoding: str
    returns: str
    resample: str
    sheet: str


@contextlib.contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="deephedge-") as folder:
        yield Path(folder)


def home(path: StrPath) -> str:
    """Expand a leading ~, as a shell would have."""
    return os.path.expanduser(path)


def absolute(path: StrPath) -> Path:
    return Path(home(path)).absolute()


def date_flags(**dates: Date | None) -> list[str]:
    """Spell dates among prices. A time of day and its zone are kept, for the program to date as it dates the rows."""
    return flags(**{name: _stamp(date) for name, date in dates.items()})


def _stamp(date: Date | None) -> Date | None:
    if isinstance(date, pd.Period):
        date = _period_times(pd.PeriodIndex([date]))[0]
    if not isinstance(date, datetime.datetime | np.datetime64) or pd.isna(date):
        return date
    stamp = pd.Timestamp(date)
    return stamp.date() if stamp.tz is None and stamp == stamp.normalize() else stamp.isoformat()


def flags(**values: object) -> list[str]:
    """Spell each value that is not None as -name=value, which is safe if it starts with a dash."""
    return [f"-{name.replace('_', '-')}={_plain(value)}" for name, value in values.items() if value is not None]


def plain_settings(settings: Settings | None) -> dict[str, object]:
    if not isinstance(settings, Mapping | None):
        raise TypeError(f'the settings are a {type(settings).__name__}; give a dict, such as {{"claim.strike": 90}}')
    return {key: _with_files(_plain(value), key, home) for key, value in (settings or {}).items()}


def leaves(value: object, key: str = "") -> Iterator[tuple[str, object]]:
    """Name each value inside dicts and lists as a setting would, such as params.transition[0][1]."""
    if isinstance(value, dict):
        for name, item in value.items():
            yield from leaves(item, f"{key}.{name}" if key else name)
    elif isinstance(value, list):
        for i, item in enumerate(value):
            yield from leaves(item, f"{key}[{i}]")
    else:
        yield key, value


def to_json(value: object) -> str:
    """Write JSON, which the program reads as YAML, so that text stays text and a float keeps every bit."""
    return json.dumps(_plain(value), ensure_ascii=False)


def _plain(value: object) -> object:
    """Reduce a value to the types that JSON has."""
    match value:
        case np.datetime64() | datetime.date():
            return str(pd.Timestamp(value).date())
        case pd.Period():
            return str(value.end_time.date())
        case np.generic() | np.ndarray() | pd.Series() | pd.Index():
            return _plain(value.tolist())
        case None | str() | int() | float():
            return value
        case os.PathLike():
            return os.fspath(value)
        case Mapping():
            return {key: _plain(item) for key, item in value.items()}
        case set() | frozenset():  # sorted, so that a second call finds the same cells
            return _plain(sorted(value, key=lambda item: (0, item) if isinstance(item, Real) else (1, str(item))))
        case Iterable() if not isinstance(value, bytes | bytearray | pd.DataFrame):
            return [_plain(item) for item in value]
    raise TypeError(f"a {type(value).__name__} cannot be a setting; give a number, text, a date, a list or a dict")


def write_config(config: Settings, file: Path) -> Path:
    """Write an experiment or a sweep, whose relative paths start from the working directory."""
    file.write_text(
        to_json(_with_files(_plain(config), "", lambda name: os.path.abspath(home(name)))), encoding="utf-8"
    )
    return file


def _with_files(value: object, key: str, respell: Callable[[str], str]) -> object:
    """Respell each file name in the value of a key."""
    if isinstance(value, dict):
        return {name: _with_files(item, str(name), respell) for name, item in value.items()}
    if isinstance(value, list):
        return [_with_files(item, key, respell) for item in value]
    key = key.rpartition(".")[2].lower()
    if not isinstance(value, str) or key not in _FILE_KEYS:
        return value
    builtin = key == "extends" and set(value).isdisjoint("./\\")
    return value if builtin else respell(value)


def price_flags(prices: Prices, read: ReadOptions, folder: Path) -> list[str]:
    """Give the flags that read prices, for a command that runs in folder."""
    if isinstance(prices, str | os.PathLike):
        return flags(prices=absolute(prices), **read)
    if not isinstance(prices, pd.Series | pd.DataFrame):
        raise ValueError(_NO_DATES)
    dated = _has_dates(prices.index, read)
    if isinstance(prices, pd.Series):
        if not dated:
            raise ValueError(_NO_DATES)
        prices = prices.to_frame("Return" if read.get("returns") else "Close")
    # Widened first, as the shortest text of a float32 is another number once it is read as a float64.
    table = prices.astype({name: np.float64 for name, kind in prices.dtypes.items() if kind == np.float32})
    for i, kind in enumerate(table.dtypes):
        if isinstance(kind, pd.PeriodDtype):
            table.isetitem(i, _period_times(pd.PeriodIndex(table.iloc[:, i])).to_numpy())
    if dated:  # or else the dates are in a column
        table = table.set_axis(_dates(table.index))
    table.to_csv(folder / "prices.csv", index=dated)
    return flags(prices="prices.csv", **{"decimal": "point", **read})


def _has_dates(index: "pd.Index[Any]", read: ReadOptions) -> bool:
    """Tell dates from row numbers."""
    if not pd.api.types.is_integer_dtype(index):
        return True
    if read.get("date_column") or len(index) == 0:
        return False
    return not isinstance(index, pd.RangeIndex) and (bool(read.get("date_format")) or bool(index.min() >= _LEAST_DATE))


def _dates(index: "pd.Index[Any]") -> "pd.Index[Any]":
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    levels = [_period_times(level) if isinstance(level, pd.PeriodIndex) else level for level in levels]
    return pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0].rename("Date")


def _period_times(periods: pd.PeriodIndex) -> pd.DatetimeIndex:
    """A period of a day or more stands for its last day, and a shorter one for the time that it starts."""
    if periods.freqstr.lstrip("0123456789")[0] not in "DBWMQYA":
        return periods.to_timestamp(how="start")
    return periods.to_timestamp(how="end").normalize()
