"""What a healthy machine's sensors read under given conditions, and how far a row is from that.

For conditions u (load, speed, ambient) and watched sensors y:

    features   x = u and two lagged copies of it, standardised; and their squares, taken within
               the range that was learnt
    residual   e = y - (mean + B x)
    novelty    h = uᵀ R⁻¹ u over its 95th percentile in the baseline, R being u's correlation.
               Where h > 1 the model is extrapolating, and e is divided by √h; or by more, where
               h is greater than it ever was
    smoothing  z += 0.1 (e - z), as in an EWMA chart
    score      T² = sᵀ C⁻¹ s, where s = z / σ times the sensor's weight, and C is z's correlation
    seasons    a fitted model adds (d / T) w to C's diagonal, where T is how long its baseline was,
               d is how far the date is from the baseline's time of year, and w is the share of a
               sensor's variance that is slow wander. That is how a random walk's variance grows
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
from monitor.normal.smoothing import smoothed_from
from schemas.times import SECONDS

YEAR = 365 * SECONDS["d"]
# Seasons turn over months, however short the baseline was.
_MONTH = 30 * SECONDS["d"]

# Rows. A quick and a slow copy of each condition let a temperature follow its load late.
LAGS = (4.0, 32.0)
_KEPT = 1 - 1 / np.array([1.0, *LAGS])[:, None]
# The usual weight of an EWMA chart for small shifts.
SMOOTHING = 0.1
# In σ of one residual. A reading further out than this is believed only when the next agrees.
SPIKE = 4.0
# The share by which correlations are drawn toward none. It keeps C well away from singular.
SHRINKAGE = 0.1
# Of the limit. A score that hovers about the limit is one alarm, and not many.
CLEARS_UNDER = 0.5
# The variance given to each feature of an unknown condition. All six may then be 2σ out, and add
# only 6 to T².
_UNKNOWN = 4.0
# In σ. A model's numbers are rounded, and a value at the very end of its range is not beyond it.
_ROUNDING = 1e-3
_BY_SENSOR = ("noise", "sigma", "weight", "wander")
_LIMITS = ("limit", "lone", "edge")


class Regression(NamedTuple):
    """The expected readings. Its `inputs` are the conditions, followed by their lagged copies."""

    center: Array
    scale: Array
    low: Array
    high: Array
    """The inputs' mean and σ; and their range, standardised."""
    whitening: Array
    """h is the squared length of the standardised conditions times this."""
    coefficients: Array
    """A column for each sensor: the intercept, then a row for each feature."""

    def features(self, inputs: Array) -> Array:
        x = (inputs - self.center) / self.scale
        within = np.minimum(np.maximum(x, self.low), self.high)
        return np.concatenate([np.ones((*x.shape[:-1], 1)), x, within**2], axis=-1)

    def expected(self, inputs: Array) -> Array:
        return self.features(inputs) @ self.coefficients

    def novelty(self, inputs: Array) -> Any:
        """h: over 1 outside the conditions that held for 95% of the baseline."""
        x = (inputs - self.center) / self.scale
        beyond = self._beyond(inputs).max(axis=(-2, -1), initial=0.0)
        h = ((x[..., : len(self.whitening)] @ self.whitening) ** 2).sum(axis=-1)
        return np.maximum(h, (beyond > 0) * (1 + beyond) ** 2)

    def strangest(self, inputs: Array) -> list[int]:
        """The conditions that are out of range; or all, if only their combination is new."""
        beyond = self._beyond(inputs).max(axis=0) > 0
        return [n for n, each in enumerate(beyond) if each or not beyond.any()]

    def _beyond(self, inputs: Array) -> Array:
        """How far each copy is outside its condition's range, as when it is cold after a stop."""
        n = len(self.whitening)
        copies = inputs.reshape(*inputs.shape[:-1], 1 + len(LAGS), n)
        x = (copies - self.center[:n]) / self.scale[:n]
        return np.maximum(x - self.high[:n], self.low[:n] - x) - _ROUNDING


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
    """The first and last time of a fitted model's baseline, unless time is counted in cycles."""

    def out_of_season(self, time: float) -> float:
        """d / T, with d in whole days. It is 0 all year round for a baseline of a year."""
        if not self.season:
            return 0.0
        first, last = self.season
        phase, day = (time - first) % YEAR, SECONDS["d"]
        away = max(min(phase - (last - first), YEAR - phase), 0.0)
        return away // day * day / max(last - first, _MONTH)

    def guard(self, novelty: Any) -> Any:
        """What a residual is divided by. Past the edge it grows as fast as a cubic's error."""
        return np.sqrt(np.maximum(novelty, 1.0)) * np.maximum(novelty / self.edge, 1.0)

    def precision(self, present: Mask, unknown: Sequence[int] = (), away: float = 0.0) -> Array:
        """C⁻¹ for the sensors that are present, with zeros for the others.

        Whatever an `unknown` condition could explain is counted as noise. `away` is d / T.
        """
        matrix = shrunk(self.correlation) + np.diag(away * self.wander * self.weight**2)
        count = len(self.regression.whitening)
        for condition in unknown:
            effects = self.regression.coefficients[1 + condition :: count]
            effects = self.standardised(effects)
            matrix = matrix + _UNKNOWN * effects.T @ effects
        precision, kept = np.zeros_like(matrix), np.ix_(present, present)
        precision[kept] = np.linalg.inv(matrix[kept])
        return precision

    def level(self, total: Any, blame: Array) -> Any:
        """The score, which alarms over 1."""
        return np.maximum(total / self.limit, blame.max(axis=-1) / self.lone)

    def standardised(self, smoothed: Array) -> Array:
        return smoothed * self.weight / np.where(self.sigma > 0, self.sigma, np.inf)

    def numbers(self) -> dict[str, Any]:
        """As plain lists, for a plant file or a saved state."""
        plain = {key: value.tolist() for key, value in self.regression._asdict().items()}
        plain |= {key: getattr(self, key).tolist() for key in _BY_SENSOR}
        plain |= {"season": list(self.season)} if self.season else {}
        below = [row[:n] for n, row in enumerate(self.correlation.tolist())][1:]
        return plain | {"correlation": below, **{key: getattr(self, key) for key in _LIMITS}}

    @classmethod
    def of(cls, numbers: dict[str, Any]) -> "Model":
        parts = {key: np.array(numbers[key], float) for key in Regression._fields}
        parts["whitening"] = parts["whitening"].reshape((len(numbers["whitening"]),) * 2)
        noise, sigma, weight, wander = (np.array(numbers[key], float) for key in _BY_SENSOR)
        correlation = np.eye(len(sigma))
        for n, row in enumerate(numbers["correlation"], 1):
            correlation[n, :n] = correlation[:n, n] = row
        limit, lone, edge = (numbers[key] for key in _LIMITS)
        season = tuple(numbers.get("season", ()))
        regression = Regression(**parts)
        return cls(regression, noise, sigma, weight, correlation, limit, lone, edge, wander, season)


