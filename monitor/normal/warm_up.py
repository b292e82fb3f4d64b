"""The allowance for a machine that starts cold, which its baseline may never have shown.

Each sensor may be anywhere between its expected value and where it was at the start, and that band
narrows as the slow lag fades. A sensor that warms up stays within it. One that stays wrong is soon
outside it. What was outside it when the machine stopped is not allowed at the next start, so a
fault gains nothing from short runs.
"""

import numpy as np

from monitor.modes.curve import Array, Mask
from monitor.normal.model import SMOOTHING, Model
from monitor.normal.regression import LAGS
from monitor.saved import State

# In σ of one residual. A sensor that starts this near to its usual level is not cold.
_WARM = 2.0
_FADING = 1 - 1 / LAGS[-1]


class WarmUp:
    def __init__(self, sensors: int) -> None:
        self.cold = np.zeros(sensors)
        """The far end of each sensor's band, as a residual."""
        self.awaited: Mask = np.zeros(sensors, bool)
        """The sensors that have not been read since the start."""
        self.is_over = True

    def start(self) -> None:
        """The next row is the first after a stop."""
        self.cold, self.awaited = np.zeros_like(self.cold), np.ones(len(self.cold), bool)
        self.is_over = False

    def allow(self, model: Model, residuals: Array, carried: Array, fresh: Mask) -> Array:
        """Give what is left of a row's residuals. `carried` is what was left of the last."""
        if self.is_over:
            return residuals
        first = _between_zero_and(residuals, residuals - carried)
        first = np.where(np.abs(first) > _WARM * model.noise, first, 0.0)
        faded = np.where(np.abs(self.cold) > SMOOTHING * model.noise, _FADING * self.cold, 0.0)
        self.cold = np.where(self.awaited & fresh, first, faded)
        self.awaited = self.awaited & ~fresh & (model.sigma > 0)
        self._note_end()
        return residuals - _between_zero_and(self.cold, residuals)

    def _note_end(self) -> None:
        self.is_over = not (self.cold.any() or self.awaited.any())

    def save(self) -> State:
        return {"cold": self.cold.tolist(), "awaited": self.awaited.tolist()}

    def load(self, state: State) -> None:
        self.cold, self.awaited = np.array(state["cold"], float), np.array(state["awaited"], bool)
        self._note_end()


def _between_zero_and(end: Array, values: Array) -> Array:
    return np.minimum(np.maximum(values, np.minimum(end, 0.0)), np.maximum(end, 0.0))
