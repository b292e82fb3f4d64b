"""The keys of a type with a joint alarm, as `init` and `fit normal` write them."""

import re
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from monitor.fitting.normal.recording import Recording, Series
from monitor.fitting.plant_file import Keys
from schemas.errors import InputError, option, quoted
from schemas.faults import faults
from schemas.normal import NormalSpec
from schemas.times import SECONDS, TimeUnit
from wearwatch.files.histories.survey import Sensor, Survey
from wearwatch.files.values.headings import key_of

USUAL_ROWS = 400
# Where load or weather matters, a baseline should see their daily and weekly round: the longest of
# these numbers of days that is at most a third of the history.
_DAYS = (30, 7, 1)
# Names of a run sensor that is surely a cause. A current or a power may be a symptom.
_CAUSE = re.compile(r"load|speed|rpm", re.I)


class Setup(NamedTuple):
    """What the options say of a joint alarm."""

    conditions: tuple[str, ...]
    phase: str | None
    baseline: int | str | None = None
    ignored: tuple[str, ...] = ()

    def with_conditions(self, names: list[str]) -> "Setup":
        return self._replace(conditions=tuple(dict.fromkeys([*self.conditions, *names])))

    def with_phase(self, name: str) -> "Setup":
        others = tuple(each for each in self.conditions if each != name)
        return self._replace(conditions=others, phase=name)


def setup_of(
    survey: Survey,
    running: Keys | None,
    conditions: str | None,
    phase: str | None,
    ignore: str | None = None,
) -> Setup:
    given, ignored = survey.named(conditions, "--conditions"), survey.named(ignore, "--ignore")
    headings = (heading.key for each in survey.exports for heading in each.table.headings)
    if phase and not survey.find(phase) and key_of(phase) in headings:
        raise InputError(
            f"{option('--phase')}: {quoted(phase)} holds no numbers; "
            "give each step or recipe a number in the export, and in the live readings"
        )
    phases = survey.named(phase, "--phase")
    if len(phases) > 1:
        raise InputError(
            f"{option('--phase')} is one column; give the finest, such as the time within a cycle, "
            f"and name the others in {option('--conditions')}"
        )
    if phases and phases[0] in given:
        raise InputError(
            f"{quoted(phases[0])} cannot be both the phase and a condition; "
            f"leave it out of {option('--conditions')}"
        )
    if conditions is None and running:
        # The run sensor is not watched, so nothing else would account for the load that it shows.
        name = running["sensor"]
        is_cause = _CAUSE.search(name) or survey.sensors[name].is_speed
        if is_cause and name in survey.levels([*ignored, *phases]):
            given = [name]
    return Setup(tuple(given), next(iter(phases), None), None, tuple(ignored))


def watched_by(survey: Survey, setup: Setup, running: Keys | None) -> list[str]:
    others = [*setup.conditions, *setup.ignored]
    if setup.phase:
        others.append(setup.phase)
    if running:
        others.append(running["sensor"])
    return survey.levels(others)


def joint_type(survey: Survey, setup: Setup, running: Keys | None) -> Keys:
    """With no baseline in the setup, it has the one that suits a fitted model's new normals."""
    watched = watched_by(survey, setup, running)
    if not watched:
        raise InputError(
            "no sensor is left to watch: each is a condition, a flag, or only grows; name fewer "
            "conditions, or for a level that grows use 'wearwatch fit degradation'"
        )
    step = step_of(survey, [*setup.conditions, *watched])
    normal: Keys = {}
    if setup.conditions:
        normal["conditions"] = list(setup.conditions)
    if setup.phase:
        normal["phase"] = setup.phase
    normal |= {"sensors": watched, "baseline": setup.baseline or _baseline(survey, step, setup)}
    if step:
        normal["every"] = duration(step, survey.unit)
    try:
        normal["baseline"] = NormalSpec.model_validate(normal).baseline
    except ValidationError as error:
        (name, *_), fault = next(iter(faults(error, normal).items()))
        # Of these keys, the user chose only those that are options too.
        where = option(f"--{name}") if name in ("baseline", "conditions", "phase") else name
        raise InputError(f"{where}: {fault}") from None
    sensors = {name: sensor_keys(each, setup.phase) for name, each in survey.sensors.items()}
    return {"sensors": sensors, **({"running": running} if running else {}), "normal": normal}


def plant_keys(survey: Survey, machine: Keys) -> Keys:
    """A plant in which any asset is of this type."""
    return {
        "version": 1,
        **survey.clock(),
        "assets": {"*": "machine"},
        "types": {"machine": machine},
    }


def sensor_keys(sensor: Sensor, phase: str | None) -> Keys:
    keys: dict[str, Any] = {"unit": sensor.unit} if sensor.unit and not sensor.is_flag else {}
    counts = sensor.only_grows and not sensor.steps.all()
    if sensor.is_flag or sensor.stands_still or counts or sensor.name == phase:
        keys["stuck_after"] = "never"
    return keys


def recordings_of(
    survey: Survey, assets: list[str], setup: Setup, running: Keys | None
) -> list[Recording]:
    """Of those of these assets that have rows of running."""
    watched = watched_by(survey, setup, running)
    step = step_of(survey, [*setup.conditions, *watched])
    rule = (running["sensor"], running["above"]) if running else None
    recordings = []
    for asset in assets:
        series = {
            name: Series(np.asarray(each.times[asset]), np.asarray(each.series[asset]))
            for name, each in survey.sensors.items()
            if asset in each.series
        }
        if not series.keys().isdisjoint(watched):
            events = survey.events.get(asset, [])
            recordings.append(Recording(asset, series, events, watched, step, rule))
    return [each for each in recordings if len(each.times)]


def step_of(survey: Survey, sensors: list[str]) -> float:
    """The median sensor's interval."""
    intervals = sorted(filter(None, (survey.sensors[name].interval for name in sensors)))
    return intervals[(len(intervals) - 1) // 2] if intervals else 0.0


def _baseline(survey: Survey, step: float, setup: Setup) -> int | str:
    if setup.conditions and survey.unit != "cycles":
        span = max(np.ptp(times) for times in survey.sensors[setup.conditions[0]].times.values())
        for days in _DAYS:
            if USUAL_ROWS * step <= days * SECONDS["d"] <= span / 3:
                return f"{days} d"
    return USUAL_ROWS


def duration(length: float, unit: TimeUnit | None) -> str:
    """
    >>> duration(600, None), duration(0.25, None), duration(2500, "cycles")
    ('10 min', '0.25 s', '2500 cycles')
    """
    if unit != "cycles":
        units: tuple[TimeUnit, ...] = ("d", "h", "min")
        unit = next(
            (each for each in units if round(length, 3) % SECONDS[each] == 0 and length > 1), "s"
        )
    return f"{length / SECONDS[unit or 's']:.6g} {unit}"
