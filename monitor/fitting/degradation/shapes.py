"""The shape that a fleet's paths share, chosen by cross-validation.

A level is given here as a "way": 0 at the start and 1 at the limit. Knots cut the way into steps.
If paths differ only in pace, then

    the time that asset i takes over step k = its life L_i * the step's share of life θ_k

Each candidate shape gives its own θ. A formula (see `modes/degradation/paths.py`) has at most one
parameter, found on a grid. A table takes θ from the data. An asset's loss is the mean square
difference between the shares of its time at which it passed the knots and the candidate's, with
the candidate fitted to the other assets. The path is linear unless another is clearly better.

Source: leave-one-out cross-validation is standard, and the margin is like the usual
one-standard-error rule. The loss and the choice of knots are Wearwatch's own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.fitting.degradation.levels import passages
from monitor.fitting.plant_file import rounded
from monitor.fitting.scores import (
    is_clear,
)
from monitor.modes.curve import Array
from monitor.modes.degradation.paths import Path
from schemas.modes import PathSpec

# These are judgements, made with the five public data sets of docs/fitting.md in view.
# About as many steps as a dense history has pooled readings.
_MOST_STEPS = 24
# A shape must beat the one chosen so far by this factor, and by a standard error.
_REQUIRED_LOSS_RATIO = 0.97
# Mapped to each formula's parameter: a power from 1/6 to 6, a growth within ±7.3, a curvature
# within ±1, and Paris's m from 4/3 to 12.
_GRID = np.linspace(-1, 1, 81)

ScaledPath = tuple[Array, Array]
"""An asset's wears and ways."""


class ShapeFit(NamedTuple):
    path: PathSpec
    errors: dict[str, float]
    """Each candidate's cross-validated error in when levels are passed, as a share of life."""


def learn_shape(scaled_paths: Sequence[ScaledPath], start: float, limit: float) -> ShapeFit:
    knots = _knots(scaled_paths)
    spent = _steps(scaled_paths, knots)
    # With one step an asset says nothing of the shape.
    spent = spent[np.isfinite(spent).sum(axis=1) > 1]
    if len(spent) < 2:
        return ShapeFit(PathSpec(), {})
    candidates = {}
    for name, specs in _formulas(start, limit).items():
        paths = [Path(spec, start, limit) for spec in specs]
        shares = np.diff([path.shares(knots) for path in paths])
        losses = _loss(spent[None], shares[:, None])
        # Each asset is scored at the parameter that suits the others best.
        others = (losses.sum(axis=1, keepdims=True) - losses).argmin(axis=0)
        best = specs[int(losses.sum(axis=1).argmin())]
        candidates[name] = best, losses[others, np.arange(len(spent))]
    if knots[-1] == 1 and len(knots) > 3 and np.isfinite(spent).any(axis=0).all():
        candidates["table"] = _table(spent, knots, start, limit)
    chosen = "linear"
    for name in sorted(candidates, key=lambda name: (name == "table", candidates[name][1].mean())):
        held, losses = candidates[chosen][1], candidates[name][1]
        if is_clear(held - losses, 1) and losses.mean() < _REQUIRED_LOSS_RATIO * held.mean():
            chosen = name
    errors = {name: float(np.sqrt(losses.mean())) for name, (_, losses) in candidates.items()}
    return ShapeFit(candidates[chosen][0], errors)


def _formulas(start: float, limit: float) -> dict[str, list[PathSpec]]:
    def over(shape: str, key: str, values: Array) -> list[PathSpec]:
        return [PathSpec.model_validate({"shape": shape, key: round(float(v), 3)}) for v in values]

    formulas = {
        "linear": [PathSpec()],
        "power": over("power", "exponent", 6**_GRID),
        "exponential": over("exponential", "growth", 2 * np.sinh(2 * _GRID)),
        "quadratic": over("quadratic", "curvature", _GRID),
    }
    if 0 < start < limit:
        formulas["paris"] = over("paris", "exponent", 4 * 3**_GRID)
    return formulas


def _knots(scaled_paths: Sequence[ScaledPath]) -> Array:
    """Steps that are short both in level and in time, and not much finer than the readings."""
    reach = min(sorted(ways.max() for _, ways in scaled_paths)[-2], 1.0)
    readings = np.median([np.sum(ways < 1) for _, ways in scaled_paths])
    count = int(np.clip(2 * readings, 3, _MOST_STEPS))
    even = np.linspace(0, reach, 4 * count + 1)
    shares = np.concatenate([[0], np.cumsum(_shares(_steps(scaled_paths, even)))])
    blend = (shares / shares[-1] + even / reach) / 2
    knots = np.interp(np.linspace(0, 1, count + 1), blend, even)
    knots[-1] = reach
    return np.asarray(knots)


def _steps(scaled_paths: Sequence[ScaledPath], knots: Array) -> Array:
    """The wear that each asset spent on each step; NaN where it was not seen."""
    return np.diff([passages(wears, ways, knots) for wears, ways in scaled_paths])


def _shares(spent: Array, leave_out: bool = False) -> Array:
    """θ, by fitting lives and shares in turn. With `leave_out`, row i is θ without asset i."""
    seen = np.isfinite(spent)
    spent, shares = np.where(seen, spent, 0.0), np.ones(spent.shape[1])
    # With no missing steps one round is exact. Twenty is a generous guess for the rest.
    for _ in range(20):
        lives = spent.sum(axis=1) / np.maximum(seen @ shares, 1e-300)
        relative = spent / np.maximum(lives, 1e-300)[:, None]
        totals, counts = relative.sum(axis=0), seen.sum(axis=0)
        shares = np.where(counts > 0, totals / np.maximum(counts, 1), shares.mean())
    if leave_out:
        others = counts - seen
        return np.asarray(
            np.where(others > 0, (totals - relative) / np.maximum(others, 1), shares.mean())
        )
    return np.asarray(np.maximum(shares, shares.max() * 1e-4))


def _loss(spent: Array, shares: Array) -> Array:
    """The mean square error of each asset's passages, as shares of the life that it showed."""
    seen = np.isfinite(spent)
    actual, expected = (np.cumsum(np.where(seen, each, 0.0), axis=-1) for each in (spent, shares))
    misses = actual / np.maximum(actual[..., -1:], 1e-300) - expected / np.maximum(
        expected[..., -1:], 1e-300
    )
    return np.asarray((misses**2 * seen).sum(axis=-1) / seen.sum(axis=-1))


def _table(spent: Array, knots: Array, start: float, limit: float) -> tuple[PathSpec, Array]:
    shares = np.cumsum(_shares(spent))
    points = [
        (rounded(start + way * (limit - start), 9), round(float(share / shares[-1]), 6))
        for way, share in zip(knots[1:-1], shares[:-1], strict=True)
    ]
    return PathSpec(shape="table", points=points), _loss(spent, _shares(spent, leave_out=True))
