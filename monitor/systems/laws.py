"""The probability distributions that a system model names, and random draws from them."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import stats

from monitor.modes.curve import Array
from schemas.errors import InputError, suggest
from schemas.systems import Law

_USUAL_NAMES = {"weibull": "weibull_min", "exponential": "expon", "normal": "norm"}


def frozen(law: Law) -> Any:
    """The scipy.stats distribution, with its arguments set."""
    return _frozen(law.law, tuple((law.model_extra or {}).items()))


@lru_cache(maxsize=1000)
def _frozen(name: str, arguments: tuple[tuple[str, float], ...]) -> Any:
    known = {
        key: each for key, each in vars(stats).items() if isinstance(each, stats.rv_continuous)
    }
    if name not in known:
        # The nearest name to "weibull" is that of the double Weibull, which nobody means.
        remedy = suggest(_USUAL_NAMES.get(name.lower(), name), known)
        raise InputError(f"{name!r} is not a continuous law of scipy.stats; {remedy}")
    family = known[name]
    try:
        made = family(**dict(arguments))
        if not np.isnan(made.support()).any():
            return made
    except TypeError:
        pass
    keys = ", ".join(filter(None, [family.shapes, "loc, scale"]))
    raise InputError(f"the law {name} cannot have these arguments; it takes {keys}")


def as_weibull(time: float | Law) -> tuple[float, float] | None:
    """The scale and shape of a rate or a law, if it is exponential or Weibull."""
    if not isinstance(time, Law):
        return (1 / time if time else np.inf), 1.0
    frozen(time)
    given = time.model_extra or {}
    if time.law in ("expon", "weibull_min") and not given.get("loc"):
        return given.get("scale", 1.0), given.get("c", 1.0)
    return None


def weibull_age(ages: Array, added: Array, scale: float | Array, shape: float | Array) -> Array:
    """The ages by which the cumulative hazard (age / scale)^shape has grown by `added`."""
    return scale * ((ages / scale) ** shape + added) ** (1 / shape)


class RandomTime:
    """A random time, from a rate or a law. One below zero counts as zero."""

    def __init__(self, time: float | Law) -> None:
        self.weibull = as_weibull(time)
        self.law: Any = frozen(time) if isinstance(time, Law) else None

    def draw(self, rng: Generator, count: int) -> Array:
        if self.weibull is None:
            return np.asarray(np.maximum(self.law.rvs(count, random_state=rng), 0.0))
        scale, shape = self.weibull
        drawn = rng.standard_exponential(count)
        return np.asarray(scale * (drawn if shape == 1 else drawn ** (1 / shape)))

    def beyond(self, rng: Generator, ages: Array, strains: Array) -> Array:
        """Draw the time left at these ages, if the hazard is from now on multiplied by `strains`.

        It solves H(age + left) = H(age) + E / strain, with E standard exponential.
        """
        added = rng.standard_exponential(len(ages)) / strains
        if self.weibull is None:
            ends = self.law.isf(np.exp(self.law.logsf(ages) - added))
        else:
            ends = weibull_age(ages, added, *self.weibull)
        return np.asarray(np.maximum(ends - ages, 0.0))


def amounts(value: float | Law | None, rng: Generator, count: int) -> Array:
    """Draws of an amount, which may also be fixed."""
    if isinstance(value, Law):
        return np.asarray(frozen(value).rvs(count, random_state=rng))
    return np.full(count, value or 0.0)
