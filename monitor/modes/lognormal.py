"""A lognormal life.

With median m, survival at wear w is Φ(−z), where z = ln(w/m)/σ is the normal score.
"""

import math
from typing import ClassVar

import numpy as np
import scipy

from monitor.modes.base import Duty
from monitor.modes.curve import Curve
from monitor.modes.lifetime import Lifetime, LifetimeState
from schemas.modes import LognormalSpec
from schemas.times import TimeUnit, seconds

# The curve is tabulated at even steps of z, with one tiny first step for the present hazard.
_STEPS = np.concatenate([[0.0, 1e-6], np.linspace(0, 1, 768)[1:]])
# Below this z the chance of failure is under a billionth.
_EARLIEST = -6.0


class Lognormal(Lifetime):
    """
    >>> mode = Lognormal(LognormalSpec(model="lognormal", median=100, sigma=0.5), "s")
    >>> round(mode.curve(mode.new(), Duty()).mean(), 1)
    113.3
    """

    examples: ClassVar = {"hidden": {"median": 100, "sigma": 0.6, "hidden": True}}
    signature = "lognormal"

    def __init__(self, spec: LognormalSpec, unit: TimeUnit) -> None:
        super().__init__(seconds(spec.median, unit), unit, hidden=spec.hidden)
        self.sigma = spec.sigma

    def curve(self, state: LifetimeState, duty: Duty) -> Curve:
        now = self._score(state.wear)
        first = max(now, _EARLIEST)
        # The mean lies σ further out than the median; far in the tail, the law falls off faster.
        reach = math.hypot(max(first - self.sigma, 0.0), 6.5) + self.sigma - first
        rises = reach * _STEPS
        start = self.life * math.exp(self.sigma * first)
        wears = start * np.expm1(self.sigma * rises) + (start - state.wear) * (now < first)
        wears[0] = 0.0
        hazards = np.maximum.accumulate(
            scipy.special.log_ndtr(-first) - scipy.special.log_ndtr(-first - rises)
        )
        return Curve(wears / duty.pace[0], hazards * duty.hazard)

    def cumulative_hazard(self, wear: float) -> float:
        return float(-scipy.special.log_ndtr(-self._score(wear)))

    def _score(self, wear: float) -> float:
        return math.log(max(wear / self.life, 1e-300)) / self.sigma
