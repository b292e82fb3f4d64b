"""`replay` at ten times the rows, and with 200 sensors on an asset."""

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks import fleet, histories
from benchmarks.measure import Figure, megabytes_in, pin


def run(folder: Path) -> Iterator[Figure]:
    for what, make in {"30 sensors wide": _wide, "a long file": _long}.items():
        (few, less), (many, more) = (_measure(make(folder, times)) for times in (1, 10))
        yield Figure(
            f"`replay`, {what}, at ten times the rows",
            f"{many:.0f} s, in {more:.0f} MB",
            f"{many / few:.1f} × the time, and {more / less:.1f} × the memory",
            "10 ×",
            many <= 10 * few and more <= 10 * less,
        )
    case = histories.joint_alarm(folder, 4_000_000, 1, sensors=200, count=1)
    took, memory = _measure(case)
    rate = f"{case.readings / took:,.0f} readings/s, in {memory:.0f} MB"
    yield Figure("`replay`, 200 sensors on an asset", rate, "", "", None)


def _wide(folder: Path, times: int) -> histories.Case:
    return histories.joint_alarm(folder, 1_200_000 * times, 1)


def _long(folder: Path, times: int) -> histories.Case:
    plant, history = folder / "plant.yaml", folder / "history.csv"
    plant.write_text(fleet.PLANT, "utf-8")
    fleet.write_csv(history, 100, range(1500 * times))
    return histories.Case(plant, history, 300_000 * times)


def _measure(case: histories.Case) -> tuple[float, float]:
    """Seconds and megabytes, on one core."""
    program = (
        "import atexit, sys; from wearwatch.cli import main; "
        "atexit.register(lambda: print(open('/proc/self/status').read(), file=sys.stderr)); main()"
    )
    command = [sys.executable, "-c", program, "replay", case.plant, case.history]
    began = time.perf_counter()
    done = subprocess.run(command, check=True, capture_output=True, text=True, preexec_fn=pin)
    return time.perf_counter() - began, megabytes_in(done.stderr, "VmHWM")
