"""The questions that every failure mode answers."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol, TypeVar

from monitor.modes.curve import Array, Curve
from monitor.wording import Reason, amount

S = TypeVar("S")


class Duty(NamedTuple):
    """How hard a mode is driven by stresses, shocks and load."""

    pace: tuple[float, ...] = (1.0,)
    """Wear per running time: one value, or one for each stage."""
    hazard: float = 1.0
    """What covariates multiply the hazard by."""


NOMINAL = Duty()


class Works(NamedTuple):
    """The asset was seen to work."""

    repaired: bool = False
    """Whether a repair made it so. That undoes a measured failure, and no wear."""


class Found(NamedTuple):
    """An inspection's finding, as `Mode.finding` returned it."""

    value: float | str


class Sensed(NamedTuple):
    """A block of readings from the mode's sensor."""

    mean: float
    variance: float = 0.0
    """Of the mean, beyond the mode's own measurement noise."""
    level: float | None = None
    """The level at the block's end. Left out, the mean."""
    lag: float = 0.0
    """Wear since the block's middle."""


class Pooled(NamedTuple):
    """A block of rows from the sensors that the mode watches."""

    means: Sequence[float | None]
    """Of each sensor, after `Watching.standardise`. None if it gave no sound reading."""
    rows: float = 1.0
    """How many readings each of those gave."""
    lag: float = 0.0
    """Wear since the block's middle."""
    dark: Sequence[int] = ()
    """The places of the sensors that cannot be believed now."""
    shifts: Sequence[float] = ()
    """What was taken off each sensor's readings before they were standardised, if anything."""
    span: float = 0.0
    """Wear since the block's first row."""


Observation = Works | Found | Sensed | Pooled


class Condition(NamedTuple):
    """What a mode's state means for the policy."""

    wear: float
    stage: int = 0
    """Which of a duty's paces applies now."""
    rate: float | None = None
    """The present stage's own failure rate, per wear."""
    measured: float | str | None = None
    """The damage last measured."""
    worn: bool = False
    """Measured damage has reached the level at which to replace (`replace_at`, or ε)."""
    failed: bool = False
    """Measured damage has reached the level of failure (`limit`, or L)."""
    overdue: bool = False
    """By its estimated wear it should have failed already."""
    learning: bool = False
    """Too little is known to act on the forecast."""
    suspected: str | None = None
    """A bad state that its sensor points to, though nobody has found it so."""
    unsure: bool = False
    """What its sensors say now is no ground for withdrawing an order."""
    by_age: bool = False
    """Too few of the sensors that it watches can be believed, so it goes on by age."""
    fell_from: float | None = None
    """Its health index has fallen from this so far that the part may have been changed."""
    fell_at: float | None = None
    """The wear by which it had fallen."""
    fell_a_little: bool = False
    """That fall is worth a question only if the part has an order."""
    unread: bool = False
    """Its sensors have said too little so far to bear out its age, or to refute it."""
    dulled: bool = False
    """Sensors that carry most of the evidence cannot be believed."""


class Sensing(NamedTuple):
    """What a gauge must know to pool a sensor's readings for a mode."""

    sensor: str
    start: float
    end: float
    """The levels between which a life is lived."""
    noise: float
    thresholds: tuple[float, ...]
    """Levels whose crossing the mode must hear of at once."""
    life: float | None


class Watching(NamedTuple):
    """What a pool must know to gather several sensors' readings for a mode."""

    sensors: tuple[str, ...]
    conditions: tuple[str, ...]
    block: float
    """The wear that one block covers."""
    floors: tuple[float, ...]
    """For each sensor, how near to zero a broken wire reads; or 0."""
    standardise: Callable[[Array, Array], Array]
    """From rows of conditions and of readings, to rows that can be averaged. NaN is unknown."""
    dependents: tuple[tuple[int, ...], ...] | None = None
    """For each condition, the places of the sensors that mean nothing without it. None is all."""
    offsets: Callable[[Any], list[float | None]] | None = None
    """From a state, what to take off each sensor's readings. None where that is not yet known."""
    departures: Callable[[Array, Array], Array] | None = None
    """As `standardise`, to how far each reading is from the middle of its range, in its unit."""
    as_running: Callable[[Array, Array], bool] | None = None
    """Whether such rows are surely of a machine that runs."""

    def dependents_of(self, condition: int) -> Sequence[int]:
        if self.dependents is None:
            return range(len(self.sensors))
        return self.dependents[condition]


SETTLING = 0.25
"""Of a block. A changed sensor is left out for this long, as work is often dated a little early.
Its offset is then learnt in as long again."""


