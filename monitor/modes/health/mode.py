"""The mode: it keeps an asset's path as a short list of blocks, and forecasts from that."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from monitor.modes.base import (
    NOMINAL,
    Condition,
    Duty,
    Found,
    Indication,
    Measure,
    Mode,
    Observation,
    Pooled,
    Sensing,
    Watching,
    Works,
)
from monitor.modes.curve import Array, Curve
from monitor.modes.health import path
from monitor.modes.health.example import example
from monitor.modes.health.fusion import MOST, Fusion
from monitor.modes.health.library import Evidence, Library
from monitor.modes.health.offsets import Offsets
from monitor.modes.health.rows import Rows
from monitor.modes.health.state import Block, HealthState, tidy
from monitor.wording import Reason, listed
from schemas.errors import quoted, suggest
from schemas.modes import HealthSpec
from schemas.times import TimeUnit, seconds

BLOCKS_IN_A_LIFE = 50
"""Finer blocks forecast no better, and the journal keeps about this many."""
# A whole block moves the sensors' levels this far, so they follow about a twentieth of a life.
_SMOOTHING = 0.4
# In typical lives left: less than the first is `worn`, and less than the second `critical`.
_STATES = (1 / 3, 1 / 10)
# A health index that goes back by more than this, and by 4σ, has not done so by chance.
_GONE_BACK = 0.15
# One that goes back by this, by 8σ and by half, is asked about: the part may have been changed.
_FALLEN = 0.4
# In whole blocks. Fewer readings than this cannot outweigh an age.
_FEWEST_READ = 0.5
# In typical lives. A shorter path shows a level, but not whether it is rising.
_SHORT_PATH = 0.1
# Sensors are named if they have this share of the largest one's part, and this much in all.
_NAMED, _LEAST_PART, _MOST_NAMED = 0.2, 0.01, 3
# With every sensor dark, a time at half of the 95th percentile is brought a fifth nearer.
_WIDENING = 0.3
# Forecasts kept, for all the assets of a type. Each takes under 10 kB.
_REMEMBERED = 2048
_LEARNT_FROM = {"sensors", "conditions", "learnt"}


class Health(Mode[HealthState]):
    """
    >>> mode = Health(HealthSpec(model="health", **example()), "s")
    >>> state = mode.new()
    >>> for age in range(2, 41, 2):  # The sensors rise twice as fast as is typical.
    ...     state = mode.observe(mode.advance(state, 2, NOMINAL), Pooled([age / 5, age / 5]))
    >>> round(mode.curve(state, NOMINAL).quantile(0.5), -1)
    10.0
    """

    examples: ClassVar = {"two sensors": example()}
    sensing: Sensing | None = None
    watching: Watching
    needs_inspection = False

    def __init__(self, spec: HealthSpec, unit: TimeUnit) -> None:
        self.spec, self.learnt = spec, spec.learnt
        self.states = {name: name != "failed" for name in spec.state_names()}
        self.life = seconds(spec.life, unit)
        self.signature = f"health {self.life} " + spec.model_dump_json(include=_LEARNT_FROM)
        self.fusion = Fusion(spec.learnt.sensors, spec.learnt.indices)
        self.library = Library(spec.learnt.lives, spec.learnt.paths)
        self._rows = rows = Rows(spec.learnt, self.fusion)
        block = self.life / BLOCKS_IN_A_LIFE
        self._offsets = Offsets(self.fusion, rows.scales, block, self.life, spec.learnt.rows)
        self._back = max(_GONE_BACK, 4 * math.sqrt(_SMOOTHING / 2) / self.fusion.change)
        self.watching = Watching(
            tuple(spec.sensors),
            tuple(spec.conditions),
            block,
            tuple(spec.learnt.sensors.floor),
            rows.standardise,
            rows.dependents,
            self._offsets.known,
            rows.departures,
            rows.read_as_running,
        )
        self._forecast = lru_cache(_REMEMBERED)(self._work_out)

    def standardise(self, conditions: Array, readings: Array) -> Array:
        return self._rows.standardise(conditions, readings)

    def new(self) -> HealthState:
        return HealthState()

    def load(self, saved: Sequence[Any]) -> HealthState:
        return HealthState.load(saved)

    def renewed(self, state: HealthState) -> HealthState:
        """A sensor with an offset may have stayed, or have gone with the part."""
        offsets = enumerate(self._offsets.known(state))
        return self._offsets.forgotten(self.new(), [n for n, offset in offsets if offset != 0])

    def recalibrated(
        self, state: HealthState, sensor: str, offset: float | None = None
    ) -> HealthState:
        sensors, conditions = self.spec.sensors, self.spec.conditions
        if sensor in sensors and offset is not None:
            return self._offsets.given(state, sensors.index(sensor), offset)
        if sensor in sensors:
            return self._offsets.forgotten(state, [sensors.index(sensor)])
        if sensor in conditions and offset is None:
            dependents = self.watching.dependents_of(conditions.index(sensor))
            return self._offsets.forgotten(state, dependents)
        return state

    def advance(self, state: HealthState, running: float, duty: Duty) -> HealthState:
        return HealthState(state.wear + running * duty.pace[0], *state[1:])

    def finding(self, found: float | str) -> float | str:
        if found not in self.states:
            remedy = suggest(str(found), self.states)
            raise ValueError(f"{quoted(found)} is not one of this mode's states; {remedy}")
        return found

    def observe(self, state: HealthState, seen: Observation) -> HealthState:
        if isinstance(seen, Works) and seen.repaired:
            # The sensors may now read anything, so the path begins again. The age stays.
            return HealthState(state.wear, state.wear, offsets=state.offsets, changed=state.changed)
        if isinstance(seen, Found) and seen.value in self.states:
            if seen.value in ("critical", "failed"):
                return state._replace(found=str(seen.value))
            return self._found_sound(state, str(seen.value))
        if isinstance(seen, Pooled) and len(seen.means) == len(self.spec.sensors):
            return self._pooled(state, seen)
        return state

    def expects(self, state: HealthState, value: float) -> bool:
        return True

    def probabilities(self, state: HealthState) -> list[float]:
        if state.found:
            return [float(name == state.found) for name in self.states]
        curve = self.curve(state, NOMINAL)
        worn, critical = (curve.risk(share * self.life) for share in _STATES)
        return [1 - worn, max(worn - critical, 0.0), critical, 0.0]

    def curve(self, state: HealthState, duty: Duty) -> Curve:
        curve = self._forecast(state.known, state.blocks)
        times, hazards = _outlived(curve, (state.wear - state.known) / self.life)
        if state.dark and not self._rests_on_age(state):
            late = Curve(times, hazards).quantile(0.95)
            times = times * np.minimum(times / late, 1.0) ** (_WIDENING * state.dark)
        return Curve(times * (self.life / duty.pace[0]), hazards)

    def condition(self, state: HealthState) -> Condition:
        index = self._index(state.levels) if state.levels else None
        shown = state.peak >= self.learnt.failed_at
        condition = Condition(
            state.wear,
            measured=state.found or (state.peak if shown else index),
            worn=shown or state.found == "critical",
            failed=state.found == "failed",
            unsure=self._is_unsure(state, index),
            by_age=state.by_age,
            unread=self._is_unread(state, index),
            dulled=state.dark > MOST,
        )
        if index is None:
            return condition
        fall = state.peak - max(min(index, self._latest_index(state)), 0.0)
        if fall <= max(self._back, state.peak / 2):
            return condition
        return condition._replace(
            fell_from=state.peak,
            fell_at=self._wear_at_fall(state),
            fell_a_little=fall <= max(_FALLEN, 2 * self._back),
        )

    def measure(self, name: str, time_unit: str, units: Mapping[str, str | None]) -> Measure:
        return Measure(name, states=list(self.states))

    def damage(self, measure: Measure, condition: Condition) -> Reason:
        if not isinstance(index := condition.measured, float):
            return super().damage(measure, condition)
        text = "its sensors have read as those of other assets did when they failed"
        return Reason(text, {"measured": index, "threshold": self.learnt.failed_at})

    def indication(self, state: HealthState) -> Indication | None:
        if not state.levels:
            return None
        parts = self.fusion.parts(np.array(state.levels))
        least, index = max(_NAMED * parts.max(), _LEAST_PART), max(float(parts.sum()), 0.0)
        named = [n for n in np.argsort(-parts)[:_MOST_NAMED] if parts[n] >= least]
        drivers = {self.spec.sensors[n]: float(parts[n]) for n in named}
        text = f"health index is {index:.2f}, where 0 is new and 1 is failed"
        text += f", driven by {listed(drivers)}" * bool(drivers)
        text += ", though not all of its sensors can be believed just now" * bool(state.dark)
        return Indication(index, drivers, text)

    def evidence(self, known: float, blocks: tuple[Block, ...]) -> Evidence:
        """What a state's blocks say, as of its last reading."""
        return self.library.weigh(known / self.life, np.array(blocks))

    def _work_out(self, known: float, blocks: tuple[Block, ...]) -> Curve:
        trust = self.learnt.trust if blocks else self.learnt.trust.model_copy(update={"power": 0})
        return self.library.curve(self.library.chances(self.evidence(known, blocks), trust))

    def _index(self, levels: Sequence[float]) -> float:
        return float(self.fusion.parts(np.array(levels)).sum())

    def _rests_on_age(self, state: HealthState) -> bool:
        """The sensors were lost before they said much. Age allows for an early failure already."""
        if not (state.by_age and _is_short(state.blocks)):
            return False
        return not state.levels or self._index(state.levels) < _GONE_BACK

    def _latest_index(self, state: HealthState) -> float:
        """The higher of the last two blocks'. After a fall, it is low sooner than the levels."""
        if len(state.blocks) < 2:
            return math.inf
        return max(map(self._index_of, state.blocks[-2:]))

    def _index_of(self, block: Block) -> float:
        return float(block[2] - self.fusion.weights[0] @ self.fusion.new) / self.fusion.change

    def _is_unread(self, state: HealthState, index: float | None) -> bool:
        """Readings that show wear need no others to bear them out."""
        if state.found or sum(block[1] for block in state.blocks) >= _FEWEST_READ:
            return False
        if index is None:
            return True
        noise = math.sqrt(_SMOOTHING / state.weight) / self.fusion.change
        return index < _GONE_BACK + 4 * noise

    def _is_unsure(self, state: HealthState, index: float | None) -> bool:
        if state.dark or state.changed or index is None or not state.blocks:
            return True
        # After a new fit, say, the rise that brought an order is no longer in the path.
        if _is_short(state.blocks) and index > _GONE_BACK:
            return True
        return state.peak - max(index, 0.0) > self._back

    def _wear_at_fall(self, state: HealthState) -> float:
        """The middle of the first low block after the last high one, and so just after the fall."""
        wear = state.wear
        for block in reversed(state.blocks):
            if self._index_of(block) > state.peak / 2:
                break
            wear = block[0] * self.life
        return wear

    def _found_sound(self, state: HealthState, found: str) -> HealthState:
        state = state._replace(found=None, peak=0.0)
        if found != "good" or not state.levels:
            return state
        if self._index(state.recent or state.levels) > self._back:
            state = self._offsets.found_good(state)
        # What the sensors showed and no longer do was not wear.
        level = float(self.fusion.weights[0] @ (state.recent or state.levels))
        blocks = path.without_rise(state.blocks, level, self.fusion.change)
        if len(blocks) == len(state.blocks):
            return state
        return state._replace(blocks=blocks, levels=state.recent or state.levels)

    def _pooled(self, state: HealthState, seen: Pooled) -> HealthState:
        fusion, sound = self.fusion, np.ones(len(seen.means), bool)
        sound[list(seen.dark)] = False
        state = state._replace(dark=1 - fusion.share(sound), by_age=not fusion.tells(sound))
        state, block = self._offsets.corrected(state, seen)
        if not (there := np.isfinite(block)).any():
            return state
        levels = np.array(state.levels) if state.levels else fusion.new
        block = fusion.completed(block, levels)
        # Readings within a block are far from independent, so more than usual add nothing.
        weight = min(seen.rows / self.learnt.rows, 1.0)
        settled = state.weight + _SMOOTHING * weight * (1 - state.weight)
        levels = levels + (block - levels) * (_SMOOTHING * weight / settled)
        recent = np.array(state.recent or levels)
        recent += (block - recent) * weight
        state = state._replace(levels=tidy(levels), recent=tidy(recent), weight=settled)
        if not fusion.tells(there):
            return state
        wear = max(state.wear - seen.lag, 0.0) / self.life
        new = tidy(np.concatenate([[wear, weight * fusion.share(there)], fusion.weights @ block]))
        # Levels that rest on one block, or on a few readings, may be a glitch.
        peak = max(state.peak, self._index(state.levels)) if settled > _SMOOTHING else 0.0
        blocks = path.extended(state.blocks, new)
        state = state._replace(known=state.wear, blocks=blocks, peak=peak)
        # Only the sensors that showed an upset can show that it has passed.
        return self._after_upset(state) if there.all() else state

    def _after_upset(self, state: HealthState) -> HealthState:
        """Sensors that have read as at failure are not excused: a person is asked instead."""
        blocks = path.without_upset(state.blocks, self.fusion.change)
        if len(blocks) == len(state.blocks) or state.peak >= self.learnt.failed_at:
            return state
        peak = max(self._index(state.recent), 0.0)
        return state._replace(blocks=blocks, levels=state.recent, peak=peak)


def _is_short(blocks: tuple[Block, ...]) -> bool:
    return not blocks or blocks[-1][0] - blocks[0][0] < _SHORT_PATH


def _outlived(curve: Curve, since: float) -> Curve:
    """The curve for an asset that still works after this much more wear, with no readings.

    It stands still where its median is shortest. Further out in a long tail, silence alone would
    promise more and more life.
    """
    if since <= 0:
        return curve
    times, hazards = curve
    passed = np.append(times[times < since], since)
    lost = np.interp(passed, times, hazards)
    medians = np.interp(lost + math.log(2), hazards, times) - passed
    # Beyond the 99th percentile the curve is no more than its blur.
    n = int(np.argmin(np.where(lost < math.log(100), medians, np.inf)))
    return curve.after(passed[n])
