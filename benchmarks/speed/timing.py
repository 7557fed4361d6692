"""Measuring time and memory, and reporting a figure against its target."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path


def best_times(*calls: Callable[[], object], rounds: int = 5) -> list[float]:
    """The least time of each call in seconds. They take turns, so that a busy spell hits all."""
    times = [float("inf")] * len(calls)
    for _ in range(rounds):
        for index, call in enumerate(calls):
            start = time.perf_counter()
            call()
            times[index] = min(times[index], time.perf_counter() - start)
    return times


def peak_megabytes(code: str) -> float:
    """The most memory that a new Python process holds while it runs `code`. Linux only."""
    # getrusage would report the parent's peak if that is higher, for it survives exec.
    report = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    root = Path(__file__).parents[2]
    output = subprocess.check_output([sys.executable, "-c", code + report], cwd=root, text=True)
    return int(output.split()[-1]) * 1024 / 1e6


def targets_met(claims: Iterable[tuple[str, bool]]) -> bool:
    claims = list(claims)
    for claim, met in claims:
        print(f"{'met   ' if met else 'MISSED'} {claim}")
    return all(met for _, met in claims)
