"""position against the engine's own replay of the test paths, and onnxruntime against position."""

import io
import re

import numpy as np
import onnx
import onnxruntime
import pandas as pd
import pytest
from conftest import ROOT, TINY, text_of

import deephedge

QUIET = {"report": False, "progress": False}
OPTIONS = {
    "claim.days": 6,
    "market.implied_vol": {"long_run": 0.2, "sigma": 0.05},
    "hedge.instruments": [{"type": "stock"}, {"type": "put", "tenor": 2}],
    "hedge.initial": [-0.4, 0.1],
}
DATED = {"market.date": "2026-03-16", "market.dividends": [{"date": "2026-03-19", "amount": 1}]}
CASES = {
    "direct": ("rs_put", {"hedge.limit": [-0.1, 0.1], "network.hidden": [8, 8]}),
    "tanh": ("rs_asian", {"network.activation": "tanh", "hedge.limit": "none", "hedge.every": 2}),
    "band": ("bsm_put", {"network.policy": "band"}),
    "options": ("bsm_put_costs", OPTIONS),
    "lstm": ("garch_put", {"network.policy": "lstm", "network.hidden": [4, 3], "hedge.cost": 0.001}),
    "assets": ("basket_put", {"risk.measure": "semi_quadratic"}),
    "dividends": ("bsm_put", DATED),
    "american": ("american_put", {"claim.exercise": "any_time", "claim.strike": 102, "hedge.cost": 0.001}),
    "uncertain": ("rs_put", {"market.uncertain": {"sigma[1]": [0.2, 0.4]}}),
    "rich lookback": ("rs_lookback", {"train.rich_inputs": True, "claim.fixing_every": 2}),
    "rich digital": ("bsm_put", {"train.rich_inputs": True, "claim.type": "digital_call"}),
    "rich call": ("bsm_put", {"train.rich_inputs": True, "claim.type": "call", "market.dividend": 0.3}),
    "rich asian": ("rs_asian", {"train.rich_inputs": True, "network.policy": "lstm", "hedge.every": 2}),
    "rich basket": ("basket_put", {"train.rich_inputs": True}),
}


