"""Own paths, features and payoffs; and uncertain parameters."""

import numpy as np
import pytest
from conftest import TINY, TINY_FLAGS, json_of

import deephedge

QUIET = {"report": False, "progress": False}


def simulate(paths: int, seed: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Five days from a spot of 50, with a volatility that rises as the price falls."""
    z = np.random.default_rng(seed).normal(size=(paths, 5))
    vol = 0.01 * np.exp(np.pad(-0.3 * z, ((0, 0), (1, 0))).cumsum(axis=1))
    return 50 * np.exp(np.pad(vol[:, :-1] * z, ((0, 0), (1, 0))).cumsum(axis=1)), vol


def put(paths: np.ndarray) -> np.ndarray:
    return np.maximum(50 - paths[:, -1], 0)


def codes(run: deephedge.Run) -> list[str]:
    return [warning.partition(":")[0] for warning in run.warnings]


def test_a_recorded_payoff_prices_as_the_claim_that_it_records() -> None:
    paths, vol = simulate(2000)
    tiny = TINY | {"hedge.limit": 2}
    run = deephedge.train("bsm_put", tiny, paths=paths, features={"vol": vol}, payoff=put, out="run", progress=False)
    terms = {"market.spot": 50, "claim.strike": 50}
    plain = deephedge.train("bsm_put", tiny | terms, paths=paths, features={"vol": vol}, **QUIET)
    assert run.price == pytest.approx(plain.price, rel=1e-4)
    assert "look_ahead" not in codes(run)
    assert deephedge.open("run").price == deephedge.evaluate(run, progress=False).price == run.price

    first = run.positions(3).loc[0]
    row = np.abs(paths - first.spot.to_numpy()).sum(axis=1).argmin()
    assert first.state_vol[:-1].to_numpy() == pytest.approx(vol[row, :-1], rel=1e-5)

    np.savez_compressed("own.npz", vol=np.asfortranarray(vol), payoff=put(paths), paths=paths)
    keys = [
        "market.model=paths",
        "market.params.file=own.npz",
        "claim.type=recorded",
        "market.spot=50",
        "hedge.limit=2",
    ]
    printed = json_of("train", "-exp=bsm_put", "-no-report", *TINY_FLAGS, *(f"-set={key}" for key in keys))
    assert printed["price"] == run.price

    with pytest.raises(ValueError, match="cannot follow a bumped market"):
        deephedge.greeks(run)
    with pytest.raises(ValueError, match="paths that the hedges were trained on"):
        deephedge.evaluate(run, {"market.params.test_fraction": 0.5})
    with pytest.raises(ValueError, match=r"observes the features \[vol\]"):
        deephedge.evaluate(run, paths=paths, payoff=put)
    more, more_vol = simulate(2000, seed=2)
    assert deephedge.evaluate(run, paths=more, features={"vol": more_vol}, payoff=put).price != run.price


def test_features_that_know_the_future_are_named() -> None:
    paths, vol = simulate(4000)
    honest = {"vol": vol, "peak": np.maximum.accumulate(paths, axis=1), "up": paths > 50, "flat": 0 * vol}
    leaky = {
        "early": np.roll(vol, -1, axis=1),
        "last": paths[:, -1:] + 0 * paths,
        "size": np.abs(np.log(np.roll(paths, -1, axis=1) / paths)),
    }
    run = deephedge.train("bsm_put", TINY, paths=paths, features=honest | leaky, payoff=put, **QUIET)
    assert {warning.split()[3] for warning in run.warnings if warning.startswith("look_ahead")} == set(leaky)


def test_a_centred_average_is_named_when_trades_are_days_apart() -> None:
    moves = np.random.default_rng(2).normal(0, 0.01, (4000, 20))
    paths = 50 * np.exp(np.pad(moves, ((0, 0), (1, 0))).cumsum(axis=1))
    features = {"log_price": np.log(paths)}
    for name, ahead in (("trailing", 0), ("centred", 2)):
        features[name] = np.transpose([paths[:, max(0, t + ahead - 4) : t + ahead + 1].mean(axis=1) for t in range(21)])
    settings = TINY | {"claim.days": 20, "hedge.every": 5}
    run = deephedge.train("bsm_put", settings, paths=paths, features=features, payoff=put, **QUIET)
    assert [warning.split()[3] for warning in run.warnings if warning.startswith("look_ahead")] == ["centred"]


def test_too_few_paths_are_learned_by_heart() -> None:
    settings = TINY | {"train.steps": 300, "network.hidden": [32, 32], "risk.alpha": 0.8}
    for count, expected in ((400, True), (20_000, False)):
        paths, vol = simulate(count)
        split = {"market.params.test_fraction": 0.5}
        run = deephedge.train("bsm_put", settings | split, paths=paths, features={"vol": vol}, payoff=put, **QUIET)
        assert ("overfit" in codes(run)) == expected


def test_bad_arrays_are_named() -> None:
    paths, vol = simulate(1000)
    for message, settings, changed in (
        (r"features\['vol'\]: has the shape \(1000, 5\)", {}, {"features": {"vol": vol[:, 1:]}}),
        (r'"vol": element \[0 0\] is NaN', {}, {"features": {"vol": vol * np.nan}}),
        ("feature named value", {}, {"features": {"value": vol}}),
        ("feature named stock", {}, {"features": {"stock": vol}}),
        ("payoff: has the shape", {}, {"payoff": lambda paths: paths}),
        ("paths: is missing", {}, {"paths": None}),
        ("start at different prices", {}, {"paths": paths * np.linspace(1, 2, 1000)[:, None]}),
        (r"start at \[50\]", {"market.spot": 100}, {}),
        ("set it to 5", {"claim.days": 3}, {}),
        ("cannot be set together with payoff", {"claim.type": "call"}, {}),
        ("no parameters to draw", {"market.uncertain.sigma": [0.1, 0.2]}, {}),
    ):
        with pytest.raises(ValueError, match=message):
            deephedge.train("bsm_put", TINY | settings, **{"paths": paths, "payoff": put, **changed}, **QUIET)


def test_uncertain_parameters_break_the_risk_down() -> None:
    run = deephedge.train("bsm_put", TINY | {"market.uncertain": {"sigma": [0.1, 0.6]}}, **QUIET)
    table = run.quantiles.loc["sigma"]
    assert list(table["from"]) == [0.1, 0.2, 0.3, 0.4, 0.5]
    assert table.paths.sum() == run.test_paths
    assert np.average(table.short_mean, weights=table.paths) == pytest.approx(run.short.mean)
    assert table.short_risk.iloc[-1] > 2 * table.short_risk.iloc[0]
    assert deephedge.open(run.dir).quantiles.equals(run.quantiles)
    with pytest.raises(ValueError, match="market.uncertain=null"):
        deephedge.evaluate(run, {"market.params.sigma": 0.3})
    with pytest.raises(ValueError, match="market.uncertain: the bound"):
        deephedge.bound(run)
