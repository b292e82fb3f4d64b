"""The plant file: failure modes. Rates are per time unit; bare durations are in it."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    BeforeValidator,
    Field,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    ValidatorFunctionWrapHandler,
    WrapSerializer,
    WrapValidator,
    model_validator,
)

from schemas._checks import check_known, either, repeated
from schemas.base import Name, Number, Positive, Strict
from schemas.errors import KeyedError
from schemas.health import MOST_CONDITIONS, MOST_SENSORS, Learnt
from schemas.precedents import PrecedentsSpec
from schemas.times import Duration, TimeUnit, seconds

Rate = Annotated[float, Field(ge=1e-15, le=1e15)]
Shape = Annotated[float, Field(ge=0.1, le=50)]
Scatter = Annotated[float, Field(ge=0, le=5)]


class ShockSpec(Strict):
    """What a non-fatal shock does to a mode, until the next replacement."""

    factor: float = Field(ge=1, le=1e6)
    compound: bool = False
    """Whether each further shock multiplies the pace again."""


class BaseModeSpec(Strict):
    stresses: list[Name] = []
    """The stresses that hurry this mode."""
    shock: ShockSpec | None = None

    def state_names(self) -> list[str]:
        """The states that the mode reports, and that an inspection may find."""
        return ["working", "failed"]

    def sensor_names(self) -> list[str]:
        """The sensors that the mode reads."""
        return []

    def pooled_sensors(self) -> list[str]:
        """Those of them that it reads together, in rows."""
        return []

    def hazard_covariates(self) -> list["Covariate"]:
        """The sensors that multiply the mode's hazard."""
        return []

    def stage_count(self) -> int | None:
        """How many stages a stress may give values for. None if the mode has no stages."""
        return None

    def check_in(self, unit: TimeUnit) -> None:
        """Raise KeyedError for a fault that shows only once the unit of time is known."""

    def _check_state_names(self, key: str) -> None:
        if name := repeated(self.state_names()):
            raise KeyedError((key,), f"the state name {name!r} is taken; choose another")


class Stage(Strict):
    ends: Duration
    """The wear at which the stage ends."""
    rate: Rate
    """Its failure rate λ."""
    name: Name | None = None


class StagesSpec(BaseModeSpec):
    """Stages of wear, each with a constant failure rate. The last ends in certain failure."""

    model: Literal["stages"]
    stages: list[Stage] = Field(min_length=1, max_length=100)
    hidden: bool = False
    """Whether a failure can go unnoticed until an inspection."""
    replace_at: Duration | None = None
    """ε: the measured wear that orders a preventive replacement."""

    def state_names(self) -> list[str]:
        names = [stage.name or f"state-{n}" for n, stage in enumerate(self.stages, 1)]
        return [*names, "overdue", "failed"]

    def stage_count(self) -> int:
        return len(self.stages)

    def check_in(self, unit: TimeUnit) -> None:
        ends = [seconds(stage.ends, unit) for stage in self.stages]
        for n, (before, end) in enumerate(pairwise(ends), 1):
            if end <= before:
                raise KeyedError(
                    ("stages", n, "ends"),
                    "each stage must end after the one before; give total wear, not the stage's "
                    "length",
                )
        if self.replace_at is not None and seconds(self.replace_at, unit) >= ends[-1]:
            raise KeyedError(("replace_at",), "this must come before the last stage ends")

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        self._check_state_names("stages")
        return self


class WeibullRate(Strict):
    shape: Shape
    scale: Duration


class Transition(Strict):
    source: Name = Field(alias="from")
    to: Name
    rate: Rate | None = None
    weibull: WeibullRate | None = None
    """A rate that changes with age, in place of `rate`."""

    _one_rate = either("rate", "weibull")

    @model_validator(mode="after")
    def _leads_elsewhere(self) -> Self:
        if self.source == self.to:
            raise KeyedError(("to",), "a transition must lead to another state")
        return self


class NormalLaw(Strict):
    mean: Number
    sd: Positive


class ChainEvidence(Strict):
    """What a sensor reads in each state that is not down; down states are optional."""

    sensor: Name
    normal: dict[Name, NormalLaw] | None = None
    bands: dict[Name, tuple[Number, Number]] | None = None
    """From the first number up to, but not including, the second."""
    confidence: float = Field(0.9, gt=0.5, lt=1)
    """For bands: how often a reading falls in the band of the true state."""

    _one_law = either("normal", "bands")

    @model_validator(mode="after")
    def _bands_rise(self) -> Self:
        for state, (low, high) in (self.bands or {}).items():
            if low >= high:
                raise KeyedError(("bands", state), "write [lowest, highest]")
        return self


