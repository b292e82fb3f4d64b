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

# If the sensors that are there carry less than this, a block would mostly repeat old levels, and
# so make a wearing asset look steady.
LEAST_SHARE = 0.5


class Fusion:
    def __init__(self, sensors: Sensors, indices: Sequence[Sequence[float]]) -> None:
        self.low, self.high = np.array(sensors.low), np.array(sensors.high)
        self.new, self.trend = np.array(sensors.new), np.array(sensors.trend)
        self.weights = np.array(indices)
        self.change = float(self.weights[0] @ self.trend)
        """Of the first index, from new to failed."""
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

    def completed(self, block: Array, levels: Array) -> Array:
        """The block with its gaps filled, from the levels before it."""
        there = np.isfinite(block)
        if there.all():
            return block
        move = 0.0
        if self.share(there) >= LEAST_SHARE:
            gain = self._gain[there]
            move = gain @ (block - levels)[there] / (gain @ self.trend[there])
        return np.where(there, block, (levels + move * self.trend).clip(self.low, self.high))

    def parts(self, levels: Array) -> Array:
        """Each sensor's part in the health index."""
        return np.asarray(self.weights[0] * (levels - self.new) / self.change)
