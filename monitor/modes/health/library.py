"""Residual life, by comparing an asset's path with those of the lives that ended in failure.

Suppose that the asset's life will be L. Its indices at wear t are then, with s = t / L,

    y(t) = mean(s) + slope(s) log L + shapes(s) x + noise

where each function of s is a cubic spline, and x says how this life departs from the mean. x is
near the x of one of the examples, more likely one whose life was near L:

    x ~ Normal(a x_i, (1 − a²) I)

This is linear in x, so the likelihood of the whole path has a closed form. It is given Student's
tails, as some assets are noisier than others. Bayes's rule over a grid of L then gives

    p(L | path) ∝ p(L) × likelihood^power

p(L) is the fleet's life distribution. So a path that says little, as in a life that starts flat,
leaves the forecast to age. The result is blurred, and mixed with a little of p(L). Assets that were
left out of the fit choose the power, the blur and that share.

This joins two standard ideas: prognosis by similarity to run-to-failure histories, and a path
model with random effects. The mixture is a kernel density, shrunk so that it keeps its variance.

All times here are in typical lives.
"""

from typing import NamedTuple

import numpy as np
import scipy

from monitor.modes.curve import Array, Curve
from schemas.health import SPLINE_TERMS, Lives, Paths, Trust

# Residual lives are tried at even steps of log(rest + this), so finely near the end of life.
_NEAR = 0.03
# Steps of about 13%, between which the log likelihood is nearly straight; and of 3% for the result.
_TRIED = 36
_STEPS = 160
# `a` above. 0 would be one normal law for all lives, and 1 the examples alone. Anything from 0.5
# to 0.85 did about as well on the public fleets.
_LIKENESS = 0.75
# Degrees of freedom of the noise, and of the blur. The blur's tails are heavy, so that a forecast
# that is sure of itself still allows for an early failure.
_NOISE_FREEDOM = 8
_BLUR_FREEDOM = 3
# The chance that the asset was already worn when its log began, and nobody said so. It is small
# enough to bring no order by itself, and sensors that look worn soon outweigh it.
_BEGAN_WORN = 0.02
# The paths are tabulated at this many steps of a life.
_SHARES = 1000
# Knots are a little closer toward the end of life, where paths bend.
_CROWDING = 1.3
# Beyond this percentile of life, the fleet's hazard is not allowed to fall. A long tail would
# otherwise give an old asset more and more life.
_OLD = 0.85


class Evidence(NamedTuple):
    """For each step of residual life, before any `Trust` is applied. Leading axes are free."""

    prior: Array
    """Two rows: its chance by age alone if the age is right, and if the asset began worn."""
    fit: Array
    """The log likelihood in each case."""


def spline_terms() -> Array:
    """The cubic B-splines at each tabulated share of life, by the Cox-de Boor recursion."""
    inner = 1 - np.linspace(1, 0, SPLINE_TERMS - 2) ** _CROWDING
    knots = np.concatenate([[0, 0, 0], inner, [1, 1, 1]])
    at = np.linspace(0, 1 - 1e-12, _SHARES + 1)[:, None]
    terms = ((knots[:-1] <= at) & (at < knots[1:])).astype(float)
    for degree in (1, 2, 3):
        rise = (at - knots[:-degree]) / np.maximum(knots[degree:] - knots[:-degree], 1e-12)
        terms = rise[:, :-1] * terms[:, :-1] + (1 - rise[:, 1:]) * terms[:, 1:]
    return terms


def place(shares: Array) -> Array:
    """The rows of `spline_terms` for these shares of life."""
    return np.asarray(np.rint(shares.clip(0, 1) * _SHARES).astype(np.intp))


