"""Runs contenders as child processes, pinned to cores. ours/main.go describes what they say."""

import json
import os
import re
import subprocess
import sys
import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

OURS = str(Path(sys.prefix, "bin", "ours"))
RELEASED = str(Path(sys.prefix, "bin", "released"))  # the same program, as the yardstick had it

PEER_ENVIRONMENT = {
    "JAX_PLATFORMS": "cpu",
    "TORCHINDUCTOR_CACHE_DIR": str(Path(sys.prefix, "inductor")),
    "PYTHONWARNINGS": "ignore::SyntaxWarning",
    # Keeps glibc from handing a step's activations back to the kernel.
    "MALLOC_MMAP_THRESHOLD_": str(2**30),
    "MALLOC_TRIM_THRESHOLD_": str(2**32),
}

WITHOUT_AVX512 = {
    "GODEBUG": "cpu.avx512f=off",
    "ATEN_CPU_CAPABILITY": "avx2",
    "MKL_ENABLE_INSTRUCTIONS": "AVX2",
    "ONEDNN_MAX_CPU_ISA": "AVX2",
    "XLA_FLAGS": "--xla_cpu_max_isa=AVX2",
}

# Inductor's cache ignores the instruction set, and code for another vector width fails.
AVX2_CACHE = {"TORCHINDUCTOR_CACHE_DIR": str(Path(sys.prefix, "inductor-avx2"))}


@dataclass(frozen=True)
class Job:
    command: list[str]
    cores: list[int]


@dataclass(frozen=True)
class Answer:
    said: dict[str, Any]
    seconds: float  # in its turns
    start_up: float  # before its first turn: loading, compiling and warming up
    megabytes: float  # the process's peak resident memory

    @property
    def whole(self) -> float:
        """The seconds of a training run of ours, from the start of its process."""
        return self.start_up + self.said["train"] + self.said["test"]

    @property
    def epsilon(self) -> str:
        return f"{self.said['epsilon']:.4f} ± {self.said['epsilon_se']:.4f}"


def start(job: Job, extra: dict[str, str]) -> subprocess.Popen[str]:
    threads = str(len(job.cores))
    # Some machines set these to work round old builds of OpenBLAS, and they slow a new one.
    inherited = {k: v for k, v in os.environ.items() if k not in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")}
    counts = dict.fromkeys(["GOMAXPROCS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"], threads)
    return subprocess.Popen(
        job.command,
        env=inherited | PEER_ENVIRONMENT | counts | extra,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: os.sched_setaffinity(0, job.cores),
    )


def next_line(process: subprocess.Popen[str]) -> str:
    assert process.stdout is not None
    if not (line := process.stdout.readline()):
        sys.exit(f"bench: {process.args!r} failed with status {process.wait()}")
    return line


def peak_megabytes(pid: int) -> float:
    kilobytes = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]
    return int(kilobytes) * 1024 / 1e6


def in_turn(teams: list[list[Job]], extra: dict[str, str]) -> list[list[Answer]]:
    """Lets every job warm up, and then gives the cores to one team after another until each has answered.

    A team's jobs run at once. Short turns make a drift in the machine's speed fall on all teams alike.
    """
    with ExitStack() as stack:
        waiting: dict[int, dict[int, subprocess.Popen[str]]] = {}
        start_up, spent = {}, dict.fromkeys(range(len(teams)), 0.0)
        for t, team in enumerate(teams):
            launched, waiting[t] = time.perf_counter(), {}
            for j, job in enumerate(team):
                waiting[t][j] = stack.enter_context(start(job, extra))
                stack.callback(waiting[t][j].kill)
            for process in waiting[t].values():
                while next_line(process) != "ready\n":
                    pass
            start_up[t] = time.perf_counter() - launched

        answers = {}
        while any(waiting.values()):
            for t, processes in waiting.items():
                begun = time.perf_counter() - spent[t]
                for process in processes.values():
                    print(file=process.stdin, flush=True)
                for j, process in list(processes.items()):
                    said = json.loads(next_line(process))
                    spent[t] = time.perf_counter() - begun
                    if "paused" not in said:
                        answers[t, j] = Answer(said, spent[t], start_up[t], peak_megabytes(processes.pop(j).pid))
        return [[answers[t, j] for j in range(len(team))] for t, team in enumerate(teams)]
