"""The running score of one machine, and the sensors to blame for it. `model.py` has the equations.

A false alarm is excused by its direction v: the score becomes that of s - t v, for the best t
between 0 and 1. So the same deviation passes next time, and a greater one or another still alarms.

A machine that starts is cold, and its baseline may never have shown that. So each sensor is allowed
as far off as it was at the start, and the allowance fades as the slow lag does. A sensor that
warms up stays within it. One that stays wrong is soon outside it.
"""

from typing import Any

import numpy as np

from monitor.modes.curve import Array, Mask
from monitor.normal.model import LAGS, SMOOTHING, SPIKE, Model, despiked, distance
from monitor.normal.smoothing import smoothed_from
from monitor.saved import State

# In σ of one residual. Any alarm is raised long before, and a wild value is soon forgotten.
_FARTHEST = 1000.0
# In σ of the smoothed residual: a sensor that is off by itself, whatever the others read.
OFF = 2.0
# An excused deviation is left at this share of the limit's radius, well under where alarms clear.
_EXCUSED_TO = 0.3
_MOST_EXCUSES = 16
_MOST_CACHED = 8
# In σ of one residual. A sensor that starts this near to its usual level is not cold.
_WARM = 2.0
# In place of an allowance, until the sensor's first reading after a start.
_AWAITED = -1.0
_ARRAYS = ("smoothed", "before", "last", "arrival", "undisturbed", "allowance", "resumed")


