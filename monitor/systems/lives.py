"""Drawing a unit's running time to failure, through its stages, degradation and shocks.

The three compete: the unit fails when its last stage ends, when its level reaches the limit, or at
a fatal shock. Other shocks add damage or multiply the pace of wear. There are no time steps. From
each shock, the wear until the limit is drawn directly, where m is the margin left to the limit:

    path    life * the share of life at which the path has covered m, less the wear so far
    gamma   from P(T > t) = P(rate t, m / scale), the regularised incomplete gamma function
    Wiener  inverse Gaussian, with mean m / drift and shape (m / sd)²

If the next shock comes first, the level at that shock is drawn given that the unit has survived.

Source: the model is from Eksploatacja i Niezawodnosc 22(2), 2020. The first-passage laws of the
gamma and Wiener processes are standard.
"""

from typing import Protocol

import numpy as np
from numpy.random import Generator
from scipy import special

from monitor.modes.curve import Array, Indices
from monitor.modes.degradation.paths import Path
from monitor.systems.laws import RandomTime, amounts
from schemas.errors import InputError
from schemas.systems import GammaProcess, PathProcess, Unit, WienerProcess

# A judgement, to bound the running time when shocks are frequent and harmless.
_MOST_SHOCKS = 20_000
# Where a path is tabulated, from new (0) past the limit (1), since noise can widen the margin.
_WAYS = np.linspace(0, 2, 8001)


class _Sampler(Protocol):
    margins: Array
    """How far each level is from the limit; for a path, at its start."""

    def ends(self, which: Indices, wears: Array) -> Array:
        """The further wear at which these would reach the limit, with no more shocks."""

    def survive(self, which: Indices, steps: Array, ends: Array) -> None:
        """Update the margins of units that have worn by `steps`, which is less than `ends`."""


class _PathSampler:
    def __init__(self, spec: PathProcess, shares: Array, rng: Generator, count: int) -> None:
        self.shares, self.span = shares, spec.limit - spec.start
        self.lives = np.maximum(amounts(spec.life, rng, count), 0.0)
        self.margins = self.span - amounts(spec.noise, rng, count)

    def ends(self, which: Indices, wears: Array) -> Array:
        ways = self.margins[which] / self.span
        shares = np.interp(ways, _WAYS, self.shares)
        return np.asarray(np.maximum(self.lives[which] * shares - wears, 0.0))

    def survive(self, which: Indices, steps: Array, ends: Array) -> None:
        pass


class _GammaSampler:
    def __init__(self, spec: GammaProcess, rng: Generator, count: int) -> None:
        self.spec, self.rng, self.margins = spec, rng, np.full(count, spec.limit)

    def ends(self, which: Indices, wears: Array) -> Array:
        margins = np.maximum(self.margins[which], 1e-300) / self.spec.scale
        shapes = special.gdtrib(1, self.rng.uniform(1e-15, 1 - 1e-15, len(which)), margins)
        return np.asarray(np.nan_to_num(shapes) / self.spec.rate * (self.margins[which] > 0))

    def survive(self, which: Indices, steps: Array, ends: Array) -> None:
        shapes, scale = np.maximum(self.spec.rate * steps, 1e-300), self.spec.scale
        below = special.gammainc(shapes, self.margins[which] / scale)
        chances = self.rng.random(len(which)) * below
        self.margins[which] -= scale * special.gammaincinv(shapes, chances)


class _WienerSampler:
    def __init__(self, spec: WienerProcess, rng: Generator, count: int) -> None:
        self.spec, self.rng, self.margins = spec, rng, np.full(count, spec.limit)

    def ends(self, which: Indices, wears: Array) -> Array:
        margins = np.maximum(self.margins[which], 1e-9 * self.spec.limit)
        return np.asarray(self.rng.wald(margins / self.spec.drift, (margins / self.spec.sd) ** 2))

    def survive(self, which: Indices, steps: Array, ends: Array) -> None:
        # Given when it first reaches 0, the margin is a Bessel bridge of dimension three.
        left = 1 - steps / ends
        point = self.spec.sd * np.sqrt(steps * left) * self.rng.normal(size=(3, len(which)))
        point[0] += self.margins[which] * left
        self.margins[which] = np.linalg.norm(point, axis=0)


class UnitLife:
    """The random life of one unit."""

    def __init__(self, unit: Unit) -> None:
        self.unit = unit
        self.stages = [RandomTime(stage) for stage in unit.stages]
        self.gap = RandomTime(unit.shocks.gap) if unit.shocks else None
        self.shares = _WAYS
        if isinstance(spec := unit.degradation, PathProcess):
            self.shares = Path(spec.path, spec.start, spec.limit).shares(_WAYS)

    def draw(self, rng: Generator, count: int) -> Array:
        worn_out = sum((stage.draw(rng, count) for stage in self.stages), np.zeros(count))
        if not (self.gap or self.unit.degradation):
            return worn_out
        worn_out = worn_out if self.stages else np.full(count, np.inf)
        process, shocks = self._process(rng, count), self.unit.shocks
        lives, wears, alive, pace = np.zeros(count), np.zeros(count), np.arange(count), 1.0
        for _ in range(_MOST_SHOCKS):
            degraded = process.ends(alive, wears[alive]) if process else np.full(len(alive), np.inf)
            ends = np.minimum(worn_out[alive] - wears[alive], degraded)
            steps = pace * self.gap.draw(rng, len(alive)) if self.gap else ends
            lives[alive] += np.minimum(ends, steps) / pace
            shocked = steps < ends
            if not (shocks and shocked.any()):
                return lives
            alive, steps, degraded = alive[shocked], steps[shocked], degraded[shocked]
            wears[alive] += steps
            severities = amounts(shocks.severity, rng, len(alive))
            if process:
                process.survive(alive, steps, degraded)
                process.margins[alive] -= severities
            fatal = rng.random(len(alive)) < shocks.fatal
            fatal |= severities > (shocks.fatal_above or np.inf)
            alive = alive[~fatal]
            pace = min(pace * shocks.factor, 1e12) if shocks.compound else shocks.factor
        raise InputError(
            f"a unit survives over {_MOST_SHOCKS:,} shocks; model such frequent shocks as wear"
        )

    def _process(self, rng: Generator, count: int) -> _Sampler | None:
        spec = self.unit.degradation
        if isinstance(spec, PathProcess):
            return _PathSampler(spec, self.shares, rng, count)
        if isinstance(spec, GammaProcess):
            return _GammaSampler(spec, rng, count)
        return _WienerSampler(spec, rng, count) if spec else None
