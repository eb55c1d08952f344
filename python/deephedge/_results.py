"""The result of each command. Fields that are not declared here are attributes all the same."""

import json
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from ._arrays import save_columns
from ._inputs import StrPath, absolute, flags, leaves, scratch
from ._program import Reply, call
from ._record import Figure, Record, Result, table

_CELL_FIELDS = ("index", "id", "name", "dir", "values", "state", "error")  # the rest are its run's


def _read_csv(file: Path) -> pd.DataFrame:
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1):  # whose default may miss a float's last digit
        return pd.read_csv(file, float_precision="round_trip")
    return pd.read_csv(file)


def _hedges_table(fields: Mapping[str, Any]) -> pd.DataFrame:
    learned = {name: fields[name] for name in ("epsilon", "epsilon_se", "long", "short")}
    hedges = {"learned": learned, **(fields.get("baselines") or {})}
    return table(({"hedge": name, **figures} for name, figures in hedges.items()), "hedge")


class Run(Result):
    """The prices and risks of a pair of trained hedges."""

    price: float
    price_se: float
    epsilon: float
    epsilon_se: float
    epsilon_per_dollar: float | None
    epsilon_per_dollar_se: float | None
    risk_neutral_price: float | None
    risk_neutral_se: float | None
    risk_neutral_method: str
    listed: list[Record]
    market: Record
    implied_vol: float | None
    implied_vol_se: float | None
    risk_neutral_implied_vol: float | None
    risk_neutral_implied_vol_se: float | None
    capital: float
    var_level: float
    test_paths: int
    long: Record
    short: Record
    baselines: Record
    config: Record

    dir: Path | None
    """The run's folder. The result of evaluate has none."""

    def __init__(self, reply: Reply) -> None:
        super().__init__(reply)
        self.dir = Path(reply.summary["dir"]).absolute() if reply.summary.get("dir") else None

    @property
    def indifference(self) -> Record | None:
        """The buyer's and the seller's indifference prices, under train.indifference."""
        return Record(self._fields["indifference"]) if self._fields.get("indifference") else None

    @property
    def timeline(self) -> Record | None:
        """The sessions, discount factor and forward to expiry, under market.date."""
        return Record(self._fields["timeline"]) if self._fields.get("timeline") else None

    @property
    def table(self) -> pd.DataFrame:
        """The risks of the learned hedge and of each baseline."""
        return _hedges_table(self._fields)

    @property
    def quantiles(self) -> pd.DataFrame:
        """The risks in each fifth of each range of market.uncertain."""
        return table(self._fields.get("by_quantile") or (), "parameter")

    @property
    def training(self) -> pd.DataFrame:
        """The training curves."""
        return _read_csv(self._folder() / "training.csv")

    def positions(self, paths: int | Literal["all"] | None = None) -> pd.DataFrame:
        """Replay the first test paths, 1,000 by default: prices, positions and errors for each path and date."""
        with scratch() as folder:
            call("report", flags(run=self._folder(), csv=folder / "hedges.csv", paths=paths))
            return _read_csv(folder / "hedges.csv").set_index(["path", "date"])

    @property
    def inputs(self) -> list[str]:
        """The columns that position needs."""
        return list(dict.fromkeys(name for names in self._inputs.values() for name in names))

    @cached_property
    def _inputs(self) -> dict[str, list[str]]:
        return dict(call("export", flags(run=self._folder(), json=True)).data)

    def position(self, side: Literal["short", "long"], states: pd.DataFrame | Mapping[str, Any]) -> pd.DataFrame:
        """Give the units of each instrument that a side holds in each state.

        states: has the columns of inputs. Others are ignored. In a dict, a single number stands for a whole column.
            day counts from 0, and value is the hedging portfolio's, without the premium.
            Under an LSTM the rows are paths, one after another, each in order from day 0.

        Any model_delta or model_value that the exported model takes as an input is a further column.
        """
        if not isinstance(states, pd.DataFrame):
            single = all(np.ndim(column) == 0 for column in states.values())
            states = pd.DataFrame(dict(states), index=[0] if single else None)
        with scratch() as folder:
            save_columns(states, self.inputs, folder / "states.npz")
            call("export", flags(run=self._folder(), side=side, states=folder / "states.npz", out=folder / "out.csv"))
            return _read_csv(folder / "out.csv").astype(float).set_axis(states.index)

    def export(self, folder: StrPath) -> dict[str, Path]:
        """Write short.onnx and long.onnx into a folder, and give their paths by side."""
        call("export", flags(run=self._folder(), onnx=absolute(folder)))
        return {side: absolute(folder) / f"{side}.onnx" for side in ("short", "long")}

    @cached_property
    def figures(self) -> dict[str, Figure]:
        """The figures of the report, by name. There are none after report=False."""
        if self.dir is None:
            return super().figures
        try:
            files = sorted(self._folder().glob("figures/*.svg"))
        except ValueError:  # the summary can be shown without them
            return {}
        return {file.stem: Figure(file.stem, file.read_text(encoding="utf-8")) for file in files}

    @property
    def _summary(self) -> Mapping[str, Any]:
        if "text" not in self._reply.summary:  # a sweep's cell
            self._reply.summary = call("show", flags(run=self._folder(), json=True), quiet=True).summary
        return self._reply.summary

    def _folder(self) -> Path:
        """Return the folder, provided that it still holds this run: a later sweep may have redone the cell."""
        if self.dir is None:
            raise ValueError("the result of evaluate has no folder; use the run that was evaluated")
        file = self.dir / "result.json"
        if not file.is_file() or json.loads(file.read_bytes())["config"] != self._fields["config"]:
            raise ValueError(f"{self.dir} no longer holds this run; open the folder where it is now, or train it again")
        return self.dir


