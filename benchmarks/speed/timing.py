"""Measuring time and memory, and reporting a figure against its target."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeAlias

# The processor's time leaves out what other programs take. Windows counts it too coarsely.
CLOCK = time.perf_counter if sys.platform == "win32" else time.process_time

Claim: TypeAlias = tuple[str, bool]  # a target with its figure, and whether it is met


def best_times(
    *calls: Callable[[], object], rounds: int = 5, clock: Callable[[], float] = CLOCK
) -> list[float]:
    """The least time of each call in seconds. They take turns, so that a busy spell hits all."""
    times = [float("inf")] * len(calls)
    for _ in range(rounds):
        for index, call in enumerate(calls):
            start = clock()
            call()
            times[index] = min(times[index], clock() - start)
    return times


def peak_megabytes(code: str) -> float:
    """The most memory that a new Python process holds while it runs `code`. Linux only."""
    # getrusage would report the parent's peak if that is higher, for it survives exec.
    report = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    root = Path(__file__).parents[2]
    output = subprocess.check_output([sys.executable, "-c", code + report], cwd=root, text=True)
    return int(output.split()[-1]) * 1024 / 1e6


def at_most(what: str, ratio: float, limit: float) -> Claim:
    return f"{what}: {ratio:.2f}, at most {limit:g}", ratio <= limit


def at_least(what: str, ratio: float, limit: float) -> Claim:
    return f"{what}: {ratio:.2f}, at least {limit:g}", ratio >= limit


def targets_met(claims: Iterable[Claim]) -> bool:
    claims = list(claims)
    for claim, met in claims:
        print(f"{'met   ' if met else 'MISSED'} {claim}")
    return all(met for _, met in claims)
