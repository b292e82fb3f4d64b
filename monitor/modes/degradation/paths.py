"""Degradation paths: the share of a typical life that is used when a level is reached.

Let the way w = (level - start) / (limit - start) be the level on a scale from 0 to 1. A path says
how w grows with the share of life s. This module computes the inverse, s from w:

    linear       w = s
    power        w = s ^ exponent
    exponential  w = (exp(growth s) - 1) / (exp(growth) - 1)
    quadratic    w = (1 - curvature) s + curvature s²
    paris        s = (level^q - start^q) / (limit^q - start^q), with q = 1 - exponent / 2
    table        straight lines between given points

Source: the usual degradation path models. `paris` is the integral of the Paris law of fatigue
crack growth. Tracking the share in place of the level is Wearwatch's own choice: it lets one
linear filter, in `tracker.py`, serve every shape.
"""

import math
from bisect import bisect_right
from collections.abc import Callable

import numpy as np

from monitor.modes.curve import Array
from schemas.modes import PathSpec

ShareOfWay = Callable[[float], float]

# The slope at each end is taken over this much of the way, since at the end itself it can be 0 or
# infinite. The value is a judgement.
_EDGE = 0.02
# Two lives beyond either end. A judgement, to bound the effect of an absurd level on the filter.
_LEAST_SHARE = -2.0
_MOST_SHARE = 3.0


class Path:
    """A monotone map that takes `start` to 0 and `limit` to 1, and goes on straight outside.

    >>> Path(PathSpec(shape="power", exponent=2), 0, 100).share(25)
    0.5
    """

    def __init__(self, spec: PathSpec, start: float, limit: float) -> None:
        self.start = start
        self.span = limit - start
        self.shape = _shape(spec, start, limit)
        self.first_slope = self.shape(_EDGE) / _EDGE
        self.last_slope = (1 - self.shape(1 - _EDGE)) / _EDGE

    def share(self, level: float) -> float:
        way = (level - self.start) / self.span
        if way <= 0:
            return max(way * self.first_slope, _LEAST_SHARE)
        if way >= 1:
            return min(1 + (way - 1) * self.last_slope, _MOST_SHARE)
        return self.shape(way)

    def shares(self, ways: Array) -> Array:
        """The share at each of these ways from start to limit."""
        return np.array([self.share(level) for level in (self.start + ways * self.span).tolist()])


def _shape(spec: PathSpec, start: float, limit: float) -> ShareOfWay:
    """The share of life as a function of the share of the way from start to limit."""
    exponent, growth, bend = spec.exponent or 1.0, spec.growth or 0.0, spec.curvature or 0.0
    if spec.shape == "power":
        return lambda way: math.pow(way, 1 / exponent)
    if spec.shape == "exponential" and abs(growth) > 1e-9:
        return lambda way: math.log1p(way * math.expm1(growth)) / growth
    if spec.shape == "quadratic":
        return lambda way: 2 * way / (1 - bend + math.sqrt((1 - bend) ** 2 + 4 * bend * way))
    if spec.shape == "paris":
        return _paris(1 - exponent / 2, limit / start - 1)
    if spec.points:
        ways = [(level - start) / (limit - start) for level, _ in spec.points]
        return _table([0.0, *ways, 1.0], [0.0, *(share for _, share in spec.points), 1.0])
    return lambda way: way


def _paris(power: float, rise: float) -> ShareOfWay:
    """da/dN = C a^(m/2), so that N grows as a to the `power` 1 - m/2."""

    def cycles(way: float) -> float:
        growth = math.log1p(way * rise)
        return math.expm1(power * growth) / power if abs(power) > 1e-9 else growth

    whole = cycles(1.0)
    return lambda way: cycles(way) / whole


def _table(ways: list[float], shares: list[float]) -> ShareOfWay:
    def share(way: float) -> float:
        n = min(bisect_right(ways, way), len(ways) - 1)
        part = (way - ways[n - 1]) / (ways[n] - ways[n - 1])
        return shares[n - 1] + part * (shares[n] - shares[n - 1])

    return share
