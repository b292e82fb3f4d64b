"""Changes within a history that ought to be healthy: wear, a step, or one passing upset.

A model that learnt from them takes them for normal, and widens its limits to hold them. Each is
looked for in a sensor's residuals, as the medians of blocks of rows:

    drift   The medians move one way, by at least twice the noise, and a curve that never turns back
            explains nearly all that they do. It may fall back abruptly, as at a repair
    upset   A few short blocks are far out, and by themselves widen the sensor's spread by half

What happens three times or more is the machine's habit, and no change.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from monitor.fitting.normal.residuals import filled, unexplained
from monitor.modes.curve import Array, Indices, Mask
from schemas.times import SECONDS

_FEWEST_BLOCKS, _MOST_BLOCKS, _FEWEST_ROWS = 5, 40, 20
# In σ of the noise. About so large a shift raises the alarm; and from half of it a drift has begun.
_LEAST = 2.0
# The share of the medians' variance that the curve must explain.
_ONE_WAY = 0.9
# Of the medians' range: a fall that is abrupt, and a rise that counts.
_MUCH = 0.5
_MOST_TIMES = 2
# Of a change. A sensor is at its new level from this, and back under half of it.
_THERE = 0.6
# An upset is this many robust σ out, and lasts for no more than this share of the history.
_FAR, _PASSING, _WIDENS = 8.0, 0.2, 1.5
# In σ of the readings. A sensor that its conditions explain exactly has only rounding for noise.
_LEAST_NOISE = 0.002


class Change(NamedTuple):
    sensor: int
    start: float
    end: float
    size: float
    """At its greatest, in the sensor's unit."""
    times_noise: float
    settled: float | None = None
    """If it lasts to the end of the history: from when it was about as great as it became."""
    is_upset: bool = False


def changes(times: Array, columns: Array, readings: Array, *, by_day: bool) -> list[Change]:
    """The greatest first. `columns` are the rows' `design`; times in cycles are not `by_day`."""
    edges = _blocks(times, by_day=by_day)
    if len(edges) <= _FEWEST_BLOCKS:
        return []
    values = filled(readings)
    # Slopes are fitted beside a curve in time. Otherwise the season would take the blame for wear.
    age = np.linspace(-1, 1, len(times))[:, None]
    beside_time = unexplained(values, columns, np.hstack([age, age**2, age**3]))
    plain, found = unexplained(values, columns), []
    for sensor, seen in enumerate(~np.isnan(readings.T)):
        if seen.sum() < _FEWEST_BLOCKS * _FEWEST_ROWS or not np.ptp(values[seen, sensor]):
            continue
        own, blocks = times[seen], edges
        if not seen.all():
            blocks = _blocks(own, by_day=by_day)
        steps = np.diff(np.unique(values[seen, sensor]))
        floor = max(float(np.median(steps)) / 2, _LEAST_NOISE * float(values[seen, sensor].std()))
        levels, noise = _levels(beside_time[seen, sensor], blocks, floor)
        # But where the conditions alone explain it, there is nothing to remark on.
        drifts = []
        if np.ptp(_levels(plain[seen, sensor], blocks, floor)[0]) > _LEAST * noise / 2:
            drifts = _drifts(sensor, own, blocks, levels, noise)
        found += drifts or _upsets(sensor, own, plain[seen, sensor], floor)
    return sorted(found, key=lambda change: -change.times_noise)


def is_habit(change: Change, times: Array, columns: Array, readings: Array) -> bool:
    """Whether in these rows, which go on for longer, the sensor moves like that time and again."""
    return len(runs(_is_there(change, times, columns, readings))) > _MOST_TIMES


def still_stands(change: Change, times: Array, columns: Array, readings: Array) -> bool:
    """Whether the sensor has not come back by the end of these rows."""
    return bool(_is_there(change, times, columns, readings)[-1:].any())