def block_number(wear: Any, block: float) -> Any:
    """Which block a wear falls in, or each of many. A block includes its end."""
    return -((1e-6 - wear / block) // 1)


def pooled_rows(counts: Sequence[float]) -> float:
    """For `Pooled.rows`: the median count, among the sensors that gave any reading."""
    some = sorted(filter(None, counts))
    return some[len(some) // 2] if some else 0.0


class Indication(NamedTuple):
    """What several sensors say together."""

    level: float
    """The health index: 0 when new, and 1 at a typical failure."""
    drivers: dict[str, float]
    """The sensors that add most to it, with how much, the largest first."""
    text: str
    """The same for an order, to follow "its"."""


class Thresholds(NamedTuple):
    """For a mode whose damage is a number: where it is worn, and where it has failed."""

    replace_at: float | None
    limit: float


class Measure(NamedTuple):
    """What an inspector measures of a mode. Alerts and the console's forms call it by this."""

    name: str
    unit: str | None = None
    states: list[str] | None = None
    """The choices, if the finding is a state and not a number."""
    hint: str = ""
    """What a form adds to the name."""


class Mode(Protocol[S]):
    """One way to fail. A mode is shared by all assets of a type, and never changes.

    Each asset holds a state `S`: a named tuple of plain JSON values, whose first is the wear.
    Wear is in seconds of nominal running.

    Code outside `monitor.modes` never asks which mode it has. It asks these questions. A
    subclass must answer those down to `condition`, and inherits answers to the rest.
    """

    examples: ClassVar[dict[str, dict[str, Any]]] = {}
    """Entries for a plant file, with a life near 100. The contract tests run each of them."""

    states: dict[str, bool]
    """The names of its states, each with whether the asset works in it."""
    life: float
    """A typical life, in wear."""
    sensing: Sensing | None
    """The sensor that measures its damage, if there is one."""
    watching: Watching | None = None
    """The sensors that tell of its damage only together, if there are any."""
    signature: str
    """A saved state holds for as long as this stays the same."""
    load_multiplies_hazard: bool = False
    """How a group's shared load acts: on the hazard, or else on the pace of wear."""
    needs_inspection: bool = True
    """Whether an inspection can tell anything that is not known without one."""

    def new(self) -> S: ...

    def load(self, saved: Sequence[Any]) -> S: ...

    def advance(self, state: S, running: float, duty: Duty) -> S:
        """The state after this much running time."""

    def finding(self, found: float | str) -> float | str:
        """An inspector's entry in the mode's own terms, or a ValueError that says what to enter."""

    def observe(self, state: S, seen: Observation) -> S: ...

    def expects(self, state: S, value: float) -> bool:
        """Whether a reading is believable without a second one."""

    def probabilities(self, state: S) -> list[float]:
        """One for each of `states`."""

    def curve(self, state: S, duty: Duty) -> Curve:
        """Survival if this duty lasts."""

    def condition(self, state: S) -> Condition: ...

    def renewed(self, state: S) -> S:
        """The state of a new part, in the place of this one."""
        return self.new()

    def recalibrated(self, state: S, sensor: str, offset: float | None = None) -> S:
        """One of the sensors that it watches reads differently from now on: by `offset`, if that
        has been found since it was changed."""
        return state

    def thresholds(self) -> Thresholds | None:
        """In the unit of `measure`. None if its damage is not a number."""
        if self.sensing is None:
            return None
        earlier = [level for level in self.sensing.thresholds if level != self.sensing.end]
        return Thresholds(earlier[0] if earlier else None, self.sensing.end)

    def measure(self, name: str, time_unit: str, units: Mapping[str, str | None]) -> Measure:
        """`name` is the mode's in the plant file, and `units` are the sensors'."""
        if self.sensing is None:
            return Measure(name, time_unit, hint=", as running time")
        return Measure(self.sensing.sensor, units[self.sensing.sensor])

    def damage(self, measure: Measure, condition: Condition) -> Reason:
        """Why it counts as worn or failed, as a clause for an order."""
        what, unit, measured = measure.name, measure.unit, condition.measured
        if measured is None or isinstance(measured, str):
            return Reason(f"an inspection found its {what} in the state {measured}", {})
        if (thresholds := self.thresholds()) is None:
            return Reason(f"{what} measures {amount(measured, unit)}", {"level_unit": unit})
        replace_at, limit = thresholds
        passed = limit if condition.failed or replace_at is None else replace_at
        clause = f"{what} measures {amount(measured, unit, passed)}, at or past "
        if condition.failed:
            clause += f"the limit of {amount(limit, unit, measured)}"
        else:
            clause += f"{amount(passed, unit, measured)}, and it fails at {amount(limit, unit)}"
        return Reason(clause, {"threshold": passed, "limit": limit, "level_unit": unit})

    def indication(self, state: S) -> Indication | None:
        """None unless it watches sensors, and has heard from them."""
        return None

    def ahead(self, state: S, duty: Duty) -> Array | None:
        """For plots, four rows: running times from now, and the level's 5th, 50th and 95th
        percentile at each. None if the mode does not forecast its level."""
        return None
