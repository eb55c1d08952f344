import csv
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from conftest import PRICES, TINY, TINY_FLAGS, json_of, text_of

import deephedge


def test_train_equals_the_command_line(run: deephedge.Run) -> None:
    want = json_of("train", "-exp=rs_put", *TINY_FLAGS, "-no-report", "-out=cli")
    assert run.to_dict() == want
    assert (run.price, run.short.risk, run.config.claim.days) == (want["price"], want["short"]["risk"], 5)
    assert run.table.loc["delta", "short_risk"] == want["baselines"]["delta"]["short"]["risk"]
    assert run.table.loc["learned", "epsilon"] == want["epsilon"]
    assert str(run) == text_of("show", "-run=cli").rstrip()
    assert run.indifference is None
    with pytest.raises(AttributeError, match="pricee"):
        _ = run.pricee


def test_display_has_the_summary_and_every_figure(run: deephedge.Run) -> None:
    page = run._repr_html_()
    assert "Equal risk price" in page
    assert page.count("<img ") == len(list(run.dir.glob("figures/*.svg"))) > 2
    run.figures["errors"].save("errors.svg")
    assert Path("errors.svg").read_bytes() == (run.dir / "figures/errors.svg").read_bytes()


def test_tables_of_a_run(run: deephedge.Run) -> None:
    errors = run.positions("all")["short_error"].dropna()
    assert len(errors) == run.test_paths
    assert errors.max() == pytest.approx(run.short.worst, rel=1e-4)
    with open(run.dir / "training.csv") as file:
        assert list(run.training["risk"]) == [float(row["risk"]) for row in csv.DictReader(file)]


def test_open_warns_at_the_callers_line_and_writes_nothing(run: deephedge.Run) -> None:
    before = {file: file.stat().st_mtime_ns for file in run.dir.rglob("*")}
    with pytest.warns(deephedge.DeepHedgeWarning) as caught:
        opened = deephedge.open(run.dir)
    assert [str(warning.message) for warning in caught] == opened.warnings == run.warnings
    assert {warning.filename for warning in caught} == {__file__}
    assert opened.to_dict() == run.to_dict()
    assert before == {file: file.stat().st_mtime_ns for file in run.dir.rglob("*")}


def test_settings_arrive_as_they_were_given() -> None:
    name = "-x; $(touch y) 'ε' \"𝔼\" [null] #\\"
    strike = 90 + 1 / 3
    settings = {"name": name, "claim": {"strike": np.float64(strike)}, "seed": np.uint64(2**64 - 1)}
    settings |= {"network.hidden": np.array([4, 3]), "hedge.limit": (0, float("inf")), "hedge.cost": 1e-7}
    settings |= {"market.params.initial": None, "train.indifference": np.True_}
    run = deephedge.train("rs_put", TINY | settings, out="-out", report=False)
    config = run.config
    assert (config.name, config.claim.strike, config.seed) == (name, strike, 2**64 - 1)
    assert (config.network.hidden, config.hedge.limit, config.hedge.cost) == ([4, 3], [0, "none"], 1e-7)
    assert "initial" not in config.market.params
    assert run.indifference.buyer_se > 0
    assert [file.name for file in Path().iterdir()] == ["-out"]


def test_a_dict_is_an_experiment_whose_paths_start_from_the_working_directory(run: deephedge.Run) -> None:
    Path("base.yaml").write_text("extends: rs_put\n")
    assert deephedge.train({"extends": "base.yaml", **TINY}, report=False).price == run.price


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"settings": {"claim.strke": 90}}, r"claim\.strke.*strike"),
        ({"settings": {"risk.alpha": float("nan")}}, r"risk\.alpha.*finite"),
        ({"preset": "quik"}, "quick"),
        ({"threads": 1.5}, "-threads"),
        ({"paths": np.ones((9, 9)), "settings": {"market": {"model": "heston"}}}, "together with paths"),
        ({"paths": np.ones(5)}, r"paths × \(days\+1\)"),
    ],
)
def test_bad_input_is_a_value_error(arguments: dict, message: str) -> None:
    with pytest.raises(ValueError, match=message):
        deephedge.train("rs_put", **arguments)
    assert not list(Path().iterdir())


def test_paths_may_be_an_array() -> None:
    paths = 100 * np.exp(0.01 * np.random.default_rng(1).standard_normal((1000, 6)).cumsum(axis=1))
    np.save("mine.npy", paths)
    market = ["-set=market.model=paths", "-set=market.params.file=mine.npy"]
    want = json_of("train", "-exp=bsm_put", *market, *TINY_FLAGS, "-no-report")
    run = deephedge.train("bsm_put", TINY, paths=np.asfortranarray(paths), out="kept/run", report=False)
    assert run.price == want["price"] == deephedge.open("kept/run").price
    assert deephedge.train("bsm_put", TINY, paths=paths.tolist(), out="kept/run", report=False).price == run.price
    assert deephedge.evaluate(run, paths=paths).price == run.price
    with pytest.raises(ValueError, match="NaN"):
        deephedge.evaluate(run, paths=np.ma.masked_greater(paths, 105))


