"""What a change of the plant would add, reset or drop, in words, before it is made."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from monitor.engine.reload.reconfigure import layout, sensor_change
from monitor.engine.reload.revisions import Revision
from monitor.engine.unheard import named_assets
from monitor.life.asset_type import AssetType
from monitor.wording import some_of
from schemas.plant import Plant
from schemas.reloading import PlantChanges

_SECTIONS = {"groups": "group", "sources": "source", "subscriptions": "subscription"}
Finding = tuple[str, str]
"""A field of `PlantChanges`, and a phrase for it."""


def differences(old: Revision, new: Revision, known: Iterable[str]) -> PlantChanges:
    """`known` are the names that have had input."""
    before, after = old.plant, new.plant
    by_types: dict[tuple[str | None, str | None], list[str]] = defaultdict(list)
    redated = []
    for name in sorted({*known, *named_assets(before), *named_assets(after)}):
        was, now = before.find(name), after.find(name)
        by_types[was.type if was else None, now.type if now else None].append(name)
        if was and now and was.model_copy(update={"type": now.type}) != now:
            redated.append(name)
    findings = list(_of_assets(old, new, by_types))
    findings += [("changed", f"the age of {some_of(redated)}")] if redated else []
    findings += _of_keys("asset pattern", _patterns(before), _patterns(after))
    findings += [f for f in _of_keys("type", before.types, after.types) if f[0] == "added"]
    in_use = {was for was, now in by_types if was == now}
    findings += [
        ("changed", f"the type {name}, which no asset has yet")
        for name, spec in after.types.items()
        if name not in in_use and before.types.get(name, spec) != spec
    ]
    for section, word in _SECTIONS.items():
        findings += _of_keys(word, getattr(before, section), getattr(after, section))
    settings = (key for key in Plant.model_fields if key not in ("types", "assets", *_SECTIONS))
    findings += [("changed", k) for k in settings if getattr(before, k) != getattr(after, k)]
    phrases: dict[str, list[str]] = {kind: [] for kind in PlantChanges.model_fields}
    for kind, text in findings:
        phrases[kind].append(text)
    return PlantChanges(**phrases)


def is_foreign(old: Plant | None, new: Plant, known: Iterable[str]) -> bool:
    """Whether most of the plant's assets would be dropped, or lose all of their sensors."""

    def is_lost(name: str) -> bool:
        was, now = old.find(name) if old else None, new.find(name)
        if now is None or old is None or was is None:
            return now is None and name not in new.groups
        sensors = old.types[was.type].sensors.keys()
        retimed = old.scale.elapsed != new.scale.elapsed
        return retimed or bool(sensors and sensors.isdisjoint(new.types[now.type].sensors))

    names = [name for name in known if old is None or old.find(name)]
    names = names or (named_assets(old) if old else [])
    return sum(map(is_lost, names)) > len(names) / 2


def _of_assets(
    old: Revision, new: Revision, by_types: Mapping[tuple[str | None, str | None], list[str]]
) -> Iterator[Finding]:
    for (was, now), names in by_types.items():
        whose = some_of(names)
        if was and now and old.plant.scale.elapsed != new.plant.scale.elapsed:
            yield "dropped", f"all that is known of {whose}, as the clock changes"
        elif was and now:
            for kind, text in _of_type(old.types[was], new.types[now]):
                yield kind, f"{text}, on {whose}"
        elif was:
            yield "dropped", f"{whose} (open alerts are cleared, and the rest is kept for a return)"
        elif now:
            yield "added", f"{whose}, of the type {now}"


def _of_type(old: AssetType, new: AssetType) -> Iterator[Finding]:
    """It follows `reconfigure`, which makes these changes."""
    before, after = layout(old), layout(new)
    for kind, name in _changes(old.spec.sensors, new.spec.sensors):
        change = kind == "changed" and sensor_change(name, before, after)
        if change == "unit":
            yield "reset", f"the sensor {name}, as its unit changes"
        elif change == "chart":
            yield "reset", f"the chart of {name}, as its kind changes"
        else:
            yield kind, f"the sensor {name}"
    signatures = dict(before["modes"]).items() & dict(after["modes"]).items()
    for kind, name in _changes(old.spec.modes, new.spec.modes):
        if kind == "changed" and name not in dict(signatures):
            yield "reset", f"the mode {name}, which is worked out again from its wear and findings"
        else:
            yield kind, f"the mode {name}"
    yield from _of_keys("stress", old.spec.stresses, new.spec.stresses)
    if (old.spec.normal, old.spec.watched()) != (new.spec.normal, new.spec.watched()):
        kind = "added" if not old.normal else "reset" if new.normal else "dropped"
        yield kind, "the joint alarm" + ", if its sensors or its model differ" * (kind == "reset")
    for key in ("policy", "running", "time_unit"):
        if getattr(old.spec, key) != getattr(new.spec, key):
            yield "changed", key


def _of_keys(word: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[Finding]:
    return ((kind, f"the {word} {name}") for kind, name in _changes(old, new))


def _changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[Finding]:
    """Each name that is added, changed or dropped."""
    for name in {**old, **new}:
        if old.get(name) != new.get(name):
            yield "added" if name not in old else "changed" if name in new else "dropped", name


def _patterns(plant: Plant) -> dict[str, Any]:
    named = set(named_assets(plant))
    return {name: spec for name, spec in plant.assets.items() if name not in named}