class ChainSpec(BaseModeSpec):
    """Named states, and rates of moving between them."""

    model: Literal["chain"]
    states: dict[Name, Literal["up", "degraded", "down"]] = Field(min_length=2, max_length=100)
    transitions: list[Transition] = Field(min_length=1)
    start: dict[Name, Annotated[float, Field(ge=0, le=1)]] | None = None
    """Probabilities when new. Left out, the first state."""
    hidden: bool = False
    """Whether the asset can be down unnoticed until an inspection."""
    evidence: ChainEvidence | None = None
    replace_at: list[Name] = []
    """The states whose finding orders a preventive replacement."""

    def state_names(self) -> list[str]:
        return list(self.states)

    def sensor_names(self) -> list[str]:
        return [self.evidence.sensor] if self.evidence else []

    @model_validator(mode="after")
    def _states_are_known(self) -> Self:
        laws = (self.evidence.normal or self.evidence.bands or {}) if self.evidence else {}
        uses: list[tuple[tuple[str | int, ...], str]] = [
            *((("transitions", n, "from"), t.source) for n, t in enumerate(self.transitions)),
            *((("transitions", n, "to"), t.to) for n, t in enumerate(self.transitions)),
            *((("start", name), name) for name in self.start or {}),
            *((("replace_at",), name) for name in self.replace_at),
            *((("evidence",), name) for name in laws),
        ]
        for path, name in uses:
            check_known(path, "state", name, self.states)
        for name, kind in self.states.items():
            if self.evidence and kind != "down" and name not in laws:
                raise KeyedError(("evidence",), f"say what the sensor reads in state {name!r}")
        return self

    @model_validator(mode="after")
    def _life_starts_and_ends(self) -> Self:
        start = self.start or {next(iter(self.states)): 1.0}
        if abs(sum(start.values()) - 1) > 1e-6:
            raise KeyedError(("start",), "the probabilities must sum to 1")
        doomed = {name for name, kind in self.states.items() if kind == "down"}
        if not any(share and name not in doomed for name, share in start.items()):
            raise KeyedError(("states",), "a new asset would be down; list a working state first")
        for _ in self.states:
            doomed |= {t.source for t in self.transitions if t.to in doomed}
        for name in self.states:
            if name not in doomed:
                raise KeyedError(
                    ("states", name),
                    "no transitions lead from here to a down state, so life would be endless; "
                    "add one",
                )
        return self


class Covariate(Strict):
    """A sensor that multiplies the hazard."""

    sensor: Name
    coefficient: Number | None = None
    """γ, for exp(γ (z - reference))."""
    exponent: Number | None = None
    """p, for a load's (z / reference) ^ p."""
    reference: Number | None = None
    """Left out: 0 with a coefficient, 1 with an exponent."""

    _one_law = either("coefficient", "exponent")

    @model_validator(mode="after")
    def _reference_suits_the_law(self) -> Self:
        if self.exponent is not None and self.reference is not None and self.reference <= 0:
            raise KeyedError(("reference",), "with an exponent, this must be above zero")
        return self


class WeibullSpec(BaseModeSpec):
    """A Weibull life with proportional hazards."""

    model: Literal["weibull"]
    shape: Shape
    scale: Duration
    covariates: list[Covariate] = []
    hidden: bool = False
    """Whether a failure can go unnoticed until an inspection."""

    def sensor_names(self) -> list[str]:
        return [covariate.sensor for covariate in self.covariates]

    def hazard_covariates(self) -> list[Covariate]:
        return self.covariates


class LognormalSpec(BaseModeSpec):
    """A lognormal life."""

    model: Literal["lognormal"]
    median: Duration
    sigma: float = Field(ge=0.01, le=5)
    """The standard deviation of log life."""
    hidden: bool = False
    """Whether a failure can go unnoticed until an inspection."""


class PathSpec(Strict):
    """How the level moves from `start` to `limit` over a typical life."""

    shape: Literal["linear", "power", "exponential", "quadratic", "paris", "table"] = "linear"
    exponent: Annotated[float, Field(ge=0.05, le=20)] | None = None
    """power: the level grows as time to this power. paris: Paris's m."""
    growth: Annotated[float, Field(ge=-30, le=30)] | None = None
    """exponential: the logarithm of the last slope over the first."""
    curvature: Annotated[float, Field(ge=-1, le=1)] | None = None
    """quadratic: the part of the whole change that the square term makes."""
    points: list[tuple[Number, float]] | None = None
    """table: pairs of a level and the share of life used there, between start and limit."""

    @model_validator(mode="after")
    def _parameters_fit_the_shape(self) -> Self:
        users = {
            "exponent": ("power", "paris"),
            "growth": ("exponential",),
            "curvature": ("quadratic",),
            "points": ("table",),
        }
        for key, shapes in users.items():
            if getattr(self, key) is None and self.shape in shapes:
                raise ValueError(f"a {self.shape} path needs {key}")
            if getattr(self, key) is not None and self.shape not in shapes:
                raise KeyedError((key,), f"a {self.shape} path does not take this key; remove it")
        return self


def _shape_alone(value: Any) -> Any:
    return {"shape": value} if isinstance(value, str) else value


