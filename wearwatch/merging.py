"""`--into PLANT`: a plant file with a fitted model added to one of its types.

What people wrote stands: the clock, the unit of time, the assets, the sensors and the policy. The
fit adds what is missing, and replaces an earlier fit of the same part. Its durations are given
their unit and its rates are converted, so the two need not count time alike. Only a plant with no
sensors gives up an elapsed clock, for a fit to dated readings.
"""

import copy
import json
from pathlib import Path
from typing import Annotated, Any, NamedTuple, get_args, get_origin

from pydantic import BaseModel

from monitor.wording import listed
from schemas.errors import InputError, option, suggest
from schemas.modes import Rate
from schemas.plant import Plant, PolicySpec
from schemas.times import SECONDS, Duration, TimeUnit, seconds
from wearwatch import yaml_text
from wearwatch.files.documents import Document, Text, read_plant
from wearwatch.findings import FitNote
from wearwatch.yaml_edit import Keys, edited

# A mode's keys that no fit learns. They outlive a new fit of that mode.
_CHOSEN = ("replace_at", "states", "shock", "hidden", "evidence")
# These keys hold numbers that are not for reading, and go below those that are.
_LEARNT = ("learnt", "precedents")
# The data choose among these models, so a new fit of the same part may well bring another.
_CHOSEN_BY_DATA = {"weibull", "lognormal", "health"}
# An interval this many times the fit's own is warned of. A judgement.
_TOO_LONG = 3


class Target(NamedTuple):
    """The plant file to merge into, and which of its types."""

    path: Path | Text
    type: str
    new_costs: bool
    """Whether costs were given for this fit, and so replace the file's `risk` or `costs`."""


class Merged(NamedTuple):
    text: str
    keys: Keys
    notes: list[str]
    file_decides: bool
    """Whether the file's own risk, costs or hazard limit is in force, and not the fit's."""


def target(
    path: Path | Text | None, type_name: str | None, costs: str | None = None
) -> Target | None:
    """From the options. A fault in the file is told now, and not after a long fit."""
    if path is None:
        if type_name is not None:
            raise InputError(
                f"{option('--type')} names a type in the file of {option('--into')}; give that too"
            )
        return None
    if isinstance(path, Path) and path.is_file() and not path.stat().st_size:
        raise InputError(
            f"{path} is empty; '> {path}' empties a file before it is read, so write to another"
        )
    return Target(path, _type_in(read_plant(path), path, type_name), costs is not None)


def merge(fitted: Keys, into: Target) -> Merged:
    """`fitted` is a whole plant of one type, as a fit prints it."""
    document = Document.read(into.path)
    plant, source = document.validated(Plant), Plant.model_validate(fitted)
    name, (source_name,) = _type_in(plant, into.path, into.type), source.types
    theirs, ours = plant.unit_of(name), source.unit_of(source_name)
    if (theirs == "cycles") != (ours == "cycles"):
        raise InputError(
            f"the fit counts in {ours} and {into.path} in {theirs}, and cycles cannot be converted "
            f"to time; fit a history that counts in {theirs}, or keep two plant files"
        )
    notes = [f"The fit is merged into the type {name} of {into.path.name}."]
    machine = fitted["types"][source_name]
    if theirs != ours:
        machine = _converted(machine, source.types[source_name], ours, theirs)
        notes.append(
            f"Its times were in {ours}, and are converted, as that type counts in {theirs}."
        )
    keys = copy.deepcopy(document.data)
    # Ages at failure say nothing of how readings are stamped, so the first readings decide.
    unread = len(plant.types) == 1 and not plant.types[name].sensors and machine.get("sensors")
    if unread and plant.scale.elapsed and not source.scale.elapsed:
        del keys["clock"]
        notes.append(
            "The file had no sensors, and the history has dates, so its clock is dated now."
        )
    elif plant.scale.elapsed != source.scale.elapsed:
        stamps = f"{theirs} since installation" if plant.scale.elapsed else "dates"
        notes.append(f"The file's clock stands, so readings must be stamped with {stamps}.")
    policy = (keys["types"][name] or {}).get("policy") or {}
    decides = _decides(_standing(policy, machine.get("policy", {}), into))
    keys["types"][name] = _merged_type(keys["types"][name] or {}, machine, into, notes)
    notes += _of_interval(plant.types[name].policy, theirs, source.types[source_name].policy, ours)
    # The new summary goes above the file, and must not run into an earlier one.
    text = "\n" * document.text.startswith("#") + document.text
    # Moving keys can put an alias before its anchor, and then they stay where they are.
    for arranged in (_learnt_last(keys, name), keys):
        try:
            result = edited(text, document.data, arranged)
            reread = Document(result, f"{into.path} with the fit")
        except InputError:
            continue
        if reread.data == json.loads(json.dumps(keys)):  # Like YAML, JSON has no tuples.
            reread.validated(Plant)
            return Merged(result, arranged, notes, decides)
    raise InputError(
        f"{into.path} shares keys of {name} through YAML anchors, so the fit would change more "
        "than that type; write the type out in full"
    )


