"""Trains one side of the Black-Scholes put on fresh paths, by our recipe, and judges it on others."""

import math
import time

import numpy as np

from .optimiser import Adam, Optimiser, Recipe
from .work import Batch, Peer, Work, schedule


def simulate(work: Work, rng: np.random.Generator) -> Batch:
    market, f32 = work.config["market"], np.float32
    mu, sigma, spot = market["params"]["mu"], market["params"]["sigma"], market["spot"]
    day = 1 / market["days_per_year"]
    years = day * np.arange(work.dates + 1, dtype=f32)[:, None]

    log = np.zeros((work.dates + 1, work.paths), f32)
    np.cumsum(rng.standard_normal((work.dates, work.paths), f32), 0, out=log[1:])
    log = sigma * math.sqrt(day) * log + (mu - sigma**2 / 2) * years
    discounted = spot * np.exp(log - market["rate"] * years)
    state = np.empty((work.dates, 2, work.paths), f32)
    for f, feature in enumerate((log[:-1], years[-1] - years[:-1])):
        state[:, f] = (feature - work.centre[f]) / work.spread[f]
    payoff = np.maximum(work.config["claim"]["strike"] - spot * np.exp(log[-1]), 0)
    return Batch(state, np.diff(discounted, axis=0), discounted, work.exposure * payoff)


def race(peer: Peer, work: Work, steps: int, test_paths: int) -> dict[str, float | list[float]]:
    """Returns the test risk, its influence function on each path, and the seconds in all and of each bare step."""
    begun = time.perf_counter()
    rng, bare = np.random.default_rng([work.config["seed"], 0]), []
    recipe = Recipe(work.shapes, work.config["train"]["beta2"], work.config["train"].get("optimizer") == "soap", work.clip, work.learning_rate)
    optimiser, threshold, adam = Optimiser(recipe, work.weights), work.threshold, Adam((1,), recipe.beta2)
    peer.load(optimiser.weights, threshold)
    for step in range(steps):
        batch = peer.prepare(simulate(work, rng))
        start = time.perf_counter()
        _, by_weights, by_threshold = peer.gradient(batch)
        if by_threshold > 0.9:  # under a tenth of the tail is beyond ν, so bring it down at once, as package train does
            threshold = min(threshold, float(np.quantile(peer.errors(batch), work.alpha, method="inverted_cdf")))
        share = schedule(step, steps, work.warmup)
        optimiser.step(by_weights, share)
        threshold += share * work.threshold_rate * float(adam.move(np.array([by_threshold], np.float32))[0])
        peer.load(optimiser.weights, threshold)
        bare.append(time.perf_counter() - start)

    rng = np.random.default_rng([work.config["seed"], 1])
    batches = (peer.prepare(simulate(work, rng)) for _ in range(test_paths // work.paths))
    errors = np.concatenate([peer.errors(batch) for batch in batches]).astype(float)
    var = np.quantile(errors, work.alpha, method="inverted_cdf")
    influence = np.maximum(errors - var, 0) / (1 - work.alpha)
    return {"seconds": time.perf_counter() - begun, "steps": bare, "risk": var + influence.mean(), "influence": influence.tolist()}