class Score:
    def __init__(self, sensors: int) -> None:
        self.smoothed, self.before = np.zeros(sensors), np.zeros(sensors)
        """z, and the latest residual."""
        self.last, self.arrival, self.undisturbed = (np.zeros(sensors) for _ in range(3))
        """Each sensor's latest value; and its residual and z when it first read that value."""
        self.allowance, self.resumed = np.zeros(sensors), np.zeros(sensors)
        """How far each sensor may be off as it warms up, from the z that it had when it stopped."""
        self.excuses: list[list[Any]] = []
        """The time of each false alarm's entry, and its z."""
        self._model: Model | None = None
        self._precisions: dict[tuple[bytes, tuple[int, ...], float], Array] = {}

    def start(self) -> None:
        """The next row is the first after a stop."""
        self.allowance, self.resumed = np.full(len(self.smoothed), _AWAITED), self.smoothed.copy()

    def warm(self, model: Model, settled: Array, fresh: Mask) -> None:
        """Take a row's residuals from where the sensors would settle under its conditions."""
        cold = np.minimum(np.abs(settled - self.resumed), _FARTHEST * model.noise)
        first = np.where(fresh, np.where(cold > _WARM * model.noise, cold, 0.0), _AWAITED)
        faded = self.allowance * (1 - 1 / LAGS[-1]) * (self.allowance > SMOOTHING * model.noise)
        self.allowance = np.where(self.allowance == _AWAITED, first * (model.sigma > 0), faded)

    def update(
        self, model: Model, values: Array, residuals: Array, fresh: Mask, flat: Mask
    ) -> Mask:
        """Take a row. Returns the sensors that are not believed, because they stand still.

        One that froze at a normal value is set aside, and what it added since is taken back. One
        that went flat far from its expected value may show the fault itself, and still counts.
        """
        residuals = _bounded(model, residuals)
        frozen = flat & (np.abs(self.arrival) <= SPIKE * model.noise)
        counted = fresh & ~frozen
        left = residuals
        if self.allowance.any():
            allowed = np.maximum(self.allowance, 0.0)
            left = residuals - np.clip(residuals - self.resumed, -allowed, allowed)
        step = despiked(left, self.before, model.noise) - self.smoothed
        self.smoothed = np.where(counted, self.smoothed + SMOOTHING * step, self.smoothed)
        self.smoothed = np.where(frozen, self.undisturbed, self.smoothed)
        self.before = np.where(counted, left, self.before)
        self._note_moves(fresh & (values != self.last), values, residuals, self.smoothed)
        return frozen

    def judge(
        self, model: Model, present: Mask, unknown: tuple[int, ...], away: float = 0.0
    ) -> tuple[float, Array]:
        """The score over its limit, and each sensor's blame as a share of T²."""
        precision = self._precision(model, present, unknown, away)
        s = self._excused(model, self.smoothed, precision)
        total, blame = distance(s, precision)
        level, blame = float(model.level(total, blame)), blame / max(total, 1e-300)
        # Where several sensors move together, the one that stayed put breaks the pattern most.
        off = present & (np.abs(s) > OFF)
        return level, blame * off if off.any() else blame

    def ahead(self, model: Model, residuals: Array) -> tuple[Array, Array]:
        """Each residual and z over rows that are all fresh, warm and not flat."""
        watched = model.sigma > 0
        residuals = np.where(watched, _bounded(model, residuals), self.before)
        steps = despiked(residuals, np.vstack([self.before, residuals[:-1]]), model.noise)
        steps = np.where(watched, steps, self.smoothed)
        return residuals, smoothed_from(self.smoothed, steps, SMOOTHING)

    def levels(self, model: Model, smoothed: Array, present: Mask, away: float) -> Array:
        """The score over its limit, for each of several z."""
        precision = self._precision(model, present, (), away)
        s = self._excused(model, smoothed, precision)
        return np.asarray(model.level(*distance(s, precision)))

    def take(self, model: Model, values: Array, residuals: Array, smoothed: Array) -> None:
        """Take the rows for which `ahead` gave these."""
        self.smoothed, self.before = smoothed[-1].copy(), residuals[-1].copy()
        moved = (values != np.vstack([self.last, values[:-1]])) & (model.sigma > 0)
        latest = len(values) - 1 - moved[::-1].argmax(axis=0), np.arange(values.shape[1])
        self._note_moves(moved.any(axis=0), values[latest], residuals[latest], smoothed[latest])

    def _note_moves(self, moved: Mask, values: Array, residuals: Array, smoothed: Array) -> None:
        np.copyto(self.last, values, where=moved)
        np.copyto(self.arrival, residuals, where=moved)
        np.copyto(self.undisturbed, smoothed, where=moved)

    def _excused(self, model: Model, smoothed: Array, precision: Array) -> Array:
        """s, less what false alarms have excused."""
        s = model.standardised(smoothed)
        for _, excused in self.excuses:
            v = model.standardised(np.array(excused))
            pull = precision @ v
            if (size := float(pull @ v)) > 0:
                s = s - np.multiply.outer(np.clip(s @ pull / size, 0.0, 1.0), v)
        return s

    def excuse(self, time: float, smoothed: list[float], score: float) -> None:
        """`score` is what this z gave, over the limit."""
        if score > _EXCUSED_TO**2:
            vector = np.array(smoothed) * (1 - _EXCUSED_TO / score**0.5)
            self.excuses = [*self.excuses[1 - _MOST_EXCUSES :], [time, vector.tolist()]]

    def forget(self, sensors: Mask | slice = slice(None)) -> None:
        for each in (self.smoothed, self.before, self.arrival, self.undisturbed, self.resumed):
            each[sensors] = 0.0

    def _precision(
        self, model: Model, present: Mask, unknown: tuple[int, ...], away: float
    ) -> Array:
        key = present.tobytes(), unknown, away
        if model is not self._model or len(self._precisions) > _MOST_CACHED:
            self._model, self._precisions = model, {}
        if key not in self._precisions:
            self._precisions[key] = model.precision(present, unknown, away)
        return self._precisions[key]

    def save(self) -> State:
        return {name: getattr(self, name).tolist() for name in _ARRAYS} | {"excuses": self.excuses}

    def load(self, state: State) -> None:
        for name in _ARRAYS:
            setattr(self, name, np.array(state[name], float))
        self.excuses = state["excuses"]


def _bounded(model: Model, residuals: Array) -> Array:
    reach = _FARTHEST * model.noise
    return np.minimum(np.maximum(residuals, -reach), reach)
