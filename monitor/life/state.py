"""An asset's life so far, and how time and facts change it.

Every function here is pure, so a state can always be recomputed from the facts.
"""

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from monitor.life import damage
from monitor.life.asset_type import AssetType, FailureMode
from monitor.life.parts import Origin, Part
from monitor.modes.base import NOMINAL, Found, Pooled, Sensed, Works
from monitor.saved import NEVER
from monitor.stress.timeline import Timeline

# Recent stress fades over this share of a life: its mean age is that of the last quarter.
_MEMORY = 1 / 8
# Work orders are often dated before the work. A level that falls to new within this share of a
# life after a recorded replacement shows when it was really done.
_WORK_DONE_WITHIN = 0.05


class Fact(NamedTuple):
    """Something known to have been so at a time."""

    time: float
    what: Literal[
        "replaced",
        "repaired",
        "failed",
        "shock",
        "works",
        "inspected",
        "found",
        "sensed",
        "pooled",
        "recalibrated",
        "offset",
    ]
    mode: str | None = None
    data: Sequence[Any] = ()
    """failed: the event. found: the finding, the event. sensed: middle, mean, variance, level.
    pooled: middle, first, rows, means; in a provisional one the dark sensors; and any shifts.
    recalibrated: the sensor, the event. offset: the sensor, and what an earlier model found.
    inspected: the sensor, if it was a hand measurement. A measurement from format 1 has one
    more entry, which says that it is to be taken as format 1 took it."""
    parts: Sequence[str] | None = None
    """What it speaks for. None is the whole asset."""


class LifeState(NamedTuple):
    """All that the facts up to `time` say of an asset. It was new at `born`."""

    time: float
    born: float
    modes: Sequence[Any]
    """Each mode's state."""
    parts: Sequence[Part]
    recent: Sequence[float]
    """Each factor's fading sum over running time."""
    weight: float = 0.0
    """What those sums would be for a factor of 1."""
    age: float = 0.0
    failed: str | None = None
    """The event that said that it failed."""
    failed_parts: Sequence[str] | None = None
    """The parts that the event named, if it did."""
    inspected: float = 0.0
    """Its age at the last X-inspection of any part."""
    checked: float = -NEVER
    """The time of the last inspection of any part, of either kind, or of the replacement."""


def begin(asset_type: AssetType, time: float, origin: Origin | None = None) -> LifeState:
    """A new asset; or one that is as worn as the plant file says, and works."""
    age, states, parts = origin.wear if origin else 0.0, [], []
    for mode in asset_type.modes:
        state, wear = mode.model.new(), origin.wear_of(mode.name, time) if origin else 0.0
        if wear:
            state = mode.model.observe(mode.model.advance(state, wear, NOMINAL), Works())
        states.append(state)
        parts.append(Part(time, age - wear, age))
    recent = [0.0] * len(asset_type.columns)
    return LifeState(time, time, states, parts, recent, age=age, inspected=age)


def advance(asset_type: AssetType, timeline: Timeline, life: LifeState, time: float) -> LifeState:
    """The life at a later time, if nothing happens but wear."""
    if time <= life.time:
        return life
    if life.failed:
        return life._replace(time=time)
    _, born, states, parts, recent, weight, age, *rest = life
    for running, factors in timeline.spans(life.time, time):
        age += running
        states = [
            mode.model.advance(state, running, mode.duty(factors, part.shocks))
            for mode, state, part in zip(asset_type.modes, states, parts, strict=True)
        ]
        if recent and asset_type.life:
            before = max(max(recent) + 1 - weight, 1.0)
            fresh = _freshness(running / (_MEMORY * asset_type.life), before, max(1.0, *factors))
            recent = [old + fresh * (new - old) for old, new in zip(recent, factors, strict=True)]
            weight += fresh * (1 - weight)
    return LifeState(time, born, states, parts, recent, weight, age, *rest)  # type: ignore[arg-type]


def _freshness(memories: float, before: float, now: float) -> float:
    """The weight of a new stretch. The past fades as fast as recent stress has been using life."""
    growth = before / now * math.expm1(min(now * memories, 100.0))
    return growth / (1 + growth)


def recent_factors(asset_type: AssetType, timeline: Timeline, life: LifeState) -> list[float]:
    """The recent average of each factor.

    Where there is little history, a stress with a threshold is taken to have been off, so that
    a hot first hour orders no replacement. One that always applies has no such normal level.
    """
    missing = 1 - life.weight
    return [
        (total / life.weight if life.weight > 1e-9 else now) if always else total + missing
        for total, now, always in zip(life.recent, timeline.factors, asset_type.always, strict=True)
    ]


