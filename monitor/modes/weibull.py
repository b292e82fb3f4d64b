"""A Weibull life with proportional hazards."""

import math

import numpy as np

from monitor.modes.base import Duty
from monitor.modes.curve import Curve
from monitor.modes.lifetime import Aged, Lifetime
from schemas.modes import WeibullSpec
from schemas.times import TimeUnit, seconds

_HAZARDS = np.concatenate([[0.0], np.geomspace(1e-7, 60, 511)])


class Weibull(Lifetime):
    """h(t) = (β/η)(t/η)^(β-1) on the wear clock, times the duty's covariates.

    >>> mode = Weibull(WeibullSpec(model="weibull", shape=2, scale=100), "s")
    >>> round(mode.curve(mode.new(), Duty()).mean(), 1)
    88.6
    """

    signature = "weibull"

    def __init__(self, spec: WeibullSpec, unit: TimeUnit) -> None:
        super().__init__(seconds(spec.scale, unit), unit, hidden=spec.hidden)
        self.shape = spec.shape

    def curve(self, state: Aged, duty: Duty) -> Curve:
        spent, added = self.cumulative_hazard(state.wear), _HAZARDS / duty.hazard
        if spent < 1e-15:
            wears = self.life * (spent + added) ** (1 / self.shape)
            wears -= wears[0]
        else:
            wears = state.wear * np.expm1(np.log1p(added / spent) / self.shape)
        return Curve(wears / duty.pace[0], _HAZARDS)

    def cumulative_hazard(self, wear: float) -> float:
        ratio = wear / self.life
        return math.exp(min(self.shape * math.log(ratio), 200.0)) if ratio > 0 else 0.0
