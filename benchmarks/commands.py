"""`replay` and `--help`, as whole processes."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks import fleet
from benchmarks.measure import Figure, best, pin

_ROUNDS = 1500
_PARSE = """
import csv, sys
from datetime import datetime
def parse():
    for row in csv.DictReader(open(sys.argv[1], newline="")):
        float(row["value"]), datetime.fromisoformat(row["time"])
parse()
"""


def run(folder: Path) -> Iterator[Figure]:
    plant, history = folder / "plant.yaml", folder / "history.csv"
    plant.write_text(fleet.PLANT, "utf-8")
    for period in (fleet.PERIOD, 60):
        fleet.write_csv(history, 1000, range(_ROUNDS), period)
        one, two, parsing = best(
            replay(plant, history),
            replay(plant, history, cores=2),
            python("-c", _PARSE, history),
            repeats=2,
        )
        yield Figure(
            f"`replay`, a long file, every {period} s, two cores",
            f"{2000 * _ROUNDS / two:,.0f} readings/s",
            f"{two / parsing:.1f} × the time of parsing alone; {one / two:.2f} × one core's speed",
            "2.5 ×; 1.6 ×",
            two <= 2.5 * parsing and one >= 1.6 * two,
        )
    ours, bare = best(python("-m", "wearwatch", "--help"), python("-c", "pass"), repeats=5)
    beside = f"{ours / bare:.0f} × Python's own start"
    yield Figure("`--help`", f"{ours:.2f} s", beside, "0.3 s", ours <= 0.3)


def replay(plant: Path, history: Path, cores: int = 1) -> Callable[[], object]:
    return python("-m", "wearwatch", "replay", plant, history, "--jsonl", cores=cores)


def python(*arguments: object, cores: int = 1) -> Callable[[], object]:
    command = [sys.executable, *map(str, arguments)]
    return partial(
        subprocess.run, command, check=True, capture_output=True, preexec_fn=partial(pin, cores)
    )
