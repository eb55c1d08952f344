"""The sections that measure deephedge by itself."""

from statistics import median
from tempfile import mkdtemp

from .lab import Lab
from .markdown import figure, ms, on, table, text, times
from .process import Answer, Job


def cores(lab: Lab) -> None:
    """rs_put end to end, on one core and on two"""

    def job(cpus: list[int]) -> Job:
        flags = ("-out", mkdtemp(dir=lab.folder), "-report", "-turns", str(lab.turns))
        return Job(lab.train_command("rs_put", flags=flags), cpus)

    teams = {on(count): [job(lab.cores[:count])] for count in lab.counts}
    if len(lab.cores) == 2:
        teams["two separate runs, a core each"] = [job([core]) for core in lab.cores]
    runs = dict(zip(teams, lab.in_turn(list(teams.values()))))
    (one,) = runs[on(1)]
    text("## `rs_put` end to end")
    text(
        f"Runs that take turns: {one.said['step_count']:,} steps a side, {one.said['test_paths']:,} test paths, the run folder and the "
        "report. Separate runs share nothing, so their speed-up is the most that the machine's second core gives."
    )

    def row(name: str, team: list[Answer]) -> list[str]:
        run, speed_up = max(team, key=lambda member: member.whole), sum(one.whole / member.whole for member in team)
        return [
            name, figure(run.whole), figure(run.said["train"]), figure(run.said["test"]), times(speed_up),
            figure(run.megabytes), run.epsilon,
        ]

    table(["On", "Seconds", "Training", "Test and report", "Speed-up", "Peak MB", "ε*"], (row(*item) for item in runs.items()))


def scaling(lab: Lab) -> None:
    """ten times the batch, the dates and the test paths; a 3 × 128 network; entropic risk"""
    steps, batch, days, paths = (20, 100, 6, 2000) if lab.smoke else (80, 1000, 60, 100_000)
    base = (f"train.steps={steps}", f"train.batch={batch}", f"claim.days={days}", "test.paths=2000")
    changes = {
        "`rs_put`": (),
        "Ten times the batch": (f"train.batch={10 * batch}",),
        "Ten times the dates": (f"claim.days={10 * days}",),
        "3 × 128 network": ("network.hidden=[128, 128, 128]",),
        "Entropic risk": ("risk.measure=entropic", "risk.aversion=0.1"),
    }
    runs = dict(zip(changes, lab.train_in_turn([lab.train_command("rs_put", *base, *change) for change in changes.values()])))
    first = runs["`rs_put`"]

    def row(name: str, run: Answer) -> list[str]:
        step, flops = median(run.said["steps"]), run.said["flops"]
        return [
            name, ms(step), times(step / median(first.said["steps"])), figure(flops / 1e6), times(step * lab.peak["flops"] / flops),
            figure(run.megabytes), times(run.megabytes / first.megabytes),
        ]

    text("## Scaling")
    text(f"On one core, in training runs of {steps} steps, simulation included.")
    table(["Work", "ms a step", "Ratio", "MFLOP", "Over the limit", "Peak MB", "Ratio"], (row(*item) for item in runs.items()))

    sizes = (paths, 10 * paths)
    tests = dict(zip(sizes, lab.train_in_turn([lab.train_command("rs_put", *base, f"test.paths={n}") for n in sizes])))
    few = tests[paths]
    table(
        ["Test paths", "Seconds", "Ratio", "Peak MB", "Ratio"],
        (
            [f"{n:,}", figure(t.said["test"]), times(t.said["test"] / few.said["test"]), figure(t.megabytes), times(t.megabytes / few.megabytes)]
            for n, t in tests.items()
        ),
    )
