"""Trying a plant file on recorded history, through the engine itself, at a bounded cost.

A short history is tried whole. Of a long one, stretches are taken from all over it: short ones from
the baseline, of which the learner would keep no more anyway, and longer ones from the rest. After
each gap the alarm needs some rows to settle, and those are not counted.
"""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from monitor.engine import Engine
from monitor.engine.columns import Columns
from monitor.fitting.normal.recording import Recording, scattered
from monitor.modes.curve import Array, Indices, Mask
from monitor.saved import NEVER
from schemas.outputs import Alert
from schemas.plant import Plant

# Rows in a stretch of the baseline, and in a later one; and how many of the latter are not counted.
_EARLY, _LATER, _SETTLING = 128, 300, 120
_FEWEST_STRETCHES = 5
ALWAYS_WHOLE = _FEWEST_STRETCHES * _EARLY
"""A baseline of up to so many rows is never thinned."""
# Rows at each end of a long stop that are tried. Those between are left out of a long history.
_OF_A_STOP = 40
# The readings are given in this many parts, of at least so many rows, and the time watched is
# noted after each.
_PARTS, _ROWS_A_PART = 40, 100
_OVERDUE = 1.25
NO_ALARM = -1


class Rehearsal(NamedTuple):
    """What came of one asset's rows after its baseline."""

    times: Array
    blamed: Indices
    """The place of the watched sensor that the open alarm names, or `NO_ALARM`."""
    watched: float = 1.0
    """The share of that time in which it could have seen a fault, over all its sensors."""
    dull: tuple[int, ...] = ()
    """The places of the sensors that were not watched for most of it."""

    @property
    def alarm(self) -> Mask:
        return np.asarray(self.blamed != NO_ALARM)

    @property
    def in_alarm(self) -> float:
        return float(self.alarm.mean()) if len(self.times) else 0.0

    def between(self, start: float, end: float) -> "Rehearsal":
        inside = (self.times >= start) & (self.times < end)
        return self._replace(times=self.times[inside], blamed=self.blamed[inside])

    def worst_spell(self) -> "Rehearsal":
        """The span in which rows in alarm most outnumber the others."""
        lead = np.append(0, np.where(self.alarm, 1, -1).cumsum())
        last = int((lead - np.minimum.accumulate(lead)).argmax())
        first = last - int(lead[last::-1].argmin())
        return self._replace(times=self.times[first:last], blamed=self.blamed[first:last])

    def first_spell(self) -> "Rehearsal":
        """From the first alarm, for as long as it has been in alarm for more than half the time."""
        later = self.between(self.times[self.alarm][0] if self.alarm.any() else NEVER, NEVER)
        lead = np.where(later.alarm, 1, -1).cumsum()
        lead = lead[: np.append(lead < 0, True).argmax()]
        last = int(lead.argmax()) + 1 if len(lead) else 0
        return self._replace(times=later.times[:last], blamed=later.blamed[:last])

    def quiet_until(self, share: float) -> float:
        """The alarm after which it has always been in alarm for this share of the time so far."""
        so_far = self.alarm.cumsum() / np.arange(1, len(self.times) + 1)
        quiet = np.flatnonzero(~self.alarm & (so_far < share))
        after = quiet[-1] + 1 if len(quiet) else int(self.alarm.argmax())
        return float(self.times[min(after, len(self.times) - 1)])

    def culprits(self) -> list[int]:
        """The sensors that alarms name, those named for longest first."""
        places, counts = np.unique(self.blamed[self.alarm], return_counts=True)
        return list(places[np.argsort(-counts, kind="stable")].tolist())


class _Look(NamedTuple):
    """Seconds of running so far, and watched; and the sensors that are dull at that moment."""

    ran: float
    watched: float
    dulled: list[int]


