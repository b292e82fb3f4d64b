"""The questions that every failure mode answers."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

from monitor.modes.curve import Curve

S = TypeVar("S")


class Duty(NamedTuple):
    """How hard a mode is driven."""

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


Observation = Works | Found | Sensed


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
    """Measured damage has reached ε."""
    failed: bool = False
    """Measured damage has reached L."""
    overdue: bool = False
    learning: bool = False
    """Too little is known to act on the forecast."""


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


class Mode(Protocol[S]):
    """One way to fail. A mode is shared by all assets of a type, and never changes.

    Each asset holds a state `S`: a named tuple of plain JSON values, whose first is the wear.
    Wear is in seconds of nominal running.
    """

    states: dict[str, bool]
    """The names of its states, each with whether the asset works in it."""
    life: float
    """A typical life, in wear."""
    sensing: Sensing | None
    signature: str
    """A saved state holds for as long as this stays the same."""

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
