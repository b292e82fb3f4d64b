"""The inspection interval τ and the threshold ε with the least cost per unit of time.

Every policy is tried on the same simulated lives. Each replacement renews the asset, so the
long-run cost per time is a cycle's mean cost over its mean length.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from monitor.modes.base import NOMINAL
from monitor.modes.curve import Array
from monitor.modes.degradation import Degradation
from monitor.modes.stages import Stages
from monitor.systems.lives import Which
from schemas.modes import DegradationSpec
from schemas.systems import Inspection
from schemas.times import SECONDS, TimeUnit

_LIVES = 10_000
_INTERVALS = np.geomspace(0.02, 0.7, 32)
_THRESHOLDS = np.linspace(0.1, 0.98, 45)
_STEP, _STEPS = 0.01, 600
_MOST_INSPECTIONS = 5000


class Policy(NamedTuple):
    interval: float
    threshold: float
    cost: float
    reliability: float
    """The chance that a cycle ends in a preventive replacement."""


class Fleet(NamedTuple):
    lives: Array
    measure: Callable[[Which, float], Array]
    """For some assets at a time, how far they are found from new (0) to failed (1)."""
    start: float
    limit: float


def policies(spec: Inspection, unit: TimeUnit, seed: int = 0) -> list[Policy]:
    chance = np.random.default_rng(seed)
    if isinstance(spec.mode, DegradationSpec):
        fleet = _degrading(Degradation(spec.mode, unit), SECONDS[unit], chance)
    else:
        fleet = _staged(Stages(spec.mode, unit), SECONDS[unit], chance)
    intervals = sorted({float(f"{x:.2g}") for x in _INTERVALS * np.median(fleet.lives)})
    return [policy for interval in intervals for policy in _try(spec, fleet, interval)]


def _try(spec: Inspection, fleet: Fleet, interval: float) -> list[Policy]:
    span = fleet.limit - fleet.start
    levels = [float(f"{fleet.start + share * span:.6g}") for share in _THRESHOLDS]
    # As they are printed, and so that a finding just at one has passed it, as it has live.
    thresholds = (np.array(levels) - fleet.start) / span - 1e-9
    # For each asset and threshold, the number of the first inspection that finds it passed.
    found = np.full((len(fleet.lives), len(_THRESHOLDS) + 1), np.inf)
    highest, alive = np.zeros(len(fleet.lives), int), np.arange(len(fleet.lives))
    for number in range(1, _MOST_INSPECTIONS):
        alive = alive[
            (fleet.lives[alive] > number * interval) & (highest[alive] < len(_THRESHOLDS))
        ]
        if not len(alive):
            break
        passed = np.searchsorted(thresholds, fleet.measure(alive, number * interval), "right")
        further = passed > highest[alive]
        found[alive[further], passed[further]], highest[alive[further]] = number, passed[further]
    numbers = np.minimum.accumulate(found[:, :0:-1], axis=1)[:, ::-1]
    caught, lives, costs = np.isfinite(numbers), fleet.lives[:, None], spec.costs
    before = np.ceil(lives / interval) - (costs.downtime is None)
    noticed = lives if costs.downtime is None else before * interval
    numbers = np.where(caught, numbers, before)
    failure = costs.corrective + (costs.downtime or 0.0) * (noticed - lives)
    spent = costs.inspection * numbers + np.where(caught, costs.preventive, failure)
    rates = spent.mean(axis=0) / np.where(caught, numbers * interval, noticed).mean(axis=0)
    rows = zip(levels, rates.tolist(), caught.mean(axis=0).tolist(), strict=True)
    return [Policy(interval, *row) for row in rows]


def _staged(mode: Stages, per: float, chance: Generator) -> Fleet:
    curve, end = mode.curve(mode.new(), NOMINAL), mode.ends[-1] / per
    lives = np.interp(chance.standard_exponential(_LIVES), curve.hazards, curve.times) / per
    return Fleet(lives, lambda which, time: np.full(len(which), time / end), 0.0, end)


def _degrading(mode: Degradation, per: float, chance: Generator) -> Fleet:
    """Paths as the mode's own filter supposes them, each on a clock that runs at its first pace."""
    spread, start_spread, wander, roughness = mode.scatter
    clocks = np.exp(chance.normal(0, spread, _LIVES)) * per / mode.growth / _STEP
    paces = np.exp(np.cumsum(chance.normal(0, wander * _STEP**0.5, (_STEPS, _LIVES)), axis=0))
    steps = paces * _STEP + chance.normal(0, roughness * _STEP**0.5, paces.shape)
    shares = np.cumsum(np.vstack([chance.normal(0, start_spread, _LIVES), steps]), axis=0)
    shares[-1] = np.maximum(shares[-1], 1)
    every, after = np.arange(_LIVES), np.maximum(np.argmax(shares >= 1, axis=0), 1)
    low, high = shares[after - 1, every], shares[after, every]
    lives = mode.onset / per + (after - np.clip((high - 1) / (high - low), 0, 1)) / clocks
    ways = np.linspace(-0.5, 1, 1501)
    table = [mode.path.share(mode.spec.start + way * mode.span) for way in ways]

    def measure(which: Which, time: float) -> Array:
        place = np.minimum(max(time - mode.onset / per, 0) * clocks[which], _STEPS - 1e-9)
        n, part = place.astype(int), place % 1
        share = shares[n, which] * (1 - part) + shares[n + 1, which] * part
        noise = chance.normal(0, mode.noise / abs(mode.span), len(which))
        return np.asarray(np.interp(share, table, ways) + noise)

    return Fleet(lives, measure, mode.spec.start, mode.spec.limit)