def replay(run: deephedge.Run, side: str, paths: int = 40) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the states on some test paths, and what the engine held in them."""
    rows = run.positions(paths)
    rows = rows[rows.day < run.config.claim.days]
    held = rows.filter(like=f"{side}_position_").rename(columns=lambda name: name.removeprefix(f"{side}_position_"))
    initial = np.multiply(run.config.to_dict()["hedge"].get("initial", 0), 1 if side == "short" else -1)
    previous = held.groupby("path").shift().fillna(pd.Series(initial, index=held.columns, dtype=float))
    states = rows.rename(columns=lambda name: name.removeprefix("state_")).assign(value=rows[f"{side}_value"])
    return states.join(previous.add_prefix("previous_")), held


def check(run: deephedge.Run) -> None:
    for side, file in run.export("models").items():
        states, held = replay(run, side)
        asked = run.position(side, states[run.inputs])
        assert held.to_numpy().std() > 1e-3
        closed = (held.stock == 0) & (states.day > 0) if "american" in run.config.claim.type else states.day < 0
        assert closed.mean() < 0.5
        pd.testing.assert_frame_equal(asked[held.columns][~closed], held[~closed], rtol=0, atol=2e-5)

        onnx.checker.check_model(file, full_check=True)
        session = onnxruntime.InferenceSession(file)
        ports = {port.name: port.shape for port in session.get_inputs()}
        memory = {"memory": np.zeros((40, ports.pop("memory")[1]))} if "memory" in ports else {}
        units = [name for name in asked if name not in ports]
        for _, today in states.join(asked.drop(columns=units)).groupby("day"):
            out = session.run(None, {name: today[name].to_numpy(float) for name in ports} | memory)
            memory = memory and {"memory": out.pop()}
            np.testing.assert_allclose(np.transpose(out), asked.loc[today.index, units], rtol=0, atol=1e-9)


@pytest.mark.parametrize("case", CASES)
def test_position_and_onnx_are_the_trained_hedge(case: str) -> None:
    experiment, settings = CASES[case]
    check(deephedge.train(experiment, TINY | settings, **QUIET))


@pytest.mark.parametrize("claim", ["put", "asian_call"])
def test_a_joint_cell_holds_its_own_terms(claim: str) -> None:
    grid = {"claim.strike": [98, 101], "claim.days": [4, 5], "risk.alpha": [0.8, 0.9]}
    settings = {key: value for key, value in TINY.items() if key not in grid} | {"claim.type": claim}
    cells = deephedge.sweep("bsm_put", settings, grid=grid, joint=True, **QUIET)
    for cell in (cells[0], cells[-1]):
        assert b"years_total" in next(cell.dir.glob("**/short*.safetensors")).read_bytes()
        check(cell)


def test_a_feature_may_share_a_derived_inputs_name() -> None:
    paths = 100 * np.exp(np.random.default_rng(1).normal(0, 0.01, (1000, 6)).cumsum(axis=1))
    features = {"model_value": np.maximum.accumulate(paths, axis=1)}
    check(deephedge.train("bsm_put", TINY | {"train.rich_inputs": True}, paths=paths, features=features, **QUIET))


def test_listed_options_are_held_until_they_expire() -> None:
    early = {"type": "listed_put", "strike": 99.5, "days": 3, "bid": 0.6, "ask": 0.62}
    late = {"type": "listed_call", "strike": 101, "days": 5, "bid": 0.65, "ask": 0.67}
    settings = {"hedge.instruments": [{"type": "stock"}, early, late], "network.policy": "lstm"}
    run = deephedge.train("bsm_put", TINY | settings, **QUIET)
    check(run)
    for side in ("short", "long"):
        states, _ = replay(run, side, 2)
        asked = run.position(side, states)
        for option in run.listed:
            units = getattr(option, side)
            assert units != 0
            assert list(asked[option.instrument]) == pytest.approx(list(units * (states.day < option.days)))


def test_the_command_line_reads_a_table_of_states(run: deephedge.Run) -> None:
    states, _ = replay(run, "long", 3)
    assert run.inputs == ["day", "spot", "regime_1", "regime_2", "regime_3", "value"]
    states.iloc[:, ::-1].assign(note="a; b").to_csv("states.csv", sep=";", decimal=",")
    printed = text_of("export", "-run", run.dir, "-states", "states.csv", "-side", "long")
    assert pd.read_csv(io.StringIO(printed)).to_numpy() == pytest.approx(run.position("long", states).to_numpy())


def test_bad_states_are_named(run: deephedge.Run) -> None:
    good = {"day": 1, "spot": 99, "regime_1": 0.5, "regime_2": 0.3, "regime_3": 0.2, "value": 0}
    assert run.position("short", good).shape == (1, 1)
    assert run.position("short", pd.DataFrame([good]).iloc[:0]).shape == (0, 1)
    session = onnxruntime.InferenceSession(run.export("models")["short"])
    for message, changed in {
        "day is -1; give a whole number from 0 to 4": {"day": -1},
        "spot is 0": {"spot": 0},
        "value is NaN": {"value": np.nan},
    }.items():
        with pytest.raises(ValueError, match=message):
            run.position("short", good | changed)
        assert np.isnan(session.run(None, {name: np.array([x], float) for name, x in (good | changed).items()})[0])
    for message, side, states in (
        ("has no column regime_2;", "short", pd.DataFrame([good]).drop(columns="regime_2")),
        ("has no column day or spot", "short", {"x": 1}),
        ("spot must be one column of numbers", "short", good | {"spot": "99"}),
        ('no hedge for "seller"', "seller", good),
    ):
        with pytest.raises(ValueError, match=message):
            run.position(side, states)


def test_an_lstm_needs_whole_paths() -> None:
    run = deephedge.train("bsm_put", TINY | {"network.policy": "lstm"}, **QUIET)
    states, held = replay(run, "short", 3)
    uneven = states.drop([(0, 3), (0, 4), (2, 4)])
    assert run.position("short", uneven).stock.to_numpy() == pytest.approx(held.stock[uneven.index], abs=2e-5)
    with pytest.raises(ValueError, match="in order from day 0"):
        run.position("short", states.sort_values("day"))


def test_the_manuals_lines_hedge_a_path_as_the_run_does() -> None:
    run = deephedge.train("garch_put", TINY, **QUIET)
    run.export("models")
    path = run.positions(1)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/library.md").read_text(encoding="utf-8"), re.DOTALL)
    names = {"prices": path.spot.to_numpy(), "run": run}
    exec(next(block for block in blocks if "onnxruntime" in block), names)
    assert names["value"] == pytest.approx(path.short_value.iloc[-1], abs=1e-4)


def test_the_manuals_recursions_give_the_filtered_states() -> None:
    run = deephedge.train("rs_put", TINY | {"network.memory": [5]}, **QUIET)
    path, market = run.positions(1), run.config.market
    mu, sigma, transition = map(np.array, (market.params.mu, market.params.sigma, market.params.transition))
    transition /= transition.sum(axis=1, keepdims=True)
    p, m, s, decay, dt = np.array(market.params.initial), 0.0, 0.0, 2 ** (-1 / 5), 1 / market.days_per_year
    seen = path[[f"state_{name}" for name in run.inputs[2:-1]]].to_numpy()
    for day, y in enumerate(np.diff(np.log(path.spot))):
        assert seen[day] == pytest.approx([*p, m, s], abs=1e-6)
        w = p * np.exp(-(((y - mu * dt) / sigma) ** 2) / (2 * dt)) / sigma
        p, m, s = w / w.sum() @ transition, decay * m + (1 - decay) * y, np.sqrt(decay * s**2 + (1 - decay) * y**2)