def _type_in(plant: Plant, path: Path | Text, name: str | None) -> str:
    if name is None and len(plant.types) > 1:
        raise InputError(
            f"{path} has several types; name one with {option('--type')}: {', '.join(plant.types)}"
        )
    if name is not None and name not in plant.types:
        raise InputError(f"{path} has no type {name!r}; {suggest(name, plant.types)}")
    return name or next(iter(plant.types))


def _merged_type(theirs: Keys, ours: Keys, into: Target, notes: list[str]) -> Keys:
    merged = dict(theirs)
    for key, value in ours.items():
        there = theirs.get(key) or {}
        if key == "sensors":
            judges = "normal" in ours or _is_learnt("", ours.get("modes"))
            added = {
                name: _sensor(name, there, spec, into, judges_sensors=judges)
                for name, spec in value.items()
            }
            merged[key] = there | added
            notes += _of_unwatched(there, value) + _of_never_stuck(theirs, value)
        elif key == "modes":
            added = {n: _mode(n, there.get(n), spec, into, notes) for n, spec in value.items()}
            merged[key] = there | added
        elif key == "stresses":
            _check_stresses(theirs, ours, into)
            merged[key] = there | value
        elif key == "policy":
            others = [n for n in theirs.get("modes") or {} if n not in ours.get("modes", {})]
            merged[key] = _policy(there, value, others, into, notes)
        elif key == "normal" and there:
            merged[key] = _normal(there, value, notes, is_fallback="modes" in ours)
        elif key == "running":
            merged[key] = there or value
        elif key != "time_unit":
            notes += [f"It replaces the {key} that was there."] * bool(there)
            merged[key] = value
    return merged


def _sensor(
    name: str, sensors: Keys, ours: Keys | None, into: Target, *, judges_sensors: bool
) -> Keys | None:
    """`judges_sensors`: the fit has seen from their readings how long each may stand still."""
    if name not in sensors:
        return ours
    theirs, ours = sensors[name] or {}, ours or {}
    if theirs.get("unit") and ours.get("unit") and str(theirs["unit"]) != ours["unit"]:
        raise InputError(
            f"{name} is in {ours['unit']} in the history and in {theirs['unit']} in {into.path}; "
            f"fit a history in {theirs['unit']}"
        )
    # Whether a sensor is read by hand is only the fit's guess.
    missing = {key: each for key, each in ours.items() if key not in theirs and key != "manual"}
    if not judges_sensors or missing.get("stuck_after") == "auto":
        # Whatever declared the sensor must still hear if it freezes.
        missing.pop("stuck_after", None)
    if _is_unwatched(ours):
        # This fit has no use for the sensor, but whatever declared it must still hear of a fault.
        missing = {key: each for key, each in missing.items() if key == "unit"}
    return theirs | missing if missing else sensors[name]


def _is_unwatched(sensor: Keys | None) -> bool:
    return (sensor or {}).get("silent_after") == "never"


def _of_unwatched(theirs: Keys, ours: Keys) -> list[str]:
    names = [n for n, spec in ours.items() if _is_unwatched(theirs.get(n)) > _is_unwatched(spec)]
    text = (
        f"Take care: the file has 'silent_after: never' for {listed(names)}, which this fit uses. "
        "Remove that to be told of a silence."
    )
    return [text] * bool(names)


