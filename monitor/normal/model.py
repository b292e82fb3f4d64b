"""How far a row is from what a healthy machine reads. `regression.py` gives the expected values.

    residual   e = measured - expected
    allowance  a = how wrong the expected value may be. It is each sensor's own, and is 0 in the
               conditions and the season of the baseline:
                 strange conditions   the part that is extrapolated; and σ |Δ|, as a slope
                                      could have been hidden by the sensor's wander
                 a new phase          the sensor's range over all phases
                 a new season         a margin times the growth of σ to σ √(1 + w d / T), as of a
                                      random walk. T is how long the baseline was, d is how far
                                      the date is from its time of year, and w is the share of the
                                      sensor's variance that is slow wander
    smoothing  z += 0.1 (e - z), as in an EWMA chart; and likewise for a
    score      T² = sᵀ C⁻¹ s, where s is the part of z beyond a, over σ, times the sensor's weight,
               and C is z's correlation
    blame      (C⁻¹ s)ⱼ² / (C⁻¹)ⱼⱼ, which is how far T² falls if sensor j is left out
    alarm      when T² or the greatest blame is over its limit. Among hundreds of sensors, one that
               is far off hardly moves T²

A missing sensor is left out of s and C, which is the exact marginal of a normal distribution.

Sources: regression adjustment (Hawkins, Technometrics 33, 1991), the multivariate EWMA chart (Lowry
and others, Technometrics 34, 1992), and the decomposition of T² (Mason, Tracy and Young, Journal of
Quality Technology 27, 1995). Their combination is Wearwatch's own, and its constants were chosen on
the data sets in docs/joint-alarm.md.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from monitor.modes.curve import Array, Mask
from monitor.normal.phases import Profile
from monitor.normal.regression import COPIES, Regression, farness
from schemas.normal import LEARNT_VERSION
from schemas.times import SECONDS

YEAR = 365 * SECONDS["d"]
# Seasons turn over months, however short the baseline was.
_MONTH = 30 * SECONDS["d"]

# The usual weight of an EWMA chart for small shifts.
SMOOTHING = 0.1
# In σ of one residual. A reading further out than this is believed only when the next agrees.
SPIKE = 4.0
# In σ of one residual. Any alarm is raised long before, and a wild value is soon forgotten.
_FARTHEST = 1000.0
# The share by which correlations are drawn toward none. It keeps C well away from singular.
SHRINKAGE = 0.1
# Of the limit. A score that hovers about the limit is one alarm, and not many.
CLEARS_UNDER = 0.5
# In σ. A condition this far outside its range may itself be misread, and the machine be running
# anywhere within that range. The allowance grows by up to this factor to cover that.
_IMPLAUSIBLE, _WIDEST_MARGIN = 8.0, 1.5
# About the number of σ at which one sensor alarms.
_SEASON_MARGIN = 9.0
# The variance given to each feature of an unknown condition. All six may then be 2σ out, and add
# only 6 to T².
_UNKNOWN = 4.0
_OF_REGRESSION = ("center", "scale", "low", "high", "whitening", "coefficients")
_BY_SENSOR = ("noise", "sigma", "weight", "wander")
_LIMITS = ("limit", "lone", "edge")


class Model(NamedTuple):
    """All that is learnt. A sensor whose `sigma` is 0 had too few readings, and is not watched."""

    regression: Regression
    noise: Array
    """σ of one residual."""
    sigma: Array
    """σ of the smoothed residual."""
    weight: Array
    correlation: Array
    limit: float
    lone: float
    """The limits of T², and of one sensor's blame."""
    edge: float
    """The greatest novelty in the baseline. Beyond it, conditions are outside what was learnt."""
    wander: Array
    """The share of each smoothed residual's variance that is not noise from row to row."""
    season: tuple[float, ...] = ()
    """The first and last time of its baseline, unless time is counted in cycles."""

    def out_of_season(self, time: Any) -> Any:
        """d / T, with d in whole days. It is 0 all year round for a baseline of a year."""
        if not self.season:
            return np.zeros_like(time)
        first, last = self.season
        date, day = (time - first) % YEAR, SECONDS["d"]
        away = np.maximum(np.minimum(date - (last - first), YEAR - date), 0.0)
        return away // day * day / max(last - first, _MONTH)

    def for_conditions(self, inputs: Array, excess: Array) -> Array:
        """The allowance for strange conditions and a new phase, given Δ."""
        regression = self.regression
        allowance = np.zeros((*inputs.shape[:-1], len(self.sigma)))
        if excess.any():
            far = farness(excess)[..., None]
            margin = np.clip(far / _IMPLAUSIBLE, 1.0, _WIDEST_MARGIN)
            allowance += margin * regression.extrapolated(excess) + far * self.sigma
        if regression.profile:
            allowance += regression.profile.doubt(inputs[..., -1])
        return allowance

    def for_season(self, time: Any) -> Array:
        """The allowance for a new season."""
        growth = np.sqrt(1 + np.multiply.outer(self.out_of_season(time), self.wander)) - 1
        return np.asarray(_SEASON_MARGIN * self.sigma * growth)

    def allowance(self, inputs: Array, excess: Array, for_season: Array | float) -> Array:
        """A new season brings strange weather too, so the two are not simply added."""
        return self.bounded(np.hypot(self.for_conditions(inputs, excess), for_season))

    def bounded(self, residuals: Array) -> Array:
        reach = _FARTHEST * self.noise
        return np.minimum(np.maximum(residuals, -reach), reach)

    def effects(self, unknown: Sequence[int]) -> Array:
        """What `unknown` conditions could do to the sensors: a row for each of their features."""
        count, coefficients = len(self.regression.whitening), self.regression.coefficients
        rows = [coefficients[1 + condition :: count] for condition in unknown]
        return np.asarray(_UNKNOWN**0.5 * np.vstack([coefficients[:0], *rows]))

    def precision(self, present: Mask, unknown: Sequence[int] = ()) -> Array:
        """C⁻¹ for the sensors that are present, with zeros for the others.

        Whatever an `unknown` condition could explain is counted as noise.
        """
        effects = self.standardised(self.effects(unknown))
        matrix = shrunk(self.correlation) + effects.T @ effects
        precision, kept = np.zeros_like(matrix), np.ix_(present, present)
        precision[kept] = np.linalg.inv(matrix[kept])
        return precision

    def level(self, total: Any, blame: Array) -> Any:
        """The score, which alarms over 1."""
        return np.maximum(total / self.limit, blame.max(axis=-1) / self.lone)

    def shifts(self, precision: Array) -> Array:
        """How far each sensor must go by itself, and stay, to raise the alarm. 0 if absent."""
        diagonal = np.where(precision.diagonal() > 0, precision.diagonal(), np.inf)
        size = self.sigma / np.maximum(self.weight, 1e-12)
        return np.asarray(size * np.sqrt(min(self.limit, self.lone) / diagonal))

    def standardised(self, smoothed: Array) -> Array:
        return smoothed * self.weight / np.where(self.sigma > 0, self.sigma, np.inf)

    def numbers(self) -> dict[str, Any]:
        """As plain lists, for a plant file or a saved state."""
        plain = {key: getattr(self.regression, key).tolist() for key in _OF_REGRESSION}
        if profile := self.regression.profile:
            plain |= {"phases": profile.phases.tolist(), "levels": profile.levels.tolist()}
            plain["reach"] = profile.reach
        plain |= {key: getattr(self, key).tolist() for key in _BY_SENSOR}
        plain |= {"season": list(self.season)} if self.season else {}
        plain["correlation"] = [row[:n] for n, row in enumerate(self.correlation.tolist())][1:]
        return {"version": LEARNT_VERSION, **plain, **{key: getattr(self, key) for key in _LIMITS}}

    @classmethod
    def of(cls, numbers: dict[str, Any]) -> "Model":
        parts = {key: np.array(numbers[key], float) for key in _OF_REGRESSION}
        parts["whitening"] = parts["whitening"].reshape((len(numbers["whitening"]),) * 2)
        profile = None
        if numbers.get("phases"):
            phases, levels = (np.array(numbers[key], float) for key in ("phases", "levels"))
            profile = Profile(phases, levels, numbers["reach"])
        regression = Regression(**parts, profile=profile)
        noise, sigma, weight, wander = (np.array(numbers[key], float) for key in _BY_SENSOR)
        if numbers.get("version", 1) == 1:
            noise, sigma = (each * _divisor_of_version_1(regression) for each in (noise, sigma))
        correlation = np.eye(len(sigma))
        for n, row in enumerate(numbers["correlation"], 1):
            correlation[n, :n] = correlation[:n, n] = row
        limit, lone, edge = (numbers[key] for key in _LIMITS)
        season = tuple(numbers.get("season", ()))
        return cls(regression, noise, sigma, weight, correlation, limit, lone, edge, wander, season)


