"""Residual life from the past lives that an asset is like.

The tracker reads a level that is flat early on as a slow pace, and forecasts many lives. This
method cannot: it starts from the fleet's distribution of life, and leaves it only as far as the
level gives cause.

Suppose that an asset of wear t has the life L, so that it has used the share s = t / L. Its levels
so far are summed up as x, their means over four windows of its age. A past life j, cut at the same
share s of its own length L_j, gives x_j(s). Then

    density of log L  ∝  Σ_j  K((log L - log L_j) / (life_width σ))
                              · [K(C(s)^-½ (x - x_j(s)) / level_width) / √det C(s)] ^ weight

where σ is the fleet's standard deviation of log life, C(s) is the covariance of the x_j(s) and the
noise, and K is Student's t density. C makes a difference count by how unusual it is, so a sensor's
own offset matters little where offsets vary. With a weight of 0 the level is not heeded, and
log L has the t distribution of one more draw from the fleet. A few lives fall in clumps by chance,
and a kernel's median would leap from one clump to the next.

Source: a kernel density estimate, used as in similarity-based prognostics. Stretching each past
life to the length in question is Wearwatch's own. The constants are judgements, made with the data
sets of docs/fitting.md in view.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from monitor.modes.curve import Array, Curve
from schemas.precedents import PATH_POINTS, PrecedentsSpec

Trail = tuple[tuple[float, float, int], ...]
"""An asset's measurements, pooled: each has a mean wear, a mean way, and a count."""

# Measurements are pooled until the wear has grown by this factor. So many pools then cover all
# but the first tenth of an age, which ends up in the oldest.
_POOL = 1.06
_MOST_POOLS = 40
# As shares of the age. They shorten toward the present, where the news is.
_WINDOWS = (0.0, 0.4, 0.7, 0.9, 1.0)
_SAMPLES = (np.arange(40) + 0.5) / 40
_INSIDE = np.diff([edge > _SAMPLES for edge in _WINDOWS], axis=0)
_MEANS = _INSIDE / _INSIDE.sum(axis=1, keepdims=True)
# The shares of life that are tried, closest at the end, where orders are decided.
_SHARES = np.concatenate(
    [np.geomspace(0.01, 0.2, 14)[:-1], np.arange(0.2, 0.89, 0.02), 1 - np.geomspace(0.1, 0.003, 14)]
)
# Degrees of freedom. The heavy tails allow for an asset that is like no past one.
_FREEDOM = 5
# Added to C, as a share of its mean variance, over the square of the number of lives. A few lives
# agree in some way by chance, and C must not make much of that.
_RIDGE = 3.0
# No fleet's lives are taken to agree better than this, as a σ of log life.
_LEAST_SPREAD = 0.02
# In kernel widths: how far beyond the fleet's shortest and longest lives one may lie.
_REACH = 6
# A squared distance, in the fleet's standard deviations. Beyond 5σ, no past life is like this one.
_UNLIKE = 25.0
# Beyond the 95th percentile the forecast stands still, as the tracker's does.
_LATEST_HAZARD = -math.log(0.05)
# A chance of survival that is as good as none.
_LAST_HAZARD = 14.0


class Widths(NamedTuple):
    """As `PrecedentsSpec` names them."""

    weight: float
    life_width: float
    level_width: float


class Belief(NamedTuple):
    """The distribution of a whole life, as of the last measurement."""

    lives: Array
    hazards: Array
    """Cumulative, from the first of `lives`."""
    unlike: bool
    """Whether the asset is like no past life."""

    def hazard(self, wear: float) -> float:
        return float(np.interp(wear, self.lives, self.hazards))

    def overdue(self, wear: float) -> bool:
        return self.hazard(wear) > _LATEST_HAZARD

    def curve(self, wear: float) -> Curve:
        """Of further wear, given that the asset works at this one."""
        wear = min(wear, float(np.interp(_LATEST_HAZARD, self.hazards, self.lives)))
        return Curve(self.lives, self.hazards).after(wear)


def extended(trail: Trail, wear: float, way: float) -> Trail:
    """The trail with one more measurement."""
    point = (wear, min(max(way, -100.0), 100.0), 1)
    if trail and _pool_of(trail[-1][0]) == _pool_of(wear):
        return (*trail[:-1], _pooled(trail[-1], point))
    if len(trail) >= _MOST_POOLS:
        trail = (_pooled(*trail[:2]), *trail[2:])
    return (*trail, point)


