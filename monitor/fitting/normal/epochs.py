"""Fitting across a new normal or a new sensor, after which a sensor has another level.

The earlier readings still show the slopes, the spread and the seasons. So they are moved to the
latest level, as a running model keeps all but its levels. A step would widen the limit.
"""

from collections.abc import Sequence

import numpy as np

from monitor.fitting.normal.recording import scattered
from monitor.fitting.normal.residuals import filled, unexplained
from monitor.modes.curve import Array, Indices
from monitor.normal.learning import FEWEST_READINGS

_MOST_ROWS = 3000


def telling_rows(times: Array, moments: Sequence[float]) -> Indices:
    """Enough rows from each span between these moments to measure its level."""
    edges = np.append(times.searchsorted([-np.inf, *moments], "right"), len(times))
    most = max(_MOST_ROWS // len(edges), 10 * FEWEST_READINGS)
    spans = zip(edges, np.diff(edges), strict=False)
    return np.concatenate([first + scattered(count, most) for first, count in spans])


def shifts_to_latest(epochs: Indices, columns: Array, readings: Array, count: int) -> Array:
    """What to add to one sensor's readings in each of `count` epochs, to bring them to the last.

    `columns` are the rows' `design`. An epoch with too few readings has NaN, and is not the last.

    >>> epochs = np.arange(90) // 30
    >>> shifts_to_latest(epochs, np.ones((90, 1)), epochs**2 * 1.0, 4).round().tolist()
    [4.0, 3.0, 0.0, nan]
    """
    seen = ~np.isnan(readings)
    known = np.flatnonzero(np.bincount(epochs[seen], minlength=count) >= FEWEST_READINGS)
    shifts = np.full(count, np.nan)
    if len(known):
        seen &= np.isin(epochs, known)
        inside = epochs[seen, None] == known
        left = unexplained(filled(readings[seen, None]), columns[seen], inside[:, :-1] * 1.0)
        levels = np.array([np.median(left[own]) for own in inside.T])
        shifts[known] = levels[-1] - levels
    return shifts
