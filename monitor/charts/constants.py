"""The control chart constants d2, d3 and c4, computed for any subgroup size n.

They are the mean and standard deviation of a normal subgroup's range R, or of its S, in units of
σ. With G(x, y) = P(min ≤ x and max > y) = 1 - Φ(y)^n - (1 - Φ(x))^n + (Φ(y) - Φ(x))^n:

    d2 = E[R] = ∫ G(x, x) dx
    d3 = √(E[R²] - d2²), where E[R²] = 2 ∬ G(x, y) dx dy over x < y
    c4 = E[S] = √(2 / (n - 1)) Γ(n / 2) / Γ((n - 1) / 2)

Source: the standard definitions, from which the printed tables are made.
"""

import math
from functools import cache

import numpy as np
import scipy


@cache
def range_moments(size: int) -> tuple[float, float]:
    """d2 and d3. d2 has the three decimals of the printed tables, so limits match theirs.

    >>> [round(value, 4) for value in range_moments(5)]
    [2.326, 0.8641]
    """
    # Fine enough for the digits of the printed tables. Beyond ±8σ there is nothing to add.
    step = 0.04
    below = scipy.special.ndtr(np.arange(-8, 8, step))
    low, high = below[:, None], below[None, :]
    # The chance that the subgroup's extremes straddle both points.
    straddled = np.triu(1 - high**size - (1 - low) ** size + (high - low) ** size)
    mean = float(straddled.trace()) * step
    # The trapezoid rule, with its end correction where the two points meet.
    square = (2 * float(straddled.sum()) * step - mean) * step - step**2 / 6
    return round(mean, 3), math.sqrt(square - mean**2)


@cache
def stdev_moments(size: int) -> tuple[float, float]:
    """c4, and the deviation of S.

    >>> round(stdev_moments(5)[0], 4)
    0.94
    """
    c4 = math.sqrt(2 / (size - 1)) * math.exp(math.lgamma(size / 2) - math.lgamma((size - 1) / 2))
    return c4, math.sqrt(1 - c4**2)
