"""The sections that measure deephedge by itself."""

from statistics import median

from .lab import Lab
from .markdown import figure, ms, on, table, text, times
from .process import Answer


def cores(lab: Lab) -> None:
    """rs_put end to end, on one core and on two"""
    runs = {count: lab.main_job(count)[1] for count in lab.counts}
    one = runs[1]
    text("## `rs_put` end to end")
    text(f"One run each: {one.said['step_count']:,} steps a side, {one.said['test_paths']:,} test paths, the run folder and the report.")

    def row(count: int, run: Answer) -> list[str]:
        total, said = run.start_up + run.seconds, run.said
        return [
            on(count), figure(total), figure(said["train"]), figure(said["test"]), times((one.start_up + one.seconds) / total),
            figure(run.megabytes), f"{said['epsilon']:.4f} ± {said['epsilon_se']:.4f}",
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
    runs = {name: lab.train("rs_put", 1, *base, *change) for name, change in changes.items()}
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

    tests = {n: lab.train("rs_put", 1, *base, f"test.paths={n}") for n in (paths, 10 * paths)}
    few = tests[paths]
    table(
        ["Test paths", "Seconds", "Ratio", "Peak MB", "Ratio"],
        (
            [f"{n:,}", figure(t.said["test"]), times(t.said["test"] / few.said["test"]), figure(t.megabytes), times(t.megabytes / few.megabytes)]
            for n, t in tests.items()
        ),
    )
