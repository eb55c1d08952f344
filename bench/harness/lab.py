"""The contenders, and the measurements that several sections share. Each is taken once."""

import sys
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from statistics import fmean, median, quantiles
from tempfile import mkdtemp

from .contenders import BORROWER, CVAR, PEERS, RELEASE, TRAINING, Peer, Workload
from .process import OURS, RELEASED, Answer, Job, in_turn

BATCH = 1000  # paths in a timed step, as in the paper
RUN_LENGTH = 4  # of a timed training run, in multiples of Workload.steps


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
    workloads: list[Workload]  # those asked for by name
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

    def train_command(self, experiment: str, *settings: str, flags: tuple[str, ...] = (), program: str = OURS) -> list[str]:
        sets = [word for s in (*self.settings, *settings) for word in ("-set", s)]
        return [program, "train", "-exp", experiment, *sets, *flags]

    def train(self, experiment: str, cores: int, *settings: str, flags: tuple[str, ...] = (), program: str = OURS) -> Answer:
        return self.run(self.train_command(experiment, *settings, flags=flags, program=program), cores)

    def train_in_turn(self, commands: list[list[str]]) -> list[Answer]:
        """Lets training runs take turns on one core."""
        teams = [[Job([*command, "-turns", str(self.turns)], self.cores[:1])] for command in commands]
        return [answer for (answer,) in self.in_turn(teams)]

    @cached_property
    def peak(self) -> dict:
        return self.run([OURS, "peak"], 1).said

    @cache
    def trained_run(self, workload: Workload) -> str:
        out = mkdtemp(dir=self.folder)
        self.train("rs_put", len(self.cores), *self.step_settings(workload, RUN_LENGTH), flags=("-out", out))
        return out

    @cache
    def work(self, experiment: str, weights: str, side: str = "short", settings: tuple[str, ...] = ()) -> str:
        run, out = mkdtemp(dir=self.folder), mkdtemp(dir=self.folder)
        self.train(experiment, 1, *settings, "train.steps=1", "test.paths=2000", flags=("-out", run))
        self.run([OURS, "export", "-run", run, "-weights", weights, "-side", side, "-out", out], 1)
        return out

    def uses(self, cores: int, short: list[str], long: list[str]) -> list[list[Job]]:
        """Returns the ways to use the cores: one process on all and, on two, a process for each side."""
        short, long = ([*command, "--seconds", str(self.seconds), "--turns", str(self.turns)] for command in (short, long))
        pair = [[Job(command, [core]) for command, core in zip((short, long), self.cores)]] if cores == 2 else []
        return [[Job(short, self.cores[:cores])], *pair]

    def bare_step(self, workload: Workload, cores: int, *flags: str) -> list[list[Job]]:
        command = [OURS, "step", "-run", self.trained_run(workload), *flags]
        return self.uses(cores, command, [*command, "-side", "long"])

    def peer_step(self, peer: Peer, workload: Workload, cores: int) -> list[list[Job]]:
        # The weights make no difference to a peer's time. Wide ones test its position limits too.
        command = peer.command(workload, self.work("rs_put", "wide", settings=self.step_work(workload)))
        return self.uses(cores, command, command)

    def contest(self, contenders: dict[str, list[list[Job]]]) -> dict[str, Timing]:
        """Times the contenders in turn, and keeps the best use of the cores for each."""
        answers = iter(self.in_turn([team for uses in contenders.values() for team in uses]))
        return {name: min((Timing.of(next(answers)) for _ in uses), key=lambda t: t.median) for name, uses in contenders.items()}

    def step_work(self, workload: Workload) -> tuple[str, ...]:
        """Every contender's step has the same batch, whatever a build's default is."""
        given = any(setting.startswith("train.batch=") for setting in self.settings)
        return workload.settings if given else (*workload.settings, f"train.batch={BATCH}")

    def step_settings(self, workload: Workload, length: int) -> list[str]:
        """The settings of a training run that is a multiple of the workload's shortest."""
        steps = [] if self.smoke else [f"train.steps={length * workload.steps}"]
        return [*self.step_work(workload), *steps, "test.paths=2000"]

    def training_runs(self, workload: Workload, cores: int, length: int) -> dict[str, list[list[Job]]]:
        """Our build and, if it can do the work, the release, each with its own default recipe."""
        settings, flags = self.step_settings(workload, length), ("-turns", str(self.turns))
        programs = {TRAINING: OURS} | ({} if workload.lstm else {RELEASE: RELEASED})
        return {
            name: [[Job(self.train_command("rs_put", *settings, flags=flags, program=program), self.cores[:cores])]]
            for name, program in programs.items()
        }

    @cache
    def step_timings(self, workload: Workload, cores: int) -> dict[str, Timing]:
        bare = {
            "deephedge, bare step, initial weights": self.bare_step(workload, cores),
            "deephedge, bare step, trained weights": self.bare_step(workload, cores, "-weights", "trained"),
        }
        if workload == CVAR:
            bare["deephedge, standard engine, bare step"] = self.bare_step(workload, cores, "-standard")
        peers = {peer.name: self.peer_step(peer, workload, cores) for peer in (*PEERS, BORROWER) if peer.does(workload)}
        return self.contest(self.training_runs(workload, cores, RUN_LENGTH) | bare | peers)

    def fastest_peer(self, workload: Workload, cores: int) -> Peer:
        return min((peer for peer in PEERS if peer.does(workload)), key=lambda peer: self.step_timings(workload, cores)[peer.name].median)