def _divisor_of_version_1(regression: Regression) -> float:
    """Its spreads are of residuals that were divided by this, in a typical row.

    That is 1 plus how far any lagged copy was outside the condition's own range. On a machine that
    stops every night the slow copy always is.
    """
    n = len(regression.whitening)
    x = (regression.center.reshape(COPIES, n) - regression.center[:n]) / regression.scale[:n]
    return 1 + float(np.maximum(x - regression.high[:n], regression.low[:n] - x).max(initial=0.0))


def shrunk(correlation: Array) -> Array:
    return (1 - SHRINKAGE) * correlation + SHRINKAGE * np.eye(len(correlation))


def distance(s: Array, precision: Array) -> tuple[Any, Array]:
    """T² and each sensor's blame, for a row or for many."""
    pull = s @ precision
    return (pull * s).sum(axis=-1), pull * pull / np.maximum(precision.diagonal(), 1e-300)


def beyond(values: Array, allowance: Array) -> Array:
    """
    >>> beyond(np.array([-5.0, 1.0, 3.0]), np.array([2.0, 2.0, 2.0])).tolist()
    [-3.0, 0.0, 1.0]
    """
    return values - np.minimum(np.maximum(values, -allowance), allowance)


def despiked(residual: Array, before: Array, noise: Array) -> Array:
    """A residual may go only `SPIKE` σ further out than the one before it."""
    reach = SPIKE * noise
    least, most = np.minimum(before, 0) - reach, np.maximum(before, 0) + reach
    return np.minimum(np.maximum(residual, least), most)
