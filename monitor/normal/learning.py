"""Learning a `Model` from healthy rows.

A model always fits its own baseline better than it fits next month. So everything that sets the
alarm is measured out of sample: the baseline is cut into five blocks in order of time, and each is
predicted from the other four.

    B        ridge regression of each sensor on the features
    σ, C     from those out-of-sample z, about zero, so that a block's bias counts as noise. With
             under 7 rows for each sensor, C keeps only its strongest factors
    weight   1 / √(1 + (3/N)⁴), where N = (n/20)(1 - r)/(1 + r) and r is z's autocorrelation at 20
             rows. A sensor that wandered only once or twice has not shown how far it can go
    wander   the share of σ² that noise from row to row does not account for
    limit    a margin times the 90th percentile of T², each block being scored with the others' C
    lone     the same for the greatest blame, with the margin of a machine that has one sensor
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from monitor.modes.curve import Array, Mask
from monitor.normal.model import SMOOTHING, Model, despiked, distance, shrunk
from monitor.normal.phases import learn_profile, nearest, phases_of, within_phases
from monitor.normal.regression import COPIES, Regression, farness

BLOCKS = 5
# Readings of a sensor, under which nothing can be said of its spread.
FEWEST_READINGS = 20
# Of the number of rows. Lagged copies are nearly collinear, and this keeps their slopes tame.
_RIDGE = 0.01
# With less than this share of a sensor's variance left, the ridge falls in proportion, to a floor.
_WELL_EXPLAINED, _LEAST_RIDGE = 0.1, 0.02
# Rows after which the smoothing has forgotten nearly nine tenths.
_MEMORY = 20
# Independent swings that a sensor needs to have half its full say in T².
_SWINGS = 3.0
# Smoothing leaves about one independent row in ten. With fewer rows than this for each sensor,
# most of their correlations are chance; and a common factor takes several such rows to show.
_ROWS_A_SENSOR, _ROWS_A_FACTOR = 7, 80
# A sensor that never moved shows neither its noise nor its step. This share of its value is taken
# as its σ, so that a flicker of the last digit raises nothing and a real change does.
CONSTANT_SIGMA = 0.02
# Of its condition's σ. A slow copy of pure noise still has an eighth.
_LEAST_LAGGED = 0.02
# Of a coarse sensor's step: about the σ of rounding, which is 1/√12.
_STEP = 0.25
# The margin over the 90th percentile is 1 + 15/√dimension, and at most 12. These kept healthy time
# in alarm low on real machines of 1 to 52 sensors, which stray far more than a normal law says.
_MARGIN, _WIDEST_MARGIN = 15.0, 12.0
# The 90th percentile of one normal variable's square.
_CHI_SQUARED_90 = 2.71


class Learnt(NamedTuple):
    model: Model
    smoothed: Array
    """Each row's out-of-sample z, in σ."""


