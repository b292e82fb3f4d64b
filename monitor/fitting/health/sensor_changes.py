"""A history without the steps that its sensors made when they were replaced or recalibrated.

It is corrected as live readings are (`modes/health/offsets.py`). With the conditions taken out,

    offset = the level just after the change − the level just before it

If the change came with a new part, the level before is that of the fleet's new parts, and so it is
at the start of each later life. With no level to go by, the sensor is left out for that life.
"""

from collections.abc import Sequence

import numpy as np

from monitor.fitting.health.learning import typical_life
from monitor.fitting.health.regimes import learn_regimes
from monitor.fitting.health.runs import Fleet, Run
from monitor.modes.base import SETTLING
from monitor.modes.curve import Array
from monitor.modes.health.conditions import Conditions
from monitor.modes.health.mode import BLOCKS_IN_A_LIFE

# A level is the median over a block, and over at least this many readings.
_FEWEST = 3
# In typical lives. Readings further than this from a change do not show the level then.
_NEAR = 0.15
# The steps themselves bias what is learnt of the conditions, and far less the second time.
_ROUNDS = 2


def without_steps(fleet: Fleet) -> Fleet:
    runs = fleet.runs
    changed = any(run.changes for run in runs)
    known = any(np.isfinite(run.conditions).all(axis=1).any() for run in runs)
    if not (changed and known and any(run.failed for run in runs)):
        return fleet
    life = typical_life(runs)
    for _ in range(_ROUNDS):
        conditions = Conditions(*learn_regimes(runs, life))
        levels = _Levels(conditions, runs, life)
        runs = [_corrected(run, fleet, levels) for run in fleet.runs]
    return fleet._replace(runs=runs)


class _Levels:
    """Each sensor's, in its own unit and without the conditions. NaN where it is not known."""

    def __init__(self, conditions: Conditions, runs: Sequence[Run], life: float) -> None:
        self._conditions, self._life, self.block = conditions, life, life / BLOCKS_IN_A_LIFE
        untouched = [run for run in runs if run.from_new and not run.changes]
        starts = [(run.ages, self.of(run)) for run in untouched or runs]
        self.new = [
            _median(np.array([self.near(ages, levels[:, n]) for ages, levels in starts]))
            for n in range(runs[0].readings.shape[1])
        ]

    def of(self, run: Run) -> Array:
        scores = self._conditions.standardise(run.conditions, run.readings)
        return scores * self._conditions.scales()

    def near(self, distances: Array, levels: Array) -> float:
        """Over the nearest readings that are at a positive distance."""
        there = np.isfinite(levels) & (distances >= 0) & (distances <= _NEAR * self._life)
        order = np.argsort(distances[there])
        count = max(np.count_nonzero(distances[there] <= self.block), _FEWEST)
        return _median(levels[there][order[:count]])


def _corrected(run: Run, fleet: Fleet, levels: _Levels) -> Run:
    if not run.changes:
        return run
    readings, own, guard = run.readings.copy(), levels.of(run), SETTLING * levels.block
    for age, place in _steps(run, fleet):
        if age <= levels.block and run.from_new:
            before = levels.new[place]
        elif (run.ages < age).any():
            before = levels.near(age - run.ages, own[:, place])
        else:
            continue  # It was changed before the log began.
        offset = levels.near(run.ages - age - guard, own[:, place]) - before
        for table in readings, own:
            table[run.ages > age, place] -= offset
            table[(run.ages > age) & (run.ages < age + guard), place] = np.nan
    return run._replace(readings=readings)


def _steps(run: Run, fleet: Fleet) -> list[tuple[float, int]]:
    """The age at each, and the sensor's place. A condition's change may move every sensor."""
    steps = set()
    for age, changed in run.changes:
        for place, sensor in enumerate(fleet.sensors):
            if changed == sensor or changed in fleet.conditions:
                steps.add((max(age, 0.0), place))
    return sorted(steps)


def _median(values: Array) -> float:
    values = values[np.isfinite(values)]
    return float(np.median(values)) if len(values) else np.nan