class Precedents:
    """Past lives, made ready to compare with. Wear is in any one unit."""

    def __init__(self, lives: Array, paths: Array, noise: float, widths: Widths) -> None:
        self.logs, self.paths, self.noise, self.widths = np.log(lives), paths, noise, widths
        self.spread = max(float(self.logs.std(ddof=1)), _LEAST_SPREAD)
        self._views: dict[int, tuple[Array, Array, Array]] = {}
        # A review asks several questions of one state.
        self.belief = lru_cache(maxsize=16)(self._belief)

    @classmethod
    def of(cls, spec: PrecedentsSpec, life: float) -> "Precedents":
        table = np.array(spec.lives)
        widths = Widths(spec.weight, spec.life_width, spec.level_width)
        return cls(life * np.exp(table[:, 0]), table[:, 1:], spec.noise, widths)

    def beliefs(self, trail: Trail, known: float, choices: Sequence[Widths]) -> list[Belief]:
        """One for each choice of widths. `known` is the wear at the last measurement."""
        lives = self._lives_to_try(known, max(each.life_width for each in choices))
        scores = (np.log(lives)[:, None] - self.logs) / self.spread
        priors = {
            width: (1 + (scores / width) ** 2 / _FREEDOM) ** (-(_FREEDOM + 1) / 2)
            for width in {each.life_width for each in choices}
        }
        distances, scales = self._distances(trail, known, lives)
        fits = {}
        for weight, width in {(each.weight, each.level_width) for each in choices}:
            logs = scales - (_FREEDOM + len(_MEANS)) / 2 * np.log1p(distances / width**2 / _FREEDOM)
            fits[weight, width] = np.exp(weight * (logs - logs.max()))
        unlike, beliefs = bool(distances.min() > _UNLIKE), []
        for weight, life_width, level_width in choices:
            density = 1e-300 + (
                np.einsum("lj,lj->l", priors[life_width], fits[weight, level_width])
                if weight
                else self._by_age(lives)
            )
            masses = (density[1:] + density[:-1]) * np.diff(np.log(lives))
            left = np.append(np.cumsum(masses[::-1])[::-1] / masses.sum(), 0.0)
            hazards = -np.log(np.maximum(left, 1e-300))
            if not weight:
                hazards = _never_safer(lives, hazards)
            kept = min(int(hazards.searchsorted(_LAST_HAZARD)) + 1, len(lives))
            hazards = np.clip(hazards[:kept] - hazards[0], 0.0, _LAST_HAZARD)
            beliefs.append(Belief(lives[:kept], hazards, unlike))
        return beliefs

    def _belief(self, trail: Trail, known: float) -> Belief:
        return self.beliefs(trail, known, [self.widths])[0]

    def _by_age(self, lives: Array) -> Array:
        """The density of the next log life, up to a factor: Student's t, as for a normal sample."""
        count = len(self.logs)
        scores = (np.log(lives) - self.logs.mean()) / (self.spread * math.sqrt(1 + 1 / count))
        return np.asarray((1 + scores**2 / (count - 1)) ** (-count / 2))

    def _lives_to_try(self, known: float, width: float) -> Array:
        reach = min(_REACH * width * self.spread, 3.0)
        usual = np.exp(np.linspace(self.logs.min() - reach, self.logs.max() + reach, 100))
        if known <= 0:
            return usual
        own = known / _SHARES
        lives = np.concatenate(
            [[known], own[own < max(usual[-1], 2 * known)], usual[usual > known]]
        )
        return np.unique(lives)

    def _distances(self, trail: Trail, known: float, lives: Array) -> tuple[Array, Array]:
        """For each life tried and each precedent, the squared distance; and log det C^-½."""
        if not trail or known <= 0:
            return np.zeros((len(lives), len(self.logs))), np.zeros((len(lives), 1))
        wears, ways, _ = np.transpose(trail)
        unseen = round(10 * min(wears[0] / known, 1.0))
        theirs, whiten, scales = self._view(unseen)
        own = _MEANS @ np.interp(np.maximum(_SAMPLES, unseen / 10) * known, wears, ways)
        squares = ((theirs - (whiten @ own)[:, None]) ** 2).sum(axis=2)
        places = np.interp(known / lives, _SHARES, np.arange(len(_SHARES)))
        below = np.minimum(places.astype(int), len(_SHARES) - 2)
        part = (places - below)[:, None]
        both = np.column_stack([squares, scales])
        between = both[below] * (1 - part) + both[below + 1] * part
        return between[:, :-1], between[:, -1:]

    def _view(self, unseen: int) -> tuple[Array, Array, Array]:
        """At each share: the whitened x_j, C^-½ and its log determinant.

        An asset may have gone unmeasured for its first `unseen` tenths of its age. The same part of
        each past life is then hidden.
        """
        if unseen not in self._views:
            means = self.paths @ _window_weights(unseen)
            apart = means - means.mean(axis=1, keepdims=True)
            covariance = apart.transpose(0, 2, 1) @ apart / (len(self.paths) - 1)
            variance = np.trace(covariance, axis1=1, axis2=2)[:, None, None] / len(_MEANS)
            ridge = _RIDGE / len(self.paths) ** 2 * variance
            covariance += np.eye(len(_MEANS)) * (self.noise**2 / 2 + ridge + 1e-8)
            whiten = np.linalg.inv(np.linalg.cholesky(covariance))
            scales = np.log(np.diagonal(whiten, axis1=1, axis2=2)).sum(axis=1)
            self._views[unseen] = means @ whiten.transpose(0, 2, 1), whiten, scales
        return self._views[unseen]


@lru_cache
def _window_weights(unseen: int) -> Array:
    """By share, point of a path and window: what turns a path into its windows' means."""
    places = _SHARES[:, None] * np.maximum(_SAMPLES, unseen / 10) * (PATH_POINTS - 1)
    tents = np.maximum(1 - abs(places[:, None] - np.arange(PATH_POINTS)[:, None]), 0.0)
    return np.asarray(tents @ _MEANS.T)


def _never_safer(lives: Array, hazards: Array) -> Array:
    """With a hazard rate that does not fall. A long tail would promise more life to the older."""
    steps = np.diff(lives)
    return np.append(0.0, np.cumsum(np.maximum.accumulate(np.diff(hazards) / steps) * steps))


def _pool_of(wear: float) -> int:
    return math.floor(math.log(max(wear, 1e-200), _POOL))


def _pooled(a: tuple[float, float, int], b: tuple[float, float, int]) -> tuple[float, float, int]:
    count = a[2] + b[2]
    return (a[0] * a[2] + b[0] * b[2]) / count, (a[1] * a[2] + b[1] * b[2]) / count, count
