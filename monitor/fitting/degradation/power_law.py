"""One asset's own path as a power law, extrapolated to the limit L.

    level = b (t - t0)^a,    so the limit is reached at t0 + (L / b)^(1/a)

This gives a failure time for an asset that has not failed, to which a life distribution can be
fitted. b, t0 and a are found by least squares on the levels.

Source: the shaft study in Eksploatacja i Niezawodnosc 22(2), 2020. docs/papers.md compares results.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from monitor.fitting.degradation.levels import History
from monitor.modes.curve import Array
from schemas.errors import InputError


class PowerLaw(NamedTuple):
    scale: float
    onset: float
    exponent: float

    def growth_time(self, limit: float) -> float:
        """From the onset to the limit."""
        return float((limit / self.scale) ** (1 / self.exponent))


def fit_power_law(history: History, limit: float, per: float) -> PowerLaw:
    """By least squares on the levels, with time in units of `per` seconds."""
    times, ways = history.times / history.times[-1], history.levels / limit
    # Three parameters need at least one reading more.
    if len(times) < 4 or ways[-1] <= max(ways[0], 0):
        raise InputError(
            f"{history.name} needs at least 4 readings of a level that is 0 when new and moves "
            "toward the limit; leave it out, or use 'fit degradation', which takes any start"
        )

    def misses(values: Array) -> Array:
        scale, onset, exponent = values
        return np.asarray(scale * np.maximum(times - onset, 0) ** exponent - ways)

    latest = times[np.argmax(ways > 0)]
    # The onset is no later than the first level above 0. The other bounds are generous guesses.
    bounds = ([1e-9, -1, 0.1], [np.inf, latest + 1e-12, 10])
    scale, onset, exponent = least_squares(
        misses, [ways[-1], latest / 2, 1], bounds=bounds, xtol=1e-12, ftol=1e-12
    ).x
    length = history.times[-1] / per
    return PowerLaw(float(scale * limit / length**exponent), float(onset * length), float(exponent))
