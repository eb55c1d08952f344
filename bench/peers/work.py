"""The work that every contender does, as `ours export` writes it.

With V₀ = 0, date t computes for each path

    δ = clamp(unit · network(state[t], value_scale[t] · V), −limit, limit)
    V ← V + δ · gain[t]

and the objective is ν + mean((owed − growth · V − ν)⁺) / (1 − α).
"""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float32]


class Batch(NamedTuple):
    state: Floats  # [date][feature][path], scaled
    gain: Floats  # [date][path]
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

    def batches(self, folder: Path) -> list[Batch]:
        features = self.widths[0] - 1
        rows = self.dates * features
        stored = np.fromfile(folder / "batches.f32", "<f4").reshape(-1, rows + self.dates + 1, self.paths)
        return [Batch(b[:rows].reshape(self.dates, features, -1), b[rows:-1], b[-1]) for b in stored]

    def layers[A](self, flat: A) -> list[tuple[A, A]]:
        """Cuts flat weights, of any array library, into each layer's inputs × outputs matrix and biases."""
        layers, at = [], 0
        for inputs, outputs in zip(self.widths, self.widths[1:]):
            end = at + inputs * outputs
            layers.append((flat[at:end].reshape(inputs, outputs), flat[end : end + outputs]))
            at = end + outputs
        return layers

    def schedule(self, step: int, steps: int) -> float:
        """The share of the full rates at a step: a linear warm-up, and a cosine decay."""
        return min(1, (step + 1) / (self.warmup + 1)) * (1 + math.cos(math.pi * step / steps)) / 2


class Peer[B](Protocol):
    """One side's network, trainable VaR and optimiser. B is a batch in the peer's own layout."""

    def __init__(self, work: Work, options: dict[str, int]) -> None: ...

    def prepare(self, batch: Batch) -> B: ...

    def errors(self, batch: B) -> Floats: ...

    def gradient(self, batch: B) -> tuple[float, Floats, float]:
        """Returns the objective and its slopes in the flat weights and in ν."""

    def step(self, batch: B, share: float) -> None:
        """Clips the gradient and takes an Adam step at a share of the full rates. It may return early."""

    def restart(self) -> None:
        """Forgets the optimiser's history."""

    def wait(self) -> None:
        """Returns when every step is done."""
