"""The contenders, and the measurements that several sections share. Each is taken once."""

import sys
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from statistics import fmean, median, quantiles
from tempfile import mkdtemp

from .process import OURS, Answer, Job, in_turn


@dataclass(frozen=True)
class Peer:
    name: str
    library: str
    options: str  # the fastest of the variants that were tried; peers/in_*.py explains them
    others: tuple[str, ...] = ()

    def command(self, work: str, *args: str) -> list[str]:
        return [sys.executable, "-m", "peers", self.library, self.options, work, *args]


PFHEDGE = Peer("pfhedge", "pfhedge", "", ("foreach",))
PEERS = (
    PFHEDGE,
    Peer("PyTorch, eager", "torch", "columns", ("", "columns,foreach")),
    Peer("PyTorch, `torch.compile`", "torch", "columns,compile=6",
         ("compile=1", "compile=6", "columns,compile=1", "columns,compile=6,remat", "columns,compile=20")),
    Peer("JAX, `jit` and `lax.scan`", "jax", "columns,remat",
         ("", "columns", "remat", "remat,unroll=4", "columns,remat,reduce", "blocks=5", "remat,blocks=4")),
)
# No library offers this, so it is shown beside the peers and not among them.
BORROWER = Peer("JAX, with our tail-only backward pass", "jax", "columns,remat,tail=96", ("remat,tail=96", "tail=96"))
TRAINING = "**deephedge, in a training run**"


@dataclass(frozen=True)
class Timing:
    """Seconds for one step of one side: the cores' time, shared out among the steps that they finish."""

    steps: list[float]
    answer: Answer
    processes: int

    @staticmethod
    def of(team: list[Answer]) -> "Timing":
        slower = max(team, key=lambda answer: fmean(answer.said["steps"]))  # it sets the pace
        return Timing([s / len(team) for s in slower.said["steps"]], slower, len(team))

    @property
    def median(self) -> float:
        return median(self.steps)

    @property
    def deciles(self) -> tuple[float, float]:
        cuts = quantiles(self.steps * 2, n=10, method="inclusive")
        return cuts[0], cuts[-1]


@dataclass(eq=False)
class Lab:
    cores: list[int]
    folder: Path
    seconds: float  # of a bare step's turn
    turns: int
    settings: list[str]  # key=value, for every run of ours
    smoke: bool
    race_steps: int | None
    extra: dict[str, str] = field(default_factory=dict)

    @property
    def counts(self) -> range:
        return range(1, len(self.cores) + 1)

    def run(self, command: list[str], cores: int) -> Answer:
        return self.together([Job(command, self.cores[:cores])])[0]

    def together(self, jobs: list[Job]) -> list[Answer]:
        return self.in_turn([jobs])[0]

    def in_turn(self, teams: list[list[Job]]) -> list[list[Answer]]:
        for jobs in teams:
            words = (word for word in jobs[0].command[1:] if not word.startswith(str(self.folder)))
            print(f"bench: on cores {[job.cores for job in jobs]}:", *words, file=sys.stderr, flush=True)
        return in_turn(teams, self.extra)

    def train_command(self, experiment: str, *settings: str, flags: tuple[str, ...] = ()) -> list[str]:
        sets = [word for s in (*self.settings, *settings) for word in ("-set", s)]
        return [OURS, "train", "-exp", experiment, *sets, *flags]

    def train(self, experiment: str, cores: int, *settings: str, flags: tuple[str, ...] = ()) -> Answer:
        return self.run(self.train_command(experiment, *settings, flags=flags), cores)

    def train_in_turn(self, commands: list[list[str]]) -> list[Answer]:
        """Lets training runs take turns on one core."""
        teams = [[Job([*command, "-turns", str(self.turns)], self.cores[:1])] for command in commands]
        return [answer for (answer,) in self.in_turn(teams)]

    @cached_property
    def peak(self) -> dict:
        return self.run([OURS, "peak"], 1).said

    @cache
    def trained_run(self) -> str:
        out = mkdtemp(dir=self.folder)
        self.train("rs_put", len(self.cores), "test.paths=2000", flags=("-out", out))
        return out

    @cache
    def work(self, experiment: str, weights: str, side: str = "short", seed: int = 1) -> str:
        run, out = mkdtemp(dir=self.folder), mkdtemp(dir=self.folder)
        self.train(experiment, 1, f"seed={seed}", "train.steps=1", "test.paths=2000", flags=("-out", run))
        self.run([OURS, "export", "-run", run, "-weights", weights, "-side", side, "-out", out], 1)
        return out

    def uses(self, cores: int, short: list[str], long: list[str]) -> list[list[Job]]:
        """Returns the ways to use the cores: one process on all and, on two, a process for each side."""
        short, long = ([*command, "--seconds", str(self.seconds), "--turns", str(self.turns)] for command in (short, long))
        pair = [[Job(command, [core]) for command, core in zip((short, long), self.cores)]] if cores == 2 else []
        return [[Job(short, self.cores[:cores])], *pair]

    def bare_step(self, cores: int, *flags: str) -> list[list[Job]]:
        command = [OURS, "step", "-run", self.trained_run(), *flags]
        return self.uses(cores, command, [*command, "-side", "long"])

    def peer_step(self, peer: Peer, cores: int) -> list[list[Job]]:
        # The weights make no difference to a peer's time. Wide ones test its position limits too.
        command = peer.command(self.work("rs_put", "wide"))
        return self.uses(cores, command, command)

    def contest(self, contenders: dict[str, list[list[Job]]]) -> dict[str, Timing]:
        """Times the contenders in turn, and keeps the best use of the cores for each."""
        answers = iter(self.in_turn([team for uses in contenders.values() for team in uses]))
        return {name: min((Timing.of(next(answers)) for _ in uses), key=lambda t: t.median) for name, uses in contenders.items()}

    @cache
    def step_timings(self, cores: int) -> dict[str, Timing]:
        training = self.train_command("rs_put", "test.paths=2000", flags=("-turns", str(self.turns)))
        return self.contest(
            {
                TRAINING: [[Job(training, self.cores[:cores])]],
                "deephedge, bare step, initial weights": self.bare_step(cores),
                "deephedge, bare step, trained weights": self.bare_step(cores, "-weights", "trained"),
                "deephedge, standard engine, bare step": self.bare_step(cores, "-standard"),
            }
            | {peer.name: self.peer_step(peer, cores) for peer in (*PEERS, BORROWER)}
        )

    def fastest_peer(self, cores: int) -> Peer:
        return min(PEERS, key=lambda peer: self.step_timings(cores)[peer.name].median)