class DegradationSpec(BaseModeSpec):
    """A measured level that rises or falls toward a limit."""

    model: Literal["degradation"]
    sensor: Name
    limit: Number
    """L: the level at which the asset has failed."""
    start: Number = 0.0
    """The level when new. Above `limit`, the level falls."""
    replace_at: Number | None = None
    """ε: the measured level that orders a preventive replacement."""
    states: dict[Name, Number] | None = None
    """Each state with the level at which it begins, from new to worn."""
    path: Annotated[
        PathSpec, BeforeValidator(_shape_alone, json_schema_input_type=PathSpec | Literal["linear"])
    ] = PathSpec()
    life: Duration | None = None
    """The median wear from onset to the limit. Left out, it is learnt from the asset alone."""
    onset: Duration | None = None
    """The wear before the level begins to move."""
    spread: Scatter | None = None
    """The standard deviation of log life between assets."""
    start_spread: Scatter | None = None
    """The standard deviation of the share of life used when new."""
    wander: Scatter = 0.3
    """The standard deviation of one asset's relative change of pace over a life."""
    roughness: Scatter = 0.05
    """The standard deviation, over a life, of irregular progress, as a share of life."""
    noise: Positive | None = None
    """The standard deviation of one measurement. Left out, 1% of the way to the limit."""
    precedents: PrecedentsSpec | None = None
    """Past lives to forecast from, where the asset's own pace says too little."""

    def thresholds(self) -> dict[str, float]:
        """The level at which each working state begins."""
        if self.states:
            return self.states
        if self.replace_at is None:
            return {"working": self.start}
        return {"working": self.start, "worn": self.replace_at}

    def state_names(self) -> list[str]:
        return [*self.thresholds(), "failed"]

    def sensor_names(self) -> list[str]:
        return [self.sensor]

    @model_validator(mode="after")
    def _levels_lead_to_the_limit(self) -> Self:
        if abs(self.limit - self.start) < 1e-30:
            raise KeyedError(("limit",), "this equals start; give the level when new as start")
        if self.precedents and self.life is None:
            raise KeyedError(("precedents",), "their lengths are multiples of life; give that too")
        points = self.path.points or []
        routes = {
            "replace_at": [self.start, *([] if self.replace_at is None else [self.replace_at])],
            "states": list((self.states or {}).values()),
            "path": [self.start, *(level for level, _ in points)],
        }
        sign = 1 if self.limit > self.start else -1
        for key, levels in routes.items():
            if any(sign * (b - a) <= 0 for a, b in pairwise([*levels, self.limit])):
                raise KeyedError(
                    (key,),
                    f"levels must lie in order between start ({self.start:g}) and limit "
                    f"({self.limit:g}); for a level that falls, set start above limit",
                )
        if any(b <= a for a, b in pairwise([0, *(share for _, share in points), 1])):
            raise KeyedError(("path", "points"), "the shares must rise, between 0 and 1")
        if self.path.shape == "paris" and not 0 < self.start < self.limit:
            raise KeyedError(("path",), "a Paris path needs a start above zero and below limit")
        self._check_state_names("states")
        return self


class HealthSpec(BaseModeSpec):
    """Residual life from many sensors, as `wearwatch fit health` learnt it."""

    model: Literal["health"]
    sensors: list[Name] = Field(min_length=1, max_length=MOST_SENSORS)
    conditions: list[Name] = Field([], max_length=MOST_CONDITIONS)
    """The sensors that say how the asset is run, such as its load."""
    life: Duration
    """The median life of the assets that failed."""
    learnt: Learnt

    def state_names(self) -> list[str]:
        return ["good", "worn", "critical", "failed"]

    def sensor_names(self) -> list[str]:
        return [*self.sensors, *self.conditions]

    def pooled_sensors(self) -> list[str]:
        return self.sensor_names()

    @model_validator(mode="after")
    def _names_fit_the_numbers(self) -> Self:
        if name := repeated(self.sensor_names()):
            raise KeyedError(("sensors",), f"{name!r} is named twice; name each sensor once")
        self.learnt.check_for(self.sensors, self.conditions)
        return self


_BuiltIn = StagesSpec | ChainSpec | WeibullSpec | LognormalSpec | DegradationSpec | HealthSpec
_added: dict[str, type[BaseModeSpec]] = {}


def register_spec(spec: type[BaseModeSpec]) -> str:
    """Let plant files hold a mode's keys, and return its `model`. See `monitor.modes.register`."""
    field = spec.model_fields.get("model")
    if field is None or len(names := get_args(field.annotation)) != 1:
        raise TypeError(f"{spec.__name__} needs the field model: Literal['its name']")
    if spec not in get_args(_BuiltIn):
        _added[names[0]] = spec
    return str(names[0])


def _read(data: Any, built_in: ValidatorFunctionWrapHandler) -> Any:
    model = data.get("model") if isinstance(data, dict) else getattr(data, "model", None)
    spec = _added.get(model) if isinstance(model, str) else None
    return spec.model_validate(data) if spec else built_in(data)


def _write(spec: Any, built_in: SerializerFunctionWrapHandler, info: SerializationInfo):  # type: ignore[no-untyped-def]
    # A return type would replace the modes' own in the JSON Schema.
    if isinstance(spec, _BuiltIn):
        return built_in(spec)
    return spec.model_dump(
        mode=info.mode, by_alias=info.by_alias, exclude_defaults=info.exclude_defaults
    )


ModeSpec = Annotated[
    _BuiltIn, Field(discriminator="model"), WrapValidator(_read), WrapSerializer(_write)
]
