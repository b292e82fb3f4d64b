"""What a healthy machine's sensors are expected to read, and how far that is extrapolated.

A row's *inputs* are its conditions u (load, speed, ambient), two lagged copies of them, and last
its phase, if the machine has one.

    features   x = the copies, standardised; and their squares, taken within the learnt range
    expected   mean + B x, plus the phase's level
    novelty    h = uᵀ R⁻¹ u over its 95th percentile in the baseline, R being u's correlation
    excess     Δ = how far x is from the nearest conditions that the baseline had
"""

from typing import Any, NamedTuple

import numpy as np

from monitor.modes.curve import Array
from monitor.normal.phases import Profile
from monitor.normal.smoothing import smoothed_from

# Rows. A quick and a slow copy of each condition let a temperature follow its load late.
LAGS = (4.0, 32.0)
COPIES = 1 + len(LAGS)
_KEPT = 1 - 1 / np.array([1.0, *LAGS])[:, None]
# In σ. A model's numbers are rounded, and a value at the very end of its range is not beyond it.
_ROUNDING = 1e-3


class Regression(NamedTuple):
    """Its methods take the inputs of one row, or of many."""

    center: Array
    scale: Array
    low: Array
    high: Array
    """The copies' mean and σ; and their range, standardised."""
    whitening: Array
    """h is the squared length of the standardised conditions times this."""
    coefficients: Array
    """A column for each sensor: the intercept, then a row for each feature."""
    profile: Profile | None = None

    def standardised(self, inputs: Array) -> Array:
        return (inputs[..., : len(self.center)] - self.center) / self.scale

    def features(self, inputs: Array) -> Array:
        x = self.standardised(inputs)
        within = np.minimum(np.maximum(x, self.low), self.high)
        return np.concatenate([np.ones((*x.shape[:-1], 1)), x, within**2], axis=-1)

    def expected(self, inputs: Array) -> Array:
        expected = self.features(inputs) @ self.coefficients
        if self.profile:
            expected += self.profile.at(inputs[..., -1])
        return expected

    def novelty(self, inputs: Array) -> Any:
        """h: over 1 outside the conditions that held for 95% of the baseline."""
        return self._novelty(self.standardised(inputs)[..., : len(self.whitening)])

    def _novelty(self, u: Array) -> Any:
        return ((u @ self.whitening) ** 2).sum(axis=-1)

    def excess(self, inputs: Array, edge: float) -> Array:
        """Δ, with a row for each copy, in σ of the condition itself.

        Each condition is first brought within its own range, so that one strange condition casts
        no doubt on another. If their combination is still newer than `edge`, all are drawn in.
        """
        n = len(self.whitening)
        center, scale = self.center.reshape(COPIES, n), self.scale.reshape(COPIES, n)
        copies = inputs[..., : COPIES * n].reshape(*inputs.shape[:-1], COPIES, n)
        x = (copies - center[0]) / scale[0]
        low = (center + scale * self.low.reshape(COPIES, n) - center[0]) / scale[0]
        high = (center + scale * self.high.reshape(COPIES, n) - center[0]) / scale[0]
        # A copy may go as far as the condition did, and as far as it did itself after stops.
        low, high = np.minimum(low, low[0]) - _ROUNDING, np.maximum(high, high[0]) + _ROUNDING
        near = np.minimum(np.maximum(x, low), high)
        beyond_edge = self._novelty(near[..., 0, :]) / (edge * (1 + _ROUNDING))
        near[..., 0, :] /= np.sqrt(np.maximum(beyond_edge, 1.0))[..., None]
        return np.asarray(x - near)

    def extrapolated(self, excess: Array) -> Array:
        """How much of each sensor's expected value comes from Δ. No two conditions cancel out."""
        n = len(self.whitening)
        slopes = self.coefficients[1 : 1 + COPIES * n] / self.scale[:, None]
        slopes = slopes.reshape(COPIES, n, self.coefficients.shape[1])
        effects = np.einsum("...kc,kcs->...cs", excess * self.scale[:n], slopes)
        return np.asarray(np.sqrt((effects**2).sum(axis=-2)))


def farness(excess: Array) -> Array:
    """The length of Δ, by each condition's furthest copy."""
    return np.asarray(np.sqrt((excess**2).max(axis=-2).sum(axis=-1)))


def follow(inputs: Array | None, causes: Array, count: int) -> Array:
    """The next row's inputs, from its `count` conditions and its phase, if any.

    A condition that is missing keeps its last value.
    """
    conditions, phase = causes[:count], causes[count:]
    if inputs is None or not count:
        return np.concatenate([np.tile(conditions, COPIES), phase])
    copies = inputs[: COPIES * count].reshape(COPIES, count)
    moved = conditions + (copies - conditions) * _KEPT
    if np.isnan(moved).any():
        now = np.where(np.isnan(conditions), copies[0], conditions)
        moved = now + (np.where(np.isnan(copies), now, copies) - now) * _KEPT
    return np.concatenate([moved.ravel(), phase])


def followed(inputs: Array, causes: Array, count: int) -> Array:
    """The same for many rows, in which nothing is missing."""
    conditions, phase = causes[:, :count], causes[:, count:]
    pairs = zip(inputs[: COPIES * count].reshape(COPIES, count)[1:], LAGS, strict=True)
    lagged = (smoothed_from(at, conditions, 1 / lag) for at, lag in pairs)
    return np.hstack([conditions, *lagged, phase])
