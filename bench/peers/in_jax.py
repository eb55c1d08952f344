"""JAX: the whole step under one jit, with lax.scan over the dates.

Options: `columns` keeps a path in each column, not each row; `unroll=N` unrolls the scan;
`remat` recomputes a date's activations in the backward pass; `reduce` writes the output
layer as a sum, which XLA can fuse; `blocks=N` takes the batch in N pieces that fit the cache;
`tail=N` borrows the fused engine's idea, and goes back through the N worst paths alone
whenever they hold the whole tail.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array, lax

from .work import Batch, Floats, Work

type Arrays = tuple[Array, Array, Array]
type Params = tuple[Array, Array]  # the flat weights and ν


class State(NamedTuple):
    params: Params
    adam: optax.OptState
    mean_norm: Array


class Jax:
    def __init__(self, work: Work, options: dict[str, int]) -> None:
        self.work, self.options, self.columns = work, options, "columns" in options
        self.adam = optax.scale_by_adam(b2=work.config["train"]["beta2"])
        params = (jnp.array(work.weights, jnp.float32), jnp.float32(work.threshold))
        self.state = State(params, self.adam.init(params), jnp.float32(0))
        self.jit_losses = jax.jit(self.losses)
        self.jit_update = jax.jit(self.update, donate_argnums=0)

    def prepare(self, batch: Batch) -> Arrays:
        state = batch.state if self.columns else batch.state.transpose(0, 2, 1)
        return jax.device_put((state, batch.gain, batch.owed))

    def network(self, layers: list[tuple[Array, Array]], state: Array, value: Array) -> Array:
        axis = 0 if self.columns else 1
        x = jnp.concatenate([state, jnp.expand_dims(value, axis)], axis)
        for weight, bias in layers[:-1]:
            x = jax.nn.relu(weight.T @ x + bias[:, None] if self.columns else x @ weight + bias)
        weight, bias = layers[-1]
        if "reduce" in self.options:
            return (x * (weight if self.columns else weight.T)).sum(axis) + bias
        return (weight[:, 0] @ x if self.columns else x @ weight[:, 0]) + bias

    def losses(self, weights: Array, batch: Arrays) -> Array:
        work, layers = self.work, self.work.layers(weights)
        states, gains, owed = batch

        def date(value: Array, data: Arrays) -> tuple[Array, None]:
            state, gain, scale = data
            position = jnp.clip(work.unit * self.network(layers, state, scale * value), -work.limit, work.limit)
            return value + position * gain, None

        body = jax.checkpoint(date, prevent_cse=False) if "remat" in self.options else date
        data = (states, gains, jnp.array(work.value_scale, jnp.float32))
        value, _ = lax.scan(body, jnp.zeros_like(owed), data, unroll=self.options.get("unroll", 1))
        return owed - work.growth * value

    def objective(self, params: Params, batch: Arrays) -> Array:
        """The terms of the objective that come from these paths, which may be part of a batch."""
        weights, threshold = params
        excess = jax.nn.relu(self.losses(weights, batch) - threshold)
        return excess.sum() / (self.work.paths * (1 - self.work.alpha))

    def pick(self, batch: Arrays, paths: Array) -> Arrays:
        state, gain, owed = batch
        return (state[:, :, paths] if self.columns else state[:, paths]), gain[:, paths], owed[paths]

    def slopes(self, params: Params, batch: Arrays) -> tuple[Array, Params]:
        through = jax.value_and_grad(self.objective)
        if size := self.options.get("tail"):
            losses = self.losses(params[0], batch)
            worst = self.pick(batch, lax.top_k(losses, size)[1])
            fits = (losses > params[1]).sum() <= size
            found = lax.cond(fits, lambda: through(params, worst), lambda: through(params, batch))
        elif blocks := self.options.get("blocks"):
            pieces = jnp.arange(self.work.paths).reshape(blocks, -1)
            found = jax.tree.map(lambda x: x.sum(0), lax.map(lambda paths: through(params, self.pick(batch, paths)), pieces))
        else:
            found = through(params, batch)
        excess, (by_weights, by_threshold) = found
        return params[1] + excess, (by_weights, 1 + by_threshold)

    def update(self, state: State, batch: Arrays, share: Array) -> State:
        _, (by_weights, by_threshold) = self.slopes(state.params, batch)
        norm, started = jnp.linalg.norm(by_weights), state.mean_norm > 0
        clipped = jnp.where(started, jnp.minimum(norm, self.work.clip * state.mean_norm), norm)
        moves, adam = self.adam.update((by_weights * (clipped / (norm + 1e-30)), by_threshold), state.adam)
        rates = (self.work.learning_rate, self.work.threshold_rate)
        params = tuple(p - share * rate * move for p, rate, move in zip(state.params, rates, moves))
        return State(params, adam, jnp.where(started, state.mean_norm + (clipped - state.mean_norm) / 20, clipped))

    def errors(self, batch: Arrays) -> Floats:
        return np.asarray(self.jit_losses(self.state.params[0], batch))

    def gradient(self, batch: Arrays) -> tuple[float, Floats, float]:
        loss, (by_weights, by_threshold) = jax.jit(self.slopes)(self.state.params, batch)
        return float(loss), np.asarray(by_weights), float(by_threshold)

    def step(self, batch: Arrays, share: float) -> None:
        self.state = self.jit_update(self.state, batch, share)

    def restart(self) -> None:
        self.state = State(self.state.params, self.adam.init(self.state.params), jnp.float32(0))

    def wait(self) -> None:
        jax.block_until_ready(self.state)
