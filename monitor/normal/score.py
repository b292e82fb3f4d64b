"""The running score of one machine, and the sensors to blame for it. `model.py` has the equations.

It is the greater of that score and the one for sudden change.

A false alarm is excused by its direction v: the score becomes that of s - t v, for the best t
between 0 and 1. So the same deviation passes next time, and a greater one or another still alarms.
"""

from typing import Any, NamedTuple

import numpy as np

from monitor.modes.curve import Array, Mask
from monitor.normal.model import SMOOTHING, SPIKE, Model, beyond, despiked, distance
from monitor.normal.smoothing import smoothed_from
from monitor.normal.sudden import Means, Sudden
from monitor.normal.warm_up import WarmUp
from monitor.saved import State

# In σ of the smoothed residual: a sensor that is off by itself, whatever the others read.
OFF = 2.0
# An excused deviation is left at this share of the limit's radius, well under where alarms clear.
_EXCUSED_TO = 0.3
# The fast mean goes further than z in a short upset, so sudden change is excused this much more.
_EXCUSED_CHANGE = 1.5
# In standard deviations of its effect. An unknown condition may cross its whole range.
_SWING = 3.0
_MOST_EXCUSES = 16
_MOST_CACHED = 8
_ARRAYS = ("smoothed", "allowed", "before", "believed", "last", "arrival", "undisturbed")


class Ahead(NamedTuple):
    """The state as of one row, or of each of many."""

    smoothed: Array
    allowed: Array
    means: Means


class Scores(NamedTuple):
    """Of one row, or of each of many."""

    level: Any
    """Over its limit, of all the sensors together."""
    blame: Array
    """Each sensor's share of T²."""
    changes: Array
    """Each sensor's score for sudden change."""


