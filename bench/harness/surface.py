"""The section that times joint sweeps."""

import sys
from statistics import fmean, median
from tempfile import mkdtemp

from .lab import Lab
from .markdown import figure, on, table, text, times
from .process import OURS, Answer

SEED = "seed=7"  # on which nothing was tuned
PEER_PATHS = 40_000


def surface(lab: Lab) -> None:
    """the 63 cells of smile and the paper's 24, trained jointly, beside one default run and JAX"""
    cores, smile_folder = len(lab.cores), mkdtemp(dir=lab.folder)
    settings = [SEED, *(setting for setting in lab.settings if not setting.startswith("claim.days="))]

    def sweep(name: str, out: str) -> Answer:
        return lab.run([OURS, "sweep", "-exp", name, "-out", out, *(word for s in settings for word in ("-set", s))], cores)

    one = lab.train("rs_put", cores, SEED, flags=("-out", mkdtemp(dir=lab.folder), "-report"))
    smile, paper = sweep("smile", smile_folder), sweep("paper", mkdtemp(dir=lab.folder))
    paths = 2000 if lab.smoke else PEER_PATHS
    peer = lab.run([sys.executable, "-m", "peers.surface", smile_folder, str(paths)], cores)
    more = median((se / cell["epsilon_se"]) ** 2 for (_, se), cell in zip(peer.said["cells"], smile.said["cells"]))
    excess = fmean(theirs / ours - 1 for (theirs, _), (ours, _) in zip(peer.said["cells"], peer.said["ours"]))
    text("## Joint sweeps")
    text(
        f"On {on(cores)}, one after another. JAX takes {figure(peer.said['train'])} s to train, and its ε* is {100 * excess:+.1f}% from ours on "
        f"average, on the same paths. Its test of {paths:,} paths takes {figure(peer.said['test'])} s, and is extrapolated to "
        f"the {paths * more:,.0f} at which its median cell has our standard error. Compilation is left out."
    )
    rows = [
        ("`rs_put`, a default run", one.whole, one),
        ("`smile`, 63 cells", smile.said["seconds"], smile),
        ("`smile` in JAX", peer.said["train"] + more * peer.said["test"], peer),
        ("`paper -joint`, 24 cells", paper.said["seconds"], paper),
    ]
    table(
        ["Work", "Seconds", "Default runs", "Peak MB"],
        ([name, figure(seconds), times(seconds / one.whole), figure(answer.megabytes)] for name, seconds, answer in rows),
    )