def test_evaluate_bound_and_greeks_equal_the_command_line(run: deephedge.Run) -> None:
    costly = deephedge.evaluate(run, {"hedge.cost": 0.01}, experiment="bsm_put_costs")
    assert costly.to_dict() == json_of("evaluate", "-run", run.dir, "-exp=bsm_put_costs", "-set=hedge.cost=0.01")
    assert "errors" in costly.figures
    with pytest.raises(ValueError, match="no folder"):
        deephedge.bound(costly)

    shutil.copytree(run.dir, "copy")  # or the second bound would be the stored first
    want = json_of("bound", "-run=copy", "-effort=0.01")
    bound = deephedge.bound(run, effort=0.01)
    assert bound.to_dict() == want
    assert bound.table.loc["price", "lower"] == bound.price.lower == want["price"]["lower"]
    assert "<table" in bound._repr_html_()

    want = json_of("greeks", "-run", run.dir, "-only=delta,rho")
    greeks = deephedge.greeks(run, ["delta", "rho"])
    assert greeks.to_dict() == want
    assert list(greeks.table["price"]) == [greek["price"] for greek in want["greeks"]]
    assert "<table" in greeks._repr_html_()


def test_sweep(run: deephedge.Run) -> None:
    grid = {"claim.strike": np.array([90.5, 100]), "seed": range(1, 3)}
    sweep = deephedge.sweep("rs_put", TINY, grid=grid, report=False)
    assert sweep.dir == Path("runs/rs_put-sweep").absolute()
    assert sweep.table.set_index(["claim.strike", "seed"]).loc[(100, 1), "price"] == run.price
    assert [cell.price for cell in sweep] == list(sweep.table["price"])
    assert (len(sweep), len(sweep.seeds)) == (4, 2)
    assert "Equal risk price" in str(sweep[-1])
    assert deephedge.open(sweep.dir).table.equals(sweep.table)

    deephedge.sweep("rs_put", TINY | {"risk.alpha": 0.9}, grid=grid, report=False)
    with pytest.raises(ValueError, match="no longer holds this run"):
        deephedge.evaluate(sweep[0])


def test_a_failed_cell_warns_and_a_failed_run_raises() -> None:
    diverging = {"train.learning_rate": 1e30, "train.clip": 0, "hedge.limit": "none"}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sweep = deephedge.sweep("bsm_put", TINY, cells=[{"name": "sound"}, {"name": "wild", **diverging}], report=False)
    assert any("1 of 2 cells have no result" in str(warning.message) for warning in caught)
    assert list(sweep.table["state"]) == ["finished", "failed"]
    assert list(sweep.table["price"].isna()) == [False, True]
    with pytest.raises(ValueError, match="has no result"):
        sweep[1]
    with pytest.raises(RuntimeError, match="learning_rate"):
        deephedge.train("bsm_put", TINY | diverging)


def test_a_tilde_is_the_home_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    home = tmp_path / "home"
    home.mkdir()
    monkeypatch.setenv("HOME", str(home))
    (home / "mine.yaml").write_text("extends: bsm_put\n")
    shutil.copy(PRICES, home / "prices.csv")
    run = deephedge.train("~/mine.yaml", TINY, out="~/run")
    assert run.dir == deephedge.open("~/run").dir == home / "run"
    run.figures["errors"].save("~/errors.svg")
    deephedge.backtest(Path("~/run"), "~/prices.csv", stride=50, out="~/page.html")
    deephedge.train("bsm_put", TINY | {"train.warm_start": "~/run"}, out="~/warm", report=False)
    paths = 100 * np.exp(0.01 * np.random.default_rng(1).standard_normal((1000, 6)).cumsum(axis=1))
    deephedge.sweep(
        {"extends": "~/mine.yaml"}, TINY, grid={"seed": [1]}, paths=iter(paths), out="~/sweep", report=False
    )
    assert {"errors.svg", "page.html", "paths", "sweep"} < {file.name for file in home.iterdir()}
    assert list(tmp_path.iterdir()) == [home]


def test_any_iterable_is_a_list() -> None:
    settings = TINY | {"network.hidden": (n for n in [4, 3])}
    grid = {"claim.strike": map(float, [90]), "seed": {16, 9}, "risk.alpha": {0.9: ""}.keys()}
    sweep = deephedge.sweep("bsm_put", settings, grid=grid, report=False)
    assert [(cell.config.seed, cell.config.network.hidden) for cell in sweep] == [(9, [4, 3]), (16, [4, 3])]
    cells = ({"seed": seed} for seed in [7])
    (cell,) = deephedge.sweep(TINY | {"extends": "bsm_put", "network.hidden": iter([5])}, cells=cells, report=False)
    assert (cell.config.seed, cell.config.network.hidden) == (7, [5])
