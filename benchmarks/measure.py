"""What the benchmarks share: one core, a stopwatch, and a line of results."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

_CORES = sorted(os.sched_getaffinity(0))


class Figure(NamedTuple):
    what: str
    ours: str
    beside: str
    target: str
    met: bool | None
    """None where there is no target."""


def pin(cores: int = 1) -> None:
    """Hold the calling process, with all its threads and children, to so many cores."""
    os.sched_setaffinity(0, _CORES[-cores:])


def stand_aside() -> None:
    """Leave that core to what is measured."""
    os.sched_setaffinity(0, _CORES[:-1] or _CORES)


def timed(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def best(*works: Callable[[], object], repeats: int = 3) -> list[float]:
    """The least time of each. They take turns, so that a busy spell slows them alike."""
    rounds = [[timed(work) for work in works] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def megabytes(pid: int, key: str = "VmRSS") -> float:
    return megabytes_in(Path(f"/proc/{pid}/status").read_text(), key)


def megabytes_in(status: str, key: str) -> float:
    lines = status.splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(key)) * 1024 / 1e6
