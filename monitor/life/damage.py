"""Damage does not heal, and it seldom leaps: which measurements of a level a mode is given.

`monitor.sensors.evidence` has already decided that a reading is sound. What is left needs the
part's history, so it is decided here, and decided again when a late event changes that history.

- A level that has reached a threshold stays there, until work or a finding says otherwise.
- A level that falls away is not used. The forecast goes on by age, and the policy asks why.
- A person's measurement that leaps forward is in doubt until the next one agrees with it. If
  it came too early in life to be doubted, two later ones that fit the part's age outvote it.
"""

import math
from typing import Any

from monitor.life.asset_type import FailureMode, Levels
from monitor.life.parts import Fall, Measured, Part
from monitor.modes.base import NOMINAL, Found, Sensed, Works

# All are shares of the way from new to failed, and are judgements.
# A smaller move is within what load, temperature or a new inspector can cause.
NOTABLE = 0.15
# A level further than this from the middle is a whole span outside: no part can read so.
_IMPOSSIBLE = 1.5
# A leap of this much, into the second half of life, can bring an order by forecast.
_LEAP = 0.25
# In σ of the measurement, as for the gauge's gate.
_BEYOND_NOISE = 6.0
# Few parts wear this many times as fast as the typical one.
_FAST = 3.0
# One earlier measurement gives no pace to doubt by.
_FEWEST_TO_DOUBT_BY = 2


def margin(levels: Levels, variance: float = 0.0) -> float:
    """The least move that is neither noise nor everyday, as a share of the way."""
    return max(NOTABLE, _BEYOND_NOISE * math.sqrt(levels.noise**2 + variance) / abs(levels.span))


def sensed(
    mode: FailureMode, part: Part, state: Any, time: float, seen: Sensed, vouched: bool
) -> tuple[Part, Any]:
    """The part and its mode's state, after a block of its sensor's readings."""
    model, levels = mode.model, mode.levels
    after = model.observe(state, seen)
    if levels is None:
        suspected = model.condition(after).suspected
        if suspected and suspected != model.condition(state).suspected:
            part = part._replace(suspected=[suspected, time])
        return part, after
    new = Measured(time, seen.mean if seen.level is None else seen.level)
    if vouched:
        return _believed(levels, part, new)._replace(peak=levels.way(new.level)), after
    if mode.by_hand:
        if _in_doubt(mode, levels, part, state, after, new.level):
            return part._replace(doubted=new), state
        part = part._replace(doubted=None)
    way, last = levels.way(new.level), part.last
    if last is None:
        return _believed(levels, part, new), after
    high = max(part.peak, levels.way(last.level))
    if way >= high and not part.fall:
        return _believed(levels, part, new), after
    before = model.condition(state)
    latched = before.worn or before.failed
    high = high if latched or part.fall else part.peak
    least = margin(levels, seen.variance)
    if high - way > least and (part.fallen or latched or not model.expects(state, new.level)):
        if mode.by_hand and part.fallen and _outvoted(mode, levels, part, before.wear, new):
            afresh = model.advance(model.new(), before.wear, NOMINAL)
            return _believed(levels, part.unmeasured(), new), model.observe(afresh, seen)
        since = part.fall.since if part.fall and part.fallen else time
        return part._replace(fall=Fall(since, levels.at(high), new.level, True)), state
    if part.fall and part.fallen:
        part = _risen(levels, part, part.fall, new, least)
    now = model.condition(after)
    if before.worn > now.worn or before.failed > now.failed:
        reached = before.measured if isinstance(before.measured, float) else levels.at(high)
        after = model.observe(state, seen._replace(level=reached))
    return _believed(levels, part, new), after


def found(
    mode: FailureMode, part: Part, state: Any, time: float, seen: Found, event: str, vouched: bool
) -> tuple[Part, Any]:
    """The same after an inspector's finding, which may well be lower than the sensor's word."""
    levels, after = mode.levels, mode.model.observe(state, seen)
    settled = part._replace(found=time, doubted=None, fall=None, suspected=None)
    level = mode.model.condition(after).measured
    if levels is None or not isinstance(level, float | int):
        return settled, after
    new = Measured(time, level, event)
    vouched |= isinstance(seen.value, str)
    if not vouched and _in_doubt(mode, levels, part, state, after, level):
        return part._replace(doubted=new), state
    count = part.measurements + 1
    return settled._replace(measurements=count, last=new, peak=levels.way(level)), after


def repaired(part: Part, time: float) -> Part:
    """After a repair the level may be anywhere."""
    return part.unmeasured()._replace(found=time, longest_dip=part.longest_dip)


def newly_sensed(mode: FailureMode, part: Part, state: Any) -> tuple[Part, Any]:
    """The same after its sensor was replaced. Limits are real levels, so the new one is believed.

    The step to its level says nothing of the pace, and is no fall. But damage that had reached a
    threshold stays: if the new sensor reads far less, somebody is asked to look.
    """
    now = mode.model.condition(state)
    if now.worn or now.failed:
        return part, state
    return repaired(part, part.found), mode.model.observe(state, Works(repaired=True))


def _believed(levels: Levels, part: Part, new: Measured) -> Part:
    twice = min(levels.way(new.level), levels.way(part.last.level)) if part.last else part.peak
    return part._replace(measurements=part.measurements + 1, last=new, peak=max(part.peak, twice))


def _outvoted(mode: FailureMode, levels: Levels, part: Part, wear: float, new: Measured) -> bool:
    """Whether the last believed measurement is the odd one out, now that a second low one has come.

    It must have been too early to doubt and too high for the part's age, and the low ones must go
    on from where the part was before it. Otherwise the part may have been changed.
    """
    model, lone = mode.model, part.last
    if lone is None or part.measurements > _FEWEST_TO_DOUBT_BY or levels.way(new.level) < part.peak:
        return False
    share = (lone.time - part.born) / max(new.time - part.born, 1e-9)
    too_high = levels.way(lone.level) > _FAST * wear * share / model.life + _LEAP
    return too_high and model.expects(model.advance(model.new(), wear, NOMINAL), new.level)


def _risen(levels: Levels, part: Part, fall: Fall, new: Measured, least: float) -> Part:
    """A level that jumps back was only a dip. One that wears its way back is still unexplained."""
    way = levels.way(new.level)
    if way - levels.way(fall.level) > least / 2 > levels.way(fall.was) - way:
        return part._replace(fall=None, longest_dip=max(part.longest_dip, new.time - fall.since))
    return part._replace(fall=fall._replace(ongoing=False), peak=way, last=new)


def _in_doubt(
    mode: FailureMode, levels: Levels, part: Part, state: Any, after: Any, level: float
) -> bool:
    way = levels.way(level)
    possible = abs(way - 0.5) <= _IMPOSSIBLE
    if part.doubted:
        first = levels.way(part.doubted.level)
        close = abs(way - first) <= max(NOTABLE, abs(first) / 10)
        if close or min(way, first) >= levels.first_threshold or (possible and way > first > 0):
            return False
    if not possible:
        return True
    if not (mode.by_hand and part.last and part.measurements >= _FEWEST_TO_DOUBT_BY):
        return False
    leap = way - levels.way(part.last.level)
    if leap <= NOTABLE:
        return False
    before, now = mode.model.condition(state), mode.model.condition(after)
    orders = now.worn > before.worn or now.failed > before.failed or (leap > _LEAP and way > 0.5)
    return orders and not mode.model.expects(state, level)