def apply(asset_type: AssetType, timeline: Timeline, life: LifeState, fact: Fact) -> LifeState:
    """The life just after a fact."""
    life = advance(asset_type, timeline, life, fact.time)
    if fact.mode is not None:
        return _measured(asset_type, timeline, life, fact, asset_type.mode_index[fact.mode])
    covered = asset_type.indexes(fact.parts)
    match fact.what:
        case "replaced":
            return _replaced(asset_type, life, fact.parts)
        case "failed":
            named = [*(life.failed_parts or ()), *(fact.parts or ())] or None
            return life._replace(failed=fact.data[0], failed_parts=named)
        case "shock":
            return life._replace(parts=[p._replace(shocks=p.shocks + 1) for p in life.parts])
        case "recalibrated":
            return _recalibrated(asset_type, life, *fact.data)
        case "repaired":
            life = _seen_to_work(asset_type, life, covered, Works(repaired=True))
            parts = [
                damage.repaired(p, fact.time) if n in covered else p
                for n, p in enumerate(life.parts)
            ]
            return _restored(life._replace(parts=parts), fact.parts)
        case "works":
            life = _seen_to_work(asset_type, life, covered, Works())
            parts = [
                p._replace(suspected=None) if n in covered else p for n, p in enumerate(life.parts)
            ]
            life = _restored(life._replace(parts=parts), fact.parts)
            return _checked(life, covered, checked=fact.time)
    if not life.failed:
        life = _seen_to_work(asset_type, life, covered, Works())
    return _checked(life, covered, checked=fact.time, inspected=life.age)


def _replaced(asset_type: AssetType, life: LifeState, names: Sequence[str] | None) -> LifeState:
    covered = asset_type.indexes(names)
    whole = names is None or len(covered) == len(life.parts) > 0
    age, states, parts = 0.0 if whole else life.age, list(life.modes), list(life.parts)
    for n in covered:
        states[n] = asset_type.modes[n].model.renewed(states[n])
        parts[n] = Part(life.time, age, age, life.time, longest_dip=parts[n].longest_dip)
    if whole:
        now = life.time
        return LifeState(now, now, states, parts, life.recent, life.weight, checked=now)
    return _restored(life._replace(modes=states, parts=parts), names)


def _recalibrated(asset_type: AssetType, life: LifeState, sensor: str, event: str) -> LifeState:
    states, parts = list(life.modes), list(life.parts)
    for n, mode in enumerate(asset_type.modes):
        states[n] = mode.model.recalibrated(states[n], sensor)
        if event == "sensor_replaced" and mode.sensor == sensor and mode.levels:
            parts[n], states[n] = damage.newly_sensed(mode, parts[n], states[n])
    return life._replace(modes=states, parts=parts)


def _restored(life: LifeState, names: Sequence[str] | None) -> LifeState:
    """Work on some parts ends a failure of those, and one that named no part."""
    left = [name for name in life.failed_parts or () if names is not None and name not in names]
    return life._replace(failed=life.failed if left else None, failed_parts=left or None)


def _checked(life: LifeState, covered: Sequence[int], **when: Any) -> LifeState:
    parts = [part._replace(**when) if n in covered else part for n, part in enumerate(life.parts)]
    return life._replace(parts=parts, **when)


def _seen_to_work(
    asset_type: AssetType, life: LifeState, covered: Sequence[int], seen: Works
) -> LifeState:
    states = list(life.modes)
    for n in covered:
        states[n] = asset_type.modes[n].model.observe(states[n], seen)
    return life._replace(modes=states)


def _measured(
    asset_type: AssetType, timeline: Timeline, life: LifeState, fact: Fact, n: int
) -> LifeState:
    mode, part, state = asset_type.modes[n], life.parts[n], life.modes[n]
    if fact.what == "found":
        finding, event, *vouched = fact.data
        part, state = damage.found(
            mode, part, state, fact.time, Found(finding), event, bool(vouched)
        )
    elif fact.what == "offset":
        state = mode.model.recalibrated(state, *fact.data)
    elif fact.what == "pooled":
        middle, first, rows, means, *dark_and_shifts = fact.data
        # Work was recorded late, and some of the block's readings are from before it.
        if first <= max(part.born if part.checked >= part.born else -NEVER, part.found):
            return life
        lag = _wear_since(mode, part, timeline, middle, life.time)
        span = _wear_since(mode, part, timeline, min(first, life.time), life.time)
        block = Pooled(means, rows, lag, *dark_and_shifts)._replace(span=span)
        state = mode.model.observe(state, block)
    else:
        middle, mean, variance, level, *vouched = fact.data
        if middle < part.born:
            return life
        seen = Sensed(mean, variance, level, _wear_since(mode, part, timeline, middle, life.time))
        part, state = damage.sensed(mode, part, state, fact.time, seen, bool(vouched))
        if part.fallen and mode.levels and mode.levels.way(level) < damage.NOTABLE:
            soon = fact.time - part.born < _WORK_DONE_WITHIN * mode.model.life
            if soon and part.born == part.checked:
                return _replaced(asset_type, life, [mode.name])
    states, parts = list(life.modes), list(life.parts)
    states[n], parts[n] = state, part
    return LifeState(life.time, life.born, states, parts, *life[4:])


def _wear_since(
    mode: FailureMode, part: Part, timeline: Timeline, then: float, now: float
) -> float:
    spans = timeline.spans(then, now)
    return sum(running * mode.duty(factors, part.shocks).pace[0] for running, factors in spans)
