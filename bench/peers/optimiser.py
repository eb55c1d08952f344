"""The optimiser of internal/fit in NumPy, so that every peer can be trained by our recipe.

SOAP (Vyas et al., 2024) runs Adam on each layer's gradient G, with the bias as a last row, in the eigenbases of
running sums of GGᵀ and GᵀG. If the run's optimiser is Adam, the bases stay as they start: the identity.
"""

from typing import NamedTuple

import numpy as np

from .work import Floats

REFRESH_EVERY, MEMORY = 10, 0.98


class Adam:
    def __init__(self, shape: tuple[int, ...], beta2: float) -> None:
        self.mean, self.square, self.beta2, self.steps = np.zeros(shape, np.float32), np.zeros(shape, np.float32), beta2, 0

    def move(self, gradient: Floats) -> Floats:
        """Returns the step downhill, for a learning rate of 1."""
        self.steps += 1
        self.mean += 0.1 * (gradient - self.mean)
        self.square += (1 - self.beta2) * (gradient**2 - self.square)
        return -self.mean / (1 - 0.9**self.steps) / (np.sqrt(self.square / (1 - self.beta2**self.steps)) + 1e-8)


class Basis:
    def __init__(self, size: int) -> None:
        self.sum, self.vectors = np.zeros((size, size), np.float32), np.eye(size, dtype=np.float32)

    def refresh(self) -> Floats:
        """Takes one step of orthogonal iteration, and returns the matrix that takes old coordinates to new ones."""
        old = self.vectors
        if (trace := self.sum.trace()) > 0:
            self.vectors = np.linalg.qr(self.sum @ old / trace + 1e-5 * old)[0]
        return self.vectors.T @ old


class Soap:
    def __init__(self, rows: int, cols: int, beta2: float, rotate: bool) -> None:
        self.left, self.right, self.adam, self.rotate = Basis(rows), Basis(cols), Adam((rows, cols), beta2), rotate

    def move(self, gradient: Floats) -> Floats:
        left, right, adam = self.left, self.right, self.adam
        if not self.rotate:
            return adam.move(gradient)
        left.sum, right.sum = MEMORY * left.sum + gradient @ gradient.T, MEMORY * right.sum + gradient.T @ gradient
        if adam.steps < REFRESH_EVERY or adam.steps % REFRESH_EVERY == 0:
            adam.mean = left.refresh() @ adam.mean @ right.refresh().T
            least = (1 - adam.beta2) * (1 - 0.9**2 / adam.beta2) / 0.1**2
            adam.square = np.maximum(adam.square, least * adam.mean**2)
        return left.vectors @ adam.move(left.vectors.T @ gradient @ right.vectors) @ right.vectors.T


class Recipe(NamedTuple):
    shapes: list[tuple[int, int]]  # of the layers' matrices
    beta2: float
    soap: bool
    clip: float
    learning_rate: float


class Optimiser:
    """Moves the flat weights as package train does, with the gradient's norm clipped."""

    def __init__(self, recipe: Recipe, weights: list[float]) -> None:
        self.recipe, self.weights = recipe, np.array(weights, np.float32)
        self.layers = [Soap(rows + 1, cols, recipe.beta2, recipe.soap) for rows, cols in recipe.shapes]
        self.first_norm = self.mean_norm = 0.0

    def step(self, by_weights: Floats, share: float) -> None:
        if norm := float(np.linalg.norm(by_weights)):
            if not self.first_norm:
                self.first_norm = self.mean_norm = norm
            clipped = min(norm, self.recipe.clip * self.mean_norm or norm)
            self.mean_norm += (clipped - self.mean_norm) / 20
            by_weights = by_weights * np.float32(clipped / norm / self.first_norm)
        moves, at = [], 0
        for layer in self.layers:
            shape, size = layer.adam.mean.shape, layer.adam.mean.size
            moves.append(layer.move(by_weights[at : at + size].reshape(shape)).ravel())
            at += size
        self.weights = self.weights + np.float32(share * self.recipe.learning_rate) * np.concatenate(moves)
