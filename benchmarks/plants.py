"""`replay` on the plants that `init` and each `fit` print; and on 30 sensors, beside river."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks import histories
from benchmarks.commands import python, replay
from benchmarks.measure import Figure, best

_READINGS = 600_000
# Half a day of four machines at 1 s, and two days. Starting is much of the first.
_WIDE_READINGS = (5_184_000, 20_736_000)
_PERIODS = {"1 s": 1, "10 min": 600}
_PARSE = """
import csv, sys
from datetime import datetime
def parse():
    for _, stamp, *cells in list(csv.reader(open(sys.argv[1], newline="")))[1:]:
        datetime.fromisoformat(stamp), [float(cell) for cell in cells if cell]
parse()
"""
_RIVER = """
import collections, csv, sys
from datetime import datetime
from river import drift, stats
def watch():
    rows = csv.reader(open(sys.argv[1], newline=""))
    sensors, alarms = next(rows)[2:], 0
    assets = collections.defaultdict(lambda: [(stats.Mean(), drift.PageHinkley()) for _ in sensors])
    for asset, stamp, *cells in rows:
        datetime.fromisoformat(stamp)
        for (mean, detector), value in zip(assets[asset], map(float, cells)):
            mean.update(value)
            detector.update(value)
            alarms += detector.drift_detected
watch()
"""


def run(folder: Path) -> Iterator[Figure]:
    for readings in _WIDE_READINGS:
        yield from _beside_river(folder, readings)
    for name, make in histories.CASES.items():
        for every, period in _PERIODS.items():
            case = make(folder, _READINGS, period)
            works = [replay(case.plant, case.history), python("-c", _PARSE, case.history)]
            if has_stress := make is histories.arrhenius:
                works.append(replay(histories.without_stress(case).plant, case.history))
            ours, parsing, *calm = best(*works, repeats=5 if has_stress else 2)
            beside = f"{ours / parsing:.0f} × parsing"
            yield Figure(
                f"`replay`, {name}, every {every}",
                f"{case.readings / ours:,.0f} readings/s",
                beside + "".join(f"; {ours / each:.1f} × the same with no stress" for each in calm),
                "2 ×" * has_stress,
                ours <= 2 * calm[0] if has_stress else None,
            )


def _beside_river(folder: Path, readings: int) -> Iterator[Figure]:
    case = histories.joint_alarm(folder, readings, 1)
    one, river, two = best(
        replay(case.plant, case.history),
        python("-c", _RIVER, case.history),
        replay(case.plant, case.history, cores=2),
        repeats=5 if readings < 10_000_000 else 2,
    )
    what = f"`replay`, 30 sensors wide, {readings / 1e6:.0f} million readings"
    beside = f"{river / one:.2f} × the speed of river ({case.readings / river:,.0f}/s)"
    yield Figure(what, f"{case.readings / one:,.0f} readings/s", beside, "1 ×", one <= river)
    rate, beside = f"{case.readings / two:,.0f} readings/s", f"{one / two:.2f} × one core"
    yield Figure(f"{what}, two cores", rate, beside, "1.6 ×", one >= 1.6 * two)
