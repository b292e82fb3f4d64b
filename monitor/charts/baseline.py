"""Learning control limits from a process's first subgroups.

Textbook limits take σ from within the subgroups, which is right only if readings are independent.
Real sensors are autocorrelated, and then the means vary far more than the ranges predict. So the
baseline is tested. For k subgroups of n readings, whose means have the lag-1 autocorrelation r:

    textbook   σ = the mean of R / d2 or of S / c4; for individuals, the mean moving range / d2
               limits = centre ± 3 σ / √n
    the test   subgroups: F = Σ n (mean - centre)² / (k - 1) / σ², as in one-way ANOVA
               individuals: r > z / √k
    if failed  limits = centre ± 3 s, where s is the standard deviation of the means

After a failed test, learning goes on until the effective sample size m = k (1 - r) / (1 + r) is
large enough. Until then the limits are widened by √(1 + 1/m), as a prediction interval is. They
are never narrower than the textbook's, or than one step of a coarse sensor.

Source: Shewhart's limits, the F test and the effective sample size of an AR(1) process are
standard. Their combination is Wearwatch's own. It was developed on NAB's machine temperature, so
the figures for that file in docs/models.md are no independent test.
"""

import math

import scipy

from monitor.charts.constants import range_moments
from monitor.charts.limits import Process, spread_moments
from monitor.saved import Saved
from schemas.sensors import ChartSpec

# A judgement: 99 in 100 independent baselines keep the textbook's limits.
_SIGNIFICANCE = 0.01
# The same level for a one-sided normal test.
_SIGNIFICANT_Z = 2.326
# As many as the subgroups of the textbook's usual baseline.
_ENOUGH_INDEPENDENT_POINTS = 25
# The usual approximation: a mean range is worth about 0.9 of the degrees of freedom behind it.
# It is applied to S too, where it makes the test slightly more cautious.
_RANGE_EFFICIENCY = 0.9
# A judgement: limits lie between one step of the sensor, which is normal, and two.
_LEAST_STEPS = 1.5


class Baseline(Saved):
    """Running sums over the subgroups, so that the readings themselves need not be kept.

    count, readings             how many subgroups, and how many readings in them
    origin, last                the first mean, and the latest one's offset from it
    total, squares              Σ offset and Σ offset²
    weighted, weighted_squares  the same, weighted by subgroup size
    lagged, moving              Σ offset * the one before, and Σ |offset - the one before|
    spreads, sigmas, freedom    how many had a spread, Σ of their own σ, and Σ (size - 1)
    roots, root_squares         Σ σ^(1/3) and Σ σ^(2/3)
    flat, step                  how many had a spread of 0, and the least spread above 0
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
        if self.spec.method == "auto" and self._is_autocorrelated(sigma):
            process, settled = self._from_means(process)
        return self._no_finer_than(process, resolution), settled

    def _is_autocorrelated(self, sigma: float) -> bool:
        """Whether the means vary more than independent readings with this σ would."""
        between = self.weighted_squares - self.weighted**2 / self.readings
        if between <= 0:
            return False
        if not self.freedom:
            return self._autocorrelation() > _SIGNIFICANT_Z / math.sqrt(self.count)
        if sigma**2 == 0:
            return True
        ratio = between / (self.count - 1) / sigma**2
        chance = scipy.special.fdtrc(self.count - 1, _RANGE_EFFICIENCY * self.freedom, ratio)
        return bool(chance < _SIGNIFICANCE)

    def _autocorrelation(self) -> float:
        mean = self.total / self.count
        variation = self.squares - self.total * mean
        lagged = self.lagged - mean * (2 * self.total - self.last) + (self.count - 1) * mean**2
        return min(max(lagged / variation, 0.0), 0.9999) if variation > 0 else 0.0

    def _from_means(self, textbook: Process) -> tuple[Process, bool]:
        """Limits from the means' own σ, and whether the effective sample size is large enough."""
        r = self._autocorrelation()
        effective = max(self.count * (1 - r) / (1 + r), 1.0)
        settled = effective >= _ENOUGH_INDEPENDENT_POINTS
        widen = 1.0 if settled else math.sqrt(1 + 1 / effective)
        variance = max(self.squares - self.total**2 / self.count, 0.0) / (self.count - 1)
        width = max(3 * math.sqrt(variance) * widen, textbook.above)
        # A process that drifts between subgroups also drifts within one. So raise the range's
        # upper limit to suit the largest ranges expected, and the σ of the means.
        limits = textbook.limits(self.spec, self.spec.size)
        mean_spread, _ = spread_moments(self.spec, self.spec.size)
        highest = max(self._highest_sigma(), width / 3) * mean_spread
        stretch = max(highest / limits.r_ucl, 1.0) if limits.r_ucl > 0 else 1.0
        process = textbook._replace(basis="means", below=width, above=width, r_stretch=stretch)
        return process, settled

    def _highest_sigma(self) -> float:
        """An upper 3σ limit for the subgroups' own σ.

        It is found on their cube roots, which are nearer to normal (as in the Wilson-Hilferty
        transformation).
        """
        if self.spreads < 2:
            return 0.0
        variation = max(self.root_squares - self.roots**2 / self.spreads, 0.0)
        return (self.roots / self.spreads + 3 * math.sqrt(variation / (self.spreads - 1))) ** 3

    def _no_finer_than(self, process: Process, resolution: float | None) -> Process:
        """Widen limits that one step of a coarse sensor would cross."""
        # A judgement: the sensor is coarse if over a quarter of the subgroups have no spread.
        coarse = self.flat * 4 > self.spreads or process.sigma**2 == 0
        if resolution is None and not coarse:
            return process
        # A constant baseline shows no step at all: guess 1% of its value, or 0.01 if it is 0.
        step = resolution or self.step or abs(process.center) / 100
        if step < 1e-100:
            step = 0.01
        if process.above < (width := _LEAST_STEPS * step):
            process = process._replace(basis="resolution", below=width, above=width)
        if process.sigma < step / 2:
            process = process._replace(sigma=step / 2, r_stretch=1.0)
        return process
