"""Where one machine's model comes from: a fit, its own first rows, or a person's word.

A fitted model is frozen. One that is learnt live goes on learning for a year, but only from rows
whose conditions are new to it, and never in an alarm. That carries a short baseline through the
seasons. The price is that slow wear may be learnt along with them.
"""

from typing import Any, NamedTuple

import numpy as np

from monitor.modes.curve import Array, Mask
from monitor.normal.baseline import Baseline
from monitor.normal.learning import learn
from monitor.normal.model import LAGS, Model
from monitor.saved import NEVER, State
from schemas.normal import FEWEST_ROWS

# The model is learnt again each time the rows seen have grown by this much.
_GROWTH = 1.25
# How many declarations of a new normal can be withdrawn, the latest first.
_MOST_WITHDRAWN = 3


class Course(NamedTuple):
    """How long to learn. Durations are in seconds."""

    rows: int
    duration: float
    seasons: float
    """For how long new conditions are learnt."""

    def is_done(self, rows: Any, elapsed: Any) -> Any:
        """For one moment, or for arrays of them."""
        return (rows >= max(self.rows, FEWEST_ROWS)) & (elapsed >= self.duration)


class Learner:
    def __init__(self, conditions: int, sensors: int, course: Course, fitted: Model | None) -> None:
        self.inputs, self.sensors = conditions * (1 + len(LAGS)), sensors
        self.course, self.fitted = course, fitted
        self.earlier: list[list[Any]] = []
        """For each new normal: its time, and the state before it."""
        self._begin()

    def _begin(self) -> None:
        self.model = self.fitted
        self.baseline = None if self.fitted else Baseline(self.inputs + self.sensors)
        self.began, self.seen, self.learnt_at, self.learnt_from = NEVER, 0, 0, 0
        self.offset = np.zeros(self.sensors)
        """How far people have moved each sensor's normal."""
        self.moving: Mask = np.zeros(self.sensors, bool)
        """The sensors whose offset is being learnt, and that are not watched meanwhile."""
        self.sums = np.zeros((2, self.sensors))
        self.moving_since, self.moving_rows = NEVER, 0

    def offer(self, time: float, inputs: Array, readings: Array, *, wanted: bool) -> None:
        """Count a row, and keep it if it is `wanted`."""
        if self.baseline is None:
            return
        self.began, self.seen = min(self.began, time), self.seen + 1
        if wanted:
            self.baseline.add(np.concatenate([inputs, readings - self.offset]))
        if self._is_due(time, self.seen, self.baseline.offered):
            rows = self.baseline.rows()
            learnt = learn(rows[:, : self.inputs], rows[:, self.inputs :]).model
            # Just as a restart would load it, so that the scores agree to the last digit.
            self.model = Model.of(learnt.numbers())
            self.learnt_at, self.learnt_from = self.seen, self.baseline.offered
        if self._has_finished(time):
            self.baseline = None

    def rows_before_learning(self, times: Array, wanted: Mask) -> int:
        """How many of these rows would only be counted, or kept, if they were offered."""
        if self.baseline is None:
            return len(times)
        seen = self.seen + np.arange(1, len(times) + 1)
        due = self._is_due(times, seen, self.baseline.offered + wanted.cumsum())
        return int(np.append(due | self._has_finished(times) | (not self.seen), True).argmax())

    def offer_many(self, times: Array, inputs: Array, readings: Array, wanted: Mask) -> None:
        """No more rows than `rows_before_learning` allows."""
        if self.baseline:
            self.seen += len(times)
            for row in np.hstack([inputs[wanted], readings[wanted] - self.offset]):
                self.baseline.add(row)

    def _is_due(self, time: Any, seen: Any, offered: Any) -> Any:
        if self.model is None:
            return self.course.is_done(seen, time - self.began)
        return (seen >= _GROWTH * self.learnt_at) & (offered > self.learnt_from)

    def _has_finished(self, time: Any) -> Any:
        nothing_to_learn = (not self.inputs) | (time - self.began > self.course.seasons)
        return (self.model is not None) & nothing_to_learn

    def move(self, time: float, residuals: Array, fresh: Mask) -> None:
        """Take a row's residuals, for the sensors that are `moving`."""
        counted = fresh & self.moving
        self.sums += np.where(counted, residuals, 0.0), counted
        self.moving_since, self.moving_rows = min(self.moving_since, time), self.moving_rows + 1
        if self.course.is_done(self.moving_rows, time - self.moving_since):
            done = self.moving & (self.sums[1] > 0)
            means = self.sums[0] / np.maximum(self.sums[1], 1)
            self.offset = self.offset + np.where(done, means, 0)
            self.moving, self.sums[:, done] = self.moving & ~done, 0.0

    def renew(self, time: float, sensor: int | None) -> None:
        """What comes from now on is normal: for one sensor, or for all.

        A fitted model keeps what it knows of the conditions, and only its levels move.
        """
        self.earlier = [*self.earlier[1 - _MOST_WITHDRAWN :], [time, self._state()]]
        for _, state in self.earlier[:-1]:
            state["baseline"] = None if state["model"] else state["baseline"]
        if self.model is None or (sensor is None and not self.fitted):
            self._begin()
            return
        self.moving = self.moving | (True if sensor is None else np.arange(self.sensors) == sensor)
        self.sums, self.moving_since, self.moving_rows = np.zeros((2, self.sensors)), NEVER, 0

    def withdraw(self, time: float) -> bool:
        """Take back a new normal. Returns whether it was the one in force."""
        place = next((n for n, (when, _) in enumerate(self.earlier) if when == time), None)
        if place is None:
            return False
        _, state = self.earlier.pop(place)
        if place < len(self.earlier):
            self.earlier[place][1] = state
            return False
        self._restore(state)
        return True

    def _state(self) -> State:
        moving = [self.moving.tolist(), self.sums.tolist(), self.moving_since, self.moving_rows]
        return {
            "model": self.model.numbers() if self.model and not self.fitted else None,
            "baseline": self.baseline.save() if self.baseline else None,
            "counts": [self.began, self.seen, self.learnt_at, self.learnt_from],
            "offset": self.offset.tolist(),
            "moving": moving,
        }

    def _restore(self, state: State) -> None:
        self._begin()
        self.model = Model.of(state["model"]) if state["model"] else self.fitted
        if state["baseline"] and self.baseline:
            self.baseline.load(state["baseline"])
        else:
            self.baseline = None
        self.began, self.seen, self.learnt_at, self.learnt_from = state["counts"]
        moving, sums, self.moving_since, self.moving_rows = state["moving"]
        self.offset, self.moving, self.sums = map(np.array, (state["offset"], moving, sums))

    def save(self) -> State:
        return self._state() | {"earlier": self.earlier}

    def load(self, state: State) -> None:
        self._restore(state)
        self.earlier = state["earlier"]
