"""What each sensor reads at each phase: a step, a recipe, or the time within a cycle.

Such a course has corners that no polynomial can follow, so it is a table. Each row of the baseline
belongs to the nearest of the table's `phases`, and the table has the median of those rows. Between
phases it is read along a straight line.
"""

from typing import NamedTuple

import numpy as np

from monitor.modes.curve import Array, Indices, Mask

# The table is saved with every model.
_MOST_PHASES = 200
# With fewer rows than this for each distinct phase, neighbours are pooled.
_ROWS_A_PHASE = 5
# Of the phase's size. A baseline is kept in single precision.
_ROUNDING = 1e-6


class Profile(NamedTuple):
    phases: Array
    """In rising order."""
    levels: Array
    """A row for each phase, and a column for each sensor."""
    reach: float
    """A phase further than this from any in the table was never seen. It is 0 for recipes."""

    def at(self, phase: Array) -> Array:
        """An unknown phase is given the middle of each sensor's range."""
        place = np.interp(np.nan_to_num(phase), self.phases, np.arange(len(self.phases)))
        before = np.floor(place).astype(int)
        after, share = np.minimum(before + 1, len(self.phases) - 1), (place - before)[..., None]
        between = (1 - share) * self.levels[before] + share * self.levels[after]
        middle = (self.levels.min(axis=0) + self.levels.max(axis=0)) / 2
        return np.asarray(np.where(np.isnan(phase)[..., None], middle, between))

    def is_new(self, phase: Array) -> Mask:
        """Whether it is unknown, or was never seen."""
        gap = np.abs(phase - self.phases[nearest(self.phases, phase)])
        return ~(gap <= self.reach + _ROUNDING * np.abs(phase))

    def doubt(self, phase: Array) -> Array:
        """At a new phase, a sensor may be as far off as any two phases are apart."""
        return np.asarray(self.is_new(phase)[..., None] * np.ptp(self.levels, axis=0))


def phases_of(phase: Array) -> Array:
    """Those of a table: each that there is, or else some that share the rows evenly."""
    distinct, most = np.unique(phase), min(max(len(phase) // _ROWS_A_PHASE, 1), _MOST_PHASES)
    if len(distinct) <= most:
        return distinct
    return np.unique(np.quantile(phase, (np.arange(most) + 0.5) / most))


def nearest(phases: Array, phase: Array) -> Indices:
    """
    >>> nearest(np.array([0.0, 10, 20]), np.array([-5, 4, 6, 99])).tolist()
    [0, 0, 1, 2]
    """
    return np.searchsorted((phases[1:] + phases[:-1]) / 2, phase)


def within_phases(values: Array, places: Indices) -> Array:
    """Each row, less the mean of the rows in its phase."""
    sums = np.zeros((places.max() + 1, *values.shape[1:]))
    np.add.at(sums, places, values)
    return np.asarray(values - (sums[places].T / np.bincount(places)[places]).T)


def learn_profile(phase: Array, residuals: Array) -> Profile:
    """`residuals` are what the conditions leave unexplained, with NaN for no reading."""
    phases = phases_of(phase)
    places, levels = nearest(phases, phase), np.zeros((len(phases), residuals.shape[1]))
    for sensor, column in enumerate(residuals.T):
        seen = ~np.isnan(column)
        order = np.lexsort((column[seen], places[seen]))
        own, values = places[seen][order], column[seen][order]
        found, first, count = np.unique(own, return_index=True, return_counts=True)
        if len(found):
            medians = (values[first + (count - 1) // 2] + values[first + count // 2]) / 2
            levels[:, sensor] = np.interp(phases, phases[found], medians)
    return Profile(phases, levels, float(np.abs(phase - phases[places]).max()))