def learn(inputs: Array, readings: Array) -> Learnt:
    """`readings` has a column for each sensor, with NaN where a row had no new reading of it."""
    count = len(readings)
    seen = ~np.isnan(readings)
    known = seen.sum(axis=0) >= FEWEST_READINGS
    seen &= known
    blocks = [slice(a, b) for a, b in pairwise(np.linspace(0, count, BLOCKS + 1).astype(int))]
    residuals = np.zeros_like(readings)
    for block in blocks:
        rest = np.ones(count, bool)
        rest[block] = False
        fold = regress(inputs[rest], readings[rest], seen[rest], fallback=readings)
        residuals[block] = _residuals(
            fold, _edge(fold, inputs[rest]), inputs[block], readings[block]
        )

    noise, floor, wander = np.zeros((3, len(known)))
    smoothed = np.zeros_like(readings)
    for sensor in np.flatnonzero(known):
        fresh = seen[:, sensor]
        floor[sensor] = _finest(readings[fresh, sensor])
        own = residuals[fresh, sensor]
        # The 95th percentile of a normal's size is 1.96σ, and a few spikes do not move it.
        noise[sensor] = max(float(np.quantile(np.abs(own), 0.95)) / 1.96, floor[sensor])
        own, smoothed[:, sensor] = smooth(own, fresh, noise[sensor])
        # White noise has half the variance of its differences, and smoothing keeps λ/(2 - λ) of it.
        white = np.mean(np.diff(own) ** 2) / 2 * SMOOTHING / (2 - SMOOTHING)
        whole = np.mean(smoothed[:, sensor] ** 2)
        wander[sensor] = max(whole - white, 0.0) / max(whole, floor[sensor] ** 2)

    scores, blames = np.zeros((2, count))
    products = [smoothed[block].T @ smoothed[block] for block in blocks]
    total = np.sum(products, axis=0)
    for block, product in zip(blocks, products, strict=True):
        sigma, correlation = _spread((total - product) / (count - len(scores[block])), floor)
        correlation = _factored(correlation, count)
        s = smoothed[block] / np.where(known, sigma, np.inf)
        scores[block], blame = distance(s, np.linalg.inv(shrunk(correlation)).astype(float))
        blames[block] = blame.max(axis=1)
    sigma, correlation = _spread(total / count, floor)
    correlation = _factored(correlation, count)
    dimension = max(float(np.trace(np.linalg.solve(shrunk(correlation), correlation) * known)), 1)
    limit = margin(dimension) * max(float(np.quantile(scores, 0.9)), dimension)
    lone = margin(1) * max(float(np.quantile(blames, 0.9)), _CHI_SQUARED_90)
    regression = regress(inputs, readings, seen, fallback=readings)
    edge, weight = _edge(regression, inputs), _weights(smoothed)
    model = Model(regression, noise, sigma, weight, correlation, limit, lone, edge, wander)
    return Learnt(model, smoothed / np.where(known, sigma, np.inf))


def _edge(regression: Regression, inputs: Array) -> float:
    return max(float(regression.novelty(inputs).max()), 1.0)


def _residuals(fold: Regression, edge: float, inputs: Array, readings: Array) -> Array:
    """Of rows that the fold did not see. The whole model will know what was new to it."""
    residuals = readings - fold.expected(inputs)
    if fold.profile:
        residuals[fold.profile.is_new(inputs[:, -1])] *= 0.0
    return np.asarray(residuals / np.hypot(1.0, farness(fold.excess(inputs, edge)))[:, None])


def margin(dimension: float) -> float:
    """T² of many independent sensors varies less about its mean, as χ² does: by 1/√dimension."""
    return min(1 + _MARGIN / math.sqrt(dimension), _WIDEST_MARGIN)


def smooth(residuals: Array, fresh: Mask, noise: Array) -> tuple[Array, Array]:
    """One sensor's residuals in its `fresh` rows, despiked; and their EWMA as of every row."""
    residuals = despiked(residuals, np.append(0.0, residuals[:-1]), noise)
    # After 256 rows a residual's weight is under 1e-12.
    kernel = SMOOTHING * (1 - SMOOTHING) ** np.arange(256)
    return residuals, np.append(0.0, np.convolve(residuals, kernel))[np.cumsum(fresh)]


