"""Where one machine's model comes from: a fit, its own first rows, or a person's word.

A fitted model is frozen. One that is learnt live goes on learning for a year, but only from calm
rows whose conditions are new to it. That carries a short baseline through the seasons. Slow wear
looks much the same, so the first model stays as a check: a reading that is far outside what that
one allows is never learnt, and it is that one's sensitivity that was promised.

While a new normal is learnt, the old model stands in, about each sensor's new level.
"""

from typing import Any, NamedTuple

import numpy as np

from monitor.modes.curve import Array, Mask
from monitor.normal.baseline import Baseline
from monitor.normal.learning import learn
from monitor.normal.model import Model, beyond
from monitor.normal.new_levels import NewLevels
from monitor.normal.sight import DULL
from monitor.saved import NEVER, State
from schemas.normal import FEWEST_ROWS

# The model is learnt again each time the rows seen have grown by this much.
_GROWTH = 1.25
# In shifts that would alarm. A model that stands in for another is allowed this much more.
_STAND_IN = 1.0
# Parts of a baseline that are learnt by themselves, as a check on the whole; and how much wider
# the whole may well be, as a sensor wanders further in a longer time.
_EARLY_SHARES, _EARLY_SLACK = (0.35, 0.75), 3.0
_LAST_ROWS = 10
# How many declarations of a new normal can be withdrawn, the latest first.
_MOST_WITHDRAWN = 3


class Course(NamedTuple):
    """How long to learn. Durations are in seconds."""

    rows: int
    duration: float
    seasons: float
    """For how long new conditions are learnt."""
    has_seasons: bool
    """False where time is counted in cycles."""

    def is_done(self, rows: Any, elapsed: Any) -> Any:
        """For one moment, or for arrays of them."""
        return (rows >= max(self.rows, FEWEST_ROWS)) & (elapsed >= self.duration)


