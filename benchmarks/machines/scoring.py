"""One way of scoring, for Wearwatch and its rivals.

A row is in alarm while any `out_of_control` alert is open. An alert that was open before a fault
began does not catch it. Where one labelled fault runs straight into the next, a standing alert
could never catch the second. So it counts there if it was raised in that run of faults, and is
still open at this fault's last row.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from benchmarks.machines.data import Machine


class Alarm(NamedTuple):
    rows: range
    sensor: str | None


class Heard(NamedTuple):
    """What a method made of the later rows."""

    alarms: list[Alarm]
    ran: float = 0.0
    watched: float = 0.0
    """Running time, and how much of it was watched. Both are 0 if the method does not say."""


class Tally(NamedTuple):
    """Counts of rows and of faults, and lengths of time."""

    hit: int = 0
    missed: int = 0
    false: int = 0
    quiet: int = 0
    caught: int = 0
    carried: int = 0
    """Of those caught, how many were by the standing alert of the fault before."""
    faults: int = 0
    ran: float = 0.0
    watched: float = 0.0

    @classmethod
    def pooled(cls, tallies: Iterable["Tally"]) -> "Tally":
        return cls(*map(sum, zip(*tallies, strict=True)))

    @property
    def f1(self) -> float:
        return 2 * self.hit / max(2 * self.hit + self.false + self.missed, 1)

    @property
    def false_share(self) -> float:
        return self.false / (self.false + self.quiet)

    @property
    def hit_share(self) -> float:
        return self.hit / max(self.hit + self.missed, 1)

    def __str__(self) -> str:
        parts = [f"{self.false_share:.1%} of healthy time in alarm"]
        if self.ran:
            parts.append(f"{self.watched / self.ran:.0%} watched")
        if self.faults:
            carried = f" ({self.carried} by a standing alert)" * bool(self.carried)
            parts.append(f"{self.caught} of {self.faults} caught{carried}")
            parts.append(f"{self.hit_share:.0%} of faulty rows in alarm, F1 {self.f1:.2f}")
        return "; ".join(parts)


def score(machine: Machine, heard: Heard) -> Tally:
    count = len(machine.later)
    alarm = _mask((each.rows for each in heard.alarms), count)
    faulty, unscored = _mask(machine.faults, count), _mask(machine.unscored, count)
    rows = (
        int(((alarm == on) & (faulty == bad) & ~unscored).sum())
        for bad in (True, False)
        for on in (True, False)
    )
    caught = carried = 0
    for fault in machine.faults:
        own, run = _reach_back(unscored, fault.start), _reach_back(faulty | unscored, fault.start)
        during = [each.rows for each in heard.alarms if overlap(each.rows, fault)]
        if any(each.start >= own for each in during):
            caught += 1
        elif any(each.start >= run and fault[-1] in each for each in during):
            caught, carried = caught + 1, carried + 1
    return Tally(*rows, caught, carried, len(machine.faults), heard.ran, heard.watched)


def overlap(one: range, other: range) -> bool:
    return max(one.start, other.start) < min(one.stop, other.stop)


def _mask(spans: Iterable[range], count: int) -> np.ndarray:
    mask = np.zeros(count, bool)
    for span in spans:
        mask[max(span.start, 0) : span.stop] = True
    return mask


def _reach_back(mask: np.ndarray, row: int) -> int:
    """The first of the marked rows that lead up to this one."""
    while row and mask[row - 1]:
        row -= 1
    return row
