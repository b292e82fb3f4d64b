"""How well the joint alarm sees, and for how much of the machine's running time it has seen so.

A sensor's *dullness* is the shift that would raise the alarm now, over the one that was promised.
It is *watched* while that is under `DULL`. Time counts as watched by the share of sensors that are.
"""

from typing import Any, Literal

import numpy as np

from monitor.modes.curve import Array
from monitor.saved import NEVER, Saved
from schemas.times import SECONDS

Why = Literal[
    "conditions", "season", "start", "drift", "new normal", "unlearnt", "late", "missing", "stopped"
]
"""What may dull a sensor."""

DULL = 3.0
"""At this many times, a shift that is plain to the eye on a plot may raise nothing."""
# A start or a few hours at an odd load are no news. Where rows are hours apart, or
# time is counted in cycles, it is the rows that must add up.
_PATIENCE, _FEWEST_ROWS, _CYCLE_ROWS = SECONDS["d"], 8, 200
# Of the patience. A sum of many rows' shares is not exact.
_ROUNDING = 1e-9


class Sight(Saved):
    kept = ("ran", "watched", "last", "dull_for", "is_blind", "dulled", "why")

    def __init__(self, in_cycles: bool) -> None:
        self._in_cycles = in_cycles
        self.ran = self.watched = 0.0
        """Seconds of running."""
        self.last = -NEVER
        """The time of the latest row, running or not."""
        self.dull_for = 0.0
        """As a share of the patience: the time with a dull sensor, less the time with none."""
        self.is_blind = False
        """From when that reaches 1 until it is back at 0. Someone must be told."""
        self.dulled: list[list[Any]] = []
        """The place and dullness of each sensor that is dull now. None is wholly blind."""
        self.why: Why | None = None
        """Set if that is the doing of the latest row as a whole, and not of an allowance."""

    def span(self, time: float, longest: float) -> float:
        """The time that a new row stands for, whether it is running or not."""
        before, self.last = self.last, time
        return min(time - before, longest) if before > -NEVER else 0.0

    def spans(self, times: Array, longest: float) -> Array:
        """The same for rows that are still to be taken."""
        before = self.last if self.last > -NEVER else times[0]
        return np.minimum(np.diff(times, prepend=before), longest)

    def patience_used(self, spans: Any) -> Any:
        if self._in_cycles:
            return np.full_like(spans, 1 / _CYCLE_ROWS)
        return np.minimum(spans / _PATIENCE, 1 / _FEWEST_ROWS)

    def add(
        self, span: float, watched: float, dullness: Array | None, why: Why | None = None
    ) -> None:
        """Take a running row. `watched` is the share of sensors.

        `dullness` leaves out what has an alert of its own, such as a faulty sensor. It is None if
        no sensor is dull, or nothing has been promised yet.
        """
        self.ran, self.watched = self.ran + span, self.watched + span * watched
        self.dulled, self.why = [], why
        if dullness is not None and dullness.max() >= DULL:
            places = np.argsort(-dullness, kind="stable")[: (dullness >= DULL).sum()].tolist()
            self.dulled = [
                [n, float(dullness[n]) if dullness[n] < np.inf else None] for n in places
            ]
        if self.dulled or self.dull_for:
            used = float(self.patience_used(span))
            self.dull_for = min(max(self.dull_for + (used if self.dulled else -used), 0.0), 1.0)
            self.is_blind ^= bool(self._turns(self.dull_for))

    def quiet_rows(self, spans: Array, dull: Any) -> int:
        """How many of these rows leave `is_blind` as it is."""
        if not (self.dull_for or dull.any()):
            return len(spans)
        return int(np.append(self._turns(self._course(spans, dull)), True).argmax())

    def add_many(self, times: Array, spans: Array, watched: Array, dull: Any) -> None:
        """No more rows than `quiet_rows` allows. The next row must come to `add`."""
        self.last, self.ran = float(times[-1]), self.ran + float(spans.sum())
        self.watched += float(spans @ watched)
        if self.dull_for or dull.any():
            self.dull_for = float(self._course(spans, dull)[-1])

    def _course(self, spans: Array, dull: Any) -> Array:
        """`dull_for` after each row, until `is_blind` turns. Only one of its bounds is met."""
        free = self.dull_for + np.cumsum(self.patience_used(spans) * np.where(dull, 1, -1))
        if self.is_blind:
            return np.asarray(free - np.maximum.accumulate(np.maximum(free - 1, 0.0)))
        return np.asarray(free - np.minimum.accumulate(np.minimum(free, 0.0)))

    def _turns(self, course: Any) -> Any:
        return course < _ROUNDING if self.is_blind else course > 1 - _ROUNDING
