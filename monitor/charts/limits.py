"""Control limits, for a subgroup of any size."""

import math
from typing import NamedTuple

from monitor.charts.constants import range_moments, stdev_moments
from schemas.outputs import LimitBasis
from schemas.sensors import ChartSpec, GivenLimits


class Limits(NamedTuple):
    """The lines of a chart. `r_` is the range, the moving range or S."""

    lcl: float
    center: float
    ucl: float
    r_lcl: float
    r_center: float
    r_ucl: float


def uses_range(spec: ChartSpec) -> bool:
    return spec.spread == "range" or (spec.spread is None and spec.size <= 10) or spec.size == 1


def spread_moments(spec: ChartSpec, size: int) -> tuple[float, float]:
    """The mean and deviation of the chart's measure of spread, in σ. One reading counts as two."""
    return (range_moments if uses_range(spec) else stdev_moments)(max(size, 2))


class Process(NamedTuple):
    """What is known of a process in control, from which limits follow."""

    basis: LimitBasis
    center: float
    below: float
    """From the centre to the lower limit, at the chart's own subgroup size."""
    above: float
    sigma: float
    """Of one reading about its subgroup's mean."""
    r_stretch: float = 1.0
    """The spread's upper limit, over the textbook's."""

    @classmethod
    def given(cls, spec: ChartSpec, limits: GivenLimits) -> "Process":
        sigma = (limits.ucl - limits.lcl) / 6 * math.sqrt(spec.size)
        center = limits.center
        process = cls("given", center, center - limits.lcl, limits.ucl - center, sigma)
        if limits.r_ucl is None:
            return process
        return process._replace(sigma=sigma * limits.r_ucl / process.limits(spec, spec.size).r_ucl)

    def limits(self, spec: ChartSpec, size: int) -> Limits:
        # Means that wander by themselves are no steadier for having more readings in them.
        scale = math.sqrt(spec.size / size)
        if self.basis in ("means", "resolution"):
            scale = max(scale, 1.0)
        mean, deviation = spread_moments(spec, size)
        return Limits(
            self.center - self.below * scale,
            self.center,
            self.center + self.above * scale,
            max(mean - 3 * deviation, 0.0) * self.sigma,
            mean * self.sigma,
            (mean + 3 * deviation) * self.sigma * self.r_stretch,
        )
