"""Adapting an asset's saved state to a plant file that has changed since."""

from hashlib import blake2b
from typing import Any, Literal

from monitor.charts.limits import uses_range
from monitor.engine.reload.keeping import keep_offsets, keep_orders, watched_parts
from monitor.life.asset_type import AssetType
from monitor.life.parts import Part
from monitor.life.state import Fact, LifeState
from monitor.life.work_log import Entered
from monitor.modes.base import NOMINAL
from monitor.saved import NEVER, State
from schemas.sensors import SensorSpec
from schemas.units import find_unit


def layout(asset_type: AssetType) -> State:
    """What a saved state depends on. It is saved beside the state."""
    whole = asset_type.spec.model_dump_json(exclude_defaults=True)
    return {
        "all": digest(f"{whole} {asset_type.unit} {asset_type.columns} {asset_type.sharers}"),
        "elapsed": asset_type.scale.elapsed,
        "columns": asset_type.columns,
        "modes": [[mode.name, digest(mode.model.signature)] for mode in asset_type.modes],
        "sensors": {name: _sensor(spec) for name, spec in asset_type.spec.sensors.items()},
    }


def reconfigure(asset_type: AssetType, state: State, old: State, new: State) -> list[str]:
    """Change `state` in place, from the layout `old` to the type's. Returns what was reset."""
    resets, channels, watched = [], state["channels"], watched_parts(state)
    for name in old["sensors"]:
        if name not in new["sensors"]:
            del channels[name]
        elif (change := sensor_change(name, old, new)) == "unit":
            del channels[name]
            resets.append(f"sensor {name} starts afresh, as its unit changed")
        elif change == "chart":
            channels[name] |= {"chart": None, "earlier_chart": None, "old_limits": None}
            resets.append(f"the chart of {name} starts afresh, as its kind changed")
    _reconfigure_work(asset_type, state["work"], channels)
    columns = _with_renamed_stresses(asset_type, old["columns"], channels)
    _reconfigure_columns(asset_type, state, columns, channels)
    return resets + _reconfigure_modes(asset_type, state, old["modes"], new["modes"], watched)


def sensor_change(name: str, old: State, new: State) -> Literal["unit", "chart"] | None:
    """What differs between two layouts that makes a sensor, or only its chart, start afresh."""
    (unit, chart), (unit_now, chart_now) = old["sensors"][name], new["sensors"][name]
    if unit and unit_now and unit != unit_now:
        return "unit"
    return "chart" if chart and chart != chart_now else None


def _reconfigure_work(asset_type: AssetType, work: State, channels: State) -> None:
    """Only measurements that are in the work log, and in today's unit, can be taken again."""
    work["entries"] = [e for e in work["entries"] if Entered(*e).sensor in (None, *channels)]
    logged = {Entered(*entry).sensor for entry in work["entries"]}
    for name, channel in channels.items():
        if asset_type.spec.sensors[name].manual and name not in logged:
            known = work["forgotten"].get("reading", -NEVER)
            work["forgotten"]["reading"] = max(known, channel["rhythm"]["last"])


def _with_renamed_stresses(asset_type: AssetType, columns: list[str], channels: State) -> list[str]:
    """One stress that has left a sensor, beside one that has come, has only been renamed.

    The wear that it caused must not be undone. Returns the old columns, under today's names.
    """
    for sensor, channel in channels.items():
        saved, now = channel["stresses"], {r.name for r in asset_type.rules if r.sensor == sensor}
        if len(gone := saved.keys() - now) == len(come := now - saved.keys()) == 1:
            was, name = gone.pop(), come.pop()
            saved[name] = saved.pop(was)
            split = (column.rpartition(" ") for column in columns)
            columns = [f"{name if rule == was else rule}{space}{n}" for rule, space, n in split]
    return columns


