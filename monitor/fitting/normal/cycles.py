"""Signs that a machine works in cycles, steps or recipes."""

from collections.abc import Sequence

import numpy as np

from monitor.fitting.normal.recording import Recording, scattered
from monitor.fitting.normal.residuals import design, filled, groups_of, standardised, unexplained
from monitor.modes.curve import Array

_MOST_ROWS, _FEWEST_ROWS = 4000, 100
# Steps or recipes. With two, a straight line fits them as well.
_FEWEST_STEPS, _MOST_STEPS = 3, 60
_FEWEST_CYCLES = 3
# A phase explains this share of what a slope leaves, in two sensors or in a quarter of them.
_EXPLAINS = 0.3
# A sensor has cycles if its autocorrelation goes below nought, and then comes back above this.
_REBOUND = 0.6


def phase_of(
    recording: Recording, candidates: Sequence[str], conditions: Sequence[str]
) -> tuple[str, list[str]] | None:
    """The candidate that best serves as a phase, and the watched sensors that follow it."""
    times = recording.times[scattered(len(recording.times), _MOST_ROWS)]
    if len(times) < _FEWEST_ROWS:
        return None
    best, found = 0.0, None
    for name in candidates:
        others = [each for each in recording.watched if each != name]
        if not others or name not in recording.series:
            continue
        if not may_be_a_phase(recording.series[name].values):
            continue
        phase = filled(recording.table([name], times))
        columns = np.hstack([design(recording.table(conditions, times)), standardised(phase)])
        left = unexplained(filled(recording.table(others, times)), columns)
        shares = _explained(left, phase[:, 0])
        followers = [others[n] for n in np.argsort(-shares) if shares[n] > _EXPLAINS]
        total = float(np.maximum(shares, 0).sum())
        if len(followers) >= min(2, len(others) / 4) and total > best:
            best, found = total, (name, followers)
    return found


def may_be_a_phase(values: Array) -> bool:
    """Whether it numbers a few steps, or counts time and starts again.

    >>> may_be_a_phase(np.arange(900) % 90 / 10), may_be_a_phase(np.sin(np.arange(900)))
    (True, False)
    """
    return counts_round(values) or (
        bool((values == values.round()).all())
        and _FEWEST_STEPS <= len(np.unique(values)) <= _MOST_STEPS
    )


def counts_round(values: Array) -> bool:
    """Whether it rises at an even pace and starts again, time after time."""
    steps = np.diff(values)
    rises = steps[steps > 0]
    if len(rises) <= _FEWEST_CYCLES:
        return False
    low, usual, high = np.quantile(rises, [0.1, 0.5, 0.9])
    falls = -steps[steps < 0]
    from_the_top = len(falls) >= _FEWEST_CYCLES and np.quantile(falls, 0.1) > 3 * usual
    return bool(from_the_top and high - low <= 1.01 * usual)


def _explained(residuals: Array, phase: Array) -> Array:
    """For each sensor: the share that each half of the history's means foretell of the other's."""
    groups, half = groups_of(phase), len(phase) // 2
    each_group = np.eye(groups.max() + 1)[groups]
    parts = [(each_group[n], residuals[n]) for n in (slice(half), slice(half, None))]
    parts = [(own, values - values.mean(axis=0)) for own, values in parts]
    means = [own.T @ values / np.maximum(own.sum(axis=0), 1)[:, None] for own, values in parts]
    before, after = np.zeros((2, residuals.shape[1]))
    for (own, values), other in zip(parts, means[::-1], strict=True):
        before += (values**2).sum(axis=0)
        after += ((values - own @ other) ** 2).sum(axis=0)
    return np.asarray((before - after) / np.maximum(before, 1e-300))


def period_of(recording: Recording, conditions: Sequence[str]) -> float | None:
    """Seconds after which a quarter of the sensors, or more, do again what they did."""
    times = recording.times[:_MOST_ROWS]
    if len(times) < _FEWEST_ROWS:
        return None
    readings = filled(recording.table(recording.watched, times))
    z = standardised(unexplained(readings, design(recording.table(conditions, times))))
    power = np.abs(np.fft.rfft(z, 2 * len(z), axis=0)) ** 2
    alike = np.fft.irfft(power, axis=0)[: len(z) // (2 * _FEWEST_CYCLES)] / len(z)
    rebounds = np.where(np.minimum.accumulate(alike) < -0.05, alike, 0.0)
    lag = int((rebounds**2 * (rebounds > _REBOUND)).sum(axis=1).argmax())
    if 4 * (rebounds[lag] > _REBOUND).sum() < z.shape[1]:
        return None
    return float(np.median(times[lag:] - times[:-lag]))
