"""Acceleration laws: from a sensor's level to factors."""

import math
from collections.abc import Callable

from schemas.modes import Covariate
from schemas.sensors import StressSpec
from schemas.units import convert

Law = Callable[[float], list[float]]

_WIDEST = math.log(1e9)


def bounded(logarithm: float) -> float:
    """The factor with this logarithm, held between a billionth and a billion."""
    return math.exp(max(min(logarithm, _WIDEST), -_WIDEST))


def stress_law(spec: StressSpec, unit: str | None) -> Law:
    """The acceleration factor at a level: one, or one for each stage.

    >>> spec = StressSpec(sensor="t", arrhenius={"reference": 24.05, "constant": 4935.88})
    >>> round(stress_law(spec, "°C")(33.5)[0], 4)
    1.6683
    """
    strengths = spec.strengths
    if spec.arrhenius and unit:
        zero = convert(0.0, unit, "K")
        degree = convert(1.0, unit, "K") - zero
        nominal = 1 / (zero + degree * spec.arrhenius.reference)
        return _scaled(strengths, lambda level: nominal - 1 / max(zero + degree * level, 1.0))
    if spec.power:
        return _power(strengths, spec.power.reference)
    if exponential := spec.exponential:
        return _scaled(strengths, lambda level: level - exponential.reference)
    return lambda level: strengths


def covariate_law(spec: Covariate) -> Law:
    """The factor on the hazard at a level."""
    if spec.exponent is not None:
        return _power([spec.exponent], spec.reference or 1.0)
    reference = spec.reference or 0.0
    return _scaled([spec.coefficient or 0.0], lambda level: level - reference)


def _power(exponents: list[float], reference: float) -> Law:
    return _scaled(exponents, lambda level: math.log(max(level / reference, 1e-300)))


def _scaled(strengths: list[float], excess: Callable[[float], float]) -> Law:
    def factors(level: float) -> list[float]:
        amount = excess(level)
        return [bounded(strength * amount) for strength in strengths]

    return factors
