"""The score for sudden change. It measures each sensor against its own recent past.

So it still sees a step where the model's limits are wide, as in strange conditions or a new season.

    change   d = a fast mean of the residual, less a slow mean of that; and less as much as the
             allowance changed meanwhile
    spread   s = the mean size of d over some hundreds of rows, lagging so that a change cannot
             widen its own limit at once; and at least 0.6 of what the baseline had
    score    (d / 6 s)², if it may have taken the sensor that far from normal

While a change stands, its spread is left as it is. If it is large enough to alarm under familiar
conditions, so is its slow mean, or the alarm would fade as that followed the fault. A change ends
when it is well within its limit, or is down to a fifth of its peak. What is left is then for the
lasting score to judge.
"""

from typing import NamedTuple

import numpy as np

from monitor.modes.curve import Array, Mask
from monitor.normal.model import CLEARS_UNDER, Model
from monitor.normal.smoothing import smoothed_from
from monitor.saved import State

# The weights of the means.
_FAST, _SLOW, _SPREAD, _LAG = 0.2, 0.03, 1 / 300, 0.05
_SIGMAS = 6.0
# Of the baseline's spread, which is mostly wander too slow to show in d.
_LEAST_SPREAD = 0.6
# Of an allowance. An expected value that is far extrapolated creeps, even while that is steady.
_CREEP = 0.025
# In limits of d.
_WIDE = 3.0
# Of a peak score, which is a square.
_REMNANT = 0.2**2
# Rows in which a new model's fast mean finds each sensor. Until then there is no past to compare.
_FIRST_ROWS = 10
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
    """Less the baseline's, so that zero is a fair start."""


class Sudden:
    def __init__(self, sensors: int) -> None:
        self.means = Means(*np.zeros((len(Means._fields), sensors)))
        self.peaks = np.zeros(sensors)
        """The highest score of each change that stands, and otherwise 0."""
        self.first_rows = _FIRST_ROWS

    @property
    def held(self) -> Mask:
        return self.peaks > 0

    def ahead(self, model: Model, steps: Array, allowance: Array) -> Means:
        """The means after these despiked residuals, if what is held stays so."""
        was, held, is_large = self.means, self.held, self.is_large(model, self.peaks)

        def unless(kept: Mask, at: Array, values: Array, weight: float) -> Array:
            moved = smoothed_from(at, values, weight)
            return np.where(kept, at, moved) if kept.any() else moved

        fast = smoothed_from(was.fast, steps, _FAST)
        slow = unless(is_large, was.slow, fast, _SLOW)
        fast_allowance = smoothed_from(was.fast_allowance, allowance, _FAST)
        slow_allowance = unless(is_large, was.slow_allowance, fast_allowance, _SLOW)
        size = _SIGMA_OVER_SIZE * np.abs(fast - slow) - _baseline_spread(model)
        recent = unless(held, was.recent_spread, size, _SPREAD)
        spread = unless(held, was.spread, recent, _LAG)
        return Means(fast, slow, fast_allowance, slow_allowance, recent, spread)

    def is_large(self, model: Model, peaks: Array) -> Mask:
        if not peaks.any():
            return peaks > 0
        sizes = np.sqrt(peaks) * _limit(model, self.means)
        return np.asarray(sizes > model.sigma * min(model.limit, model.lone) ** 0.5)

    def scores(self, model: Model, means: Means, unexcused: Array, doubt: Array | float) -> Array:
        """Each sensor's. `unexcused` is the fast mean less what false alarms have excused.

        `doubt` is any further change that may be no fault. No doubt lessens a change that stands.
        """
        doubt = doubt + np.abs(means.fast_allowance - means.slow_allowance)
        doubt = doubt + _CREEP * means.fast_allowance
        step = means.fast - means.slow
        change = np.abs(step) - np.where(self.held, 0.0, doubt)
        # A way back to normal is no fault. But within a wide allowance, normal may be where it was.
        limit, allowance = _limit(model, means), means.fast_allowance
        is_vague = allowance > np.maximum(_WIDE * limit, np.abs(means.slow))
        outward = np.sign(step) * unexcused + allowance * is_vague
        change = np.maximum(np.minimum(change, outward), 0.0)
        return np.asarray((change / np.maximum(limit, 1e-100)) ** 2)

    def peaks_after(self, scores: Array) -> Array:
        """Each of these rows of scores over the tolerance, up to the first that ends a change."""
        peaks = np.maximum(np.maximum.accumulate(scores), self.peaks)
        ends_under = np.maximum(_REMNANT * peaks, CLEARS_UNDER)
        return np.where(scores > np.where(self.held, ends_under, 1.0), peaks, 0.0)

    def turns(self, model: Model, scores: Array) -> Mask:
        """The rows in which a change may begin, grow large, or end."""
        peaks = self.peaks_after(scores)
        grows = self.is_large(model, peaks) != self.is_large(model, self.peaks)
        return np.asarray((((peaks > 0) != self.held) | grows).any(axis=1))

    def hold(self, scores: Array, present: Mask) -> None:
        """Take such rows, of which only the last may turn."""
        if not (self.peaks.any() or scores.max() > 1):
            return
        peaks = np.where(present, self.peaks_after(scores)[-1], self.peaks)
        self.settle(self.held & (peaks == 0) & (scores[-1] > CLEARS_UNDER), self.means.fast)
        self.peaks = peaks

    def take(self, means: Means, counted: Mask) -> None:
        """Of one row."""
        if self.first_rows:
            self.first_rows -= 1
            slow = np.where(self.held, means.slow, means.fast)
            means = means._replace(slow=slow, slow_allowance=means.fast_allowance)
        self.means = means if counted.all() else Means(*np.where(counted, means, self.means))

    def expect_change(self) -> None:
        """Work has been done. A change that stands must still be seen to go."""
        self.first_rows = _FIRST_ROWS

    def settle(self, sensors: Mask, level: Array | float) -> None:
        """These sensors are at this level, and that is no change."""
        means = self.means
        fast, slow = (np.where(sensors, level, each) for each in (means.fast, means.slow))
        self.means, self.peaks = means._replace(fast=fast, slow=slow), self.peaks * ~sensors

    def save(self) -> State:
        means = np.array(self.means).tolist()
        return {"means": means, "peaks": self.peaks.tolist(), "first_rows": self.first_rows}

    def load(self, state: State) -> None:
        self.means = Means(*np.array(state["means"], float))
        self.peaks, self.first_rows = np.array(state["peaks"], float), state["first_rows"]


def _limit(model: Model, means: Means) -> Array:
    usual = _baseline_spread(model)
    least = np.maximum(_LEAST_SPREAD * usual, _NOISE_KEPT * model.noise)
    return np.asarray(_SIGMAS * np.maximum(usual + means.spread, least))


def _baseline_spread(model: Model) -> Array:
    return np.asarray(np.maximum(model.sigma, _NOISE_KEPT * model.noise))
