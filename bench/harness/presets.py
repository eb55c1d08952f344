"""The section that times the default and the presets beside the yardstick's."""

import re
import sys
from pathlib import Path
from tempfile import mkdtemp

from .lab import Lab
from .markdown import figure, on, table, text, times
from .process import OURS, RELEASED, Answer, Job

FOLDERS = {OURS: Path(__file__).parents[2] / "experiments" / "presets", RELEASED: Path(sys.prefix, "presets")}
SHRINK = 10  # precise does this fraction of its steps and test paths


def preset(program: str, name: str, shrink: int = 1) -> list[str]:
    """Gives a preset as key=value, since the release's contender takes nothing else."""
    sections = re.findall(r"^(\w+): \{(.*)\}$", (FOLDERS[program] / f"{name}.yaml").read_text(), re.M)
    values = {f"{section}.{key}": value for section, body in sections for key, value in re.findall(r"(\w+): ([^,]+)", body)}
    for key in ("train.steps", "test.paths"):
        values[key] = str(int(values[key]) // shrink)
    return [f"{key}={value}" for key, value in values.items()]


def presets(lab: Lab) -> None:
    """the default, quick and precise on both puts, beside the yardstick"""
    contests = [  # in each, the first run is the yardstick
        {"The yardstick's default": (RELEASED, []), "The default": (OURS, []), "`quick`": (OURS, preset(OURS, "quick"))},
        {
            f"The yardstick's `precise`, 1/{SHRINK} of it": (RELEASED, preset(RELEASED, "precise", SHRINK)),
            f"`precise`, 1/{SHRINK} of it": (OURS, preset(OURS, "precise", SHRINK)),
        },
    ]

    def team(experiment: str, program: str, settings: list[str]) -> list[Job]:
        flags = ("-out", mkdtemp(dir=lab.folder), "-report", "-turns", str(lab.turns))
        return [Job(lab.train_command(experiment, *([] if lab.smoke else settings), flags=flags, program=program), lab.cores)]

    def row(experiment: str, name: str, run: Answer, yardstick: Answer) -> list[str]:
        return [f"`{experiment}`", name, figure(run.whole), times(run.whole / yardstick.whole), figure(run.megabytes), run.epsilon]

    rows = []
    for experiment in ("rs_put", "bsm_put"):
        for contest in contests:
            runs = [run for (run,) in lab.in_turn([team(experiment, *entry) for entry in contest.values()])]
            rows += [row(experiment, name, run, runs[0]) for name, run in zip(contest, runs)]
    text("## Presets")
    text(f"Runs that take turns on {on(len(lab.cores))}, with the run folder and the report.")
    table(["Experiment", "Settings", "Seconds", "Against the yardstick", "Peak MB", "ε*"], rows)
