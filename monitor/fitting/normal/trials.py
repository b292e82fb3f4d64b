"""One made-up fault, added to one sensor, and run through the engine from its state at that time.

An alert catches the fault only if the crew would not have had it anyway. So where the history
itself is in alarm, then or soon after, the alert must name the sensor and the history's must not.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import orjson

from monitor.engine import Engine
from monitor.engine.columns import Columns
from monitor.fitting.normal.backtest import Episode, episodes_of
from monitor.fitting.normal.recorded import Recorded
from monitor.modes.curve import Array
from monitor.saved import SAME_TIME
from schemas.log import pack

# Rows. An alarm that the history raises this soon after was only brought forward.
_SOON = 48
# A trial stops at its first catch, which is looked for after each of this many parts.
_PARTS = 4


class Start(NamedTuple):
    """Where a fault can begin."""

    history: Recorded
    ticks: Array
    """The times of the healthy rows of running that follow, and of one more."""
    sign: int
    episodes: Sequence[Episode]
    """The history's own alarms."""

    def alarms_anyway(self, since: float, row: int) -> set[str]:
        """The sensors that the history's alarms name, from a time until soon after this row."""
        soon = self.ticks[min(row + _SOON, len(self.ticks) - 1)]
        return {e.sensor for e in self.episodes if e.raised <= soon and e.cleared > since}


class Catch(NamedTuple):
    rows: int
    """Of running, since the fault began."""
    blamed: bool
    """Whether the alert names the sensor that has the fault."""


class Trials:
    """Keeps the engine's state as it was just before each start."""

    def __init__(self, starts: Sequence[Start]) -> None:
        self._states: dict[tuple[str, float], dict[str, bytes]] = {}
        for history in dict.fromkeys(each.history for each in starts):
            engine, done = history.new_engine(), 0
            for time in sorted({each.ticks[0] for each in starts if each.history is history}):
                until = int(history.rows.times.searchsorted(time))
                if until > done:
                    engine.apply_history(history.rows[done:until])
                names = engine.together(history.name) if done or until else []
                held = [name for name in names if name in engine.assets or name in engine.groups]
                self._states[history.name, time] = {n: pack(engine.save_asset(n)) for n in held}
                done = until

    def run(self, start: Start, sensor: str, added: Array) -> Catch | None:
        """`added` is the fault's size in each row. Nothing is added while the machine stands."""
        history, ticks = start.history, start.ticks[: len(added) + 1]
        engine, rows = self._engine_at(start), _with_fault(history, ticks, sensor, added)
        edges = rows.times.searchsorted(ticks[np.linspace(0, len(added), _PARTS + 1).astype(int)])
        for first, last in pairwise(edges):
            if first == last:
                continue
            outcome, _ = engine.apply_history(rows[first:last])
            new = [each for each in outcome.alerts if each.asset == history.name]
            for alarm in episodes_of(engine.plant, [each for each in new if each.revision == 1]):
                row = max(int(ticks.searchsorted(alarm.raised + SAME_TIME)) - 1, 0)
                anyway = start.alarms_anyway(alarm.raised, row)
                if not anyway or (alarm.sensor == sensor and sensor not in anyway):
                    return Catch(row, alarm.sensor == sensor)
        return None

    def _engine_at(self, start: Start) -> Engine:
        engine = start.history.new_engine()
        for name, state in self._states[start.history.name, start.ticks[0]].items():
            engine.load_asset(name, orjson.loads(state))
        return engine


def _with_fault(history: Recorded, ticks: Array, sensor: str, added: Array) -> Columns:
    first, last = history.rows.times.searchsorted(ticks[[0, -1]])
    rows = history.rows[first:last]
    affected = (rows.series == history.series[sensor]) & history.is_running(rows.times)
    shifts = added[ticks.searchsorted(rows.times, "right") - 1] * affected
    others = rows.others
    if others is not None:
        others = others.copy()
        for n in np.flatnonzero(affected & np.isnan(rows.values)):
            if isinstance(others[n], list):
                others[n] = [value + float(shifts[n]) for value in others[n]]
    return replace(rows, values=rows.values + shifts, others=others)
