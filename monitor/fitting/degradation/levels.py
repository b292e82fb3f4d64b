"""One asset's measured levels, and when it passed each."""

from typing import Literal, NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import isotonic_regression

from monitor.modes.curve import Array

# Each block is 4% of the history, as live readings are pooled for each 4% of a life.
_BLOCKS = 25

Began = Literal["installed", "replaced", "first reading", "part worn"]


class History(NamedTuple):
    name: str
    times: Array
    """Seconds since it `began`, rising."""
    levels: Array
    temperatures: Array | None = None
    """In kelvin. Each applies until the next."""
    began: Began = "installed"
    """What time 0 is. Only at the first two is the part known to have been new."""
    failed: float | None = None
    """When it was reported failed, if it was. No reading is later."""

    def life(self, limit: float, rising: bool) -> float | None:
        """When it reached the limit, or else was reported failed."""
        crossing = self.crossing(limit, rising)
        return self.failed if crossing is None else crossing

    def level_at(self, time: float) -> float:
        """The level at an early time, along the line through the first readings."""
        times, levels = self.pooled()[1:3]
        later = min(2, len(times) - 1)
        slope = (levels[later] - levels[0]) / (times[later] - times[0]) if later else 0.0
        return float(levels[0] - slope * (times[0] - time))

    def crossing(self, limit: float, rising: bool) -> float | None:
        """When the level first reached the limit, by interpolation."""
        short = (limit - self.levels) * (1 if rising else -1)
        if not (short <= 0).any():
            return None
        n = int(np.argmax(short <= 0))
        if n == 0:
            return float(self.times[0])
        part = short[n - 1] / (short[n - 1] - short[n])
        return float(self.times[n - 1] + part * (self.times[n] - self.times[n - 1]))

    def pooled(self) -> "History":
        """With dense readings averaged in blocks, much as live readings are."""
        if len(self.times) <= 1.5 * _BLOCKS:
            return self
        edges = np.linspace(self.times[0], self.times[-1], _BLOCKS + 1)
        blocks = np.searchsorted(edges, self.times, "left")
        blocks[-1] += 1
        counts = np.bincount(blocks)
        times, levels = (
            np.bincount(blocks, each)[counts > 0] / counts[counts > 0]
            for each in (self.times, self.levels)
        )
        return History(self.name, times, levels, began=self.began)


def passages(times: Array, ways: Array, knots: Array) -> Array:
    """When a rising path passed each knot; NaN outside what was seen.

    Isotonic regression removes the dips that noise makes. A monotone cubic (PCHIP) then gives the
    time as a function of the level.
    """
    smooth = isotonic_regression(ways)
    starts = smooth.blocks[:-1]
    middles = np.add.reduceat(times, starts) / np.diff(smooth.blocks)
    middles[0] = times[0]
    ways = smooth.x[starts]
    distinct = np.diff(ways, prepend=-np.inf) > 1e-12
    if distinct.sum() < 2:
        return np.full(len(knots), np.nan)
    return np.asarray(
        PchipInterpolator(ways[distinct], middles[distinct], extrapolate=False)(knots)
    )
