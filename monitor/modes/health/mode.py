"""The mode: it keeps an asset's path as a short list of blocks, and forecasts from that."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple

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
from monitor.modes.health.conditions import Conditions
from monitor.modes.health.example import example
from monitor.modes.health.fusion import LEAST_SHARE, Fusion
from monitor.modes.health.library import Evidence, Library
from monitor.wording import Reason, listed
from schemas.errors import quoted, suggest
from schemas.modes import HealthSpec
from schemas.times import TimeUnit, seconds

BLOCKS_IN_A_LIFE = 50
"""Finer blocks forecast no better, and the journal keeps about this many."""
# Beyond this the older blocks are merged, which bounds the state and the work of a forecast.
_MOST_BLOCKS = 28
# A whole block moves the sensors' levels this far, so they follow about a twentieth of a life.
_SMOOTHING = 0.4
# In typical lives left: less than the first is `worn`, and less than the second `critical`.
_STATES = (1 / 3, 1 / 10)
# A health index that goes back by more than this, and by 4σ, has not done so by chance.
_GONE_BACK = 0.15
# One that goes back by this, by 8σ and by half, is asked about: the part may have been changed.
_FALLEN = 0.4
# Sensors are named if they have this share of the largest one's part, and this much in all.
_NAMED, _LEAST_PART, _MOST_NAMED = 0.2, 0.01, 3
# With every sensor dark, a time at half of the 95th percentile is brought a fifth nearer.
_WIDENING = 0.3
# Forecasts kept, for all the assets of a type. Each takes under 10 kB.
_REMEMBERED = 2048
_LEARNT_FROM = {"sensors", "conditions", "learnt"}

Block = tuple[float, ...]
"""Its mean wear in typical lives, its weight, and its indices."""


class HealthState(NamedTuple):
    wear: float = 0.0
    known: float = 0.0
    """The wear at the last reading that was used."""
    blocks: tuple[Block, ...] = ()
    levels: tuple[float, ...] = ()
    """Each sensor's, standardised and smoothed."""
    weight: float = 0.0
    """How far the levels have settled, from 0 to 1."""
    peak: float = 0.0
    """The highest health index that they have shown."""
    dark: float = 0.0
    """The share of the evidence whose sensors cannot be believed."""
    found: str | None = None
    """What an inspector last said, if that was `critical` or `failed`."""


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
        self._conditions = Conditions(spec.learnt.regimes, spec.learnt.reach)
        self.watching = Watching(
            tuple(spec.sensors),
            tuple(spec.conditions),
            self.life / BLOCKS_IN_A_LIFE,
            tuple(spec.learnt.sensors.floor),
            self.standardise,
        )
        self._forecast = lru_cache(_REMEMBERED)(self._work_out)

    def standardise(self, conditions: Array, readings: Array) -> Array:
        return self.fusion.bounded(self._conditions.standardise(conditions, readings))

    def new(self) -> HealthState:
        return HealthState()

    def load(self, saved: Sequence[Any]) -> HealthState:
        wear, known, blocks, levels, *rest = saved
        return HealthState(wear, known, tuple(map(tuple, blocks)), tuple(levels), *rest)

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
            return HealthState(state.wear, state.wear, dark=state.dark)
        if isinstance(seen, Found) and seen.value in self.states:
            if seen.value in ("critical", "failed"):
                return state._replace(found=str(seen.value))
            return state._replace(found=None, peak=0.0)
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
        if state.dark:
            late = Curve(times, hazards).quantile(0.95)
            times = times * np.minimum(times / late, 1.0) ** (_WIDENING * state.dark)
        return Curve(times * (self.life / duty.pace[0]), hazards)

    def condition(self, state: HealthState) -> Condition:
        index = self._index(state.levels) if state.levels else None
        back = max(_GONE_BACK, 4 * math.sqrt(_SMOOTHING / 2) / self.fusion.change)
        shown = state.peak >= self.learnt.failed_at
        fell = index is not None and state.peak - index > max(_FALLEN, 2 * back, state.peak / 2)
        return Condition(
            state.wear,
            measured=state.found or (state.peak if shown else index),
            worn=shown or state.found == "critical",
            failed=state.found == "failed",
            unsure=bool(state.dark) or index is None or state.peak - index > back,
            by_age=1 - state.dark < LEAST_SHARE,
            fell_from=state.peak if fell else None,
            fell_at=self._wear_at_fall(state) if fell else None,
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

    def _wear_at_fall(self, state: HealthState) -> float:
        """The middle of the first low block after the last high one, and so just after the fall."""
        half = self.fusion.weights[0] @ self.fusion.new + self.fusion.change * state.peak / 2
        wear = state.wear
        for middle, _, first_index, *_ in reversed(state.blocks):
            if first_index > half:
                break
            wear = middle * self.life
        return wear

    def _pooled(self, state: HealthState, seen: Pooled) -> HealthState:
        fusion, block = self.fusion, np.array(seen.means, float)
        sound = np.ones(len(block), bool)
        sound[list(seen.dark)] = False
        state = state._replace(dark=1 - fusion.share(sound))
        if not (there := np.isfinite(block)).any():
            return state
        levels = np.array(state.levels) if state.levels else fusion.new
        block, share = fusion.completed(block, levels), fusion.share(there)
        # Readings within a block are far from independent, so more than usual add nothing.
        weight = min(seen.rows / self.learnt.rows, 1.0)
        settled = state.weight + _SMOOTHING * weight * (1 - state.weight)
        levels = levels + (block - levels) * (_SMOOTHING * weight / settled)
        state = state._replace(levels=_tidy(levels), weight=settled)
        if share < LEAST_SHARE:
            return state
        wear = max(state.wear - seen.lag, 0.0) / self.life
        new = _tidy(np.concatenate([[wear, weight * share], fusion.weights @ block]))
        # Levels that rest on one block, or on a few readings, may be a glitch.
        peak = max(state.peak, self._index(state.levels)) if settled > _SMOOTHING else 0.0
        return state._replace(known=state.wear, blocks=_added(state.blocks, new), peak=peak)


def _tidy(numbers: Array) -> tuple[float, ...]:
    """Six decimals lose nothing, and halve the saved state."""
    return tuple(numbers.round(6).tolist())


def _added(blocks: tuple[Block, ...], new: Block) -> tuple[Block, ...]:
    """If there are too many, merge the two that are closest for how long ago they were."""
    blocks = (*blocks, new)
    if len(blocks) <= _MOST_BLOCKS:
        return blocks
    rows = np.array(blocks)
    wears, weights = rows[:, 0], rows[:, 1] + 1e-6
    n = int(np.argmin(np.diff(wears) / (abs(new[0] - wears[:-1]) + 0.1)))
    merged = weights[n : n + 2] @ rows[n : n + 2] / weights[n : n + 2].sum()
    merged[1] = rows[n : n + 2, 1].sum()
    return (*blocks[:n], _tidy(merged), *blocks[n + 2 :])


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