def _is_there(change: Change, times: Array, columns: Array, readings: Array) -> Mask:
    """For each short block that is clearly at the changed level, or clearly not: which."""
    age = np.linspace(-1, 1, len(times))[:, None]
    residuals = unexplained(filled(readings[:, [change.sensor]]), columns, age)[:, 0]
    before = np.median(residuals[: max(int(times.searchsorted(change.start)), _FEWEST_ROWS)])
    rows = _FEWEST_ROWS // 2
    levels = np.median(residuals[: len(times) // rows * rows].reshape(-1, rows), axis=1)
    shares = (levels - before) / change.size
    return np.asarray(shares[(shares > _THERE) | (shares < _THERE / 2)] > _THERE)


def _blocks(times: Array, *, by_day: bool) -> Indices:
    """Their edges. Whole days, if there are enough, so that the daily round is alike in each."""
    count = min(len(times) // _FEWEST_ROWS, _MOST_BLOCKS)
    days = float(np.ptp(times)) / SECONDS["d"] if count else 0.0
    if by_day and days >= _FEWEST_BLOCKS:
        length = np.ceil(days / count) * SECONDS["d"]
        starts = np.flatnonzero(np.diff((times - times[0]) // length, prepend=-1))
        sizes = np.diff(starts, append=len(times))
        # A part of a day joins the block before it.
        whole = starts[(sizes >= np.median(sizes) / 2) | (starts == 0)]
        if len(whole) >= _FEWEST_BLOCKS:
            return np.append(whole, len(times))
    return np.linspace(0, len(times), count + 1).astype(int)


def _levels(residuals: Array, edges: Indices, floor: float) -> tuple[Array, float]:
    """Each block's median, and the usual σ within a block."""
    blocks = [residuals[first:last] for first, last in pairwise(edges)]
    noise = float(np.median([block.std() for block in blocks]))
    return np.array([np.median(block) for block in blocks]), max(noise, floor)


def _drifts(sensor: int, times: Array, edges: Indices, levels: Array, noise: float) -> list[Change]:
    from scipy.optimize import isotonic_regression  # It is slow to import.

    for sign in (1, -1):
        x, found = sign * levels, []
        lives = _lives(x)
        curves = [isotonic_regression(x[first:last]).x for first, last in lives]
        curve = np.concatenate(curves)
        rises = sum(np.ptp(each) > _MUCH * np.ptp(x) for each in curves)
        if max(len(lives) - 1, rises) > _MOST_TIMES:
            return []
        if np.var(x - curve) > (1 - _ONE_WAY) * np.var(x):
            continue
        for (first, last), own in zip(lives, curves, strict=True):
            # Each life is measured from where the history began, if it fell back below that.
            above = own - max(own[0], curve[0])
            if above[-1] < _LEAST * noise:
                continue
            # A change may have begun late in the block before, and ended early in the one after.
            start = edges[first + int((above > _LEAST * noise / 2).argmax()) - 1]
            end, settled = edges[min(last + 1, len(x))] - 1, None
            if last == len(x):
                there = first + int((above >= above[-1] - noise).argmax())
                settled = float(times[edges[min(there + 1, len(x))] - 1])
            size, span = float(above[-1]), (times[start], times[end])
            found.append(Change(sensor, *span, sign * size, size / noise, settled))
        if found:
            return found
    return []


def _lives(x: Array) -> list[tuple[int, int]]:
    """The spans of blocks between abrupt falls. A fall may take in one block on its way."""
    cuts, much = [0], _MUCH * float(np.ptp(x))
    for n in range(1, len(x)):
        fall, then = x[n - 1] - x[n], x[n] - x[min(n + 1, len(x) - 1)]
        if fall >= then and n - cuts[-1] > 1 and x[n - 2 : n].max() - x[n : n + 2].min() > much:
            cuts.append(n)
    return list(pairwise([*cuts, len(x)]))


def _upsets(sensor: int, times: Array, residuals: Array, floor: float) -> list[Change]:
    count = len(times) // _FEWEST_ROWS
    blocks = residuals[: count * _FEWEST_ROWS].reshape(count, _FEWEST_ROWS)
    levels = np.median(blocks, axis=1)
    levels -= np.median(levels)
    noise = max(float(np.median(blocks.std(axis=1))), floor)
    spread = max(1.4826 * float(np.median(np.abs(levels))), noise / 4)
    far = np.abs(levels) > max(_FAR * spread, _LEAST * noise)
    # One that wavers about the threshold is still one upset.
    near = np.convolve(far, np.ones(3), "same") > 0
    spans = runs(near)
    if not 0 < len(spans) <= _MOST_TIMES or far.mean() > _PASSING:
        return []
    if np.mean(levels**2) < _WIDENS**2 * max(float(np.mean(levels[~far] ** 2)), spread**2):
        return []
    found = []
    for first, last in spans:
        size = float(levels[first + np.abs(levels[first:last]).argmax()])
        start, end = times[first * _FEWEST_ROWS], times[last * _FEWEST_ROWS - 1]
        if first:
            found.append(Change(sensor, start, end, size, abs(size) / noise, is_upset=True))
        else:
            # A history that begins with it has really taken a step, and stayed there.
            start = times[max(last - 3, 0) * _FEWEST_ROWS]
            found.append(Change(sensor, start, times[-1], -size, abs(size) / noise, end))
    return found


def runs(on: Mask) -> list[list[int]]:
    """The first place of each run of True, and the place after its last."""
    edges = np.flatnonzero(np.diff(on, prepend=False, append=False))
    return list(edges.reshape(-1, 2).tolist())