class Sweep(Result):
    """The cells of a sweep. sweep[i] is a cell's Run, and iterating gives those that have finished."""

    dir: Path

    seeds: pd.DataFrame | None
    """The spread across seeds, as last tabulated, if cells differ only in their seed."""

    def __init__(self, reply: Reply) -> None:
        super().__init__(reply)
        self._fields = {"cells": reply.data, "warnings": reply.warnings}
        self.dir = Path(reply.summary["dir"]).absolute()
        self.seeds = _read_csv(self.dir / "seeds.csv") if (self.dir / "seeds.csv").is_file() else None
        self._cells: list[dict[str, Any]] = reply.data

    @property
    def table(self) -> pd.DataFrame:
        """A row for each cell: the keys that vary, its state, and its figures."""
        rows = []
        for cell in self._cells:
            values = {key: _number_or_text(text) for key, text in (cell["values"] or {}).items()}
            figures = {name: value for name, value in cell.items() if name not in (*_CELL_FIELDS, "config", "format")}
            remarks = {"warnings": "\n".join(figures.pop("warnings", None) or ()), "error": cell.get("error", "")}
            rows.append({"index": cell["index"], "name": cell["name"], **values, "state": cell["state"]})
            rows[-1] |= figures | remarks
        return table(rows, "index")

    def __len__(self) -> int:
        return len(self._cells)

    def __getitem__(self, index: int | str) -> Any:  # noqa: ANN401
        if isinstance(index, str):
            return super().__getitem__(index)
        cell = self._cells[index]
        if cell["state"] != "finished":
            raise ValueError(f"cell {cell['name']!r} has no result: {cell.get('error') or 'it is ' + cell['state']}")
        result = {name: value for name, value in cell.items() if name not in _CELL_FIELDS}
        return Run(Reply(result, {"dir": self.dir / "cells" / cell["id"]}))

    def __iter__(self) -> Iterator[Run]:
        return (self[i] for i, cell in enumerate(self._cells) if cell["state"] == "finished")


def _number_or_text(text: str) -> object:
    try:
        value = json.loads(text)
    except ValueError:
        return text
    return value if isinstance(value, int | float) else text


class Calibration(Result):
    """Markets fitted to one history. train takes it as an experiment, in the best of them."""

    data: Record
    fits: Record
    ranking: list[str]
    days_per_year: int

    experiment: str
    """That experiment, as YAML."""

    def __init__(self, reply: Reply, experiment: str) -> None:
        super().__init__(reply)
        self.experiment = experiment

    @property
    def table(self) -> pd.DataFrame:
        """Each model's likelihood and information criteria, the best first."""
        fits, columns = self._fields["fits"], ("log_likelihood", "aic", "bic", "parameters")
        return table(({"model": name} | {c: fits[name][c] for c in columns} for name in self.ranking), "model")

    @property
    def parameters(self) -> pd.DataFrame:
        """Each model's estimates, with their standard errors."""
        rows = []
        for model in self.ranking:
            fit = self._fields["fits"][model]
            errors = dict(leaves(fit["std_errors"]))
            for name, value in leaves(fit["params"]):
                rows.append({"model": model, "parameter": name, "estimate": value, "se": errors.get(name)})
        return table(rows, "model").set_index("parameter", append=True)


class Hedge(Result):
    """One claim, hedged along real prices."""

    data: Record
    start: str
    spot: float
    scale: float
    premium: float
    premium_se: float
    maturity_days: int
    state_names: list[str]
    next: Record | None
    settlement: Record | None

    @property
    def table(self) -> pd.DataFrame:
        """A row for each day: the price, the market's state, and each side's position, value and cost."""
        names = self._fields.get("state_names") or ()
        days = (day | {"state": dict(zip(names, day.get("state") or (), strict=False))} for day in self._fields["days"])
        return table(days, "date", dates=["date"])


class Backtest(Result):
    """A run's record over every window of a history."""

    data: Record
    long: Record
    short: Record
    epsilon: float
    epsilon_se: float | None
    baselines: Record
    model: Record
    calibration: Record
    windows: int
    independent_windows: int

    @property
    def table(self) -> pd.DataFrame:
        """The realised risks of the learned hedge and of each baseline."""
        return _hedges_table(self._fields)

    @property
    def by_window(self) -> pd.DataFrame:
        """A row for each window: its payoff, and each hedge's errors."""
        return table(self._fields["by_window"], "start", dates=["start", "end"])


class Bound(Result):
    """Ranges that hold the best hedges' risks and the true price."""

    price: Record
    epsilon: Record
    short: Record
    long: Record
    effort: float
    paths: int

    @property
    def table(self) -> pd.DataFrame:
        """Each range's ends, with their standard errors."""
        names = ("price", "epsilon", "short", "long")
        return table(({"quantity": name, **self._fields[name]} for name in names), "quantity")


class Greeks(Result):
    """The sensitivities of a run's price."""

    price: float
    price_se: float
    paths: int
    greeks: list[Record]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each parameter."""
        return table(self._fields["greeks"], "parameter")
