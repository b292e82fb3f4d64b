"""A Weibull life with proportional hazards."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from monitor.modes.base import Condition, Duty, Found, Observation, Sensing, Works
from monitor.modes.curve import Curve
from schemas.errors import quoted
from schemas.modes import WeibullSpec
from schemas.times import LONGEST, SECONDS, TimeUnit, seconds

_HAZARDS = np.concatenate([[0.0], np.geomspace(1e-7, 60, 511)])


class Aged(NamedTuple):
    wear: float = 0.0
    exposure: float = 0.0
    """Cumulative hazard since the asset was last known to work."""
    failed: bool = False


def cumulative_hazard(wear: float, shape: float, scale: float) -> float:
    """(wear / scale) ^ shape, held short of overflow."""
    return math.exp(min(shape * math.log(wear / scale), 200.0)) if wear / scale > 0 else 0.0


class Weibull:
    """h(t) = (β/η)(t/η)^(β-1) on the wear clock, times the duty's covariates.

    >>> mode = Weibull(WeibullSpec(model="weibull", shape=2, scale=100), "s")
    >>> round(mode.curve(mode.new(), Duty()).mean(), 1)
    88.6
    """

    sensing: Sensing | None = None
    signature = "weibull"

    def __init__(self, spec: WeibullSpec, unit: TimeUnit) -> None:
        self.unit = unit
        self.hidden = spec.hidden
        self.states = {"working": True, "failed": False}
        self.shape = spec.shape
        self.scale = self.life = seconds(spec.scale, unit)

    def new(self) -> Aged:
        return Aged()

    def load(self, saved: Sequence[Any]) -> Aged:
        return Aged(*saved)

    def advance(self, state: Aged, running: float, duty: Duty) -> Aged:
        wear = state.wear + running * duty.pace[0]
        added = self._hazard_by(wear) - self._hazard_by(state.wear)
        return Aged(wear, state.exposure + added * duty.hazard, state.failed)

    def finding(self, found: float | str) -> float | str:
        if found in self.states:
            return found
        if isinstance(found, str) or not 0 <= found <= LONGEST / SECONDS[self.unit]:
            raise ValueError(
                f"{quoted(found)} is not a finding; give 'working', 'failed', "
                f"or a wear in {self.unit}"
            )
        return found * SECONDS[self.unit]

    def observe(self, state: Aged, seen: Observation) -> Aged:
        if isinstance(seen, Works):
            return Aged(state.wear, 0.0, state.failed and not seen.repaired)
        if not isinstance(seen, Found):
            return state
        if isinstance(seen.value, str):
            return Aged(state.wear, 0.0, seen.value == "failed")
        return Aged(seen.value)

    def expects(self, state: Aged, value: float) -> bool:
        return True

    def probabilities(self, state: Aged) -> list[float]:
        working = math.exp(-state.exposure) if self.hidden else 1.0
        return [0.0, 1.0] if state.failed else [working, 1 - working]

    def curve(self, state: Aged, duty: Duty) -> Curve:
        spent, added = self._hazard_by(state.wear), _HAZARDS / duty.hazard
        if spent < 1e-15:
            wears = self.scale * (spent + added) ** (1 / self.shape)
            wears -= wears[0]
        else:
            wears = state.wear * np.expm1(np.log1p(added / spent) / self.shape)
        return Curve(wears / duty.pace[0], _HAZARDS)

    def condition(self, state: Aged) -> Condition:
        measured = "failed" if state.failed else None
        return Condition(state.wear, measured=measured, failed=state.failed)

    def _hazard_by(self, wear: float) -> float:
        return cumulative_hazard(wear, self.shape, self.scale)
