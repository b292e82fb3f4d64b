"""Readings with the operating conditions taken out.

A row belongs to the nearest regime. With u its conditions, scaled to ±1 over that regime's range,

    z = (reading − mean) / scale − effects · [u, and each product of two]

Conditions that vary smoothly make one regime, and so does a model with none. Where a condition is
unknown, or far from every regime, nobody knows what the sensors that depend on it should read. The
others are still of use.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from monitor.modes.curve import Array, Mask
from schemas.health import Regime


class Conditions:
    """
    >>> idle = Regime(low=[0], high=[0], mean=[20], scale=[2])
    >>> loaded = Regime(low=[9], high=[11], mean=[60], scale=[4])
    >>> loads, readings = np.array([[0.0], [10], [50]]), np.array([[22.0], [64], [64]])
    >>> Conditions([idle, loaded], [1.0]).standardise(loads, readings).ravel().tolist()
    [1.0, 1.0, nan]
    """

    def __init__(
        self, regimes: Sequence[Regime], reach: Sequence[float], tolerance: Array | None = None
    ) -> None:
        """A sensor depends on a condition that can move its z by more than its `tolerance`. With
        none given, all do.
        """
        self.tolerance = tolerance
        self.low = np.array([each.low for each in regimes])
        self.high = np.array([each.high for each in regimes])
        self.mean = np.array([each.mean for each in regimes])
        self.scale = np.array([each.scale for each in regimes])
        self.effects = [np.array(each.effects) for each in regimes]
        self.reach = np.array(reach)

    def standardise(self, conditions: Array, readings: Array) -> Array:
        """Both have a row for each time. NaN stands for what is not known."""
        if not len(self.reach):
            return np.asarray((readings - self.mean[0]) / self.scale[0])
        at = conditions[:, None]
        beyond = np.maximum(self.low - at, at - self.high) / self.reach
        furthest = beyond.max(axis=2)
        nearest = np.where(furthest.min(axis=1) <= 1, furthest.argmin(axis=1), -1)
        result = np.full(readings.shape, np.nan)
        for n in set(nearest.tolist()) - {-1}:
            rows = nearest == n
            result[rows] = self._in_regime(n, conditions[rows], readings[rows])
        if self.tolerance is not None:
            for row in np.flatnonzero(nearest < 0):
                result[row] = self._in_part(conditions[row], readings[row], beyond[row] <= 1)
        return result

    def dependents(self) -> tuple[tuple[int, ...], ...]:
        """For each condition, the places of the sensors that depend on it in some regime."""
        found = []
        for condition in range(len(self.reach)):
            middles = (self.low + self.high) / 2
            middles[:, condition] = np.nan
            lost = np.isnan(self.standardise(middles, self.mean)).any(axis=0)
            found.append(tuple(np.flatnonzero(lost).tolist()))
        return tuple(found)

    def scales(self) -> Array:
        """Each sensor's σ in its own unit, in a typical regime."""
        return np.asarray(np.quantile(self.scale, 0.5, axis=0, method="lower"))

    def _in_regime(self, n: int, conditions: Array, readings: Array) -> Array:
        own = (readings - self.mean[n]) / self.scale[n]
        if len(self.effects[n]):
            own -= terms(conditions, self.low[n], self.high[n]) @ self.effects[n]
        return np.asarray(own)

    def _in_part(self, conditions: Array, readings: Array, within: Mask) -> Array:
        """One row that is of no regime. `within` says which conditions fit each."""
        lost = np.asarray(~within.any(axis=0))
        scores, swings = [], []
        for n in np.flatnonzero((within | lost).all(axis=1)).tolist():
            known = np.where(lost, (self.low[n] + self.high[n]) / 2, conditions)
            scores.append(self._in_regime(n, known[None], readings[None])[0])
            swings.append(self._swing(n, conditions, lost))
        if not scores:
            return np.full(len(readings), np.nan)
        error = np.max(swings, axis=0) + np.ptp(scores, axis=0) / 2
        return np.where(error <= self.tolerance, np.mean(scores, axis=0), np.nan)

    def _swing(self, n: int, conditions: Array, lost: Mask) -> Array:
        """How far the lost conditions could move each z. A strange one may, as far as it is out."""
        if not len(self.effects[n]):
            return np.full(self.mean.shape[1], np.inf)  # Nothing was learnt of them.
        scaled = terms(conditions[None], self.low[n], self.high[n])[0, : len(lost)]
        far, (first, second) = lost * np.fmax(abs(scaled), 1.0), _pairs(len(lost))
        sizes = np.concatenate([far, np.maximum(far[first], far[second])])
        return np.asarray(sizes @ abs(self.effects[n]))


def terms(conditions: Array, low: Array, high: Array) -> Array:
    """Beyond the range a line goes on, but a product does not: it would soon run wild."""
    varies = high > low
    scaled = (2 * conditions - low - high) * varies / np.where(varies, high - low, 1.0)
    inside, (first, second) = scaled.clip(-1, 1), _pairs(len(low))
    return np.concatenate([scaled, inside[:, first] * inside[:, second]], axis=1)


@cache
def _pairs(count: int) -> Any:
    return np.triu_indices(count)