class Score:
    def __init__(self, sensors: int) -> None:
        self.smoothed, self.allowed, self.before = (np.zeros(sensors) for _ in range(3))
        """z, its allowance, and the latest residual."""
        self.believed = np.zeros(sensors)
        """That residual, despiked."""
        self.last, self.arrival, self.undisturbed = (np.zeros(sensors) for _ in range(3))
        """Each sensor's latest value; and its residual and z when it first read that value."""
        self.warm_up, self.sudden = WarmUp(sensors), Sudden(sensors)
        self.excuses: list[list[Any]] = []
        """The time of each false alarm's entry, and its z."""
        self._model: Model | None = None
        self._precisions: dict[tuple[bytes, tuple[int, ...]], Array] = {}

    @property
    def now(self) -> Ahead:
        return Ahead(self.smoothed, self.allowed, self.sudden.means)

    def doubt(self) -> Array:
        """How much of a fault in each sensor would now be put down to something else."""
        return self.allowed + np.abs(self.warm_up.cold)

    def frozen(self, model: Model, flat: Mask) -> Mask:
        """The sensors that are not believed, because they stand still at a normal value.

        One that went flat far from its expected value may show the fault itself, and still counts.
        """
        return flat & (np.abs(self.arrival) <= SPIKE * model.noise + self.allowed)

    def update(
        self, model: Model, values: Array, residuals: Array, allowance: Array, counted: Mask
    ) -> Array:
        """Take a row, for the sensors that are `counted`. Returns what it added to z."""
        left = self.warm_up.allow(model, residuals, self.believed, counted)
        steps = despiked(left, self.before, model.noise)
        ahead = self._ahead(model, steps, allowance)
        self.smoothed = np.where(counted, ahead.smoothed, self.smoothed)
        self.allowed = np.where(counted, ahead.allowed, self.allowed)
        self.sudden.take(ahead.means, counted)
        self.before = np.where(counted, left, self.before)
        self.believed = np.where(counted, steps, self.believed)
        self._note_moves(counted & (values != self.last), values, residuals, self.smoothed)
        return steps

    def take_back(self, frozen: Mask) -> None:
        """What these sensors have added since they froze."""
        self.smoothed = np.where(frozen, self.undisturbed, self.smoothed)
        fast = np.where(frozen, self.undisturbed, self.sudden.means.fast)
        self.sudden.means = self.sudden.means._replace(fast=fast)

    def ahead(self, model: Model, residuals: Array, allowance: Array) -> Ahead:
        """Over rows in which every sensor is counted, and warm."""
        before = np.vstack([self.before, residuals[:-1]])
        return self._ahead(model, despiked(residuals, before, model.noise), allowance)

    def _ahead(self, model: Model, steps: Array, allowance: Array) -> Ahead:
        return Ahead(
            smoothed_from(self.smoothed, steps, SMOOTHING),
            smoothed_from(self.allowed, allowance, SMOOTHING),
            self.sudden.ahead(model, steps, allowance),
        )

    def take(self, model: Model, values: Array, residuals: Array, ahead: Ahead) -> None:
        """Take the first of the rows that gave `ahead`: as many as there are `values`."""
        last = len(values) - 1
        self.smoothed, self.allowed = ahead.smoothed[last].copy(), ahead.allowed[last].copy()
        self.sudden.means = Means(*(each[last].copy() for each in ahead.means))
        self.believed = despiked(
            residuals[last], residuals[last - 1] if last else self.before, model.noise
        )
        self.before = residuals[last].copy()
        moved = values != np.vstack([self.last, values[:-1]])
        latest = last - moved[::-1].argmax(axis=0), np.arange(values.shape[1])
        smoothed = ahead.smoothed[latest]
        self._note_moves(moved.any(axis=0), values[latest], residuals[latest], smoothed)

    def _note_moves(self, moved: Mask, values: Array, residuals: Array, smoothed: Array) -> None:
        np.copyto(self.last, values, where=moved)
        np.copyto(self.arrival, residuals, where=moved)
        np.copyto(self.undisturbed, smoothed, where=moved)

    def judge(
        self, model: Model, state: Ahead, present: Mask, unknown: tuple[int, ...] = ()
    ) -> Scores:
        precision = self.precision(model, present, unknown)
        level, blame = self._lasting(model, state.smoothed, precision)
        if state.allowed.any():
            # To allow one sensor and not another can break a pattern that they kept together.
            less, its_blame = self._lasting(model, beyond(state.smoothed, state.allowed), precision)
            blame = np.where((less < level)[..., None], its_blame, blame)
            level = np.minimum(level, less)
        doubt = _SWING * np.linalg.norm(model.effects(unknown), axis=0) if unknown else 0.0
        changes = self.sudden.scores(model, state.means, self._unexcused(state.means.fast), doubt)
        return Scores(level, blame, changes * present)

    def _lasting(self, model: Model, smoothed: Array, precision: Array) -> tuple[Any, Array]:
        s = self._excused(model, smoothed, precision)
        total, blame = distance(s, precision)
        level, blame = model.level(total, blame), blame / np.maximum(total, 1e-300)[..., None]
        # Where several sensors move together, the one that stayed put breaks the pattern most.
        off = (np.abs(s) > OFF) & (precision.diagonal() > 0)
        return level, blame * (off | ~off.any(axis=-1, keepdims=True))

    def _excused(self, model: Model, smoothed: Array, precision: Array) -> Array:
        """s, less what false alarms have excused."""
        s = model.standardised(smoothed)
        for _, excused in self.excuses:
            v = model.standardised(np.array(excused))
            pull = precision @ v
            if (size := float(pull @ v)) > 0:
                s = s - np.multiply.outer(np.clip(s @ pull / size, 0.0, 1.0), v)
        return s

    def _unexcused(self, fast: Array) -> Array:
        if not self.excuses:
            return fast
        excused = _EXCUSED_CHANGE * np.array([vector for _, vector in self.excuses])
        return fast - np.clip(fast, excused.min(axis=0, initial=0), excused.max(axis=0, initial=0))

    def excuse(self, time: float, smoothed: list[float], score: float) -> None:
        """`score` is what this z gave, over the limit."""
        if score > _EXCUSED_TO**2:
            vector = np.array(smoothed) * (1 - _EXCUSED_TO / score**0.5)
            self.excuses = [*self.excuses[1 - _MOST_EXCUSES :], [time, vector.tolist()]]

    def drop_excuses(self, sensors: Mask) -> None:
        """A deviation from their old normal is no excuse for as much again from the new one."""
        left = ([time, (np.array(vector) * ~sensors).tolist()] for time, vector in self.excuses)
        self.excuses = [excuse for excuse in left if any(excuse[1])]

    def forget(self, sensors: Mask) -> None:
        """How far off they have been, but for their latest residuals."""
        for each in (self.smoothed, self.believed, self.arrival, self.undisturbed):
            each[sensors] = 0.0
        self.sudden.settle(sensors, 0.0)

    def precision(self, model: Model, present: Mask, unknown: tuple[int, ...] = ()) -> Array:
        key = present.tobytes(), unknown
        if model is not self._model or len(self._precisions) > _MOST_CACHED:
            self._model, self._precisions = model, {}
        if key not in self._precisions:
            self._precisions[key] = model.precision(present, unknown)
        return self._precisions[key]

    def save(self) -> State:
        arrays = {name: getattr(self, name).tolist() for name in _ARRAYS}
        parts = {"warm_up": self.warm_up.save(), "sudden": self.sudden.save()}
        return arrays | parts | {"excuses": self.excuses}

    def load(self, state: State) -> None:
        for name in state.keys() & _ARRAYS:
            setattr(self, name, np.array(state[name], float))
        self.excuses = state["excuses"]
        if "sudden" in state:
            self.warm_up.load(state["warm_up"])
            self.sudden.load(state["sudden"])
            return
        # Format 2 had no means, and did not keep which way a sensor was cold.
        self.believed = self.smoothed.copy()
        self.sudden.settle(np.ones(len(self.smoothed), bool), self.smoothed)
        if any(state["allowance"]):
            self.warm_up.start()
