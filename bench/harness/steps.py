"""The sections that time one training step."""

import re
from dataclasses import replace
from pathlib import Path

from .lab import BORROWER, PEERS, PFHEDGE, TRAINING, Lab, Timing
from .markdown import figure, ms, on, table, text, times
from .process import AVX2_CACHE, WITHOUT_AVX512


def step_table(lab: Lab, cores: int) -> None:
    rows = lab.step_timings(cores)
    ours = rows[TRAINING]

    def over_limit(timing: Timing, count: str) -> str:
        flops = timing.answer.said.get(count)
        return times(timing.median * cores * lab.peak["flops"] / flops) if flops else ""

    def row(name: str, t: Timing) -> list[str]:
        counted = name != BORROWER.name  # its count is that of the dense method
        return [
            name, ms(t.median), "–".join(map(ms, t.deciles)), times(t.median / ours.median),
            figure(t.answer.said["flops"] / 1e6) if counted else "", over_limit(t, "flops") if counted else "",
            over_limit(t, "executed"), figure(t.answer.megabytes * t.processes), str(t.processes),
        ]

    text(f"### On {on(cores)}")
    header = ["Contender", "ms a step", "10%–90%", "Against ours", "MFLOP", "Over the limit", "Over the executed limit", "Peak MB", "Processes"]
    table(header, (row(*item) for item in rows.items()))
    fastest = lab.fastest_peer(cores)
    text(
        f"The fastest peer ({fastest.name}) takes {times(rows[fastest.name].median / ours.median)} our time in a training run, "
        f"and pfhedge {times(rows[PFHEDGE.name].median / ours.median)}."
    )


def steps(lab: Lab) -> None:
    """time and memory of a training step, for every contender"""
    text("## A training step")
    text(
        "One step of one side of `rs_put`, as a median. "
        f"The contenders take {lab.turns} turns each on the same cores. Our training run includes simulation. "
        "Every other row reads prepared batches, with compilation left out of its time but not its memory. "
        "On two cores those rows have the better of one process with two threads, and a process for each side."
    )
    text(
        "MFLOP counts the matrix products that the method needs: for the fused engine, every path forward and the tail forward "
        "again and back. The limit is that work at the cores' peak rate. The executed limit counts what our kernels really "
        "multiply, after skipping ReLU units that are zero. The last row is no library's method, and is not a peer."
    )
    for cores in lab.counts:
        step_table(lab, cores)
    text("### The same work")
    text("Relative differences from our loss and gradient, on the same weights and paths. A peer that differs stops the benchmark.")
    said = {peer: lab.step_timings(1)[peer.name].answer.said for peer in (*PEERS, BORROWER)}
    table(
        ["Peer", "Variant", "Loss", "Gradient"],
        ([peer.name, peer.options or "plain", f"{s['loss_gap']:.0e}", f"{s['gradient_gap']:.0e}"] for peer, s in said.items()),
    )


def avx2(lab: Lab) -> None:
    """the step again with AVX-512 switched off, if the processor has it"""
    text("## Without AVX-512")
    if not re.search(r"\bavx512f\b", Path("/proc/cpuinfo").read_text()):
        text("Skipped: this processor has no AVX-512, so every figure is already without it.")
        return
    lab = replace(lab, extra=WITHOUT_AVX512 | AVX2_CACHE)
    text(
        f"With {', '.join(f'`{k}={v}`' for k, v in WITHOUT_AVX512.items())}. Our kernel is `{lab.peak['kernel']}`, at a peak of "
        f"{figure(lab.peak['flops'] / 1e9)} GFLOPS a core. XLA's flag binds the code that it generates; a library that it "
        "calls may still choose AVX-512, in the peer's favour."
    )
    for cores in lab.counts:
        step_table(lab, cores)


def variants(lab: Lab) -> None:
    """every way of writing each peer that was tried (not run by default)"""
    text("## Variants of the peers")
    text("On one core, with each peer's variants taking turns. The first of each is the one that the other sections use.")
    rows = []
    for peer in (*PEERS, BORROWER):
        timings = lab.contest({options: lab.peer_step(replace(peer, options=options), 1) for options in (peer.options, *peer.others)})
        rows += [[peer.name, options or "plain", ms(timing.median)] for options, timing in timings.items()]
    table(["Peer", "Variant", "ms a step"], rows)