def _reconfigure_columns(
    asset_type: AssetType, state: State, old: list[str], channels: State
) -> None:
    def moved(values: list[float], default: float) -> list[float]:
        by_name = dict(zip(old, values, strict=True))
        return [by_name.get(name, default) for name in asset_type.columns]

    journal = state["journal"]
    for row in journal["timeline"]["rows"]:
        row[2:] = moved(row[2:], 1.0)
    for key in ("base", "mark"):
        if journal[key]:
            life = LifeState(*journal[key])
            journal[key] = list(life._replace(recent=moved(list(life.recent), life.weight)))
    state["reviewed"] = moved(state["reviewed"], 1.0)
    # A factor that no stress upholds any longer would never be reset.
    timeline = journal["timeline"]["rows"]
    for rule in asset_type.rules:
        stress = channels.get(rule.sensor, {}).get("stresses", {}).get(rule.name)
        first, nominal = 2 + rule.column, [1.0] * rule.width
        upheld = stress and (stress["on"] or rule.always or channels[rule.sensor]["estimating"])
        if not upheld and timeline[-1][first : first + rule.width] != nominal:
            if timeline[-1][0] < state["latest"]:
                timeline.append([state["latest"], *timeline[-1][1:]])
            timeline[-1][first : first + rule.width] = nominal


def _reconfigure_modes(
    asset_type: AssetType, state: State, old: list[Any], new: list[Any], watched: set[str]
) -> list[str]:
    journal, channels = state["journal"], state["channels"]
    resets: list[str] = []
    measured = [mode.model.sensing.sensor for mode in asset_type.modes if mode.model.sensing]
    if old == new and all(sensor in channels for sensor in measured):
        return resets
    base = LifeState(*journal["base"])
    known = zip(old, base.modes, base.parts, strict=True)
    before = {name: (mark, saved, Part(*part)) for (name, mark), saved, part in known}
    as_old_as_the_asset = None, [base.age], Part(base.born, 0.0, base.inspected, base.checked)
    states, parts, blind, stale, remade = [], [], set(), set(), set()
    for mode, (_, signature) in zip(asset_type.modes, new, strict=True):
        was, saved, part = before.get(mode.name, as_old_as_the_asset)
        sensor = mode.model.sensing.sensor if mode.model.sensing else None
        if sensor and mode.name not in channels.get(sensor, {}).get("gauges", {}):
            blind.add(mode.name)
        if was != signature or mode.name in blind:
            saved = mode.model.advance(mode.model.new(), saved[0], NOMINAL)
            part = part.unmeasured()
            remade.add(mode.name)
            if state.get("pools", {}).get(mode.name):
                stale.add(mode.name)
            resets.append(f"mode {mode.name} is worked out again from its wear and latest findings")
        states.append(saved)
        parts.append(part)
    journal["base"], journal["mark"] = list(base._replace(modes=states, parts=parts)), None
    journal["facts"] = [
        fact
        for fact in (Fact(*saved) for saved in journal["facts"])
        if fact.mode is None or (fact.mode in asset_type.mode_index and fact.mode not in blind)
        if not (fact.what in ("pooled", "offset") and fact.mode in stale)
    ]
    # Pooled readings were standardised by the old model, and mean nothing to another.
    for name in sorted(stale):
        keep_offsets(asset_type, state, name, state["pools"].pop(name))
    added = asset_type.mode_index.keys() - before.keys()
    keep_orders(asset_type, state, remade, blind, added, watched)
    return resets


def _sensor(spec: SensorSpec) -> list[str | None]:
    """Its unit, and what learnt limits depend on."""
    unit = find_unit(spec.unit).symbol if spec.unit else None
    if (chart := spec.chart) is None:
        return [unit, None]
    kind = f"{chart.size} {uses_range(chart)} {'given' if chart.limits else chart.method}"
    return [unit, kind + " excess" * (chart.of == "excess")]


def digest(text: str) -> str:
    return blake2b(text.encode(), digest_size=6).hexdigest()
