"""Learning a process from its first subgroups."""

import math

from scipy.special import fdtrc

from monitor.charts.constants import range_moments
from monitor.charts.limits import Process, spread_moments
from monitor.saved import Saved
from schemas.sensors import ChartSpec

_SIGNIFICANCE = 0.01
_SIGNIFICANT_Z = 2.326
_ENOUGH_INDEPENDENT_POINTS = 25


class Baseline(Saved):
    """Running sums over subgroups, from which limits are estimated.

    Textbook limits take σ from within the subgroups, which is right only if readings are
    independent. Real sensors wander, and then the means vary far more than the ranges predict.
    So that is tested. If the test fails, σ comes from the means themselves, and learning goes
    on until they are worth 25 independent points.
    """

    kept = (
        *("count", "origin", "last", "total", "squares", "lagged", "moving", "readings"),
        *("weighted", "weighted_squares", "spreads", "sigmas", "freedom", "roots"),
        *("root_squares", "flat", "step"),
    )
    __slots__ = ("spec", *kept)

    def __init__(self, spec: ChartSpec) -> None:
        self.spec = spec
        self.count = self.readings = self.spreads = self.freedom = self.flat = 0
        # Means are kept as offsets from the first one, so that their squares stay exact.
        self.origin = self.last = self.total = self.squares = self.lagged = self.moving = 0.0
        self.weighted = self.weighted_squares = 0.0
        self.sigmas = self.roots = self.root_squares = self.step = 0.0

    def add(self, mean: float, spread: float | None, size: int) -> None:
        if not self.count:
            self.origin = mean
        offset = mean - self.origin
        self.count += 1
        self.total += offset
        self.squares += offset * offset
        self.lagged += offset * self.last
        self.moving += abs(offset - self.last)
        self.readings += size
        self.weighted += size * offset
        self.weighted_squares += size * offset * offset
        self.last = offset
        if spread is None:
            return
        sigma = spread / spread_moments(self.spec, size)[0]
        self.spreads += 1
        self.sigmas += sigma
        self.freedom += size - 1
        self.roots += sigma ** (1 / 3)
        self.root_squares += sigma ** (2 / 3)
        if spread == 0:
            self.flat += 1
        elif not self.step or spread < self.step:
            self.step = spread

    def estimate(self, resolution: float | None) -> tuple[Process, bool]:
        """The process, and whether it is known well enough to freeze."""
        center = self.origin + self.weighted / self.readings
        if self.freedom:
            sigma = self.sigmas / self.spreads
        else:
            sigma = self.moving / (self.count - 1) / range_moments(2)[0]
        width = 3 * sigma / math.sqrt(self.spec.size)
        process, settled = Process("textbook", center, width, width, sigma), True
        if self.spec.method == "auto" and self._wanders(sigma):
            process, settled = self._from_means(process)
        return self._no_finer_than(process, resolution), settled

    def _wanders(self, sigma: float) -> bool:
        between = self.weighted_squares - self.weighted**2 / self.readings
        if between <= 0:
            return False
        if not self.freedom:
            return self._autocorrelation() > _SIGNIFICANT_Z / math.sqrt(self.count)
        if sigma**2 == 0:
            return True
        # A mean range is worth about nine tenths of the degrees of freedom behind it.
        ratio = between / (self.count - 1) / sigma**2
        return bool(fdtrc(self.count - 1, 0.9 * self.freedom, ratio) < _SIGNIFICANCE)

    def _autocorrelation(self) -> float:
        mean = self.total / self.count
        variation = self.squares - self.total * mean
        lagged = self.lagged - mean * (2 * self.total - self.last) + (self.count - 1) * mean**2
        return min(max(lagged / variation, 0.0), 0.9999) if variation > 0 else 0.0

    def _from_means(self, textbook: Process) -> tuple[Process, bool]:
        r = self._autocorrelation()
        effective = max(self.count * (1 - r) / (1 + r), 1.0)
        settled = effective >= _ENOUGH_INDEPENDENT_POINTS
        widen = 1.0 if settled else math.sqrt(1 + 1 / effective)
        variance = max(self.squares - self.total**2 / self.count, 0.0) / (self.count - 1)
        width = max(3 * math.sqrt(variance) * widen, textbook.above)
        # Readings that may lie anywhere between the limits may also cross a part of that span
        # within one subgroup, so a range counts only once it is large beside the means' own σ.
        limits = textbook.limits(self.spec, self.spec.size)
        highest = (
            max(self._highest_sigma(), width / 3) * spread_moments(self.spec, self.spec.size)[0]
        )
        stretch = max(highest / limits.r_ucl, 1.0) if limits.r_ucl > 0 else 1.0
        return textbook._replace(
            basis="means", below=width, above=width, r_stretch=stretch
        ), settled

    def _highest_sigma(self) -> float:
        """Three deviations up among the subgroups' own σ, whose cube roots are nearly normal."""
        if self.spreads < 2:
            return 0.0
        variation = max(self.root_squares - self.roots**2 / self.spreads, 0.0)
        return (self.roots / self.spreads + 3 * math.sqrt(variation / (self.spreads - 1))) ** 3

    def _no_finer_than(self, process: Process, resolution: float | None) -> Process:
        """Widen limits that one step of a coarse sensor would cross."""
        coarse = self.flat * 4 > self.spreads or process.sigma**2 == 0
        if resolution is None and not coarse:
            return process
        # A constant baseline shows no step at all: take 1% of its value.
        step = resolution or self.step or abs(process.center) / 100
        if step < 1e-100:
            step = 0.01
        if process.above < 1.5 * step:
            process = process._replace(basis="resolution", below=1.5 * step, above=1.5 * step)
        if process.sigma < step / 2:
            process = process._replace(sigma=step / 2, r_stretch=1.0)
        return process
