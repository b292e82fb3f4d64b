"""What outlives a mode that is worked out again. A change of the plant file mends no machine."""

from bisect import insort
from operator import itemgetter
from typing import Any

from monitor.life.asset_type import AssetType
from monitor.life.forecast import Forecast
from monitor.life.journal import Journal
from monitor.life.parts import Origin
from monitor.life.state import Fact, LifeState
from monitor.saved import State
from schemas.subscriptions import ORDERS


def watched_parts(state: State) -> set[str]:
    """The parts of a saved state that had a sensor, or several."""
    gauged = {part for channel in state["channels"].values() for part in channel["gauges"]}
    return gauged | set(state.get("pools", ()))


def keep_orders(
    asset_type: AssetType,
    state: State,
    remade: set[str],
    blind: set[str],
    added: set[str],
    watched: set[str],
) -> None:
    """Keep each order whose grounds the new modes cannot see.

    `remade` are the modes that are worked out again. Of those, the `blind` have lost their
    measurements, and the `added` are new. `watched` are the parts that had sensors before.
    """
    for alert, _, basis, _ in state["ledger"]["episodes"]:
        if alert["kind"] not in ORDERS:
            continue
        gone = [name for name in basis["born"] if name not in asset_type.mode_index]
        renamed = sorted(added) if gone else []
        if renamed:
            # A mode that has gone, beside one that has come, may only have been renamed.
            born = max(basis["born"].pop(name) for name in gone)
            basis["born"] |= dict.fromkeys(renamed, born)
            if watched.intersection(gone):
                watched = watched | added
        named = [name for name in basis["born"] if name in remade]
        if alert["kind"] == "corrective_replacement":
            unseen = _failures_unseen(asset_type, state, named)
            if lost := [name for name in named if name in (*blind, *renamed, *unseen)]:
                _add(state, Fact(state["latest"], "failed", None, ["plant_file"], lost))
        else:
            had_sensors = {*watched.intersection(named), *basis.pop("unwatched", ())}
            if unwatched := had_sensors - _watched(asset_type):
                basis["unwatched"] = sorted(unwatched)


def keep_offsets(asset_type: AssetType, state: State, name: str, pool: State) -> None:
    """A sensor reads as much too high under a new fit as it did under the old."""
    index, journal = asset_type.mode_index[name], state["journal"]
    model, states = asset_type.modes[index].model, list(LifeState(*journal["base"]).modes)
    changed = {data[0] for _, what, _, data, _ in journal["facts"] if what == "recalibrated"}
    for sensor, offset in zip(pool["of"], pool.get("offsets", ()), strict=False):
        if offset is None or sensor not in state["channels"] or not (offset or changed):
            continue
        # The fact counts only for a sensor that was changed, so it goes if that entry is withdrawn.
        if offset and sensor not in changed:
            states[index] = model.recalibrated(states[index], sensor)
        _add(state, Fact(state["latest"], "offset", name, [sensor, offset]))
    journal["base"] = list(LifeState(*journal["base"])._replace(modes=states))


def _watched(asset_type: AssetType) -> set[str]:
    return {mode.name for mode in asset_type.modes if mode.sensor or mode.model.watching}


def _failures_unseen(asset_type: AssetType, state: State, parts: list[str]) -> list[str]:
    """Of these failed parts, those whose new mode neither finds so, nor has a level to say not."""
    if not parts:
        return []
    journal = Journal(asset_type, Origin(*state["journal"]["origin"]))
    journal.load(state["journal"])
    forecast = Forecast(asset_type, journal.timeline, journal.life_at(state["latest"]))
    sound = [n for n in asset_type.indexes(parts) if n in forecast.unfailed]
    return [asset_type.modes[n].name for n in sound if forecast.life.parts[n].last is None]


def _add(state: State, fact: Fact) -> None:
    facts: list[Any] = state["journal"]["facts"]
    insort(facts, fact, key=itemgetter(0))
