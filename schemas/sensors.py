"""The plant file: sensors, their charts, and the stresses that they reveal."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from schemas._checks import as_list, either
from schemas.base import Name, Number, Positive, Strict
from schemas.errors import KeyedError
from schemas.inputs import LARGEST_SUBGROUP
from schemas.outputs import LimitName
from schemas.times import Duration

KELVIN_PER_EV = 11604.518


def _m_of_k(pair: tuple[int, int]) -> tuple[int, int]:
    if not 1 <= pair[0] <= pair[1] <= 50:
        raise ValueError("write [m, k] for m of the last k points, with 1 ≤ m ≤ k ≤ 50")
    return pair


def _switch(value: Any) -> Any:
    word = str(value).lower()
    if word in ("true", "yes", "on"):
        return {}
    return None if word in ("false", "no", "off") else value


def _none_for_zero(value: Any) -> Any:
    if str(value).partition(" ")[0] in ("0", "0.0"):
        return None
    return value


Confirmation = Annotated[tuple[int, int], AfterValidator(_m_of_k)]
_OneOrMany = BeforeValidator(as_list, json_schema_input_type=float | list[float])
ByStage = Annotated[list[Positive], Field(min_length=1), _OneOrMany]


class GivenLimits(Strict):
    """Control limits for the mean of a subgroup of the chart's size."""

    lcl: Number
    center: Number
    ucl: Number
    r_ucl: Positive | None = None
    """The upper limit of the range (or S). Left out, it follows from the other three."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.lcl < self.center < self.ucl:
            raise ValueError("the limits must rise: lcl < center < ucl")
        return self


class ChartSpec(Strict):
    """A control chart."""

    size: int = Field(5, ge=1, le=LARGEST_SUBGROUP)
    """Readings in a subgroup. 1 makes an individuals chart."""
    spread: Literal["range", "stdev"] | None = None
    """Left out: the range up to size 10, and S above."""
    limits: GivenLimits | None = None
    """Left out, they are learnt from the baseline and then frozen."""
    baseline: int = Field(25, ge=2)
    """Subgroups to learn from."""
    method: Literal["auto", "textbook"] = "auto"
    """`auto` takes σ from the means when they vary more than the ranges predict."""
    rules: list[Annotated[int, Field(ge=1, le=8)]] = [1]
    """The Nelson rules that raise an alert."""
    confirm: Confirmation = (2, 3)
    """Rule 1 raises an alert when m of the last k points are beyond the same limit."""
    clear_after: int = Field(5, ge=1)
    """The alert clears after this many points in a row within 2σ."""
    of: Literal["level", "excess"] = "level"
    """`excess` charts the reading less what the type's `normal` expects."""


class AlarmSpec(Strict):
    """Fixed limits, in the sensor's unit. A reading past one raises `limit_exceeded`."""

    low_low: Number | None = None
    """Below this the alert is critical."""
    low: Number | None = None
    """Below this it is a warning."""
    high: Number | None = None
    """Above this it is a warning."""
    high_high: Number | None = None
    """Above this it is critical."""
    delay: Annotated[Duration | None, BeforeValidator(_none_for_zero)] = None
    """How long a limit must be passed. Left out, one reading is enough."""

    def levels(self) -> dict[LimitName, float]:
        """The limits that are given, the lowest first."""
        levels = {name: getattr(self, name) for name in get_args(LimitName)}
        return {name: level for name, level in levels.items() if level is not None}

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.levels():
            raise ValueError("give at least one of low_low, low, high and high_high")
        for (lower, below), (name, level) in pairwise(self.levels().items()):
            if level <= below:
                raise KeyedError(
                    (name,),
                    f"{level:g} is not above {lower}, which is {below:g}; the limits must rise: "
                    "low_low < low < high < high_high",
                )
        return self


