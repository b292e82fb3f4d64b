"""Exponential smoothing of many rows at once.

    y[t] = y[t-1] + weight (x[t] - y[t-1])

Written out, each y is a weighted sum of the x so far, which is a product of matrices. That is done
in blocks, as the matrix grows with the square of their length.
"""

from functools import lru_cache

import numpy as np

from monitor.modes.curve import Array

_BLOCK = 64


def smoothed_from(start: Array, rows: Array, weight: float) -> Array:
    """Each row's y, going on from `start`; or that of one row.

    >>> smoothed_from(np.array([0.0]), np.array([[8.0], [8], [0]]), 0.5).ravel().tolist()
    [4.0, 6.0, 3.0]
    """
    if rows.ndim == 1:
        return start + weight * (rows - start)
    result, weights = np.empty_like(rows), _weights(weight)
    for first in range(0, len(rows), _BLOCK):
        block = rows[first : first + _BLOCK]
        count = len(block)
        # Of the differences, so that a steady input gives exactly itself.
        result[first : first + count] = start + weights[:count, :count] @ (block - start)
        start = result[first + count - 1]
    return result


@lru_cache
def _weights(weight: float) -> Array:
    ages = np.subtract.outer(np.arange(_BLOCK), np.arange(_BLOCK))
    return np.asarray(np.tril(weight * (1 - weight) ** abs(ages)))
