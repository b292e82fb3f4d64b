"""What is sent to Wearwatch: readings, events, and what operators do with alerts."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, Self, TypeVar

from pydantic import BaseModel, Field, StrictBool, StrictFloat, create_model, model_validator

from schemas.base import LARGEST_VALUE, Name, Strict
from schemas.errors import KeyedError
from schemas.events import EVENTS, KEYS, SIGNATURE, Holds
from schemas.times import Duration, Stamp, check_durations

LARGEST_SUBGROUP = 1000
_SPELLINGS = {"unit": "unit", "units": "unit", "uom": "unit", "quality": "quality"}

if TYPE_CHECKING:
    EventKind = str
else:
    EventKind = Literal[*EVENTS]
CORRECTIONS = tuple(name for name, kind in EVENTS.items() if kind.corrects)
Note = Annotated[str, Field(max_length=2000)]

_OF_ANY_EVENT = ("asset", "time", "event", *SIGNATURE)
_Model = TypeVar("_Model", bound=Strict)
_Number = Annotated[StrictFloat, Field(ge=-LARGEST_VALUE, le=LARGEST_VALUE)]
_Findings = dict[str, StrictFloat | str]
_TYPES: dict[Holds, Any] = {
    "flag": StrictBool,
    "truth": StrictBool,
    "number": _Number,
    "text": Note,
    "time": Stamp,
    "sensor": Name,
    "parts": Annotated[list[Name], Field(min_length=1)],
    "findings": _Findings,
}


class Unreadable(NamedTuple):
    """A line that could not be parsed. It takes its place in a batch, to be rejected."""

    text: str
    why: str


class Reading(BaseModel, use_attribute_docstrings=True):
    """One value from one sensor, or one whole subgroup. Other keys are ignored."""

    asset: Name
    sensor: Name
    time: Stamp | None = None
    """ISO 8601 or Unix seconds; with `clock: elapsed`, time since installation. Left out, now."""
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


class EarlierEntry(Strict):
    """Names a hand measurement by its time and sensor, or an event by its time and kind."""

    time: Stamp
    sensor: Name | None = None
    event: EventKind | None = None
    modes: list[Name] | None = None
    """Needed only to tell apart two events of one kind at one time."""

    @model_validator(mode="after")
    def _one_or_the_other(self) -> Self:
        if self.sensor is None and self.event is None:
            raise ValueError("give the sensor of the measurement, or the kind of the event")
        return self


def _with_keys(model: type[_Model], names: list[str]) -> type[_Model]:
    """The model with these keys of the table. A field that it has already keeps its place."""
    fields: dict[str, Any] = {}
    for name in names:
        uses = [key for kind in EVENTS.values() for key in kind.keys if key.name == name]
        description = " ".join(dict.fromkeys(key.description or key.help for key in uses))
        fields[name] = _TYPES[KEYS[name].holds] | None, Field(None, description=description)
    return create_model(model.__name__, __base__=model, __doc__=model.__doc__, **fields)


def _with_every_key(model: type[_Model]) -> type[_Model]:
    return _with_keys(model, list(KEYS))


def _with_other_correctable_keys(model: type[_Model]) -> type[_Model]:
    correctable = (name for name, key in KEYS.items() if key.correctable)
    return _with_keys(model, [name for name in correctable if name not in model.model_fields])


@_with_other_correctable_keys
class Amendment(Strict):
    """What an entry should have said. What is left out stays as it was."""

    time: Stamp | None = None
    value: _Number | None = None
    """For a hand measurement, in the sensor's unit."""
    event: EventKind | None = None
    modes: list[Name] | None = None
    """An empty list means the whole asset."""
    failed: StrictBool | None = None
    found: _Findings | None = None
    """Takes the place of all that was found."""
    fatal: StrictBool | None = None


@_with_every_key
class Event(Strict):
    """Something that happened to an asset, or was done to it."""

    asset: Name
    time: Stamp | None = None
    """Left out, now."""
    event: EventKind
    # The table gives its keys their checks and descriptions. These are named here only for mypy,
    # and to keep the order of stored rows, on which an entry's id depends. A new key need not be.
    failed: bool | None = None
    found: _Findings | None = None
    fatal: bool | None = None
    sensor: str | None = None
    who: Name | None = None
    note: Note | None = None
    modes: list[str] | None = None
    of: EarlierEntry | None = None
    """For `corrected` and `withdrawn`: the entry that was wrong."""
    to: Amendment | None = None
    """For `corrected`."""

    @model_validator(mode="after")
    def _fields_fit_the_event(self) -> Self:
        kind = EVENTS[self.event]
        for name, value in self:
            if value is not None and name not in _OF_ANY_EVENT and not kind.takes(name):
                owners = ", ".join(event for event, other in EVENTS.items() if other.takes(name))
                raise KeyedError((name,), f"this key is only for {owners}; remove it")
        for key in kind.keys:
            if key.required and getattr(self, key.name) in (None, ""):
                raise KeyedError((key.name,), f"this is missing; {key.required}")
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
