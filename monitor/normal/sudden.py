"""The score for sudden change. It measures each sensor against its own recent past.

So it still sees a step where the model's limits are wide, as in strange conditions or a new season.

    change   d = a fast mean of the residual, less a slow mean of that; and less as much as the
             allowance changed meanwhile
    spread   s = the mean size of d over some hundreds of rows, lagging so that a change cannot
             widen its own limit at once; and at least what the baseline had
    score    (d / 5.5 s)², if the fast mean is that far from the expected value too

While a sensor's change stands, its slow mean and spread are *held*. Otherwise they would follow the
fault, and the alarm would fade by itself.
"""

from typing import NamedTuple

import numpy as np

from monitor.modes.curve import Array, Mask
from monitor.normal.model import CLEARS_UNDER, Model
from monitor.normal.smoothing import smoothed_from
from monitor.saved import State

# The weights of the means.
_FAST, _SLOW, _SPREAD, _LAG = 0.2, 0.01, 1 / 300, 0.05
_SIGMAS = 5.5
# A normal variable's σ over its mean size; and the share of white noise's σ that a fast mean keeps.
_SIGMA_OVER_SIZE, _NOISE_KEPT = 1.25, (_FAST / (2 - _FAST)) ** 0.5


class Means(NamedTuple):
    """Of each sensor, as of one row or of many."""

    fast: Array
    slow: Array
    fast_allowance: Array
    slow_allowance: Array
    recent_spread: Array
    spread: Array
    """Less the least that it can be, so that zero is a fair start."""


class Sudden:
    def __init__(self, sensors: int) -> None:
        self.means = Means(*np.zeros((len(Means._fields), sensors)))
        self.held: Mask = np.zeros(sensors, bool)

    def ahead(self, model: Model, steps: Array, allowance: Array) -> Means:
        """The means after these despiked residuals, if what is held stays so."""
        was, held = self.means, self.held

        def unless_held(at: Array, values: Array, weight: float) -> Array:
            return np.where(held, at, smoothed_from(at, values, weight))

        fast = smoothed_from(was.fast, steps, _FAST)
        slow = unless_held(was.slow, fast, _SLOW)
        fast_allowance = smoothed_from(was.fast_allowance, allowance, _FAST)
        slow_allowance = unless_held(was.slow_allowance, fast_allowance, _SLOW)
        size = _SIGMA_OVER_SIZE * np.abs(fast - slow) - _least_spread(model)
        recent = unless_held(was.recent_spread, size, _SPREAD)
        spread = unless_held(was.spread, recent, _LAG)
        return Means(fast, slow, fast_allowance, slow_allowance, recent, spread)

    def scores(self, model: Model, means: Means, unexcused: Array, doubt: Array | float) -> Array:
        """Each sensor's. `unexcused` is the fast mean less what false alarms have excused.

        `doubt` is any further change that may be no fault. No doubt lessens a change that stands.
        """
        doubt = doubt + np.abs(means.fast_allowance - means.slow_allowance)
        change = np.abs(means.fast - means.slow) - np.where(self.held, 0.0, doubt)
        change = np.maximum(np.minimum(change, np.abs(unexcused)), 0.0)
        spread = _least_spread(model) + np.maximum(means.spread, 0.0)
        return np.asarray((change / (_SIGMAS * np.where(spread > 0, spread, np.inf))) ** 2)

    def standing(self, scores: Array) -> Mask:
        """The sensors whose change stands, after a row with these scores over the tolerance."""
        return np.asarray(scores > np.where(self.held, CLEARS_UNDER, 1.0))

    def take(self, means: Means, counted: Mask) -> None:
        """Of one row."""
        if counted.all():
            self.means = means
        else:
            self.means = Means(*np.where(counted, means, self.means))

    def settle(self, sensors: Mask, level: Array | float) -> None:
        """These sensors are at this level, and that is no change."""
        means = self.means
        fast, slow = (np.where(sensors, level, each) for each in (means.fast, means.slow))
        self.means, self.held = means._replace(fast=fast, slow=slow), self.held & ~sensors

    def save(self) -> State:
        return {"means": np.array(self.means).tolist(), "held": self.held.tolist()}

    def load(self, state: State) -> None:
        self.means, self.held = Means(*np.array(state["means"], float)), np.array(state["held"])


def _least_spread(model: Model) -> Array:
    return np.asarray(np.maximum(model.sigma, _NOISE_KEPT * model.noise))
