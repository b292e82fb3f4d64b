"""What the mode makes of single rows, before they are pooled. `Watching` describes each answer."""

import numpy as np

from monitor.modes.curve import Array
from monitor.modes.health.conditions import Conditions
from monitor.modes.health.fusion import Fusion
from schemas.health import Learnt

# A sensor is used without a condition that could, at worst, move it by its usual scatter and this
# share of its change from new to failed.
_UNKNOWN_CONDITION = 0.1


class Rows:
    def __init__(self, learnt: Learnt, fusion: Fusion) -> None:
        tolerance = fusion.scatter + _UNKNOWN_CONDITION * abs(fusion.trend)
        self._fusion = fusion
        self._conditions = Conditions(learnt.regimes, learnt.reach, tolerance)
        self.scales, self.dependents = self._conditions.scales(), self._conditions.dependents()
        # If a sensor has read near zero, the history may have had stops that nobody recorded.
        self._always_ran = all(learnt.sensors.floor)

    def standardise(self, conditions: Array, readings: Array) -> Array:
        return self._fusion.bounded(self._conditions.standardise(conditions, readings))

    def departures(self, conditions: Array, readings: Array) -> Array:
        middle = (self._fusion.low + self._fusion.high) / 2
        scores = self._conditions.standardise(conditions, readings)
        return np.asarray((scores - middle) * self.scales)

    def read_as_running(self, conditions: Array, readings: Array) -> bool:
        """Most sensors have reported, and each is within the range of the history."""
        there = np.isfinite(readings)
        if not self._always_ran or 2 * there.sum() <= there.size:
            return False
        scores = self._conditions.standardise(conditions, readings)
        return bool(((scores > self._fusion.low) & (scores < self._fusion.high))[there].all())
