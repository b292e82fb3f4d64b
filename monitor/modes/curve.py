"""Survival curves, and everything that is read from them.

A curve is a cumulative hazard H(t) over further running time, linear between its points:

    survival            S(t) = exp(-H(t))
    risk within t       1 - S(t)
    mean residual life  ∫ S(t) dt = Σ over segments of exp(-H) (1 - exp(-ΔH)) Δt / ΔH
    several modes       H = Σ H_i, as for independent competing risks

The sum is exact for a hazard that is constant in each segment. These are the standard definitions.
The mean is Eq. 6 of Gol-Ahmadi and Raissi, J. Appl. Res. Ind. Eng. 5(1), 2018.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


class Curve(NamedTuple):
    """The chance of still working after some more running time, given that it works now.

    It is kept as a cumulative hazard that is linear between points. Both arrays rise from 0.
    After the last point, failure is certain.

    >>> curve = Curve(np.array([0.0, 400.0]), np.array([0.0, 40.0]))
    >>> round(curve.mean(), 6), round(curve.risk(10), 3), curve.hazard()
    (10.0, 0.632, 0.1)
    """

    times: Array
    hazards: Array

    def mean(self) -> float:
        """The mean residual life: the area under the curve."""
        times, hazards = self
        rises = np.maximum(hazards[1:] - hazards[:-1], 1e-300)
        heights = np.exp(-hazards[:-1]) * -np.expm1(-rises) / rises
        return float(heights @ (times[1:] - times[:-1]))

    def quantile(self, chance: float) -> float:
        """The time by which failure has this chance."""
        return float(np.interp(-math.log1p(-chance), self.hazards, self.times))

    def risk(self, horizon: float) -> float:
        """The chance of failing within the horizon."""
        if horizon >= self.times[-1]:
            return 1.0
        return -math.expm1(-np.interp(horizon, self.times, self.hazards))

    def hazard(self) -> float:
        """The failure rate now."""
        first = min(int(self.times.searchsorted(0, "right")), len(self.times) - 1)
        return float(self.hazards[first]) / max(float(self.times[first]), 1e-200)

    def after(self, time: float) -> "Curve":
        """The curve from a later time on, given that it still works then."""
        later, spent = self.times > time, np.interp(time, self.times, self.hazards)
        times, hazards = self.times[later] - time, self.hazards[later] - spent
        return Curve(np.append(0.0, times), np.append(0.0, hazards))


def product(curves: Sequence[Curve]) -> Curve:
    """The curve of an asset that fails when the first of its modes does."""
    if len(curves) == 1:
        return curves[0]
    times = np.concatenate([curves[0].times, *(curve.times[1:] for curve in curves[1:])])
    times.sort()
    times = times[: times.searchsorted(min(curve.times[-1] for curve in curves), "right")]
    hazards = np.zeros(len(times))
    for curve in curves:
        hazards += np.interp(times, curve.times, curve.hazards)
    return Curve(times, hazards)