def _of_never_stuck(theirs: Keys, ours: Keys) -> list[str]:
    """`theirs` is the file's type. A signal of running is never called stuck in any case."""
    sensors, signal = theirs.get("sensors") or {}, (theirs.get("running") or {}).get("sensor")
    names = [
        name
        for name, spec in ours.items()
        if name != signal and _is_never_stuck(sensors.get(name)) and not _is_never_stuck(spec)
    ]
    text = (
        f"Take care: the file has 'stuck_after: never' for {listed(names)}, which this fit uses. "
        "Remove that to be told of a frozen value, except from a set point or a flag."
    )
    return [text] * bool(names)


def _is_never_stuck(sensor: Keys | None) -> bool:
    return (sensor or {}).get("stuck_after") == "never"


def _normal(theirs: Keys, ours: Keys, notes: list[str], *, is_fallback: bool) -> Keys:
    """`is_fallback`: the alarm came with a life that the sensors do not foretell."""
    if is_fallback:
        notes.append("The file's joint alarm stands.")
        return theirs
    merged = ours | {key: theirs[key] for key in ("tolerance",) if key in theirs.keys() - ours}
    learnt = ours.get("learnt", {})
    others = {n: each for n, each in (theirs.get("learnt") or {}).items() if n not in learnt}
    notes.append("It replaces the joint alarm that was there.")
    if others and all(theirs.get(k) == ours.get(k) for k in ("sensors", "conditions", "every")):
        notes.append(f"What was learnt of {listed(others)} is kept.")
        merged["learnt"] = others | learnt
    elif others:
        notes.append(
            f"Take care: what was learnt of {listed(others)} is dropped, as it is for other "
            "sensors, conditions or intervals. Add their history to this fit."
        )
    return _long_last(merged)


def _mode(name: str, theirs: Keys | None, ours: Keys, into: Target, notes: list[str]) -> Keys:
    if theirs is None:
        return ours
    models = {theirs["model"], ours["model"]}
    is_other = len(models) > 1 and not models <= _CHOSEN_BY_DATA
    if is_other or theirs.get("sensor") != ours.get("sensor"):
        of = f" of {theirs['sensor']}" if "sensor" in theirs else ""
        raise InputError(
            f"{into.path} has a {theirs['model']} mode{of} called {name} already; name this part "
            f"with {option('--part')}, or remove that mode"
        )
    notes.append(
        FitNote(
            "It replaces the %s mode %s, so any earlier summary of that, below, is out of date. "
            "To keep both, name this part with %s.",
            theirs["model"],
            name,
            option("--part"),
        )
    )
    kept = {key: theirs[key] for key in _CHOSEN if key in theirs and key not in ours}
    if stresses := [s for s in theirs.get("stresses", []) if s not in ours.get("stresses", [])]:
        kept["stresses"] = [*ours.get("stresses", []), *stresses]
        notes.append(f"Take care: {', '.join(stresses)} still hurries it, but was not in the fit.")
    return _long_last(ours | kept)


def _check_stresses(theirs: Keys, ours: Keys, into: Target) -> None:
    """A fitted law must not change the pace of other parts."""
    for name, law in ours["stresses"].items():
        if (theirs.get("stresses") or {}).get(name, law) == law:
            continue
        modes = theirs.get("modes") or {}
        users = [key for key, mode in modes.items() if name in mode.get("stresses", [])]
        if not users or any(user not in ours.get("modes", {}) for user in users):
            raise InputError(
                f"{into.path} has another stress called {name}, which the fit would change; "
                "rename it there"
            )


def _policy(theirs: Keys, ours: Keys, others: list[str], into: Target, notes: list[str]) -> Keys:
    """`others` are the type's parts that were not fitted."""
    if into.new_costs and "costs" in ours and others and theirs.get("costs") != ours["costs"]:
        notes.append(
            f"Take care: the new costs now decide for {listed(others)} too, as a type's parts "
            "share one policy."
        )
    theirs = _standing(theirs, ours, into)
    decided = _decides(theirs)
    wanted = {key: each for key, each in ours.items() if not (decided and key in ("risk", "costs"))}
    # A rule that the file relies on is not switched off.
    if theirs.get("inspect_every"):
        wanted.pop("mrl", None)
    # Nor are the other parts reviewed less often.
    if others:
        wanted.pop("forecast_every", None)
    merged = theirs | {key: each for key, each in wanted.items() if key not in theirs}
    if any(merged.get(key) != each for key, each in ours.items()):
        used, chosen = (", ".join(yaml_text.dump(each).splitlines()) for each in (merged, ours))
        notes.append(
            f"The file's policy stands, so the one in force is {used}. For this part alone, the "
            f"fit would choose {chosen}."
        )
    return merged


