"""Which columns may be conditions, and which a phase. Only a person can tell a cause for sure."""

import re
from typing import NamedTuple

import numpy as np

from monitor.fitting.normal.cycles import period_of, phase_of
from monitor.fitting.normal.fit import History, driver
from monitor.fitting.normal.recording import Recording, scattered
from monitor.normal.regression import COPIES
from monitor.wording import listed, percent, some_of
from schemas.errors import option
from schemas.times import SECONDS, spoken
from wearwatch.files.histories.survey import Survey
from wearwatch.findings import FitNote
from wearwatch.tasks.plant_file.joint import Setup

_MOST_CAUSES, _MOST_ROWS = 5, 4000
_CAUSE = re.compile(r"load|speed|rpm|ambient|outdoor|outside|set.?point|demand", re.I)
# To make such a sensor a condition would quieten the alarm by hiding the fault.
_SYMPTOM = re.compile(r"vib|accel|bearing|crack|wear|leak|seal|debris|acoustic|winding", re.I)
_OF_VIBRATION = ("mm/s", "in/s", "m/s²", "g", "µm")


class Suggestion(NamedTuple):
    names: list[str]
    why: str


def may_be_a_cause(survey: Survey, name: str) -> bool:
    return not (_SYMPTOM.search(name) or survey.sensors[name].unit in _OF_VIBRATION)


def causes_by_name(survey: Survey, sensors: list[str]) -> Suggestion | None:
    names = [
        name
        for name in sensors
        if (_CAUSE.search(name) or survey.sensors[name].is_speed)
        and may_be_a_cause(survey, name)
        and np.ptp(survey.sensors[name].values)
    ][:_MOST_CAUSES]
    if not 0 < len(names) < len(sensors):
        return None
    return Suggestion(names, f"{listed(names)} may say how the machine is run")


def cause_by_readings(survey: Survey, history: History, sensors: list[str]) -> Suggestion | None:
    found = driver(history, [may_be_a_cause(survey, name) for name in sensors])
    if found is None:
        return None
    name = sensors[found[0]]
    return Suggestion([name], f"{name} explains {percent(found[1])} of how the other sensors vary")


def causes_in(
    survey: Survey, recording: Recording, setup: Setup, sensors: list[str], rows: int
) -> Suggestion | None:
    """By their names; or else by an asset's first rows, in which a flag too may be the cause."""
    if named := causes_by_name(survey, sensors):
        return named
    if setup.phase:
        return None  # Within a cycle, each sensor seems to explain the others.
    used = [*setup.conditions, *(recording.running or ())]
    flags = [name for name, each in survey.sensors.items() if each.is_flag and name not in used]
    times = recording.times[:rows]
    times = times[scattered(len(times), _MOST_ROWS)]
    inputs = np.tile(np.nan_to_num(recording.table(setup.conditions, times)), COPIES)
    names = [*flags, *sensors]
    return cause_by_readings(survey, History(times, inputs, recording.table(names, times)), names)


def phase_in(survey: Survey, recording: Recording, setup: Setup) -> Suggestion | None:
    if setup.phase:
        return None
    names = [
        name
        for name in survey.sensors
        if may_be_a_cause(survey, name) and (name in setup.conditions or not _CAUSE.search(name))
    ]
    if (found := phase_of(recording, names, setup.conditions)) is None:
        return None
    name, followers = found
    why = f"{name} seems to give the step of a cycle or a recipe, as {some_of(followers, 3)}"
    return Suggestion([name], f"{why} follow{'s' * (len(followers) == 1)} it")


def of_cycles(survey: Survey, recording: Recording, setup: Setup) -> list[str]:
    """For a machine that works in cycles, where no column says how far a cycle has got."""
    period = None if setup.phase else period_of(recording, setup.conditions)
    if period is None or period > SECONDS["d"] / 4:
        return []
    return [
        FitNote(
            "Suggestion: the readings repeat about every %s. If the machine works in cycles, "
            "export its step or its time within the cycle too, and name that with %s.",
            spoken(period, survey.unit or "d"),
            option("--phase"),
        )
    ]
