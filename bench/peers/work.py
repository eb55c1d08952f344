"""The work that every contender does, as `ours export` writes it.

With V₀ = 0 and δ₋₁ = 0, date t computes for each path

    x = (state[t], value_scale[t] · V, and with a cost δₜ₋₁ / unit)
    δₜ = clamp(unit · network(x), −limit, limit)
    V ← V + δₜ · gain[t] − cost · price[t] · |δₜ − δₜ₋₁|

and the last position is closed at the same cost. With `detach`, no gradient flows through the V in x. The network is
a ReLU one, or the LSTM of docs/architecture.md. The objective is a risk measure of the errors X = owed − growth · V:

    cvar      ν + mean((X − ν)⁺) / (1 − α)
    entropic  log mean(exp(λ X)) / λ
    mse       the variance of X
"""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float32]


class Sliceable(Protocol):
    def __getitem__(self, part: slice, /) -> Self: ...

    def reshape(self, rows: int, cols: int, /) -> Self: ...


class Batch(NamedTuple):
    state: Floats  # [date][feature][path], scaled
    gain: Floats  # [date][path]
    price: Floats  # [date 0..N][path], discounted
    owed: Floats  # [path]


@dataclass(frozen=True)
class Work:
    """The fields of work.json: see the type of the same name in ours/export.go."""

    paths: int
    dates: int
    widths: list[int]
    value_scale: list[float]
    unit: float
    limit: float
    cost: float
    lstm: bool
    detach: bool
    growth: float
    alpha: float
    weights: list[float]
    threshold: float
    loss: float
    gradient: list[float]
    threshold_gradient: float
    learning_rate: float
    threshold_rate: float
    warmup: int
    clip: float
    exposure: float
    centre: list[float]
    spread: list[float]
    config: dict[str, Any]

    @classmethod
    def read(cls, folder: Path) -> Self:
        return cls(**json.loads((folder / "work.json").read_text()))

    @property
    def measure(self) -> str:
        return self.config["risk"]["measure"]

    @property
    def aversion(self) -> float:
        return self.config["risk"]["aversion"]

    @property
    def shapes(self) -> list[tuple[int, int]]:
        """The rows and columns of each layer's matrix."""
        *hidden, last = zip(self.widths, self.widths[1:])
        return [(inputs + cells, 4 * cells) if self.lstm else (inputs, cells) for inputs, cells in hidden] + [last]

    def batches(self, folder: Path) -> list[Batch]:
        features = self.widths[0] - 1 - bool(self.cost)
        gain, price = self.dates * features, self.dates * (features + 1)
        stored = np.fromfile(folder / "batches.f32", "<f4").reshape(-1, price + self.dates + 2, self.paths)
        return [Batch(b[:gain].reshape(self.dates, features, -1), b[gain:price], b[price:-1], b[-1]) for b in stored]

    def layers[A: Sliceable](self, flat: A) -> list[tuple[A, A]]:
        return layers(self.shapes, flat)


def layers[A: Sliceable](shapes: list[tuple[int, int]], flat: A) -> list[tuple[A, A]]:
    """Cuts flat weights, of any array library, into each layer's matrix and biases."""
    found, at = [], 0
    for rows, cols in shapes:
        end = at + rows * cols
        found.append((flat[at:end].reshape(rows, cols), flat[end : end + cols]))
        at = end + cols
    return found


def schedule(step: int, steps: int, warmup: int) -> float:
    """The share of the full rates at a step: a linear warm-up, and a cosine decay."""
    return min(1, (step + 1) / (warmup + 1)) * (1 + math.cos(math.pi * step / steps)) / 2


class Peer[B](Protocol):
    """One side's network, trainable VaR and optimiser. B is a batch in the peer's own layout."""

    def __init__(self, work: Work, options: dict[str, int]) -> None: ...

    def prepare(self, batch: Batch) -> B: ...

    def errors(self, batch: B) -> Floats: ...

    def gradient(self, batch: B) -> tuple[float, Floats, float]:
        """Returns the objective and its slopes in the flat weights and in ν."""

    def step(self, batch: B, share: float) -> None:
        """Clips the gradient and takes an Adam step at a share of the full rates. It may return early."""

    def load(self, weights: Floats, threshold: float) -> None:
        """Replaces the flat weights and ν."""

    def wait(self) -> None:
        """Returns when every step is done."""
