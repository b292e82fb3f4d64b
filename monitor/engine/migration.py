"""Bringing an asset's state from format 1 to the present format.

Format 1 had no parts and no work log. Every part is given the asset's own age and inspections,
and the work log is rebuilt from the facts where they tell exactly what was entered.
"""

import base64
import math
import struct
from copy import deepcopy
from typing import Any

from monitor.life.asset_type import AssetType
from monitor.life.journal import Journal
from monitor.life.parts import Measured, Origin, Part
from monitor.life.state import Fact, LifeState
from monitor.life.work_log import Entered
from monitor.saved import NEVER, State
from monitor.sensors.jumps import Jump
from monitor.sensors.rhythm import REMEMBERED_VALUES
from monitor.sensors.run_state import RunState


def migrate(asset_type: AssetType, state: State, installed: float | None) -> None:
    """Change a state in place, if it is of format 1."""
    if "work" in state:
        return
    names = [name for name, _ in state["layout"]["modes"]]
    journal = state["journal"]
    facts = [_fact(*saved) for saved in journal["facts"]]
    state["work"] = _work_log(asset_type, state, facts)
    for name, channel in state["channels"].items():
        _channel(channel, manual=_is_manual(asset_type, name))
    base = _life(asset_type, names, journal["base"], [])
    begun = base.age > 0 or base.time != base.born or base.checked > -NEVER
    if journal["mark"]:
        journal["mark"] = _life(asset_type, names, journal["mark"], facts[: journal["marked"]])
    fixed = journal.pop("fixed")
    journal |= {"base": base, "facts": facts, "origin": Origin(installed)}
    journal["folded"] = fixed and (begun or installed is None)
    run = RunState(Journal(asset_type, Origin())).save() | {"steady": state.pop("steady")}
    state |= {"run": run, "first_reading": base.time}
    for episode in state["ledger"]["episodes"]:
        if episode[0]["kind"].endswith("_replacement"):
            born, checked = episode[2] if isinstance(episode[2], list) else (episode[2], -NEVER)
            episode[2] = {"born": dict.fromkeys(names, born), "asset": born, "checked": checked}


def _fact(time: float, what: Any, mode: str | None, data: list[Any]) -> Fact:
    """What format 1 believed is not doubted now, or an open order could vanish."""
    more: list[Any] = ["x_inspection", True] if what == "found" else [True] * (what == "sensed")
    return Fact(time, what, mode, [*data, *more] or ())


def _life(
    asset_type: AssetType, names: list[str], saved: list[Any], facts: list[Fact]
) -> LifeState:
    time, born, modes, recent, weight, age, shocks, failed, inspected, checked = saved
    parts = []
    for name in names:
        part = Part(born, 0.0, inspected, checked, shocks)
        index = asset_type.mode_index.get(name)
        levels = None if index is None else asset_type.modes[index].levels
        for fact in facts:
            if fact.what == "repaired":
                part = part._replace(last=None, peak=-NEVER)
            elif levels and fact.mode == name and fact.time >= born:
                level = fact.data[3 if fact.what == "sensed" else 0]
                if not isinstance(level, str):
                    event = "x_inspection" if fact.what == "found" else None
                    last, count = Measured(fact.time, level, event), part.measurements + 1
                    part = part._replace(last=last, peak=levels.way(level), measurements=count)
        parts.append(part)
    return LifeState(
        time, born, modes, parts, recent, weight, age, failed, None, inspected, checked
    )


def _work_log(asset_type: AssetType, state: State, facts: list[Fact]) -> State:
    """Also turns a hand measurement that a gauge was holding into a fact."""
    events = state.pop("events")
    entries = [
        Entered(fact.time, None, {"event": fact.what})
        for fact in facts
        if fact.what in ("replaced", "repaired", "shock") or list(fact.data) == ["failed"]
    ]
    unknown = -NEVER
    for name, channel in state["channels"].items():
        if not _is_manual(asset_type, name):
            continue
        last, gauges = channel["rhythm"]["last"], channel["gauges"]
        for mode, gauge in gauges.items():
            if held := gauge["held"]:
                facts.append(Fact(last, "sensed", mode, [last, held[0], 0.0, held[0]]))
                gauge["held"] = None
        own = [f for f in facts if f.what == "sensed" and f.mode == next(iter(gauges), None)]
        # A block of several readings does not tell what each of them was.
        pooled = [f.time for f in own if f.data[0] != f.time]
        pooled += [gauge["time"] for gauge in gauges.values() if gauge["count"]]
        older = [math.nextafter(own[0].time, -NEVER)] if own else [last]
        unknown = max(unknown, *pooled, *older)
        entries += [Entered(fact.time, name, fact.data[1]) for fact in own]
    return {
        "entries": sorted(
            (e for e in entries if not e.sensor or e.time > unknown), key=lambda e: e.time
        ),
        "forgotten": {"reading": unknown, "switch": events["forgotten"]},
        "digests": events["seen"],
    }


def _channel(channel: State, *, manual: bool) -> None:
    rhythm, health = channel["rhythm"], channel["health"]
    values = [math.nan] * min(rhythm["count"], REMEMBERED_VALUES)
    if values:
        values[(rhythm["count"] - 1) % REMEMBERED_VALUES] = health["value"]
    rhythm["values"] = base64.b64encode(struct.pack(f"<{len(values)}d", *values)).decode()
    # With no floor, until its gauge places one: a new part's could be above a worn part's level.
    zero = {"floor": -1.0, "zeros": 0, "zero_since": -NEVER, "zero_spells": 0, "longest_zero": 0}
    health |= zero | {"same_since": rhythm["last"]}
    for gauge in channel["gauges"].values():
        jump = Jump()
        if held := gauge.pop("held"):
            jump.hold(rhythm["last"], held[0])
        gauge |= {"jump": jump.save(), "opened": -NEVER}
    earlier = [rhythm["last"], channel["chart"]] if manual and channel["chart"] else None
    channel |= {"estimating": False, "earlier_chart": deepcopy(earlier), "old_limits": None}


def _is_manual(asset_type: AssetType, sensor: str) -> bool:
    return sensor in asset_type.spec.sensors and asset_type.spec.sensors[sensor].manual
