"""Each sensor's level after a new normal, or after the sensor was changed.

The machine is first left to settle, as it may have been overhauled and be cold. A few readings then
give the level roughly, and the sensor is watched again. The rest of a baseline refines it.
"""

import numpy as np

from monitor.modes.curve import Array, Mask
from monitor.saved import NEVER, State
from schemas.times import SECONDS

# Settling ends after so many rows or so long, whichever is sooner. It takes two readings at least,
# as the first alone could be a spike.
_SETTLING_ROWS, _SETTLING_TIME, _FEWEST_SETTLING = 96, 4 * SECONDS["h"], 2
# The mean of so many readings is wrong by a fifth of the shift that would alarm.
_ROUGH = 6


class NewLevels:
    def __init__(self, sensors: int) -> None:
        self.offset = np.zeros(sensors)
        """How far each sensor's normal has moved."""
        self.moving: Mask = np.zeros(sensors, bool)
        """The sensors whose offset is still being learnt."""
        self.counts = np.zeros(sensors)
        """How many readings each offset rests on. Below zero, how many are yet to be skipped."""
        self.since, self.rows = NEVER, 0
        """The first row after the latest new normal, and how many there have been."""

    def begin(self, sensors: Mask) -> None:
        self.moving = self.moving | sensors
        self.counts = np.where(sensors, -_FEWEST_SETTLING, self.counts)
        self.since, self.rows = NEVER, 0

    def unknown(self) -> Mask:
        """The sensors whose new level is not known even roughly."""
        return self.moving & (self.counts < _ROUGH)

    def add(self, time: float, residuals: Array, fresh: Mask) -> None:
        """Take a row's residuals from the levels as they stand."""
        self.since, self.rows = min(self.since, time), self.rows + 1
        counted = fresh & self.moving
        if self.rows <= _SETTLING_ROWS and time - self.since < _SETTLING_TIME:
            counted = counted & (self.counts != 0)
        self.counts = self.counts + counted
        moved = np.where(counted & (self.counts > 0), residuals, 0.0)
        self.offset = self.offset + moved / np.maximum(self.counts, 1)

    def take(self, later: "NewLevels", sensors: Mask) -> None:
        """Go on from where a later new normal has got to, for some sensors."""
        if sensors.any():
            self.offset = np.where(sensors, later.offset, self.offset)
            self.moving = np.where(sensors, later.moving, self.moving)
            self.counts = np.where(sensors, later.counts, self.counts)
            self.since, self.rows = later.since, later.rows

    def finish(self) -> None:
        self.moving = self.unknown()

    def save(self) -> State:
        moving = [self.moving.tolist(), self.counts.tolist(), self.since, self.rows]
        return {"offset": self.offset.tolist(), "moving": moving}

    def load(self, state: State) -> None:
        moving, counts, self.since, self.rows = state["moving"]
        self.offset, self.moving = np.array(state["offset"], float), np.array(moving)
        if isinstance(counts[0], list):
            # Format 2 summed the residuals, and moved the offset only at the end.
            sums, counts = counts
            self.offset += np.divide(sums, np.maximum(counts, 1))
        self.counts = np.array(counts, float)
