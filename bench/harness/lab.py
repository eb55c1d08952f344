"""The contenders, and the measurements that several sections share. Each is taken once."""

import sys
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from statistics import fmean, median, quantiles
from tempfile import mkdtemp

from .process import OURS, Answer, Job, together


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
    Peer("JAX, `jit` and `lax.scan`", "jax", "remat",
         ("", "columns", "columns,remat", "remat,unroll=4", "columns,remat,reduce", "blocks=5", "remat,blocks=4")),
)
# No library offers this, so it is shown beside the peers and not among them.
BORROWER = Peer("JAX, with our tail-only backward pass", "jax", "remat,tail=96", ("columns,remat,tail=96", "tail=96"))


@dataclass(frozen=True)
class Timing:
    """Seconds for one step of one side: the cores' time, shared out among the steps that they finish."""

    steps: list[float]
    answer: Answer
    processes: int = 1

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
    seconds: float  # for which each bare step is timed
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
        words = (word for word in jobs[0].command[1:] if not word.startswith(str(self.folder)))
        print(f"bench: on cores {[job.cores for job in jobs]}:", *words, file=sys.stderr, flush=True)
        return together(jobs, self.extra)

    def train(self, experiment: str, cores: int, *settings: str, flags: tuple[str, ...] = ()) -> Answer:
        sets = [word for s in (*self.settings, *settings) for word in ("-set", s)]
        return self.run([OURS, "train", "-exp", experiment, *sets, *flags], cores)

    @cached_property
    def peak(self) -> dict:
        return self.run([OURS, "peak"], 1).said

    @cache
    def main_job(self, cores: int) -> tuple[str, Answer]:
        """Runs rs_put as the command line does, and returns its folder too."""
        out = mkdtemp(dir=self.folder)
        return out, self.train("rs_put", cores, flags=("-out", out, "-report"))

    @cache
    def work(self, experiment: str, weights: str, side: str = "short", seed: int = 1) -> str:
        run, out = mkdtemp(dir=self.folder), mkdtemp(dir=self.folder)
        self.train(experiment, 1, f"seed={seed}", "train.steps=1", "test.paths=2000", flags=("-out", run))
        self.run([OURS, "export", "-run", run, "-weights", weights, "-side", side, "-out", out], 1)
        return out

    def best_use(self, cores: int, short: list[str], long: list[str]) -> Timing:
        """Times one process on all the cores and, on two, a process for each side; and keeps the better."""
        alone = self.run(short, cores)
        timings = [Timing(alone.said["steps"], alone)]
        if cores == 2:
            pair = self.together([Job(command, [core]) for command, core in zip((short, long), self.cores)])
            # The slower side sets the pace.
            slower = max(pair, key=lambda answer: fmean(answer.said["steps"]))
            timings.append(Timing([s / 2 for s in slower.said["steps"]], slower, processes=2))
        return min(timings, key=lambda timing: timing.median)

    def training_step(self, cores: int) -> Timing:
        answer = self.main_job(cores)[1]
        return Timing(answer.said["steps"], answer)

    @cache
    def bare_step(self, cores: int, *flags: str) -> Timing:
        command = [OURS, "step", "-run", self.main_job(len(self.cores))[0], "-seconds", str(self.seconds), *flags]
        return self.best_use(cores, command, [*command, "-side", "long"])

    @cache
    def peer_step(self, peer: Peer, cores: int) -> Timing:
        # The weights make no difference to a peer's time. Wide ones test its position limits too.
        command = peer.command(self.work("rs_put", "wide"), "--seconds", str(self.seconds))
        return self.best_use(cores, command, command)

    def fastest_peer(self, cores: int) -> Peer:
        return min(PEERS, key=lambda peer: self.peer_step(peer, cores).median)
