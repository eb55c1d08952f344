"""PyTorch, eager and compiled.

Options: `columns` keeps a path in each column, not each row; `foreach` replaces fused Adam;
`compile=N` compiles N dates as one graph; `remat` has it recompute them in the backward pass.
"""

from collections.abc import Iterable
from functools import partial

import numpy as np
import torch
from torch import Tensor
from torch.utils.checkpoint import checkpoint

from .work import Batch, Floats, Work

type Tensors = tuple[Tensor, Tensor, Tensor]


class Trainer[B]:
    """What PyTorch and pfhedge share: all but the objective."""

    def __init__(self, work: Work, weights: Iterable[Tensor], threshold: Tensor, options: dict[str, int]) -> None:
        torch.set_flush_denormal(True)
        self.work, self.weights, self.threshold = work, list(weights), threshold
        groups = [{"params": self.weights}, {"params": [threshold]}]
        betas = (0.9, work.config["train"]["beta2"])
        self.adam = torch.optim.Adam(groups, betas=betas, **{"foreach" if "foreach" in options else "fused": True})
        self.mean_norm = 0.0

    def objective(self, batch: B) -> Tensor:
        raise NotImplementedError

    def backward(self, batch: B) -> Tensor:
        self.adam.zero_grad()
        loss = self.objective(batch)
        loss.backward()
        return loss.detach()

    def gradient(self, batch: B) -> tuple[float, Floats, float]:
        loss = self.backward(batch)
        flat = torch.cat([w.grad.t().flatten() for w in self.weights])
        return float(loss), flat.numpy(), float(self.threshold.grad)

    def step(self, batch: B, share: float) -> None:
        self.backward(batch)
        bound = self.work.clip * self.mean_norm or np.inf
        norm = min(bound, float(torch.nn.utils.clip_grad_norm_(self.weights, bound, foreach=True)))
        self.mean_norm = self.mean_norm + (norm - self.mean_norm) / 20 if self.mean_norm else norm
        for group, rate in zip(self.adam.param_groups, (self.work.learning_rate, self.work.threshold_rate)):
            group["lr"] = share * rate
        self.adam.step()

    def restart(self) -> None:
        self.adam.state.clear()
        self.mean_norm = 0.0

    def wait(self) -> None:
        pass


def linear_layers(work: Work) -> list[torch.nn.Linear]:
    layers = []
    for weight, bias in work.layers(torch.tensor(work.weights)):
        layer = torch.nn.Linear(*weight.shape)
        layer.load_state_dict({"weight": weight.t(), "bias": bias})
        layers.append(layer)
    return layers


class Torch(Trainer[Tensors]):
    def __init__(self, work: Work, options: dict[str, int]) -> None:
        weights = [p for layer in linear_layers(work) for p in (layer.weight, layer.bias)]
        super().__init__(work, weights, torch.tensor(work.threshold, requires_grad=True), options)
        self.columns = "columns" in options
        self.value_scale = torch.tensor(work.value_scale)
        self.span = options.get("compile", work.dates)
        self.advance = self.dates
        if "compile" in options:
            span = partial(checkpoint, self.dates, use_reentrant=False) if "remat" in options else self.dates
            self.advance = torch.compile(span, fullgraph=True, dynamic=False)

    def prepare(self, batch: Batch) -> Tensors:
        state, gain, owed = map(torch.from_numpy, batch)
        return (state if self.columns else state.transpose(1, 2).contiguous()), gain, owed

    def network(self, state: Tensor, value: Tensor) -> Tensor:
        x = torch.cat([state, value[None]]) if self.columns else torch.cat([state, value[:, None]], 1)
        for at in range(0, len(self.weights), 2):
            weight, bias = self.weights[at : at + 2]
            if at:
                x = x.relu_()
            x = torch.addmm(bias[:, None], weight, x) if self.columns else torch.addmm(bias, x, weight.t())
        return x.view(-1)

    def dates(self, value: Tensor, states: Tensor, gains: Tensor, scales: Tensor) -> Tensor:
        for state, gain, scale in zip(states, gains, scales):
            position = (self.work.unit * self.network(state, scale * value)).clamp(-self.work.limit, self.work.limit)
            value = torch.addcmul(value, position, gain)
        return value

    def losses(self, batch: Tensors) -> Tensor:
        state, gain, owed = batch
        # With a gradient from the start, the first date shares the others' compiled graph.
        value = torch.zeros_like(owed, requires_grad=True)
        for span in zip(state.split(self.span), gain.split(self.span), self.value_scale.split(self.span)):
            value = self.advance(value, *span)
        return owed - self.work.growth * value

    def objective(self, batch: Tensors) -> Tensor:
        return self.threshold + (self.losses(batch) - self.threshold).relu().mean() / (1 - self.work.alpha)

    @torch.no_grad()
    def errors(self, batch: Tensors) -> Floats:
        return self.losses(batch).numpy()
