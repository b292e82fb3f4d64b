"""Scoring one asset's alarms against the spans in which it is known to have been faulty."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from monitor.modes.curve import Mask
from monitor.saved import NEVER, SAME_TIME
from schemas.outputs import Alert
from schemas.plant import Plant

ALARMS = ("out_of_control", "limit_exceeded")


class Fault(NamedTuple):
    start: float
    end: float
    scored: bool = True
    """False for a span of doubt, in which an alarm is neither right nor wrong."""


class Episode(NamedTuple):
    raised: float
    cleared: float
    sensor: str


Result = Literal["caught", "missed", "in alarm already", "not watched"]


class Scored(NamedTuple):
    faults: list[tuple[Fault, Result, Episode | None]]
    false_alarms: int
    healthy_seconds: float
    healthy: int
    false: int
    faulty: int
    hit: int
    """Counts of rows: healthy, and in alarm among those; faulty, and in alarm among those."""


def episodes_of(plant: Plant, changes: Iterable[Alert]) -> list[Episode]:
    """The alarms among one asset's changes to alerts."""
    episodes = []
    for alert in {each.id: each for each in changes if each.kind in ALARMS}.values():
        cleared = NEVER
        if alert.status == "cleared":
            cleared = plant.scale.parse(alert.time)[0]
        episodes.append(Episode(plant.scale.parse(alert.raised)[0], cleared, alert.sensor or ""))
    return episodes


def score(
    stamps: Sequence[float], since: float, episodes: list[Episode], faults: list[Fault]
) -> Scored:
    """`stamps` are those of its rows, which count from `since`, when its alarm was armed.

    >>> scored = score(range(10), 0, [Episode(1, 2, "a"), Episode(6, 9, "b")], [Fault(5, 7)])
    >>> scored.faults[0][1], scored.false_alarms, scored.false, scored.hit
    ('caught', 1, 2, 2)
    """
    times = np.unique(stamps)
    times = times[times >= since]

    def within(start: float, end: float) -> Mask:
        return (times >= start - SAME_TIME) & (times < end - SAME_TIME)

    alarm, faulty, doubtful = (np.zeros(len(times), bool) for _ in range(3))
    for episode in episodes:
        alarm |= within(episode.raised, episode.cleared)
    for fault in faults:
        (faulty if fault.scored else doubtful)[within(fault.start, fault.end + 2 * SAME_TIME)] = (
            True
        )
    healthy = ~faulty & ~doubtful
    rightful = [e for e in episodes if any(f.start <= e.raised <= f.end for f in faults)]
    early = [
        e for e in episodes if any(f.start <= e.raised <= f.end for f in faults if not f.scored)
    ]
    results: list[tuple[Fault, Result, Episode | None]] = []
    for fault in sorted(each for each in faults if each.scored):
        during = [e for e in episodes if e.raised <= fault.end and e.cleared > fault.start]
        first = next((e for e in during if e.raised >= fault.start or e in early), None)
        watched = within(fault.start, fault.end + 2 * SAME_TIME).any()
        result: Result = "in alarm already" if during else "missed" if watched else "not watched"
        results.append((fault, "caught" if first else result, first))
    step = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
    counts = (int(each.sum()) for each in (healthy, healthy & alarm, faulty, faulty & alarm))
    return Scored(results, len(episodes) - len(rightful), step * int(healthy.sum()), *counts)