def rehearse(plant: Plant, recording: Recording, baseline_rows: int, most_rows: int) -> Rehearsal:
    """The plant has a joint alarm. A baseline that may be thinned must be given as a duration."""
    kept, counted = _stretches(len(recording.times), baseline_rows, most_rows)
    entry, engine = _entry(recording, kept, most_rows), Engine(plant)
    alarms: dict[str, Alert] = {}
    watch, size = None, max(len(entry) // _PARTS, _ROWS_A_PART * len(recording.series))
    looks: list[_Look] = []
    for first in range(0, len(entry), size):
        outcome, _ = engine.apply_history(entry[first : first + size])
        alarms |= {each.id: each for each in outcome.alerts if each.kind == "out_of_control"}
        if asset := engine.assets.get(recording.asset):
            watch = asset.joint.watch
        if watch and watch.since < NEVER:
            sight = watch.sight
            looks.append(_Look(sight.ran, sight.watched, [place for place, _ in sight.dulled]))
    times = recording.times[counted]
    # A baseline may take a little longer than it should. With a condition missing, it never ends.
    overdue = recording.times[int(_OVERDUE * baseline_rows) :]
    if watch is None or watch.since == NEVER:
        return Rehearsal(overdue, np.full(len(overdue), NO_ALARM), watched=0.0)
    armed = float(np.mean(overdue >= watch.since)) if len(overdue) else 1.0
    times = times[times >= watch.since]
    blamed = np.full(len(times), NO_ALARM)
    for alert in alarms.values():
        began, ended = plant.scale.parse(alert.raised)[0], NEVER
        if alert.status == "cleared":
            ended = plant.scale.parse(alert.time)[0]
        blamed[(times >= began) & (times < ended)] = watch.plan.sensors.index(alert.sensor or "")
    watched, dull = _sight(looks)
    return Rehearsal(times, blamed, armed * watched, dull)


def _sight(looks: list[_Look]) -> tuple[float, tuple[int, ...]]:
    if not looks or not (ran := looks[-1].ran - looks[0].ran):
        return 1.0, ()
    dull: dict[int, float] = defaultdict(float)
    for before, look in pairwise(looks):
        for place in look.dulled:
            dull[place] += look.ran - before.ran
    mostly = tuple(place for place in sorted(dull) if dull[place] > ran / 2)
    return (looks[-1].watched - looks[0].watched) / ran, mostly


def _stretches(count: int, baseline: int, most: int) -> tuple[Mask, Mask]:
    """Which rows are tried, and which of those are counted."""
    kept = np.ones(count, bool)
    if count <= most:
        return kept, kept
    kept[:baseline] = _some(baseline, _EARLY, most // 3)
    kept[baseline:] = _some(count - baseline, _LATER, most - int(kept[:baseline].sum()))
    places = np.arange(count)
    last_gap = np.maximum.accumulate(np.where(kept, -_SETTLING - 1, places))
    return kept, places - last_gap > _SETTLING


def _some(count: int, length: int, most: int) -> Mask:
    """About `most` of so many rows, in stretches of this length. The first is always one."""
    chosen = scattered(-(-count // length), max(most // length, _FEWEST_STRETCHES))
    return np.isin(np.arange(count) // length, chosen)


def _entry(recording: Recording, kept: Mask, most_rows: int) -> Columns:
    """The readings from each row that is kept until the next row, and all the events."""
    rows = np.concatenate([[-NEVER], recording.times, [NEVER]])
    edges = np.flatnonzero(np.diff(kept, prepend=False, append=False))
    bounds = np.where(edges > 0, rows[edges + 1], -NEVER)
    names: list[tuple[str, str | None]] = [(recording.asset, None)]
    parts = [np.reshape([(0, time, np.nan) for _, _, time, _ in recording.events], (-1, 3))]
    for name, (times, values) in recording.series.items():
        own = np.concatenate(
            [np.arange(*each) for each in times.searchsorted(bounds).reshape(-1, 2)]
        )
        if len(own) > 2 * most_rows:
            after = rows.searchsorted(times[own])
            idle = np.minimum(rows[after] - times[own], times[own] - rows[after - 1])
            own = own[idle <= _OF_A_STOP * recording.step]
        parts.append(np.column_stack([np.full(len(own), len(names)), times[own], values[own]]))
        names.append((recording.asset, name))
    series, times, values = np.concatenate(parts).T
    others = np.full(len(times), None)
    others[: len(recording.events)] = [said for *_, said in recording.events]
    # At one instant the readings come first, and then the events.
    order, places = np.lexsort((series == 0, times)), np.arange(len(times))
    numbers = series[order].astype(np.int32)
    return Columns(names, numbers, places, times[order], values[order], others[order])
