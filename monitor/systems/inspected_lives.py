"""Simulated lives of a plant file's mode, and what an inspection would find in each."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from monitor.modes.base import NOMINAL
from monitor.modes.curve import Array, Indices
from monitor.modes.degradation import Degradation
from monitor.modes.stages import Stages
from schemas.modes import DegradationSpec, StagesSpec
from schemas.times import SECONDS, TimeUnit

# The sizes below are judgements between precision and running time.
# With this many lives, a simulated chance has a standard error of at most 0.005.
_LIVES = 10_000
# A path is drawn in steps of 1% of the life that its first pace gives. It ends after six such
# lives at the latest.
_STEP, _STEPS = 0.01, 600


class SimulatedLives(NamedTuple):
    """The simulated assets on which every policy is tried."""

    lives: Array
    measure: Callable[[Indices, float], Array]
    """What inspecting these assets at this age finds, from 0 (`start`) to 1 (`limit`)."""
    start: float
    limit: float
    overdue: float = np.inf
    """The age at which the service orders a replacement with no inspection."""


def simulate(spec: DegradationSpec | StagesSpec, unit: TimeUnit, seed: int) -> SimulatedLives:
    """Ages are in `unit`."""
    if isinstance(spec, StagesSpec):
        return _simulate_stages(Stages(spec, unit), SECONDS[unit])
    rng = np.random.default_rng(seed)
    return _simulate_degradation(Degradation(spec, unit), SECONDS[unit], rng)


def _simulate_stages(mode: Stages, per: float) -> SimulatedLives:
    """Lives at even steps of the mode's survival curve. An inspection finds wear equal to age."""
    curve = mode.curve(mode.new(), NOMINAL)
    hazards = -np.log((np.arange(_LIVES) + 0.5) / _LIVES)
    lives = np.interp(hazards, curve.hazards, curve.times) / per
    # The last stage may end long after every asset has failed. Thresholds out there are no use.
    longest = float(lives.max())

    def measure(which: Indices, time: float) -> Array:
        return np.full(len(which), time / longest)

    return SimulatedLives(lives, measure, 0.0, longest, mode.ends[-1] / per)


def _simulate_degradation(mode: Degradation, per: float, rng: Generator) -> SimulatedLives:
    """Paths drawn from the model of `modes/degradation/tracker.py`.

    Each has its own clock, which runs at its first pace. Here the pace wanders on the log scale,
    so that it stays above 0.
    """
    spread, start_spread, wander, roughness = mode.scatter
    clocks = np.exp(rng.normal(0, spread, _LIVES)) * per / mode.growth / _STEP
    paces = np.exp(np.cumsum(rng.normal(0, wander * _STEP**0.5, (_STEPS, _LIVES)), axis=0))
    steps = paces * _STEP + rng.normal(0, roughness * _STEP**0.5, paces.shape)
    shares = np.cumsum(np.vstack([rng.normal(0, start_spread, _LIVES), steps]), axis=0)
    shares[-1] = np.maximum(shares[-1], 1)
    every, after = np.arange(_LIVES), np.maximum(np.argmax(shares >= 1, axis=0), 1)
    low, high = shares[after - 1, every], shares[after, every]
    lives = mode.onset / per + (after - np.clip((high - 1) / (high - low), 0, 1)) / clocks
    ways = np.linspace(-0.5, 1, 1501)
    table = mode.path.shares(ways)

    def measure(which: Indices, time: float) -> Array:
        place = np.minimum(max(time - mode.onset / per, 0) * clocks[which], _STEPS - 1e-9)
        n, part = place.astype(int), place % 1
        share = shares[n, which] * (1 - part) + shares[n + 1, which] * part
        noise = rng.normal(0, mode.noise / abs(mode.span), len(which))
        return np.asarray(np.interp(share, table, ways) + noise)

    return SimulatedLives(lives, measure, mode.spec.start, mode.spec.limit)
