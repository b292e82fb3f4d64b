"""Maximum likelihood, with standard errors from the curvature at the maximum."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from monitor.modes.curve import Array

Z975 = 1.959964
_STEP = 1e-4


class Interval(NamedTuple):
    """An estimate, and its 95% confidence interval."""

    value: float
    low: float
    high: float

    @classmethod
    def normal(cls, value: float, variance: float) -> "Interval":
        half = Z975 * float(np.sqrt(variance))
        return cls(float(value), float(value - half), float(value + half))

    def through(self, function: Callable[[float], float]) -> "Interval":
        low, high = sorted((function(self.low), function(self.high)))
        return Interval(function(self.value), low, high)


class Maximum(NamedTuple):
    values: Array
    log_likelihood: float
    covariance: Array | None
    """None if the data do not settle the parameters."""


def maximise(log_likelihood: Callable[[Array], float], start: Array) -> Maximum:
    """The parameters should be scaled so that a change of 1 is neither tiny nor vast."""

    def cost(values: Array) -> float:
        with np.errstate(all="ignore"):
            value = -log_likelihood(values)
        return value if np.isfinite(value) else 1e12

    bounds, options = [(value - 30, value + 30) for value in start], {"ftol": 1e-14, "gtol": 1e-7}
    best = minimize(cost, start, method="L-BFGS-B", jac="3-point", bounds=bounds, options=options).x
    steps = _STEP * np.eye(len(best))
    curvature = np.zeros((len(best), len(best)))
    for n, a in enumerate(steps):
        for m, b in enumerate(steps[: n + 1]):
            bend = cost(best + a + b) - cost(best + a - b) - cost(best - a + b) + cost(best - a - b)
            curvature[n, m] = curvature[m, n] = bend / (2 * _STEP) ** 2
    settled = np.linalg.eigvalsh(curvature).min() > 1e-2
    return Maximum(best, -cost(best), np.linalg.inv(curvature).astype(float) if settled else None)