class Library:
    def __init__(self, lives: Lives, paths: Paths) -> None:
        self._terms, count = spline_terms(), len(paths.mean) // SPLINE_TERMS
        self._mean = np.reshape(paths.mean, (count, -1)).T
        self._slope = np.reshape(paths.slope, (count, -1)).T
        examples = np.array(paths.examples)
        self._logs, self._centres = examples[:, 0], _LIKENESS * examples[:, 1:]
        # Products that every forecast needs, laid out so that each sum is one matrix product.
        shapes = np.reshape(paths.shapes, (-1, count, SPLINE_TERMS)).T
        self._shapes = shapes.reshape(count * SPLINE_TERMS, -1)
        self._shape_pairs = np.einsum("akr,bks->abrs", shapes, shapes).reshape(SPLINE_TERMS**2, -1)
        pairs = np.einsum("er,es->rse", self._centres, self._centres)
        self._centre_pairs = pairs.reshape(-1, len(examples))
        self.lives = lives
        longest = float(np.clip(lives.median * np.exp(3.5 * lives.sigma), 2, 50))
        self._tried = np.geomspace(_NEAR, _NEAR + longest, _TRIED) - _NEAR
        self.rests = np.geomspace(_NEAR, _NEAR + longest, _STEPS + 1) - _NEAR
        """The edges of the steps of residual life."""
        self.rests[0] = self._tried[0] = 0.0
        self._middles = (self.rests[1:] + self.rests[:-1]) / 2
        self._ages, self._hazards = _fleet_hazard(lives)
        self._blurs: dict[float, Array] = {}

    def by_age(self, age: float) -> Array:
        """The chance of each step of residual life, from age alone."""
        ages, hazards = self._ages, self._hazards
        ahead = np.interp(min(age, ages[-2]) + self.rests, ages, hazards)
        chances = -np.diff(np.exp(ahead[0] - ahead)) + 1e-30
        return np.asarray(chances / chances.sum())

    def weigh(self, age: float, blocks: Array) -> Evidence:
        """`blocks` has a row for each: its wear, its weight, and its indices."""
        # An asset that began worn is taken to have a typical life, and any share of it left.
        typical = self.lives.median
        worn = _BEGAN_WORN * np.diff(np.minimum(self.rests, max(typical - age, 0.0))) / typical
        prior, fit = np.array([self.by_age(age), worn]), np.zeros((2, _STEPS))
        if len(blocks):
            lives = np.maximum(age + self._tried, 1e-9)
            short = lives[lives < typical]
            logs = self.likelihood(
                blocks,
                np.concatenate([lives, np.full(len(short), typical)]),
                np.concatenate([np.zeros(_TRIED), typical - short]),
            )
            logs -= logs.max()
            began_worn = np.concatenate([logs[_TRIED:], logs[len(short) : _TRIED]])
            fit[0] = np.interp(self._middles, self._tried, logs[:_TRIED])
            fit[1] = np.interp(self._middles, self._tried, began_worn)
        return Evidence(prior, fit)

    def likelihood(self, blocks: Array, lives: Array, unseen: Array) -> Array:
        """Its logarithm, for each life, of which `unseen` had passed when the wear was 0."""
        terms = self._terms[place((blocks[:, 0] + unseen[:, None]) / lives[:, None])]
        logs = np.log(lives).clip(self._logs.min(), self._logs.max())[:, None]
        misses = blocks[:, 2:] - terms @ (self._mean + logs[..., None] * self._slope)
        weighted = (terms * blocks[:, 1:2]).transpose(0, 2, 1)
        # With X the shapes at the blocks, e the misses, and an example's x ~ Normal(c, I / k),
        # integrating x out leaves det A and a sum of squares:
        #     A = XᵀX + k I,   b = Xᵀe,   squares = eᵀe + k cᵀc − (b + k c)ᵀ A⁻¹ (b + k c)
        (count, size), k = (len(lives), self._centres.shape[1]), 1 / (1 - _LIKENESS**2)
        precision = (weighted @ terms).reshape(count, -1) @ self._shape_pairs
        precision = precision.reshape(count, size, size) + k * np.eye(size)
        inverse = np.linalg.inv(precision)
        pull = (weighted @ misses).reshape(count, -1) @ self._shapes
        moved = np.einsum("lrs,ls->lr", inverse, pull)
        squares = (
            (np.square(misses).sum(axis=2) @ blocks[:, 1] - (pull * moved).sum(axis=1))[:, None]
            + k * np.square(self._centres).sum(axis=1)
            - 2 * k * moved @ self._centres.T
            - k**2 * (inverse.reshape(count, -1) @ self._centre_pairs)
        )
        tails = np.log1p(np.maximum(squares, 0) / _NOISE_FREEDOM)
        near = -np.square((logs - self._logs) / self.lives.sigma) / 2
        each = near - (_NOISE_FREEDOM + misses[0].size) / 2 * tails
        return np.asarray(_log_sum(each) - _log_sum(near) - np.linalg.slogdet(precision)[1] / 2)

    def chances(self, evidence: Evidence, trust: Trust) -> Array:
        """The chance of each step of residual life."""
        prior, fit = evidence
        if not trust.power:
            return prior[..., 0, :]
        chances = (prior * np.exp(np.maximum(trust.power * fit, -500))).sum(axis=-2)
        chances = (chances / chances.sum(axis=-1, keepdims=True)) @ self._blur(trust.blur)
        return np.asarray((1 - trust.by_age) * chances + trust.by_age * prior[..., 0, :])

    def curve(self, chances: Array) -> Curve:
        left = np.append(np.cumsum(chances[::-1])[::-1], 0.0)
        return Curve(self.rests, np.log(left[0] + 1e-12) - np.log(left + 1e-12))

    def _blur(self, width: float) -> Array:
        """Row i spreads step i over its neighbours, by `width` in log(rest + a little)."""
        if width not in self._blurs:
            logs = np.log(self._middles + _NEAR)
            gaps = (logs - logs[:, None]) / max(width, 1e-6)
            spread = (1 + gaps**2 / _BLUR_FREEDOM) ** (-(_BLUR_FREEDOM + 1) / 2)
            self._blurs[width] = spread / spread.sum(axis=1, keepdims=True)
        return self._blurs[width]


def _fleet_hazard(lives: Lives) -> tuple[Array, Array]:
    """Ages, and the cumulative hazard at each. The last step is long enough for any forecast."""
    scores = np.sinh(np.linspace(-3.5, 2.2, 400))
    ages = np.append(0.0, lives.median * np.exp(lives.sigma * scores))
    hazards = -np.log(scipy.special.stdtr(lives.freedom, -scores))
    rates = np.diff(hazards, prepend=0.0) / np.diff(ages)
    old = scores > scipy.special.stdtrit(lives.freedom, _OLD)
    rates[old] = np.maximum.accumulate(rates[old])
    ages, rates = np.append(ages, ages[-1] + 100), np.append(rates, rates[-1])
    return ages, np.append(0.0, np.cumsum(rates * np.diff(ages)))


def _log_sum(logs: Array) -> Array:
    top = logs.max(axis=1)
    return np.asarray(top + np.log(np.exp(logs - top[:, None]).sum(axis=1)))
