"""Many sensors as a few indices, each a weighted sum whose noise in one block is 1.

The first, scaled from 0 when new to 1 at a typical failure, is the health index. A sensor's part
in it is weight × (level − level when new).

A missing sensor is taken to have moved along its usual trend by as much as the others have:

    move = Σ g (z − level) / Σ g trend,  with g = trend / scatter², over the sensors that are there
"""

from collections.abc import Sequence

import numpy as np

from monitor.modes.curve import Array, Mask
from schemas.health import Sensors

MOST = 0.5
"""Of the evidence. Sensors that carry this much can stand in for the rest."""
# So can fewer, if together they move by this many σ from new to failed. With less, a block would
# mostly repeat old levels, and so make a wearing asset look steady.
_CLEAR = 6.0
# A sensor shows wear by itself if it moves by this many σ.
_TELLING = 3.0
# In σ. Sound sensors seldom stray further from the fleet's path.
_STRAY = 2.5


class Fusion:
    def __init__(self, sensors: Sensors, indices: Sequence[Sequence[float]]) -> None:
        self.low, self.high = np.array(sensors.low), np.array(sensors.high)
        self.new, self.trend = np.array(sensors.new), np.array(sensors.trend)
        self.weights = np.array(indices)
        self.change = float(self.weights[0] @ self.trend)
        """Of the first index, from new to failed."""
        self.scatter = np.array(sensors.scatter)
        self._telling = abs(self.trend) >= _TELLING * self.scatter
        self._gain = self.trend / np.square(sensors.scatter)
        self._signal = self._gain * self.trend / (self._gain @ self.trend)
        say = abs(self.weights[0]) * np.hypot(self.trend, sensors.scatter)
        self._say = say / say.sum()
        # No wear takes a sensor a whole range further from failure than any has ever been.
        span, rises = self.high - self.low, self.weights[0] > 0
        self._least = np.where(rises, self.low - span, -np.inf)
        self._most = np.where(rises, np.inf, self.high + span)

    def bounded(self, rows: Array) -> Array:
        """Kept to the range of the history, so that one wild reading cannot outvote the rest."""
        wild = (rows < self._least) | (rows > self._most)
        return np.where(wild, np.nan, rows.clip(self.low, self.high))

    def share(self, there: Mask) -> float:
        """How much of the evidence these sensors carry."""
        return 1.0 if there.all() else float(min(self._say @ there, self._signal @ there))

    def tells(self, there: Mask) -> bool:
        """Whether these sensors are enough to follow wear by."""
        return self.share(there) >= MOST or bool((self._gain * self.trend) @ there >= _CLEAR**2)

    def least_way(self, levels: Array) -> float:
        """The least wear that a telling sensor shows, where 0 is new and 1 is failed."""
        return max(float(self._ways(levels).min()), 0.0)

    def ahead(self, levels: Array) -> Mask:
        """The telling sensors that show clearly more wear than another does."""
        ahead, telling = np.zeros(len(levels), bool), self._telling
        if telling.any():
            ways, stray = (
                self._ways(levels),
                _STRAY * self.scatter[telling] / abs(self.trend[telling]),
            )
            ahead[telling] = ways - stray > max((ways + stray).min(), 0.0)
        return ahead

    def better_than_new(self, levels: Array) -> Mask:
        return np.asarray((self.new - levels) * np.sign(self.trend) > 2 * _STRAY * self.scatter)

    def _ways(self, levels: Array) -> Array:
        return np.asarray((levels - self.new)[self._telling] / self.trend[self._telling])

    def completed(self, block: Array, levels: Array) -> Array:
        """The block with its gaps filled, from the levels before it."""
        there = np.isfinite(block)
        if there.all():
            return block
        move = 0.0
        if self.tells(there):
            gain = self._gain[there]
            move = gain @ (block - levels)[there] / (gain @ self.trend[there])
        return np.where(there, block, (levels + move * self.trend).clip(self.low, self.high))

    def parts(self, levels: Array) -> Array:
        """Each sensor's part in the health index."""
        return np.asarray(self.weights[0] * (levels - self.new) / self.change)