def regress(inputs: Array, readings: Array, seen: Mask, fallback: Array) -> Regression:
    """A sensor that these rows hardly saw is expected at its median in `fallback`."""
    count, has_phase = divmod(inputs.shape[1], COPIES)
    copies = inputs[:, : COPIES * count]
    center, scale = copies.mean(axis=0), copies.std(axis=0)
    constant = scale <= 1e-6 * np.abs(center) + 1e-30
    scale = np.where(
        constant, np.where(center == 0, CONSTANT_SIGMA, CONSTANT_SIGMA * np.abs(center)), scale
    )
    # A lagged copy of a rare condition may be only the fading trace of rows that are not here.
    scale = np.maximum(scale, _LEAST_LAGGED * np.tile(scale[:count], COPIES))
    x = (copies - center) / scale
    u = x[:, :count]
    correlation = u.T @ u / len(u) + np.diag(_RIDGE + constant[:count])
    whitening = np.linalg.cholesky(np.linalg.inv(correlation))
    whitening /= math.sqrt(max(float(np.quantile(((u @ whitening) ** 2).sum(axis=1), 0.95)), 1.0))
    shape = Regression(center, scale, x.min(axis=0), x.max(axis=0), whitening, np.empty(0))
    features = shape.features(inputs)
    ridges = np.full(features.shape[1] - 1, _RIDGE)
    if has_phase:
        # The slopes come from how rows differ within a phase. The profile then takes the rest.
        places = nearest(phases_of(inputs[:, -1]), inputs[:, -1])
        features[:, 1:] = within_phases(features[:, 1:], places)
        ridges *= np.clip(features[:, 1:].var(axis=0), _RIDGE, 1.0)
    whole, penalty = features.T @ features, np.diag(np.append(0.0, ridges))
    coefficients = np.zeros((features.shape[1], readings.shape[1]))
    for sensor, fresh in enumerate(seen.T):
        if fresh.sum() >= FEWEST_READINGS / 2:
            own = features if fresh.all() else features[fresh]
            gram = whole if fresh.all() else own.T @ own
            # A sensor with few readings for its features is drawn harder toward its mean.
            ridge = penalty * max(len(own), 10 * len(gram))
            values = _drawn_in(readings[fresh, sensor])
            if has_phase:
                values = within_phases(values, places[fresh])
            coefficients[:, sensor] = _solve(own, gram, ridge, values)
        elif len(values := fallback[~np.isnan(fallback[:, sensor]), sensor]):
            coefficients[0, sensor] = np.median(values)
    regression = shape._replace(coefficients=coefficients)
    if not has_phase:
        return regression
    left = np.where(seen, readings - regression.expected(inputs), np.nan)
    return regression._replace(profile=learn_profile(inputs[:, -1], left))


def _drawn_in(values: Array) -> Array:
    """Without wild values, such as a logger's -9999."""
    low, high = np.quantile(values, [0.01, 0.99])
    return np.asarray(np.clip(values, 2 * low - high, 2 * high - low))


def _solve(features: Array, gram: Array, ridge: Array, values: Array) -> Array:
    """Ridge regression."""
    moments = features.T @ values
    left = values - features @ np.linalg.solve(gram + ridge, moments)
    # Where the conditions explain nearly all, the ridge's own bias would be the greatest error.
    ease = min(max(left.var() / max(values.var(), 1e-300) / _WELL_EXPLAINED, _LEAST_RIDGE), 1.0)
    return np.linalg.solve(gram + ease * ridge, moments).astype(float)


def _finest(values: Array) -> float:
    """The least σ that a sensor's resolution can bear out."""
    steps = np.diff(np.unique(values))
    if not len(steps):
        return CONSTANT_SIGMA * abs(float(values[0])) or 1.0
    return max(_STEP * float(np.median(steps)), 1e-6 * abs(float(np.median(values))), 1e-30)


def _spread(covariance: Array, floor: Array) -> tuple[Array, Array]:
    sigma = np.maximum(np.sqrt(np.maximum(np.diag(covariance), 0.0)), floor)
    safe = np.where(sigma > 0, sigma, 1.0)
    correlation = covariance / safe / safe[:, None]
    np.fill_diagonal(correlation, 1.0)
    return sigma, correlation


def _factored(correlation: Array, rows: int) -> Array:
    """Of too many sensors: the leading principal components, and the rest as each sensor's own.

    Otherwise T² is ruled by the directions in which the baseline, by chance, did not move.
    """
    if rows >= _ROWS_A_SENSOR * len(correlation):
        return correlation
    sizes, directions = np.linalg.eigh(correlation)
    kept = slice(-(rows // _ROWS_A_FACTOR + 1), None)
    common: Array = directions[:, kept] * sizes[kept] @ directions[:, kept].T
    np.fill_diagonal(common, 1.0)
    return common


def _weights(smoothed: Array) -> Array:
    z = smoothed - smoothed.mean(axis=0)
    variation = np.maximum((z * z).sum(axis=0), 1e-300)
    r = np.clip((z[_MEMORY:] * z[:-_MEMORY]).sum(axis=0) / variation, 0.0, 0.999)
    swings = len(z) / _MEMORY * (1 - r) / (1 + r)
    return np.asarray(1 / np.sqrt(1 + (_SWINGS / swings) ** 4))
