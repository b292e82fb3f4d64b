"""What is left of readings after a rough allowance for conditions and a phase.

It serves a quick look at a history, for drift or for a cycle. The alarm's own model is finer.
"""

import numpy as np

from monitor.modes.curve import Array, Indices

_MOST_PHASES = 120


def filled(table: Array) -> Array:
    """With each column's median for its gaps, and wild values such as -9999 drawn in."""
    result = np.zeros_like(table)
    for n, column in enumerate(table.T):
        if len(known := column[~np.isnan(column)]):
            low, middle, high = np.quantile(known, [0.01, 0.5, 0.99])
            result[:, n] = np.clip(
                np.nan_to_num(column, nan=middle), 2 * low - high, 2 * high - low
            )
    return result


def standardised(table: Array) -> Array:
    centred = table - table.mean(axis=0)
    spread = centred.std(axis=0)
    return np.asarray(centred / np.where(spread > 1e-9 * np.abs(table).max(axis=0), spread, np.inf))


def groups_of(phase: Array) -> Indices:
    """Each row's phase, numbered from 0. One with many values is cut into bands."""
    edges = np.unique(phase)
    if len(edges) > _MOST_PHASES:
        edges = np.unique(np.quantile(phase, np.arange(_MOST_PHASES) / _MOST_PHASES))
    return edges.searchsorted(phase, "right") - 1


def design(conditions: Array, phase: Array | None = None) -> Array:
    """The columns to regress on: a level for each phase, and the conditions and their squares."""
    levels = np.ones((len(conditions), 1))
    if phase is not None:
        groups = groups_of(filled(phase[:, None])[:, 0])
        levels = np.eye(groups.max() + 1)[groups]
    x = standardised(filled(conditions))
    return np.hstack([levels, x, x**2])


def unexplained(readings: Array, columns: Array, besides: Array | None = None) -> Array:
    """The readings less what the columns explain. What lies `besides` is fitted too, but stays."""
    every = columns if besides is None else np.hstack([columns, besides])
    centred = readings - readings.mean(axis=0)
    slopes = np.linalg.lstsq(every, centred, rcond=1e-6)[0]
    return np.asarray(centred - columns @ slopes[: columns.shape[1]])
