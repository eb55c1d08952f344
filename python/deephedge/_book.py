"""The daily routine of a live book."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from ._arrays import set_flags
from ._commands import Experiment, _source
from ._inputs import (
    Date,
    Prices,
    ReadOptions,
    Settings,
    StrPath,
    _dates,
    absolute,
    date_flags,
    flags,
    price_flags,
    scratch,
    write_config,
)
from ._program import call
from ._progress import Progress
from ._record import Record, Result, table

if sys.version_info >= (3, 11):
    from typing import Unpack
else:
    from typing_extensions import Unpack

Trades: TypeAlias = pd.DataFrame | Iterable[Settings]
Fills: TypeAlias = StrPath | pd.DataFrame

_TRADE_KEYS = ("id", "quantity", "traded", "premium", "exercised", "claim")


class Statement(Result):
    """A book at one close. Amounts are from our side, and positions are in shares."""

    date: str
    spot: float
    held: float
    target: float
    trade: float
    delta_target: float
    cash: float
    cash_from: Record
    mark: float
    mark_se: float
    pnl: float
    pnl_se: float
    risk: float
    risk_se: float
    far_tail: Record
    notional: float

    @property
    def trades(self) -> pd.DataFrame:
        """A row for each trade: its status and state, what it has paid, and its risk-neutral value and delta."""
        rows = (trade | {"state": trade["state"] or {}} for trade in self._fields["trades"])
        return table(rows, "id", dates=["ends"])

    @property
    def history(self) -> pd.DataFrame:
        """A row for each day in the folder, up to this one."""
        return table(self._fields["history"], "date", dates=["date"])


def position(
    book: Experiment,
    prices: Prices,
    *,
    trades: Trades | None = None,
    fills: Fills | None = None,
    asof: Date | None = None,
    out: StrPath | None = None,
    settings: Settings | None = None,
    preset: str | None = None,
    device: str | None = None,
    threads: int | None = None,
    progress: Progress = True,
    **read: Unpack[ReadOptions],
) -> Statement:
    """Say what to trade at a close, what has been made, and what is still at risk.

    book: a book file, or a dict of what it would hold. With trades, it is any experiment that train takes.
    trades: a DataFrame or dicts of id, quantity, traded and premium, with the claim as a dict under "claim",
        or with a column for each of its terms, such as type, strike and expiry.
    fills: a DataFrame or a file of date, quantity, price and perhaps side and fee, in place of the book's own.
    asof: the close to state; by default the last. Nothing later is read.
    out: the folder that keeps each day, and lets the next start from its networks. A book file has
        runs/NAME beside it by default; for any other book nothing is kept.

    prices and read are as for calibrate, and the other arguments as for train.
    """
    with scratch() as folder:
        if isinstance(book, Mapping):
            book = dict(book)
            if isinstance(book.get("fills"), pd.DataFrame | str | os.PathLike):
                own = book.pop("fills")
                fills = own if fills is None else fills  # type: ignore[assignment]
            book["trades"] = _trades(book.get("trades") if trades is None else trades)
            file = write_config(book, folder / "book.yaml")
        elif trades is not None:
            (folder / "extended").mkdir()
            base = _source(book, folder / "extended")
            file = write_config({"extends": base, "trades": _trades(trades)}, folder / "book.yaml")
        elif isinstance(book, str | os.PathLike):
            file = absolute(book)
        else:
            raise TypeError(f"a {type(book).__name__} is no book; give a file or a dict, or give trades too")
        options = flags(book=file, fills=_fills(fills, folder), out=None if out is None else absolute(out))
        options += flags(preset=preset, device=device, threads=threads, json=True) + date_flags(asof=asof)
        options += set_flags(settings, None, None, None, folder) + price_flags(prices, read, folder)
        return Statement(call("position", options, progress, cwd=folder))


def _trades(trades: object) -> list[dict[str, object]] | None:
    """Nest each row's terms under claim, and drop the cells that are empty."""
    if trades is None:
        return None
    if isinstance(trades, pd.DataFrame):
        trades = (trades.reset_index() if trades.index.name in _TRADE_KEYS else trades).to_dict("records")
    if isinstance(trades, str | Mapping) or not isinstance(trades, Iterable):
        raise TypeError(f"trades: is a {type(trades).__name__}; give a DataFrame or a list of dicts")
    nested = []
    for row in trades:
        if not isinstance(row, Mapping):
            raise TypeError(f"trades: has a {type(row).__name__}; give a DataFrame or a list of dicts")
        given = {key: _whole(x) for key, x in row.items() if not (pd.api.types.is_scalar(x) and pd.isna(x))}
        if "claim" not in given:
            given["claim"] = {key: given.pop(key) for key in [*given] if key not in _TRADE_KEYS}
        nested.append(given)
    return nested


def _whole(value: object) -> object:
    """A column of integers that has a gap holds floats."""
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


def _fills(fills: Fills | None, folder: Path) -> Path | None:
    if fills is None or isinstance(fills, str | os.PathLike):
        return None if fills is None else absolute(fills)
    if not isinstance(fills, pd.DataFrame):
        raise TypeError(f"fills: is a {type(fills).__name__}; give a DataFrame or a file's name")
    if fills.empty:
        fills = pd.DataFrame(columns=["date", "quantity", "price"])
    dated = not pd.api.types.is_integer_dtype(fills.index) and "date" not in [str(name).lower() for name in fills]
    (fills.set_axis(_dates(fills.index)) if dated else fills).to_csv(folder / "fills.csv", index=dated)
    return folder / "fills.csv"
