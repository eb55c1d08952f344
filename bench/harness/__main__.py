"""Measures deephedge beside PyTorch, pfhedge and JAX. The report goes to stdout, as Markdown."""

import argparse
import os
import platform
import re
import shlex
import sys
import time
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from .alone import cores, scaling
from .contenders import WORKLOADS
from .lab import Lab
from .markdown import figure, text
from .presets import presets
from .race import race
from .steps import avx2, ratios, steps, variants
from .surface import surface

SECTIONS = {section.__name__: section for section in (ratios, steps, race, surface, presets, cores, scaling, avx2, variants)}
TURNS = 12
SMOKE = ["train.steps=30", "train.batch=200", "test.paths=2000", "claim.days=6"]


def separate_cores() -> list[int]:
    """Returns one hardware thread of each core that this process may use."""
    first: dict[str, int] = {}
    for cpu in sorted(os.sched_getaffinity(0)):
        siblings = Path(f"/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list")
        first.setdefault(siblings.read_text() if siblings.exists() else str(cpu), cpu)
    return list(first.values())


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="bench/run",
        description=__doc__,
        epilog="sections:\n" + "\n".join(f"  {name:10}{section.__doc__}" for name, section in SECTIONS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="run these alone")
    parser.add_argument("--smoke", action="store_true", help="try the harness on tiny work and one core; the figures mean nothing")
    parser.add_argument("--cpu", type=int, action="append", help="a CPU to pin to, once or twice (default: the first two cores)")
    parser.add_argument("--seconds", type=float, default=0.4, help="the length of a bare step's turn (default: 0.4)")
    parser.add_argument("--work", action="append", default=[], choices=WORKLOADS, help="time only this kind of step; may be repeated")
    parser.add_argument("--race-steps", type=int, metavar="N", help="the race's schedule (default: search for the shortest)")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="change every experiment")
    args = parser.parse_args()
    if unknown := [name for name in args.sections if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]}; give any of {', '.join(SECTIONS)}")
    allowed = os.sched_getaffinity(0)
    if args.cpu and (len(args.cpu) > 2 or len(set(args.cpu) & allowed) < len(args.cpu)):
        parser.error(f"--cpu takes one or two different CPUs of {sorted(allowed)}")
    return args


def describe(lab: Lab) -> None:
    info = Path("/proc/cpuinfo").read_text()
    fields = {name: found[1] for name in ("model name", "cpu family", "model") if (found := re.search(rf"^{name}\s*: (.*)", info, re.M))}
    processor = fields.pop("model name", platform.machine()) + "".join(f", {name} {value}" for name, value in fields.items())
    packages = ", ".join(f"{name} {version(name)}" for name in ("torch", "pfhedge", "jax", "optax", "numpy"))
    text("# Benchmark")
    if lab.smoke:
        text("**A smoke test on tiny work: these figures mean nothing.**")
    text(
        f"- Command: `{shlex.join(['bench/run', *sys.argv[1:]])}`\n"
        f"- Hardware: {processor}; pinned to CPUs {lab.cores}, under a load of {os.getloadavg()[0]:.1f} at the start\n"
        f"- Kernel: `{lab.peak['kernel']}`, with a measured peak of {figure(lab.peak['flops'] / 1e9)} GFLOPS a core\n"
        f"- Versions: {lab.peak['go']}, Python {platform.python_version()}, {packages}"
    )


def main() -> None:
    args, start = arguments(), time.perf_counter()
    with TemporaryDirectory(prefix="deephedge-bench-") as folder:
        seconds, turns, settings = (0, 2, SMOKE + args.set) if args.smoke else (args.seconds, TURNS, args.set)
        race_steps = args.race_steps or (30 if args.smoke else None)
        cpus, workloads = args.cpu or separate_cores()[: 1 if args.smoke else 2], [WORKLOADS[name] for name in args.work]
        lab = Lab(cpus, Path(folder), seconds, turns, settings, args.smoke, race_steps, workloads)
        describe(lab)
        for name in args.sections or [name for name in SECTIONS if name != "variants"]:
            SECTIONS[name](lab)
    print(f"bench: done in {time.perf_counter() - start:.0f} s", file=sys.stderr)


if __name__ == "__main__":
    main()
