"""JAX trains and tests the cells of `-exp smile` by our joint recipe, which docs/method.md gives.

Simulation, the regime filter and both sides' passes are one compiled function for each maturity. JAX fits no control variate,
runs no baseline and draws no report. It speaks to the harness as ours/main.go describes, given the folder of `ours sweep`.
"""

import json
import math
import sys
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import ndtr

from .optimiser import Adam, Optimiser, Recipe
from .work import Floats, layers, schedule

BLOCK, TEST_BLOCK, THRESHOLD_RATE = 250, 1000, 0.02
SIDES = {"long": -1.0, "short": 1.0}


class Cell(NamedTuple):
    days: int
    strike: float
    alpha: float
    limit: float


class Surface:
    def __init__(self, folder: Path) -> None:
        self.ours = json.loads((folder / "surface.json").read_text())
        self.config, self.scaling = (self.ours["cells"][0][key] for key in ("config", "scaling"))
        self.cells = [
            Cell(c["config"]["claim"]["days"], c["config"]["claim"]["strike"], c["config"]["risk"]["alpha"], c["scaling"]["limits"][0])
            for c in self.ours["cells"]
        ]
        widths = [len(self.scaling["features"]) + 1, *self.config["network"]["hidden"], 1]
        self.shapes = list(zip(widths, widths[1:]))
        self.day, self.rate = 1 / self.config["market"]["days_per_year"], self.config["market"]["rate"]
        self.paths = jax.jit(self.simulate, static_argnums=(1, 2))
        self.train = jax.jit(self.gradients, static_argnums=0)
        self.test = jax.jit(lambda paths, terms, *rest: self.losses(self.encode(paths, terms[0]), terms[2], *rest))

    def simulate(self, draw: Array, days: int, size: int) -> tuple[Array, Array]:
        """Returns the prices, [day 0..N][path], and the filter's probabilities, [day][regime][path]."""
        market = {name: jnp.array(value) for name, value in self.config["market"]["params"].items()}
        mean, deviation = market["mu"] * self.day, market["sigma"] * math.sqrt(self.day)
        moves, first = market["transition"] / market["transition"].sum(1, keepdims=True), market["initial"] / market["initial"].sum()
        keys = jax.random.split(jax.random.fold_in(jax.random.key(self.config["seed"]), draw))
        uniforms, normals = jax.random.uniform(keys[0], (days, size)), jax.random.normal(keys[1], (days, size))

        def day(carry: tuple[Array, Array], draws: tuple[Array, Array]) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
            (law, belief), (uniform, normal) = carry, draws
            regime = (uniform[:, None] > law[:, :-1]).sum(1)
            y = mean[regime] + deviation[regime] * normal
            log_density = -(((y - mean[:, None]) / deviation[:, None]) ** 2) / 2
            posterior = belief * jnp.exp(log_density - log_density.max(0)) / deviation[:, None]
            return (moves.cumsum(1)[regime], moves.T @ (posterior / posterior.sum(0))), (y, belief)

        start = (jnp.tile(first.cumsum(), (size, 1)), jnp.tile(first[:, None], size))
        returns, beliefs = lax.scan(day, start, (uniforms, normals))[1]
        return self.config["market"]["spot"] * jnp.exp(jnp.pad(returns.cumsum(0), ((1, 0), (0, 0)))), beliefs

    def encode(self, paths: tuple[Array, Array], strike: Array) -> tuple[Array, ...]:
        """Returns the scaled features, the put's model value, the discounted gains, the bank's growth and the payoff."""
        (prices, beliefs), days = paths, len(paths[1])
        spot, years = prices[:-1], self.day * jnp.arange(days + 1)[:, None]
        left, growth = years[-1] - years[:-1], jnp.exp(self.rate * years)
        log_spot, deviation = jnp.log(spot / strike), self.scaling["rich"]["vol"][0] * jnp.sqrt(left)
        d = (log_spot + self.rate * left) / deviation + deviation / 2
        value = strike * jnp.exp(-self.rate * left) * ndtr(deviation - d) - spot * ndtr(-d)
        named = {
            "log_spot": log_spot, "years_left": left, "model_delta": -ndtr(-d), "model_value": value, "root_years_left": jnp.sqrt(left),
            "strike": strike, "years_total": years[-1], **{f"regime_{k + 1}": beliefs[:, k] for k in range(beliefs.shape[1])},
        }
        scaled = zip(self.scaling["features"], self.scaling["centre"], self.scaling["spread"])
        state = jnp.stack([jnp.broadcast_to((named[name] - centre) / spread, spot.shape) for name, centre, spread in scaled], 1)
        return state, value, jnp.diff(prices / growth, axis=0), growth, jnp.maximum(strike - prices[-1], 0)

    def losses(self, batch: tuple[Array, ...], limit: Array, weights: Array, cushion: Array, exposure: Array) -> Array:
        (state, owed, gains, growth, payoff), (*hidden, (last, last_bias)) = batch, layers(self.shapes, weights)

        def date(value: Array, data: tuple[Array, ...]) -> tuple[Array, None]:
            features, model_value, gain, grown = data
            surplus = ((lax.stop_gradient(value) + cushion) * grown - exposure * model_value) / self.scaling["value"]
            x = jnp.concatenate([features, surplus[None]])
            for weight, bias in hidden:
                x = jax.nn.relu(weight.T @ x + bias[:, None])
            return value + gain * jnp.clip(self.scaling["position"][0] * (last[:, 0] @ x + last_bias), -limit, limit), None

        value = lax.scan(jax.checkpoint(date, prevent_cse=False), jnp.zeros_like(payoff), (state, owed, gains, growth[:-1]))[0]
        return exposure * payoff - growth[-1] * value

    def gradients(self, days: int, draw: Array, terms: Array, weights: Array, thresholds: Array, cushions: Array) -> list[tuple[Array, Array]]:
        """Returns each side's gradient of CVaR in its weights, and its losses, on a block of fresh paths."""
        strike, alpha, limit = terms
        batch = self.encode(self.simulate(draw, days, BLOCK), strike)

        def excess(side: int, exposure: float, own: Array) -> tuple[Array, Array]:
            losses = self.losses(batch, limit, own, cushions[side], jnp.float32(exposure))
            return jax.nn.relu(losses - thresholds[side]).mean() / (1 - alpha), losses

        return [jax.grad(partial(excess, side, exposure), has_aux=True)(weights[side]) for side, exposure in enumerate(SIDES.values())]


