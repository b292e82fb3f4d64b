"""The library of paths, and the fleet's life distribution. See `modes/health/library.py`.

Each failed life's indices are smoothed to spline coefficients. Their mean, their slope on log life
and their covariance describe the fleet. A few lives cannot show every way to differ, so that
covariance is shrunk toward that of a random offset and a smooth random curve (Matérn 3/2).
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, optimize, special

from monitor.fitting.health.indices import TERMS, Path, mean_path
from monitor.fitting.health.regimes import tidy
from monitor.fitting.health.runs import spread_over
from monitor.fitting.plant_file import rounded
from monitor.modes.curve import Array
from monitor.modes.health.library import place
from schemas.health import SPLINE_TERMS, Lives, Paths

# These three were chosen on the public fleets, where half or twice as much did nearly as well.
# The smooth random curve counts as this many lives, and no slope on log life as this many.
_SMOOTH_LIVES, _NO_SLOPE_LIVES = 4, 20
# The smallest shapes are lost in the noise, and each makes a forecast slower.
_MOST_SHAPES = 20
# Bounds the plant file, and the work of a forecast.
_MOST_EXAMPLES = 150
# One failure's worth of belief in this σ of log life, so that three alike do not make it 0.
_USUAL_SIGMA = 0.3
# No fleet is known so well that its tails are thinner than Student's t with this freedom.
_MOST_FREEDOM = 10


def _smooth_covariance() -> Array:
    """Of spline coefficients: half an offset, half a curve that bends over a life, and a little."""
    centres = np.linspace(0, 1, len(TERMS)) @ TERMS / TERMS.sum(axis=0)
    gaps = np.sqrt(3) * abs(centres - centres[:, None])
    return np.asarray(0.5 + 0.485 * (1 + gaps) * np.exp(-gaps) + 0.015 * np.eye(SPLINE_TERMS))


def learn_paths(paths: Sequence[Path], lives: Array) -> tuple[Paths, Array]:
    """From each life's indices, and its length in typical lives.

    Also returns each index's noise, by which it must be divided to suit the paths.
    """
    coefficients, noise = _smoothed(paths)
    count, logs = len(paths), np.log(lives)
    mean, centred = coefficients.mean(axis=0), logs - logs.mean()
    slope = centred @ coefficients / (centred @ centred * (1 + _NO_SLOPE_LIVES / count) + 1e-6)
    misses = coefficients - mean - np.outer(centred, slope)
    seen = misses.T @ misses / max(count - 1.5, 1)
    variances = np.diag(seen).reshape(-1, SPLINE_TERMS)
    spreads = np.sqrt((variances + variances.mean(axis=1, keepdims=True)) / 2 + 0.05)
    smooth = linalg.block_diag(*(_smooth_covariance() * np.outer(each, each) for each in spreads))
    covariance = (count * seen + _SMOOTH_LIVES * smooth) / (count + _SMOOTH_LIVES)
    # The mean and the slope are estimates too.
    sizes, shapes = np.linalg.eigh(covariance * (1 + 2 / count))
    sizes, shapes = np.sqrt(sizes[::-1][:_MOST_SHAPES]), shapes.T[::-1][:_MOST_SHAPES]
    examples = np.column_stack([logs, misses @ shapes.T / sizes])
    kept = spread_over(np.argsort(logs).tolist(), _MOST_EXAMPLES)
    learnt = Paths(
        mean=tidy(mean - logs.mean() * slope),
        slope=tidy(slope),
        shapes=tidy((shapes * sizes[:, None]).round(3)),
        examples=tidy(examples[kept].round(2)),
    )
    return learnt, noise


def _smoothed(paths: Sequence[Path]) -> tuple[Array, Array]:
    """Each life's coefficients, in units of the noise that they leave; and that noise."""
    fleet, stiffness = mean_path(paths), np.linalg.inv(_smooth_covariance())
    designs = [TERMS[place(path.shares)] for path in paths]
    misses = [path.means - design @ fleet for path, design in zip(paths, designs, strict=True)]
    # Four times their variance beyond noise: a loose prior, which only bridges gaps.
    loose = 4 * np.maximum(np.square(np.concatenate(misses)).mean(axis=0) - 1, 0.05)
    coefficients, squares, freedom = [], np.zeros(len(loose)), 0.0
    for design, miss in zip(designs, misses, strict=True):
        normal = design.T @ design + stiffness / loose[:, None, None]
        own = np.linalg.solve(normal, (miss.T @ design)[..., None])[..., 0]
        coefficients.append(own + fleet.T)
        squares += np.square(miss - design @ own.T).sum(axis=0)
        freedom += len(miss) - min(SPLINE_TERMS / 2, len(miss) / 2)
    # The indices came with a noise near 1, so far less than that is an accident of few readings.
    noise = np.maximum(np.sqrt(squares / freedom), 0.3)
    return (np.array(coefficients) / noise[:, None]).reshape(len(paths), -1), noise


def learn_lives(failed: Array, unfailed: Array) -> Lives:
    """A lognormal by the censored likelihood, widened to Student's t to predict one more life."""
    ended, lasted = np.log(failed), np.log(unfailed[unfailed > 0])

    def misfit(guess: Array) -> float:
        centre, sigma = guess[0], np.exp(guess[1])
        squares = np.square(ended - centre).sum() + _USUAL_SIGMA**2
        survivals = special.log_ndtr((centre - lasted) / sigma).sum()
        return float(squares / (2 * sigma**2) + len(ended) * guess[1] - survivals)

    bounds = [(-6.0, 6.0), (-6.0, 1.0)]
    centre, spread = optimize.minimize(misfit, [ended.mean(), -1.0], bounds=bounds).x
    return Lives(
        median=rounded(np.exp(centre), 5),
        sigma=rounded(np.exp(spread) * np.sqrt(1 + 1 / len(ended)), 4),
        freedom=min(max(len(ended) - 1, 3), _MOST_FREEDOM),
    )
