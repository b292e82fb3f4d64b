"""Dates, changes and options, as the notes of `init` and `fit normal` give them."""

from monitor.fitting.normal.changes import Change
from monitor.wording import amount
from schemas.errors import option, together
from schemas.times import TimeScale
from wearwatch import terminal
from wearwatch.files.histories.survey import Survey
from wearwatch.options import joined
from wearwatch.tasks.plant_file.joint import Setup


def when(survey: Survey, time: float) -> str:
    scale = TimeScale(survey.unit or "h", elapsed=bool(survey.unit))
    return terminal.when(scale.show(time), survey.unit or "")


def dated(survey: Survey, time: float) -> str:
    """With its preposition: on a date, or at an age."""
    return f"{'at' if survey.unit else 'on'} {when(survey, time)}"


def size_of(survey: Survey, sensor: str, size: float) -> str:
    return amount(float(f"{abs(size):.2g}"), survey.sensors[sensor].unit)


def moved(survey: Survey, sensor: str, change: Change, asset: str | None) -> str:
    """Such as "heat of pump-1 rose by 3 °C between ... and ..."."""
    whose = f"{sensor} of {asset}" if asset else sensor
    way = "rose" if change.size > 0 else "fell"
    start, end = when(survey, change.start), when(survey, change.settled or change.end)
    return f"{whose} {way} by {size_of(survey, sensor, change.size)} between {start} and {end}"


def excluding(span: str) -> str:
    return option("--exclude", span, quote=repr)


def options_for(wanted: Setup, given: Setup) -> str:
    """The options that differ. Given with the others, they make `init` write what is `wanted`."""
    options = []
    if wanted.phase != given.phase:
        options.append(option("--phase", wanted.phase))
    if wanted.conditions != given.conditions:
        options.append(option("--conditions", joined(wanted.conditions)))
    if wanted.baseline != given.baseline:
        options.append(option("--baseline", wanted.baseline))
    return together(*options)
