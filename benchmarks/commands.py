"""`replay` and `--help`, as whole processes."""

import subprocess
import sys
from collections.abc import Callable, Iterator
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
        ours, parsing = best(
            _python("-m", "wearwatch", "replay", plant, history, "--jsonl"),
            _python("-c", _PARSE, history),
            repeats=2,
        )
        yield Figure(
            f"`replay`, a reading every {period} s",
            f"{2000 * _ROUNDS / ours:,.0f} readings/s",
            f"{ours / parsing:.1f} × the time of parsing alone ({2000 * _ROUNDS / parsing:,.0f}/s)",
            "2.5 ×",
            ours <= 2.5 * parsing,
        )
    ours, bare = best(_python("-m", "wearwatch", "--help"), _python("-c", "pass"), repeats=5)
    beside = f"{ours / bare:.0f} × Python's own start"
    yield Figure("`--help`", f"{ours:.2f} s", beside, "0.3 s", ours <= 0.3)


def _python(*arguments: object) -> Callable[[], object]:
    command = [sys.executable, *map(str, arguments)]
    return lambda: subprocess.run(command, check=True, capture_output=True, preexec_fn=pin)
