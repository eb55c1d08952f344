"""The kinds of step that are timed, and who takes them."""

import sys
from dataclasses import dataclass


@dataclass(frozen=True)
class Workload:
    """A variation of rs_put."""

    name: str
    title: str
    settings: tuple[str, ...]
    steps: int  # of the shortest training run that is timed: a few seconds on one core

    @property
    def lstm(self) -> bool:
        return "network.policy=lstm" in self.settings

    @property
    def costly(self) -> bool:
        return any(setting.startswith("hedge.cost=") for setting in self.settings)

    @property
    def has_tail(self) -> bool:
        return not any(setting.startswith("risk.measure=") for setting in self.settings)

    def allows(self, variant: str) -> bool:
        """Says whether a way of writing a peer can do this work."""
        if "flat" in variant:
            return not (self.lstm or self.costly)
        return self.has_tail or not ("tail" in variant or "blocks" in variant)


PAPER = ("network.hidden=[56, 56]", "hedge.limit=2")  # also the yardstick's defaults
CVAR = Workload("cvar", "CVaR", PAPER, 208)
ENTROPIC = Workload("entropic", "Entropic risk", (*PAPER, "risk.measure=entropic", "risk.aversion=0.1"), 88)
MSE = Workload("mse", "Mean squared error", (*PAPER, "risk.measure=mse"), 88)
COSTS = Workload("costs", "CVaR with costs", (*PAPER, "hedge.cost=0.001"), 168)
LSTM = Workload("lstm", "CVaR with an LSTM", ("network.policy=lstm", "network.hidden=[24, 24]", "hedge.limit=2"), 88)
WORKLOADS = {workload.name: workload for workload in (CVAR, ENTROPIC, MSE, COSTS, LSTM)}


@dataclass(frozen=True)
class Peer:
    name: str
    library: str
    options: str  # the fastest of the variants that were tried; peers/in_*.py explains them
    others: tuple[str, ...] = ()
    special: tuple[tuple[Workload, str], ...] = ()  # where another variant is the fastest
    only: tuple[Workload, ...] = ()  # empty if it does all the workloads

    def does(self, workload: Workload) -> bool:
        return not self.only or workload in self.only

    def variant(self, workload: Workload) -> str:
        return dict(self.special).get(workload, self.options)

    def command(self, workload: Workload, work: str, *args: str) -> list[str]:
        return [sys.executable, "-m", "peers", self.library, self.variant(workload), work, *args]


JAX = Peer("JAX, `jit` and `lax.scan`", "jax", "columns,remat",
           ("", "columns", "remat", "remat,unroll=4", "columns,remat,reduce", "blocks=5", "remat,blocks=4", "columns,flat"))
PEERS = (
    # pfhedge has no recurrent hedger, and does not charge for closing the last position.
    Peer("pfhedge", "pfhedge", "", ("foreach",), only=(CVAR, ENTROPIC)),
    Peer("PyTorch, eager", "torch", "columns", ("", "columns,foreach")),
    Peer("PyTorch, `torch.compile`", "torch", "columns,compile=6",
         ("compile=1", "compile=6", "columns,compile=1", "columns,compile=6,remat", "columns,compile=20"),
         special=((LSTM, "columns,compile=1"),)),
    JAX,
)
# No library offers this, so it is shown beside the peers and not among them.
BORROWER = Peer("JAX, with our tail-only backward pass", "jax", "columns,remat,tail=96", ("remat,tail=96", "tail=96"), only=(CVAR, COSTS, LSTM))
TRAINING = "**deephedge, in a training run**"
RELEASE = "the yardstick, in a training run"
