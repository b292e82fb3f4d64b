"""The plant file: a machine's normal behaviour, and the numbers that `fit normal` learnt of it."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictInt, model_validator

from schemas._checks import repeated
from schemas.base import Name, Positive, Strict
from schemas.errors import KeyedError
from schemas.times import Duration

LEARNT_VERSION = 2
FEWEST_ROWS = 100
MOST_WATCHED = 1000
"""Each asset keeps the covariance of every pair, which for so many is 8 MB."""
# A condition, and its two lagged copies.
_COPIES = 3
_REFIT = "run 'wearwatch fit normal' again, or remove 'learnt' to learn live"


def _split(value: Any) -> Any:
    """A list of numbers may be one line of text, with spaces between them."""
    numbers = value if isinstance(value, list | tuple) else str(value).split(None, MOST_WATCHED)
    if len(numbers) > MOST_WATCHED:
        raise ValueError(f"it has over {MOST_WATCHED:,} numbers; {_REFIT}")
    return numbers


_Split = BeforeValidator(_split, json_schema_input_type=str | list[float])
_Sizes = Annotated[list[Annotated[float, Field(ge=0, le=1e100)]], _Split]
_Numbers = Annotated[list[Annotated[float, Field(ge=-1e100, le=1e100)]], _Split]


def _known_version(version: int) -> int:
    if not 1 <= version <= LEARNT_VERSION:
        known = f"this Wearwatch reads up to version {LEARNT_VERSION}"
        raise ValueError(f"{known}; upgrade it, or {_REFIT}")
    return version


def _rows_or_duration(value: Any) -> Any:
    if isinstance(value, str) and value.strip()[-1:].isalpha():
        return value
    if isinstance(value, str | float) and str(value).strip().removesuffix(".0").isdecimal():
        value = int(float(value))
    if not isinstance(value, int) or value < FEWEST_ROWS:
        raise ValueError(f"give {FEWEST_ROWS} rows or more, or a duration such as '30 d'")
    return value


class LearntNormal(Strict):
    """Written by `wearwatch fit normal`, and not to be edited."""

    version: Annotated[int, AfterValidator(_known_version)]
    conditions: list[Name]
    sensors: list[Name]
    limit: Positive
    lone: Positive
    edge: Positive
    center: _Numbers
    scale: Annotated[list[Annotated[float, Field(gt=0, le=1e100)]], _Split]
    low: _Numbers
    high: _Numbers
    whitening: list[_Numbers]
    coefficients: list[_Numbers]
    noise: _Sizes
    sigma: _Sizes
    weight: _Sizes
    correlation: list[Annotated[list[Annotated[float, Field(ge=-1, le=1)]], _Split]]
    wander: _Sizes
    season: _Numbers = []
    phase: Name | None = None
    phases: _Numbers = []
    levels: list[_Numbers] = []
    reach: Annotated[float, Field(ge=0, le=1e100)] = 0.0

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        conditions, sensors = len(self.conditions), len(self.sensors)
        inputs = _COPIES * conditions
        shapes: dict[str, int | list[int]] = {
            **dict.fromkeys(("center", "scale", "low", "high"), inputs),
            **dict.fromkeys(("noise", "sigma", "weight", "wander"), sensors),
            "season": 2 if self.season else 0,
            "whitening": [conditions] * conditions,
            "coefficients": [sensors] * (1 + 2 * inputs),
            "phases": max(len(self.phases), 1) if self.phase else 0,
            "levels": [sensors] * len(self.phases),
            "correlation": list(range(1, sensors)),
        }
        for key, shape in shapes.items():
            value = getattr(self, key)
            if shape != (len(value) if isinstance(shape, int) else list(map(len, value))):
                raise KeyedError((key,), f"numbers are missing, or too many; {_REFIT}")
        if self.phases != sorted(set(self.phases)):
            raise KeyedError(("phases",), f"they must rise; {_REFIT}")
        return self


class NormalSpec(Strict):
    """One joint alarm, on how far the sensors are from what the conditions lead one to expect."""

    conditions: list[Name] = Field([], max_length=20)
    """The sensors that say how it is run, such as load, speed and ambient temperature."""
    phase: Name | None = None
    """The sensor that gives the step, the recipe or the time within a cycle."""
    sensors: list[Name] | None = Field(None, min_length=1)
    """Those to watch. Left out, all but conditions, the phase, the run sensor and manual ones."""
    baseline: Annotated[StrictInt | Duration, BeforeValidator(_rows_or_duration)] = 400
    """What an asset with no fitted model learns from: so many rows, or a duration with a unit."""
    every: Duration | None = None
    """The time from one row to the next. Left out, the median sensor's usual interval."""
    tolerance: Positive = 1.0
    """Multiplies the limit. 2 gives fewer false alarms and later warnings."""
    learnt: dict[Name, LearntNormal] = {}
    """Fitted models, by an asset's name or a pattern."""

    def causes(self) -> list[str]:
        """The sensors that explain the others: the conditions, and then the phase."""
        return [*self.conditions, self.phase] if self.phase else self.conditions

    def check(self, watched: list[str]) -> None:
        """Raises KeyedError if it does not fit the sensors that its type watches."""
        if not watched:
            raise KeyedError(("normal",), "no sensor is left to watch; add one, or remove this")
        if len(watched) > MOST_WATCHED:
            raise KeyedError(
                ("normal",),
                f"a joint alarm watches at most {MOST_WATCHED:,} sensors; name those that matter "
                "under 'sensors', or make several assets of the machine",
            )
        if name := repeated([*self.causes(), *watched]):
            raise KeyedError(("normal",), f"{name!r} is named twice; remove one")
        for key, learnt in self.learnt.items():
            fitted_to = learnt.conditions, learnt.phase, learnt.sensors
            if fitted_to != (self.conditions, self.phase, watched):
                raise KeyedError(
                    ("normal", "learnt", key),
                    f"it was fitted to other conditions or sensors, or another phase; {_REFIT}",
                )