class Learner:
    def __init__(self, inputs: int, sensors: int, course: Course, fitted: Model | None) -> None:
        self.inputs, self.sensors = inputs, sensors
        self.course, self.fitted = course, fitted
        self.earlier: list[list[Any]] = []
        """For each new normal: its time, the state before it, and its sensors unless it was all."""
        self._begin()

    def _begin(self) -> None:
        self.baseline = None if self.fitted else Baseline(self.inputs + self.sensors)
        self.began, self.seen, self.learnt_at, self.learnt_from = NEVER, 0, 0, 0
        self.levels = NewLevels(self.sensors)
        self.first: Model | None = None
        """While a live model goes on learning: the one that its baseline gave."""
        self.promised: Array | None = None
        """The shift of each sensor that should raise the alarm."""
        self._adopt(self.fitted)

    def _adopt(self, model: Model | None) -> None:
        self.model, self.shifts = model, np.zeros(self.sensors)
        """The shift of each sensor that raises the alarm, with no allowance."""
        if model is None:
            return
        self.shifts = model.shifts(model.precision(model.sigma > 0))
        # A fit says which sensors drifted in its history. Of a live model nobody has been told.
        own = self.shifts if self.fitted else self.shifts * model.weight
        promised = own if self.promised is None else self.promised
        self.promised = np.where(promised > 0, promised, own)

    @property
    def stands_in(self) -> bool:
        """Whether the model is the one from before a new normal, until there is another."""
        return self.model is not None and not (self.fitted or self.learnt_at)

    def allowance(self) -> Array | float:
        return _STAND_IN * self.shifts if self.stands_in else 0.0

    def offer(self, time: float, row: tuple[Array, Array], *, wanted: bool, alarm: bool) -> bool:
        """Count a row's inputs and readings, and keep them if `wanted`. True if the model is new.

        It is never changed during an `alarm`, which that might end. Nor is an alarm's fault
        part of a new normal.
        """
        if self.baseline is None or (alarm and self.stands_in):
            return False
        self.began, self.seen = min(self.began, time), self.seen + 1
        if wanted or not self.learnt_at:
            self._keep(self.baseline, *row)
        is_due = not alarm and bool(self._is_due(time, self.seen, self.baseline.offered))
        if is_due:
            self._learn(self.baseline, time)
        if self._has_finished(time):
            self.baseline = self.first = None
        return is_due

    def _keep(self, baseline: Baseline, inputs: Array, readings: Array) -> None:
        if self.learnt_at:
            readings = readings - self.levels.offset
        baseline.add(np.concatenate([inputs, readings]))

    def _learn(self, baseline: Baseline, time: float) -> None:
        rows = baseline.rows()
        inputs, readings = rows[:, : self.inputs], rows[:, self.inputs :]
        if self.first:
            readings = _within_reach(self.first, inputs, readings)
        model = learn(inputs, readings).model
        if self.inputs and self.course.has_seasons:
            model = model._replace(season=(self.began, time))
        # Just as a restart would load it, so that the scores agree to the last digit.
        model = Model.of(model.numbers())
        if not self.learnt_at:
            self.first, self.levels = model, NewLevels(self.sensors)
            self.promised = _promised_by(model, inputs, readings)
        self._adopt(model)
        self.learnt_at, self.learnt_from = self.seen, baseline.offered

    def rows_before_learning(self, times: Array, wanted: Mask, *, alarm: bool) -> int:
        """How many of these rows would only be counted, or kept, if they were offered."""
        if self.baseline is None:
            return len(times)
        seen = self.seen + np.arange(1, len(times) + 1)
        due = self._is_due(times, seen, self.baseline.offered + wanted.cumsum()) & (not alarm)
        return int(np.append(due | self._has_finished(times) | (not self.seen), True).argmax())

    def offer_many(self, inputs: Array, readings: Array, wanted: Mask, *, alarm: bool) -> None:
        """No more rows than `rows_before_learning` allows."""
        if self.baseline and not (alarm and self.stands_in):
            self.seen += len(wanted)
            for row in np.flatnonzero(wanted | (not self.learnt_at)):
                self._keep(self.baseline, inputs[row], readings[row])

    def _is_due(self, time: Any, seen: Any, offered: Any) -> Any:
        if not self.learnt_at:
            return self.course.is_done(seen, time - self.began)
        return (seen >= _GROWTH * self.learnt_at) & (offered > self.learnt_from)

    def _has_finished(self, time: Any) -> Any:
        nothing_to_learn = (not self.inputs) | (time - self.began > self.course.seasons)
        return (self.learnt_at > 0) & nothing_to_learn

    def renew(self, time: float, sensors: Mask | None, *, alarm: bool) -> None:
        """What comes from now on is normal: the levels of some sensors, or everything.

        A fitted model keeps what it knows of the conditions, and only its levels move.
        """
        entry = [time, self._state(), *([] if sensors is None else [sensors.tolist()])]
        self.earlier = [*self.earlier[1 - _MOST_WITHDRAWN :], entry]
        for _, state, *_ in self.earlier[:-1]:
            _, _, learnt_at, _ = state["counts"]
            if learnt_at:
                state["baseline"] = state["first"] = None
        model, promised, levels = self.model, self.promised, self.levels
        if not self.fitted and (sensors is None or not self.learnt_at):
            # A stand-in that alarms again no longer fits the machine, and is given up.
            is_given_up = self.stands_in and alarm and sensors is None
            if promised is None and self.seen >= FEWEST_ROWS:
                # The crew expect this baseline to end. They must be told that it has begun again.
                promised = np.zeros(self.sensors)
            self._begin()
            self.promised, self.levels = promised, levels
            self._adopt(None if is_given_up else model)
        if self.model:
            self.levels.begin(np.ones(self.sensors, bool) if sensors is None else sensors)

    def withdraw(self, time: float) -> None:
        """Take back a new normal, except for the sensors that have had another since."""
        place = next((n for n, entry in enumerate(self.earlier) if entry[0] == time), None)
        if place is None:
            return
        before, renewed = self.earlier.pop(place)[1], np.zeros(self.sensors, bool)
        for entry in self.earlier[place:]:
            _, state, *sensors = entry
            entry[1] = self._with_levels(before, state, renewed)
            if not sensors:
                return  # That one was for every sensor, so nothing after it changes.
            renewed |= sensors[0]
        self._restore(self._with_levels(before, self._state(), renewed))

    def _with_levels(self, state: State, later: State, sensors: Mask) -> State:
        """A state in which some sensors have their levels from a later one."""
        levels, others = NewLevels(self.sensors), NewLevels(self.sensors)
        levels.load(state)
        others.load(later)
        levels.take(others, sensors)
        return state | levels.save()

    def _state(self) -> State:
        return {
            "model": self.model.numbers() if self.model and not self.fitted else None,
            "first": self.first.numbers() if self.first else None,
            "promised": None if self.promised is None else self.promised.tolist(),
            "baseline": self.baseline.save() if self.baseline else None,
            "counts": [self.began, self.seen, self.learnt_at, self.learnt_from],
            **self.levels.save(),
        }

    def _restore(self, state: State) -> None:
        self._begin()
        if state.get("promised") and not self.fitted:
            self.promised = np.array(state["promised"], float)
        if state["model"]:
            self._adopt(Model.of(state["model"]))
        if state["baseline"] and self.baseline:
            self.baseline.load(state["baseline"])
            # Format 2 kept only the latest model.
            first = state.get("first", state["model"])
            self.first = Model.of(first) if first else None
        else:
            self.baseline = None
        self.began, self.seen, self.learnt_at, self.learnt_from = state["counts"]
        self.levels.load(state)

    def save(self) -> State:
        return self._state() | {"earlier": self.earlier}

    def load(self, state: State) -> None:
        self._restore(state)
        self.earlier = state["earlier"]


def _promised_by(model: Model, inputs: Array, readings: Array) -> Array:
    """A fault that begins during a baseline widens its model. The rows before it show that."""
    promised = _unweighted_shifts(model)
    for share in _EARLY_SHARES:
        count = int(share * len(inputs))
        early = learn(inputs[:count], readings[:count]).model
        shifts = _unweighted_shifts(early)
        # A sensor that ends far from where it was has changed, however well the whole fits it.
        off = _beyond_allowance(early, inputs[-_LAST_ROWS:], readings[-_LAST_ROWS:])
        has_changed = (off > _EARLY_SLACK * DULL * shifts).sum(axis=0) > _LAST_ROWS / 2
        widest = shifts * np.where(has_changed, 1.0, _EARLY_SLACK)
        promised = np.where(shifts > 0, np.minimum(promised, widest), promised)
    return promised


def _unweighted_shifts(model: Model) -> Array:
    return model.shifts(model.precision(model.sigma > 0)) * model.weight


def _beyond_allowance(model: Model, inputs: Array, readings: Array) -> Array:
    allowance = model.allowance(inputs, model.regression.excess(inputs, model.edge), 0.0)
    return np.abs(beyond(readings - model.regression.expected(inputs), allowance))


def _within_reach(first: Model, inputs: Array, readings: Array) -> Array:
    """Without the readings that are far outside what the first model allows."""
    off = _beyond_allowance(first, inputs, readings)
    shifts = first.shifts(first.precision(first.sigma > 0))
    return np.where((shifts > 0) & (off > DULL * shifts), np.nan, readings)
