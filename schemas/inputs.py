"""What is sent to Wearwatch: readings, events, and what operators do with alerts."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BaseModel, Field, StrictBool, StrictFloat, model_validator

from schemas.base import Name, Strict
from schemas.errors import KeyedError
from schemas.times import Duration, Stamp, check_durations

LARGEST_SUBGROUP = 1000
_SPELLINGS = {"unit": "unit", "units": "unit", "uom": "unit", "quality": "quality"}

EventKind = Literal[
    "replaced",
    "repaired",
    "failed",
    "stopped",
    "started",
    "shock",
    "x_inspection",
    "z_inspection",
    "rebaseline",
]
Note = Annotated[str, Field(max_length=2000)]


class Unreadable(NamedTuple):
    """A line that could not be parsed. It takes its place in a batch, to be rejected."""

    text: str
    why: str


class Reading(BaseModel, use_attribute_docstrings=True):
    """One value from one sensor, or one whole subgroup. Other keys are ignored."""

    asset: Name
    sensor: Name
    time: Stamp
    """ISO 8601 or Unix seconds; with `clock: elapsed`, time since installation."""
    value: float | None = None
    values: list[float] | None = Field(None, min_length=1, max_length=LARGEST_SUBGROUP)
    """One whole subgroup, in place of `value`."""
    unit: str | None = None
    """Converted to the sensor's unit. Left out, it is the sensor's unit."""
    quality: str | bool | None = None
    """Anything but `good`, `ok` or true marks the reading as bad."""


def respelt(reading: dict[str, Any]) -> dict[str, Any]:
    """With other spellings of `unit` and `quality` understood: to ignore them would misread it.

    >>> respelt({"Units": "in"})["unit"]
    'in'
    """
    meant = {_SPELLINGS.get(key.lower()): value for key, value in reading.items()}
    return {**{key: value for key, value in meant.items() if key}, **reading}


class Event(Strict):
    """Something that happened to an asset, or was done to it."""

    asset: Name
    time: Stamp
    event: EventKind
    failed: StrictBool | None = None
    """For an inspection: whether the asset was found failed. A Z-inspection must say."""
    found: dict[str, StrictFloat | str] | None = None
    """For an X-inspection or a repair, by mode: a level, a wear, or a state's name."""
    fatal: StrictBool | None = None
    """For a shock: whether it broke the asset."""
    sensor: Name | None = None
    """For a rebaseline: the one sensor whose limits to learn again. Left out, all."""
    who: Name | None = None
    note: Note | None = None

    @model_validator(mode="after")
    def _fields_fit_the_event(self) -> Self:
        owners = {
            "failed": ("x_inspection", "z_inspection"),
            "found": ("x_inspection", "repaired"),
            "fatal": ("shock",),
            "sensor": ("rebaseline",),
        }
        for key, events in owners.items():
            if getattr(self, key) is not None and self.event not in events:
                raise KeyedError((key,), f"only {' and '.join(events)} take this key; remove it")
        if self.event == "z_inspection" and self.failed is None:
            raise KeyedError(("failed",), "a z_inspection must say true or false")
        return self


class Acknowledgement(Strict):
    """Somebody has seen an alert."""

    who: Name
    note: Note | None = None


class Shelving(Acknowledgement):
    """Somebody sets an alert aside. If it is still open afterwards, it is raised again."""

    duration: Duration = "8 h"
    """Real time, such as `2 h`. A bare number is seconds."""

    @model_validator(mode="after")
    def _in_real_time(self) -> Self:
        check_durations(self.duration, ("duration",), cycles=False)
        return self


class BackfillEnd(Strict):
    """The history of these assets has all been sent."""

    assets: list[Name] = Field(max_length=100_000)