def _standing(theirs: Keys, ours: Keys, into: Target) -> Keys:
    """The file's policy, without what new costs replace."""
    replaced = ("risk", "costs") if into.new_costs and "costs" in ours else ()
    return {key: each for key, each in theirs.items() if key not in replaced}


def _decides(policy: Keys) -> bool:
    return any(key in policy for key in ("risk", "costs", "hazard_limit"))


def _of_interval(
    theirs: PolicySpec, their_unit: TimeUnit, ours: PolicySpec, unit: TimeUnit
) -> list[str]:
    if not (theirs.inspect_every and ours.inspect_every):
        return []
    ratio = seconds(theirs.inspect_every, their_unit) / seconds(ours.inspect_every, unit)
    text = (
        f"Take care: the file's inspect_every is {ratio:.3g} times the fit's. An order gives that "
        "much notice, so this part may be ordered replaced when it is still nearly new."
    )
    return [text] * (ratio >= _TOO_LONG)


def _converted(keys: Any, model: Any, unit: TimeUnit, to: TimeUnit) -> Any:
    """The keys that `model` was read from, for a type that counts time in another unit."""
    if isinstance(model, BaseModel) and isinstance(keys, dict):
        result = dict(keys)
        for name, field in type(model).model_fields.items():
            if (key := field.alias or name) not in keys:
                continue
            value, kind = keys[key], field.rebuild_annotation()
            # Where a key takes a count or a yes as well, those are not read as floats.
            bare = isinstance(getattr(model, name), float)
            if bare and _holds(kind, Duration):
                result[key] = f"{value:.12g} {unit}"
            elif bare and (_holds(kind, Rate) or key == "hazard_limit"):
                result[key] = float(f"{value * SECONDS[to] / SECONDS[unit]:.9g}")
            else:
                result[key] = _converted(value, getattr(model, name), unit, to)
        return result
    if isinstance(model, dict) and isinstance(keys, dict):
        return {key: _converted(each, model[key], unit, to) for key, each in keys.items()}
    if isinstance(model, list | tuple) and isinstance(keys, list | tuple):
        return [_converted(*pair, unit, to) for pair in zip(keys, model, strict=True)]
    return keys


def _holds(annotation: Any, kind: Any) -> bool:
    """Whether a field may be of an annotated kind, such as Duration."""
    if get_origin(annotation) is Annotated:
        marks = kind.__metadata__[0]
        wanted = getattr(marks, "metadata", [marks])
        if marks in annotation.__metadata__ or all(m in annotation.__metadata__ for m in wanted):
            return True
    return any(_holds(each, kind) for each in get_args(annotation))


def _learnt_last(keys: Keys, name: str) -> Keys:
    """With long tables of numbers moved to the end of the type, and the type to the file's end."""
    machine = dict(keys["types"][name])
    if not _is_learnt("", machine):
        return keys
    if machine.get("modes"):
        machine["modes"] = _long_last(machine["modes"])
    others = {key: each for key, each in keys.items() if key != "types"}
    return others | {"types": _long_last(keys["types"] | {name: _long_last(machine)})}


def _long_last(keys: Keys) -> Keys:
    """The modes go first of those that hold learnt numbers, as some of them may be short."""
    ranks = {key: _is_learnt(key, each) * (1 + (key != "modes")) for key, each in keys.items()}
    return {key: keys[key] for key in sorted(keys, key=ranks.__getitem__)}


def _is_learnt(key: str, value: Any) -> bool:
    """Whether it is, or holds, a table of learnt numbers."""
    inner = value.items() if isinstance(value, dict) else ()
    return key in _LEARNT or any(_is_learnt(*item) for item in inner)
