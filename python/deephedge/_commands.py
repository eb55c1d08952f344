"""One function for each of the program's commands."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Literal

import numpy.typing as npt

from ._arrays import Features, Payoff, set_flags
from ._chain import Chain, ChainCalibration, ChainOptions, chain_flags
from ._inputs import (
    Date,
    Prices,
    ReadOptions,
    Settings,
    StrPath,
    absolute,
    date_flags,
    flags,
    home,
    plain_settings,
    price_flags,
    scratch,
    write_config,
)
from ._program import call
from ._progress import Progress
from ._results import Backtest, Bound, Calibration, Greeks, Hedge, Run, Sweep

if sys.version_info >= (3, 11):
    from typing import Unpack
else:
    from typing_extensions import Unpack

Experiment = StrPath | Settings | Calibration


def train(
    experiment: Experiment,
    settings: Settings | None = None,
    *,
    paths: npt.ArrayLike | None = None,
    features: Features | None = None,
    payoff: Payoff | None = None,
    preset: str | None = None,
    out: StrPath | None = None,
    device: str | None = None,
    threads: int | None = None,
    checkpoint_every: str | None = None,
    report: bool = True,
    progress: Progress = True,
) -> Run:
    """Train both hedges of an experiment, and price its claim.

    experiment: a built-in one's name, a file, a dict of what a file would hold, or the result of calibrate.
    settings: keys to change, such as {"claim.strike": 90}. None removes a key.
    paths: prices to use as the market, as paths × (days+1) or paths × (days+1) × assets.
    features: what else the hedge sees, by name, each as paths × (days+1). Column t must be known on day t.
    payoff: what the claim pays at maturity on each path, or a function of paths that gives it.
        The paths then set claim.days and market.spot.
    preset: "quick", "precise" or "paper".
    out: the run's folder; by default a new one under "runs". The same call with the same folder
        resumes a run that was interrupted, or reads one that has finished.
    device: "cpu", "cuda" or "cuda:N".
    checkpoint_every: an interval such as "5m".
    report: whether to draw the figures.
    progress: whether to show a bar, or a function of the fraction done and a description.
    """
    out = None if out is None else home(out)
    options = flags(preset=preset, out=out, device=device, threads=threads, checkpoint_every=checkpoint_every)
    options += set_flags(settings, paths, features, payoff, _paths_folder(out))
    with scratch() as folder:
        options += flags(exp=_source(experiment, folder), no_report=not report, json=True)
        return Run(call("train", options, progress))


def open(folder: StrPath) -> Run | Sweep:
    """Read a finished run, or a sweep as it stands. Nothing is written."""
    reply = call("show", flags(run=home(folder), json=True))
    return Sweep(reply) if isinstance(reply.data, list) else Run(reply)


def sweep(
    experiment: Experiment,
    settings: Settings | None = None,
    *,
    grid: Mapping[str, Iterable[object]] | None = None,
    cells: Iterable[Settings] | None = None,
    joint: bool | None = None,
    paths: npt.ArrayLike | None = None,
    features: Features | None = None,
    payoff: Payoff | None = None,
    preset: str | None = None,
    out: StrPath | None = None,
    device: str | None = None,
    threads: int | None = None,
    checkpoint_every: str | None = None,
    report: bool = True,
    progress: Progress = True,
) -> Sweep:
    """Train many experiments. The same call again does only what is left.

    experiment: the base of grid and cells; without them, a sweep such as "paper", a file or a dict.
    grid: the values of each key, such as {"claim.strike": [90, 100]}. Every combination is a cell.
    cells: the settings of each cell.
    joint: whether cells that differ only in strike, maturity, spot or CVaR's level share their networks.
    out: the sweep's folder; by default runs/NAME-sweep.

    The other arguments are those of train. A cell that fails gives a warning, and no figures in the table.
    """
    out = None if out is None else home(out)
    options = flags(preset=preset, out=out, device=device, threads=threads, checkpoint_every=checkpoint_every)
    options += set_flags(settings, paths, features, payoff, _paths_folder(out))
    varied = {key: value for key, value in (("grid", grid), ("cells", cells)) if value is not None}
    with scratch() as folder:
        if isinstance(experiment, Mapping):
            experiment, varied = {**experiment, **varied}, {}
        source = _source(experiment, folder)
        if varied:
            (folder / "sweep").mkdir()
            source = write_config({"extends": source, **varied}, folder / "sweep" / f"{Path(source).stem}.yaml")
        options += flags(exp=source, joint=joint, no_report=not report, json=True)
        return Sweep(call("sweep", options, progress, partial=True))


def evaluate(
    run: Run | StrPath,
    settings: Settings | None = None,
    *,
    experiment: Experiment | None = None,
    paths: npt.ArrayLike | None = None,
    features: Features | None = None,
    payoff: Payoff | None = None,
    threads: int | None = None,
    progress: Progress = True,
) -> Run:
    """Judge a run's hedges, with no more training, on other paths or under another measure, costs or market.

    settings: keys to change, such as {"hedge.cost": 0.001}.
    experiment: supplies the market, the risk measure, the costs, the seed and the test paths.
    paths: prices to use as the market, of which the share market.params.test_fraction is tested on.
    features, payoff: of those paths, if the run was trained on such.
    """
    with scratch() as folder:
        source = None if experiment is None else _source(experiment, folder)
        options = flags(run=_folder(run), exp=source, threads=threads, json=True)
        if paths is not None:  # they replace the run's market, whatever it drew
            settings = {"market.uncertain": None, **plain_settings(settings)}
        return Run(call("evaluate", options + set_flags(settings, paths, features, payoff, folder), progress))


def bound(
    run: Run | StrPath, *, effort: float | None = None, threads: int | None = None, progress: Progress = True
) -> Bound:
    """Certify how far a run's hedges are from the best, and bracket the true price.

    effort: multiplies the work, from 0.01 to 100. More is tighter, and any is valid.
    """
    return Bound(call("bound", flags(run=_folder(run), effort=effort, threads=threads, json=True), progress))


def greeks(
    run: Run | StrPath,
    only: str | Iterable[str] | None = None,
    *,
    paths: int | None = None,
    threads: int | None = None,
    progress: Progress = True,
) -> Greeks:
    """Give the price's sensitivities to the spot, the rate and the market's parameters.

    only: the Greeks or parameters to give, such as ["delta", "vega"]; by default all.
    paths: how many paths to use for each.
    """
    names = only if only is None or isinstance(only, str) else ",".join(only)
    return Greeks(
        call("greeks", flags(run=_folder(run), only=names, paths=paths, threads=threads, json=True), progress)
    )


def calibrate(
    prices: Prices | None = None,
    model: str = "all",
    *,
    chain: Chain | None = None,
    since: Date | None = None,
    until: Date | None = None,
    regimes: int | None = None,
    days_per_year: int | None = None,
    initial: Literal["stationary", "today"] | None = None,
    rate: float | None = None,
    progress: Progress = True,
    **read: Unpack[ChainOptions],
) -> Calibration:
    """Fit markets to daily prices, or to option quotes. train takes the result as an experiment.

    prices: a Series indexed by date, a DataFrame, or a file.
    chain: a DataFrame or a file of option quotes. With prices too, it gives all but the dynamics.
    model: a market such as "gjr_garch", or "all" to rank them.
    since, until: the first and the last date to use.
    initial, rate: the starting state and the interest rate of the experiment.
    read: what settles an unclear file, such as column="Close" or returns="log";
        and what a chain lacks, such as date and spot.
    """
    options = flags(model=model, regimes=regimes, days_per_year=days_per_year, initial=initial, rate=rate, json=True)
    with scratch() as folder:
        options += flags(**read) if prices is None else price_flags(prices, read, folder)
        options += [] if chain is None else chain_flags(chain)
        reply = call("calibrate", options + _period(since, until) + flags(out="fitted.yaml"), progress, cwd=folder)
        kind = ChainCalibration if prices is None else Calibration
        return kind(reply, (folder / "fitted.yaml").read_text(encoding="utf-8"))


def hedge(
    run: Run | StrPath,
    prices: Prices,
    start: Date,
    *,
    since: Date | None = None,
    until: Date | None = None,
    progress: Progress = True,
    **read: Unpack[ReadOptions],
) -> Hedge:
    """Follow a run's hedges along real prices, and say what to hold next.

    start: the trade date, or "last" for a claim traded at the last close.
    since, until: leave out earlier or later prices.

    prices and read are as for calibrate.
    """
    options = flags(run=_folder(run), json=True) + date_flags(start=start) + _period(since, until)
    with scratch() as folder:
        return Hedge(call("hedge", options + price_flags(prices, read, folder), progress, cwd=folder))


def backtest(
    run: Run | StrPath,
    prices: Prices,
    *,
    since: Date | None = None,
    until: Date | None = None,
    stride: int | None = None,
    out: StrPath | None = None,
    progress: Progress = True,
    **read: Unpack[ReadOptions],
) -> Backtest:
    """Hedge every window of a history, and compare the realised risks with the model's.

    since, until: the earliest trade date and the latest maturity.
    stride: the days between trade dates.
    out: the HTML page to write; by default backtest.html in the run's folder.

    prices and read are as for calibrate.
    """
    page = None if out is None else absolute(out)
    options = flags(run=_folder(run), stride=stride, out=page, json=True) + _period(since, until)
    with scratch() as folder:
        return Backtest(call("backtest", options + price_flags(prices, read, folder), progress, cwd=folder))


def _source(experiment: Experiment, folder: Path) -> StrPath:
    """Give the name or the file of an experiment, which is written in folder if it has neither."""
    if isinstance(experiment, Calibration):
        file = folder / f"{experiment.ranking[0]}.yaml"
        file.write_text(experiment.experiment, encoding="utf-8")
        return file
    if isinstance(experiment, Mapping):
        return write_config(experiment, folder / "experiment.yaml")
    if not isinstance(experiment, str | os.PathLike):
        raise TypeError(f"a {type(experiment).__name__} is no experiment; give a name, a file, a dict or a Calibration")
    return home(experiment)


def _folder(run: Run | StrPath) -> Path:
    return run._folder() if isinstance(run, Run) else absolute(run)


def _paths_folder(out: StrPath | None) -> Path:
    """A run reads its paths whenever it is opened, so they are kept beside its folder."""
    return Path("runs" if out is None else absolute(out).parent, "paths")


def _period(since: Date | None, until: Date | None) -> list[str]:
    return date_flags(**{"from": since, "to": until})