class SensorSpec(Strict):
    """One measured quantity."""

    unit: Name | None = None
    range: tuple[Number, Number] | None = None
    """What the sensor can really measure. A reading outside is rejected."""
    resolution: Positive | None = None
    """The smallest step that it shows. Learnt limits are wider than one step."""
    manual: bool = False
    """Measured by hand: each reading is an X-inspection of the parts that it measures."""
    chart: Annotated[
        ChartSpec | None, BeforeValidator(_switch, json_schema_input_type=ChartSpec | bool | None)
    ] = None
    """`true` for the default chart."""
    silent_after: Literal["auto", "never"] | Duration = "auto"
    stuck_after: Literal["auto", "never"] | Annotated[int, Field(ge=2)] = "auto"
    """Identical readings in a row."""
    by_exception: StrictBool | Duration = False
    """Only its changes are sent or stored, so each value stands until the next. In place of `true`,
    how often it is scanned."""
    reads_zero: bool = False
    """Whether a sudden fall to zero is a true reading. Otherwise it is taken for a broken wire."""
    alarm: AlarmSpec | None = None
    """Fixed limits, as from the machine's maker."""

    @model_validator(mode="after")
    def _range_rises(self) -> Self:
        if self.range and self.range[0] >= self.range[1]:
            raise KeyedError(("range",), "write [lowest, highest]")
        if self.manual and self.by_exception:
            raise KeyedError(("by_exception",), "a hand measurement is not held; remove this")
        return self

    @model_validator(mode="after")
    def _alarm_can_be_raised(self) -> Self:
        if self.alarm is None:
            return self
        if self.manual and self.alarm.delay:
            raise KeyedError(("alarm", "delay"), "a hand measurement counts at once; remove this")
        for name, level in self.alarm.levels().items():
            if self.range and not self.range[0] <= level <= self.range[1]:
                raise KeyedError(
                    ("alarm", name),
                    f"{level:g} is outside the sensor's range, {self.range[0]:g} to "
                    f"{self.range[1]:g}; check both, and their unit",
                )
        return self


class RunRule(Strict):
    """How to tell that the machine runs, besides `started` and `stopped` events."""

    sensor: Name | None = None
    above: Number = 0.0
    """It runs while the sensor reads more than this."""
    warm_up: Duration | None = None
    """Charts ignore readings for this long after a start."""
    run_down: Duration | None = None
    """How long readings may fall before a stop is signalled. Left out, 10 min, or less if that
    is over 1% of a life."""


class Arrhenius(Strict):
    """AF = exp(C (1/T_ref - 1/T)), in kelvin."""

    reference: Number
    """The temperature of nominal wear, in the sensor's unit."""
    constant: ByStage | None = None
    """C, in kelvin."""
    activation_energy: ByStage | None = None
    """In eV, in place of `constant`."""

    _one_strength = either("constant", "activation_energy")


class InversePower(Strict):
    """AF = (level / reference) ^ exponent."""

    reference: Positive
    exponent: Annotated[list[Number], Field(min_length=1), _OneOrMany]


class Exponential(Strict):
    """AF = exp(coefficient (level - reference))."""

    reference: Number
    coefficient: Number


class StressSpec(Strict):
    """A condition under which the modes that name it wear faster."""

    sensor: Name
    above: Number | None = None
    """γ. Left out, the upper limit of the sensor's chart."""
    always: bool = False
    """Apply the law at every level, with no threshold and no Z-inspection."""
    confirm: Confirmation | None = None
    """Left out: as the sensor's chart, or [2, 3]; [1, 1] for a manual sensor."""
    factor: ByStage | None = None
    """A fixed AF. This and the laws' strengths may be lists, with one entry for each stage."""
    arrhenius: Arrhenius | None = None
    power: InversePower | None = None
    exponential: Exponential | None = None
    of: Literal["level", "excess"] = "level"
    """`excess` follows the reading less what the type's `normal` expects."""

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        laws = (self.factor, self.arrhenius, self.power, self.exponential)
        if sum(law is not None for law in laws) > 1:
            raise ValueError("give only one of factor, arrhenius, power and exponential")
        if self.always and self.above is not None:
            raise KeyedError(("above",), "a stress that always applies has no threshold")
        return self

    @property
    def strengths(self) -> list[float]:
        """The law's parameter: one value, or one for each stage."""
        if self.arrhenius:
            energies = self.arrhenius.activation_energy or []
            return self.arrhenius.constant or [energy * KELVIN_PER_EV for energy in energies]
        if self.exponential:
            return [self.exponential.coefficient]
        return self.power.exponent if self.power else self.factor or [1.0]
