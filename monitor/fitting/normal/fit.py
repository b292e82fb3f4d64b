"""Fitting a machine's normal behaviour to its history, and testing it on what it did not see."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from monitor.engine import Engine
from monitor.modes.curve import Array, Mask
from monitor.normal.learning import BLOCKS, learn
from monitor.normal.model import CLEARS_UNDER, Model
from monitor.normal.regression import COPIES
from monitor.normal.score import Ahead, Score
from monitor.normal.sudden import Means
from schemas.log import Entry, Row
from schemas.plant import Plant

# Rows that each test's model is learnt from, in stretches spread over the history. More would
# change it little, and there are five to learn.
_MOST_TEST_ROWS = 6000
_STRETCH = 250
# A span looks unhealthy if a sensor stays this many robust σ out, for this many rows. It finds a
# fault that is long enough to be in every test's baseline too.
_FAR, _LONG = 6.0, 20
# The share of such a span that must be under usual conditions.
_FAMILIAR = 0.5
# A sensor is worth suggesting as a condition if it explains this much of the others, on average.
_EXPLAINS = 0.3


class History(NamedTuple):
    """One machine's rows, as the joint alarm would have been given them."""

    times: Array
    inputs: Array
    readings: Array

    def where(self, kept: Mask) -> "History":
        return History(*(each[kept] for each in self))


class Span(NamedTuple):
    start: float
    end: float
    sensor: int
    """The place of the one that is furthest off."""


class NormalFit(NamedTuple):
    model: Model
    alarms: int
    in_alarm: float
    """How many alarms the blocks that were left out raised, and the share of their rows in them."""
    suspect: list[Span]


def gather(plant: Plant, batches: Iterable[list[Row]]) -> dict[str, History]:
    """Run history through the engine, to judge stops and faulty sensors as it does live."""
    engine = Engine(plant)
    for asset_type in engine.types.values():
        if asset_type.normal:
            asset_type.normal.gathers = True
    for rows in batches:
        engine.apply(Entry(None, rows))
    histories = {}
    for name, asset in sorted(engine.assets.items()):
        asset.end_history()
        if asset.joint.watch and (found := asset.joint.watch.gathered):
            histories[name] = History(*map(np.array, zip(*found, strict=True)))
    return histories


def fit(history: History) -> NormalFit:
    times, inputs, readings = history
    model, smoothed = learn(inputs, readings)
    alarm, deviations = np.zeros(len(times), bool), np.zeros_like(readings)
    novel = alarm.copy()
    for first, last in pairwise(np.linspace(0, len(times), BLOCKS + 1).astype(int)):
        rest = np.r_[:first, last : len(times)]
        rest = rest[np.arange(len(rest)) // _STRETCH % (len(rest) // _MOST_TEST_ROWS + 1) == 0]
        blind = learn(inputs[rest], readings[rest]).model
        level, deviations[first:last] = scores(blind, inputs[first:last], readings[first:last])
        alarm[first:last] = alarmed(level)
        # Where only this block had such conditions, a poor prediction is no sign of ill health.
        known = blind.regression
        x = known.standardised(inputs[first:last])
        novel[first:last] = ((x < known.low) | (x > known.high)).any(axis=1)
    middle = np.median(smoothed, axis=0)
    spread = np.maximum(1.4826 * np.median(np.abs(smoothed - middle), axis=0), 0.05)
    far = (np.abs(smoothed - middle) / spread > _FAR).any(axis=1) & (np.abs(smoothed) > 1.5).any(
        axis=1
    )
    suspect = alarm.copy()
    for first, last in _runs(np.asarray(far)):
        suspect[first:last] |= (~novel[first:last]).sum() >= max(_LONG, (last - first) * _FAMILIAR)
    spans = [
        Span(times[a], times[b - 1], int(np.abs(deviations[a:b]).mean(axis=0).argmax()))
        for a, b in _runs(suspect)
    ]
    return NormalFit(model, len(_runs(alarm)), float(alarm.mean()), spans)


def scores(model: Model, inputs: Array, readings: Array) -> tuple[Array, Array]:
    """The score over its limit, and each sensor's standardised z, for many rows at once.

    It differs from a live score only in that no sudden change is held, and no start is cold.
    """
    residuals = model.bounded(readings - model.regression.expected(inputs))
    allowance = model.allowance(inputs, model.regression.excess(inputs, model.edge), 0.0)
    # Sensors that report in the same rows are smoothed together, over those rows.
    alike = defaultdict(list)
    for sensor, fresh in enumerate(~np.isnan(residuals.T)):
        alike[fresh.tobytes()].append(sensor)
    parts = np.zeros((2 + len(Means._fields), *residuals.shape))
    for pattern, sensors in alike.items():
        fresh = np.frombuffer(pattern, bool)
        if fresh.any():
            own = model._replace(noise=model.noise[sensors], sigma=model.sigma[sensors])
            rows = np.ix_(np.flatnonzero(fresh), np.array(sensors))
            *smoothed, means = Score(len(sensors)).ahead(own, residuals[rows], allowance[rows])
            padded = np.pad([*smoothed, *means], [(0, 0), (1, 0), (0, 0)])
            parts[..., sensors] = padded[:, np.cumsum(fresh)]
    score, ahead = Score(len(model.sigma)), Ahead(parts[0], parts[1], Means(*parts[2:]))
    found = score.judge(model, ahead, model.sigma > 0)
    return np.maximum(found.level, found.changes.max(axis=1)), model.standardised(ahead.smoothed)


def alarmed(level: Array) -> Mask:
    """
    >>> alarmed(np.array([0.7, 1.2, 0.7, 0.4, 0.7])).tolist()
    [False, True, True, False, False]
    """
    decisive = np.where((level > 1) | (level < CLEARS_UNDER), np.arange(len(level)), 0)
    return np.asarray(level[np.maximum.accumulate(decisive)] > 1)


def driver(history: History, eligible: list[bool]) -> tuple[int, float] | None:
    """The `eligible` sensor that best explains the others, beyond what the conditions do."""
    count = history.inputs.shape[1] // COPIES
    readings = history.readings[:: len(history.times) // _MOST_TEST_ROWS + 1]
    known = history.inputs[:: len(history.times) // _MOST_TEST_ROWS + 1, :count]
    seen = ~np.isnan(readings)
    if readings.shape[1] < 3:
        return None
    filled = np.where(seen, readings, np.nansum(readings, axis=0) / np.maximum(seen.sum(axis=0), 1))
    features = np.column_stack([np.ones(len(known)), known])
    left = filled - features @ np.linalg.lstsq(features, filled)[0]
    shares = left.var(axis=0) / np.maximum(filled.var(axis=0), 1e-60) * (np.ptp(filled, axis=0) > 0)
    left /= np.maximum(left.std(axis=0), 1e-30)
    explained = ((left.T @ left / len(left)) ** 2 @ shares - shares) / (len(shares) - 1)
    explained *= eligible
    best = int(explained.argmax())
    return (best, float(explained[best])) if explained[best] > _EXPLAINS else None


def _runs(on: Mask) -> list[list[int]]:
    runs: list[list[int]] = (
        np.flatnonzero(np.diff(on, prepend=False, append=False)).reshape(-1, 2).tolist()
    )
    return runs
