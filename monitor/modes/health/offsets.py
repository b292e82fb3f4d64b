"""Sensors that read higher or lower than the fleet's, for a reason other than wear.

A sensor that has been changed is left out for a short while, and the others stand in for it. Then

    offset = what it reads − what it was expected to read

is taken off its readings from there on. So the step is not wear, and the wear before it stays.
"""

from collections.abc import Iterable

import numpy as np

from monitor.modes.base import SETTLING, Pooled
from monitor.modes.curve import Array
from monitor.modes.health.fusion import Fusion
from monitor.modes.health.state import HealthState, tidy

# Of a block's usual rows. Fewer would leave their noise in the offset for good.
_FEWEST_ROWS = 1 / 8
# In blocks. After this long any rows will do; and a level this old is no guide to the present.
_LONG = 2.0
# Of a sensor's range. A block this near to an end of it has had readings cut off.
_NEAR_END = 0.1


class Offsets:
    def __init__(self, fusion: Fusion, scales: Array, block: float, life: float, rows: float):
        """`scales` are each sensor's σ in its own unit. A `block` of wear usually has `rows`."""
        self._fusion, self._scales = fusion, scales
        self._block, self._life, self._rows = block, life, rows
        margin = _NEAR_END * (fusion.high - fusion.low)
        self._low, self._high = fusion.low + margin, fusion.high - margin

    def known(self, state: HealthState) -> list[float | None]:
        """Each sensor's offset, or None if it is still to be learnt."""
        offsets: list[float | None] = list(self._of(state).tolist())
        for place, _ in state.changed:
            offsets[place] = None
        return offsets

    def forgotten(self, state: HealthState, places: Iterable[int]) -> HealthState:
        """The offsets of these sensors are to be learnt again."""
        changed = dict(state.changed) | dict.fromkeys(places, state.wear)
        return state._replace(changed=tuple(sorted(changed.items())))

    def given(self, state: HealthState, place: int, offset: float) -> HealthState:
        """An offset that was to be learnt is known."""
        if place not in dict(state.changed):
            return state
        offsets = self._of(state)
        offsets[place] = offset
        changed = tuple(each for each in state.changed if each[0] != place)
        return state._replace(offsets=tuple(offsets.tolist()), changed=changed)

    def corrected(self, state: HealthState, seen: Pooled) -> tuple[HealthState, Array]:
        """The state with what a block shows of its offsets, and the block less those offsets."""
        means = np.array(seen.means, float)
        if not (state.offsets or state.changed or seen.shifts):
            return state, means
        as_read = means + np.array(seen.shifts or 0.0) / self._scales
        state = self._given_back(state, as_read)
        block = (as_read - self._of(state) / self._scales).clip(self._fusion.low, self._fusion.high)
        block[[place for place, _ in state.changed]] = np.nan
        expected = self._fusion.completed(block, np.array(state.recent or self._fusion.new))
        stood_in = self._fusion.tells(np.isfinite(block))
        for place, since in state.changed:
            if self._shows_offset(seen, place, state.wear - since):
                offset = float((as_read - expected)[place] * self._scales[place])
                if not (stood_in or self._was_known(state, since)):
                    # Nothing says how worn the part had become, so the sensor is taken at its word.
                    offset = 0.0
                state = self.given(state, place, offset)
        return state, block

    def found_good(self, state: HealthState) -> HealthState:
        """The part is good. So a sensor that shows more wear than the others has an offset."""
        fusion, recent = self._fusion, np.array(state.recent or state.levels)
        if not (ahead := fusion.ahead(recent)).any():
            return state
        level = fusion.new + fusion.least_way(recent) * fusion.trend
        state = state._replace(
            levels=tidy(np.where(ahead, level, state.levels)),
            recent=tidy(np.where(ahead, level, recent)),
        )
        return self.forgotten(state, np.flatnonzero(ahead).tolist())

    def _of(self, state: HealthState) -> Array:
        return np.array(state.offsets or np.zeros(len(self._scales)))

    def _shows_offset(self, seen: Pooled, place: int, since: float) -> bool:
        mean = seen.means[place]
        if mean is None or not self._low[place] < mean < self._high[place]:
            return False
        if since - seen.span < SETTLING * self._block:
            return False
        return seen.rows >= _FEWEST_ROWS * self._rows or since > _LONG * self._block

    def _was_known(self, state: HealthState, wear: float) -> bool:
        """Whether the part was new at this wear, or its levels were up to date."""
        if not state.levels:
            return wear <= _LONG * self._block
        usual = self._block
        if len(state.blocks) > 1:
            usual = max(usual, (state.blocks[-1][0] - state.blocks[-2][0]) * self._life)
        return wear - state.known <= _LONG * usual

    def _given_back(self, state: HealthState, as_read: Array) -> HealthState:
        """An offset that makes a sensor read far better than new was of something that passed."""
        fusion, offsets = self._fusion, self._of(state) / self._scales
        hides_wear = offsets * fusion.trend > 0
        passed = hides_wear & fusion.better_than_new(as_read - offsets)
        if not passed.any():
            return state
        return self.forgotten(state, set(np.flatnonzero(passed).tolist()) - {*dict(state.changed)})
