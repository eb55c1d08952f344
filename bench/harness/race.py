"""The section that times the way to a stated risk."""

import math
from functools import cache
from statistics import median, stdev

from .contenders import CVAR, Peer
from .lab import Lab
from .markdown import figure, on, table, text, times
from .process import OURS, RELEASED, Answer, Job

TARGET = 0.7436  # ε* of bsm_put in Carbonneau and Godin's notebook
PAPER_STEPS, PAPER_TEST_PATHS = 40_000, 100_000
LADDER = (100, 150, 200, 300, 400, 600, 800, 1000, 1250, 1500, 2000, 3000)
CHOOSING_SEED, CHOOSING_PATHS, SEEDS = 100, 300_000, (1, 2, 3)


def train_ours(lab: Lab, program: str, cores: int, seed: int, steps: int, test_paths: int) -> Answer:
    alike = ["train.critic=false"] if program == OURS else []  # nobody else has a control variate
    return lab.train("bsm_put", cores, *alike, f"seed={seed}", f"train.steps={steps}", f"test.paths={test_paths}", program=program)


def shortest_schedule(lab: Lab, program: str) -> tuple[int, str]:
    """Chooses on a seed of its own, so that the timed runs are not selected on their test paths."""
    if lab.race_steps:
        return lab.race_steps, "given, not searched for"
    rule = f"{', '.join(map(str, LADDER))} to clear the target by two standard errors on seed {CHOOSING_SEED}"
    for steps in LADDER:
        said = train_ours(lab, program, len(lab.cores), CHOOSING_SEED, steps, CHOOSING_PATHS).said
        if said["epsilon"] + 2 * said["epsilon_se"] <= TARGET:
            return steps, f"the fewest of {rule}"
    return steps, f"we could get none of {rule}"


@cache
def train_sides(lab: Lab, peer: Peer, threads: int, steps: int, test_paths: int) -> list[Answer]:
    """Sides with a thread each are trained at once if there are two cores, which gives the one-core time too."""
    works = [lab.work("bsm_put", "initial", side) for side in ("long", "short")]
    commands = [peer.command(CVAR, work, "--race", str(steps), str(test_paths)) for work in works]
    if threads < len(lab.cores):
        return lab.together([Job(command, [core]) for command, core in zip(commands, lab.cores)])
    return [lab.run(command, threads) for command in commands]


def train_peer(lab: Lab, cores: int, steps: int, test_paths: int) -> tuple[float, float, float, float]:
    """Returns the seconds in all, the seconds a bare step, ε* and its standard error."""
    peer = lab.fastest_peer(CVAR, cores)
    bare = lab.step_timings(CVAR, cores)[peer.name]
    processes = bare.processes
    long, short = (side.said for side in train_sides(lab, peer, cores // processes, steps, test_paths))
    seconds = (max if processes == 2 else sum)([long["seconds"], short["seconds"]])
    influence = [(a + b) / 2 for a, b in zip(long["influence"], short["influence"])]
    step = min(bare.median, median(long["steps"] + short["steps"]) / processes)
    return seconds, step, (long["risk"] + short["risk"]) / 2, stdev(influence) / math.sqrt(len(influence))


def risk(epsilon: float, se: float) -> str:
    return f"{epsilon:.4f} ± {se:.4f}" + ("" if epsilon <= TARGET else ", **not reached**")


def race(lab: Lab) -> None:
    """time for bsm_put to reach the authors' risk, for us, the yardstick and the fastest peer"""
    steps, why = shortest_schedule(lab, OURS)
    released_steps, released_why = shortest_schedule(lab, RELEASED)
    test_paths = 2000 if lab.smoke else PAPER_TEST_PATHS
    text(f"## Time to ε* ≤ {TARGET} on `bsm_put`")
    text(
        f"Both sides, with simulation and a test on {test_paths:,} unseen paths. Our schedule has {steps:,} steps: {why}. "
        f"The yardstick's has {released_steps:,}: {released_why}. The peer gets our network, schedule and optimiser, and drops the value "
        "gradient as we do. "
        f"Our time is the median over seeds {', '.join(map(str, SEEDS))}, from starting the process, beside the worst ε*. The peer's is one run, and leaves out "
        "start-up and compilation; on one core it is the sum of its sides', each pinned to a core. "
        f"The paper's {PAPER_STEPS:,} steps are not run but extrapolated from the peer's bare step, here or on `rs_put` if that was quicker, "
        "and that ratio mixes a shorter schedule with faster steps."
    )

    def ours_in(program: str, cores: int, schedule: int) -> tuple[float, str]:
        runs = [train_ours(lab, program, cores, seed, schedule, test_paths) for seed in SEEDS]
        worst = max((run.said for run in runs), key=lambda said: said["epsilon"])
        return median(run.start_up + run.seconds for run in runs), risk(worst["epsilon"], worst["epsilon_se"])

    rows = []
    for cores in lab.counts:
        ours, our_risk = ours_in(OURS, cores, steps)
        seconds, step, *reached = train_peer(lab, cores, steps, test_paths)
        name = lab.fastest_peer(CVAR, cores).name
        for who, time, result in (
            ("**deephedge**", ours, our_risk),
            ("the yardstick", *ours_in(RELEASED, cores, released_steps)),
            (f"{name}, trained by our recipe", seconds, risk(*reached)),
            (f"{name}, {PAPER_STEPS:,} steps a side, extrapolated", 2 * PAPER_STEPS * step, ""),
        ):
            rows.append([who, on(cores), figure(time), times(time / ours), result])
    table(["Contender", "On", "Seconds", "Against ours", "ε*"], rows)
