"""One life's readings, and how they reach the mode: in blocks, as live readings do."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from monitor.modes.base import NOMINAL, Pooled, block_number, pooled_rows
from monitor.modes.curve import Array, Mask
from monitor.modes.health.mode import Health
from monitor.modes.health.state import HealthState


class Change(NamedTuple):
    """A sensor was replaced or recalibrated. The age is negative if that was in an earlier life."""

    age: float
    sensor: str


class Run(NamedTuple):
    """A life, from its beginning or from the beginning of the log. Times are running seconds."""

    name: str
    ages: Array
    """Of its rows, rising."""
    conditions: Array
    readings: Array
    """A column for each sensor, with NaN for a gap."""
    end: float
    """Its age at failure; or when it was replaced, or last seen."""
    failed: bool
    from_new: bool = True
    """Whether age 0 is known to be when it was new."""
    unseen: float = 0.0
    """How much of its life is thought to have passed by age 0."""
    held: Mask | bool = False
    """Which of the conditions only repeat an earlier reading, as none came with their row."""
    changes: Sequence[Change] = ()


class Fleet(NamedTuple):
    runs: Sequence[Run]
    sensors: Sequence[str]
    conditions: Sequence[str]


class Blocks(NamedTuple):
    middles: Array
    ends: Array
    means: Array
    counts: Array
    """Of each sensor's readings."""


def in_blocks(ages: Array, rows: Array, width: float) -> Blocks:
    """Standardised rows, averaged. A row with nothing in it is left out."""
    there = np.isfinite(rows)
    used = there.any(axis=1)
    ages, rows, there = ages[used], rows[used], there[used]
    if not len(ages):
        return Blocks(ages, ages, rows, rows)
    starts = np.flatnonzero(np.diff(block_number(ages, width), prepend=-1))
    stops = np.append(starts[1:], len(ages))
    counts = np.add.reduceat(there.astype(float), starts)
    sums = np.add.reduceat(np.where(there, rows, 0.0), starts)
    middles = np.add.reduceat(ages, starts) / (stops - starts)
    return Blocks(middles, ages[stops - 1], sums / np.where(counts, counts, np.nan), counts)


def follow(mode: Health, run: Run, until: float = np.inf) -> Iterator[HealthState]:
    """The mode's state after each block of the readings up to an age."""
    seen, state = run.ages <= until, mode.new()
    rows = mode.standardise(run.conditions[seen], run.readings[seen])
    blocks = in_blocks(run.ages[seen], rows, mode.watching.block)
    for middle, end, means, counts in zip(*(each.tolist() for each in blocks), strict=True):
        state = mode.advance(state, end - state.wear, NOMINAL)
        state = mode.observe(state, Pooled(means, pooled_rows(counts), end - middle))
        yield state


def endings(runs: Sequence[Run]) -> tuple[list[float], list[bool]]:
    """For dealing folds: each life's end, and whether it is a failure that has readings."""
    return [run.end for run in runs], [run.failed and len(run.ages) > 0 for run in runs]


def spread_over(runs: Sequence[int], most: int) -> list[int]:
    """At most this many, evenly chosen."""
    return [runs[n] for n in np.linspace(0, len(runs) - 1, min(most, len(runs))).astype(int)]
