"""Failure modes. `base.Mode` is the protocol that they share."""

from collections.abc import Callable
from typing import Any

from monitor.modes.base import Mode
from monitor.modes.chain import Chain
from monitor.modes.degradation import Degradation
from monitor.modes.lognormal import Lognormal
from monitor.modes.stages import Stages
from monitor.modes.weibull import Weibull
from schemas.modes import ModeSpec
from schemas.times import TimeUnit

MODELS: dict[str, Callable[[Any, TimeUnit], Mode[Any]]] = {
    "stages": Stages,
    "chain": Chain,
    "weibull": Weibull,
    "lognormal": Lognormal,
    "degradation": Degradation,
}


def build(spec: ModeSpec, unit: TimeUnit) -> Mode[Any]:
    return MODELS[spec.model](spec, unit)