def shrunk(correlation: Array) -> Array:
    return (1 - SHRINKAGE) * correlation + SHRINKAGE * np.eye(len(correlation))


def distance(s: Array, precision: Array) -> tuple[Any, Array]:
    """T² and each sensor's blame, for a row or for many."""
    pull = s @ precision
    return (pull * s).sum(axis=-1), pull * pull / np.maximum(precision.diagonal(), 1e-300)


def follow(inputs: Array | None, conditions: Array) -> Array:
    """The next row's inputs. A condition that is missing keeps its last value."""
    if inputs is None or not len(conditions):
        return np.tile(conditions, 1 + len(LAGS))
    copies = inputs.reshape(1 + len(LAGS), -1)
    moved = conditions + (copies - conditions) * _KEPT
    if np.isnan(moved).any():
        now = np.where(np.isnan(conditions), copies[0], conditions)
        moved = now + (np.where(np.isnan(copies), now, copies) - now) * _KEPT
    return moved.ravel()


def followed(inputs: Array, conditions: Array) -> Array:
    """The same for many rows, in which no condition is missing."""
    copies = inputs.reshape(1 + len(LAGS), conditions.shape[1])[1:]
    pairs = zip(copies, LAGS, strict=True)
    return np.hstack([conditions, *(smoothed_from(at, conditions, 1 / lag) for at, lag in pairs)])


def despiked(residual: Array, before: Array, noise: Array) -> Array:
    """A residual may go only `SPIKE` σ further out than the one before it."""
    reach = SPIKE * noise
    least, most = np.minimum(before, 0) - reach, np.maximum(before, 0) + reach
    return np.minimum(np.maximum(residual, least), most)