def terms(cell: Cell) -> Floats:
    return np.array(cell[1:], np.float32)


def glorot(shapes: list[tuple[int, int]], output_gain: float, rng: np.random.Generator) -> list[float]:
    gains = [1] * (len(shapes) - 1) + [output_gain]
    parts = [[gain * math.sqrt(6 / (i + o)) * rng.uniform(-1, 1, i * o), np.zeros(o)] for gain, (i, o) in zip(gains, shapes)]
    return np.concatenate([part for layer in parts for part in layer]).tolist()


def train(s: Surface, steps: int) -> tuple[Floats, Floats]:
    """Returns the weights, [side][weight], and the cushions, [cell][side]."""
    settings, rng, count = s.config["train"], np.random.default_rng(s.config["seed"]), len(s.cells)
    recipe = Recipe(s.shapes, settings["beta2"], settings["optimizer"] == "soap", settings["clip"], settings["learning_rate"])
    optimisers = [Optimiser(recipe, glorot(s.shapes, s.config["network"]["output_gain"], rng)) for _ in SIDES]
    payoffs = [np.maximum(cell.strike - np.asarray(s.paths(0, cell.days, TEST_BLOCK)[0][-1]), 0) for cell in s.cells]
    money, discounts = [max(payoff.std(), 0.1) for payoff in payoffs], np.exp([-s.rate * s.day * cell.days for cell in s.cells])
    thresholds = np.outer([payoff.mean() for payoff in payoffs], list(SIDES.values())).astype(np.float32)
    adams = [Adam((2,), settings["beta2"]) for _ in s.cells]
    blocks = max(1, round(settings["batch"] * math.cbrt(count / 6) / BLOCK))
    order = np.concatenate([rng.permutation(count) for _ in range(steps * blocks // count + 1)])
    for step in range(steps):
        share, weights = schedule(step, steps, settings["warmup"]), np.stack([optimiser.weights for optimiser in optimisers])
        draws, total = range(step * blocks, (step + 1) * blocks), np.zeros_like(weights)
        passes = [
            (i, s.train(s.cells[i].days, 1 + draw, terms(s.cells[i]), weights, thresholds[i].copy(), np.float32(discounts[i]) * thresholds[i]))
            for draw, i in zip(draws, order[draws.start : draws.stop])
        ]
        for i, sides in passes:
            (gradients, losses), alpha = (np.array(part) for part in zip(*sides)), s.cells[i].alpha
            slopes = 1 - (losses > thresholds[i][:, None]).mean(1) / (1 - alpha)
            if not adams[i].steps:
                thresholds[i] = np.quantile(losses, alpha, axis=1)
            elif ((1 - alpha) * BLOCK > 10 or step < 3 * steps // 10) and slopes.max() > 0.9:  # ν lags, so it comes down at once
                thresholds[i] = np.where(slopes > 0.9, np.quantile(losses, alpha, axis=1), thresholds[i])
            total += np.float32(math.sqrt((1 - alpha) / money[i])) * gradients * bool(adams[i].steps)
            thresholds[i] += share * THRESHOLD_RATE * money[i] * adams[i].move(slopes.astype(np.float32))
        for optimiser, gradient in zip(optimisers, total):
            optimiser.step(gradient, share)
    return np.stack([optimiser.weights for optimiser in optimisers]), (discounts[:, None] * thresholds).astype(np.float32)


def test(s: Surface, weights: Floats, cushions: Floats, paths: int) -> list[tuple[float, float]]:
    """Returns each cell's ε* and its standard error. The cells of a maturity share their paths."""
    losses = np.empty((len(s.cells), 2, paths // TEST_BLOCK, TEST_BLOCK), np.float32)
    for block in range(losses.shape[2]):
        shared = {days: s.paths(2**30 + block, days, TEST_BLOCK) for days in {cell.days for cell in s.cells}}
        for i, cell in enumerate(s.cells):
            for side, exposure in enumerate(SIDES.values()):
                losses[i, side, block] = s.test(shared[cell.days], terms(cell), weights[side], cushions[i, side], exposure)
    found = []
    for cell, own in zip(s.cells, losses.reshape(len(s.cells), 2, -1)):
        var = np.quantile(own, cell.alpha, axis=1, keepdims=True)
        influence = (var + np.maximum(own - var, 0) / (1 - cell.alpha)).mean(0, dtype=float)
        found.append((influence.mean(), influence.std() / math.sqrt(influence.size)))
    return found


def main() -> None:
    s, paths = Surface(Path(sys.argv[1])), int(sys.argv[2])
    ours = np.array([s.ours["weights"][side] for side in SIDES], np.float32)
    cushions = np.array([[cell["scaling"]["rich"]["cushion"][side] for side in SIDES] for cell in s.ours["cells"]], np.float32)
    checked = test(s, ours, cushions, paths)
    for cell, (epsilon, se) in zip(s.ours["cells"], checked):
        if abs(epsilon - cell["epsilon"]) > 5 * math.hypot(se, cell["epsilon_se"]):
            sys.exit(f"this peer does not do our work: our networks give {cell['config']['name']} an ε* of {epsilon} ± {se} here")
    train(s, len(s.cells))  # compiles

    print("ready", flush=True)
    sys.stdin.readline()
    start = time.perf_counter()
    trained = train(s, s.config["train"]["steps"])
    middle = time.perf_counter()
    cells = test(s, *trained, paths)
    print(json.dumps({"train": middle - start, "test": time.perf_counter() - middle, "cells": cells, "ours": checked}), flush=True)
    sys.stdin.read()


if __name__ == "__main__":
    main()
