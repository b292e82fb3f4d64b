"""System models. They are data: `$name` stands for a parameter, and nothing is evaluated.

Times are in one unit of the author's choosing, and rates are per that unit.
"""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from schemas._checks import as_list, check_known
from schemas.base import Name, Number, Positive, Strict
from schemas.blocks import Block
from schemas.errors import KeyedError, suggest
from schemas.modes import DegradationSpec, PathSpec, Shape, StagesSpec

Rate = Annotated[float, Field(ge=0, le=1e15)]
Cost = Annotated[float, Field(ge=0, le=1e30)]
Chance = Annotated[float, Field(ge=0, le=1)]


class Law(BaseModel):
    """A continuous law of scipy.stats, with that law's own arguments as further keys."""

    model_config = ConfigDict(extra="allow", frozen=True, allow_inf_nan=False)
    __pydantic_extra__: dict[str, float]

    law: str


class Weibull(Strict):
    shape: Shape
    scale: Positive


class Ageing(Strict):
    """The rate is times (age / at) ^ (shape - 1): a Weibull's, given by its value at one age."""

    shape: Shape
    at: Positive


class Arrow(Strict):
    sources: Annotated[list[Name], BeforeValidator(as_list)] = Field(alias="from")
    to: Name
    rate: Rate = 0.0
    weibull: Weibull | None = None
    """A rate that changes with the system's age, and adds to `rate`."""
    ageing: Ageing | None = None


class Chain(Strict):
    states: dict[Name, Literal["up", "degraded", "down"]] = Field(min_length=2)
    start: dict[Name, Chance] | None = None
    transitions: list[Arrow]

    @model_validator(mode="after")
    def _states_are_known(self) -> Self:
        for n, arrow in enumerate(self.transitions):
            for name in (*arrow.sources, arrow.to):
                check_known(("transitions", n), "state", name, self.states)
            if arrow.to in arrow.sources or not {"rate", "weibull"} & arrow.model_fields_set:
                raise KeyedError(("transitions", n), "give a rate or weibull, to another state")
        if self.start and (
            self.start.keys() - self.states or abs(sum(self.start.values()) - 1) > 1e-6
        ):
            raise KeyedError(("start",), "give probabilities of known states that sum to 1")
        return self


class PathProcess(Strict):
    """A fixed path, which takes `life` from `start` to `limit`."""

    process: Literal["path"]
    start: Number = 0.0
    limit: Number
    path: PathSpec = PathSpec()
    life: Positive | Law
    noise: Law | None = None
    """Added to the level, once for each unit."""

    @model_validator(mode="after")
    def _is_a_path(self) -> Self:
        if self.limit <= self.start or (self.path.shape == "paris" and self.start <= 0):
            raise KeyedError(("limit",), "the level must rise to this, and for Paris from above 0")
        return self


class GammaProcess(Strict):
    """The level at t is gamma, with shape `rate` × t."""

    process: Literal["gamma"]
    limit: Positive
    rate: Positive
    scale: Positive


class WienerProcess(Strict):
    process: Literal["wiener"]
    limit: Positive
    drift: Positive
    sd: Positive
    """Of the level after one unit of time."""


class Shocks(Strict):
    gap: Rate | Law
    """The law of the running time between shocks, or their rate."""
    fatal: Chance = 0.0
    severity: Positive | Law | None = None
    """It is added to the degradation, if there is one."""
    fatal_above: Positive | None = None
    """A shock of more severity than this is fatal."""
    factor: float = Field(1.0, ge=1, le=1e6)
    """What the pace of wear is multiplied by from the first shock on."""
    compound: bool = False


class Unit(Strict):
    """It fails when it has gone through its stages, reached its limit, or had a fatal shock."""

    stages: Annotated[list[Rate | Law], BeforeValidator(as_list), Field(max_length=100)] = []
    """For each state from new on, the rate of leaving it or the law of the time in it."""
    degradation: (
        Annotated[PathProcess | GammaProcess | WienerProcess, Field(discriminator="process")] | None
    ) = None
    shocks: Shocks | None = None
    repair: Rate | Law = 0.0
    """A repair makes it new. Every unit has a crew of its own."""

    @model_validator(mode="after")
    def _can_fail(self) -> Self:
        shocks = self.shocks
        can_be_fatal = shocks and (shocks.fatal or shocks.fatal_above)
        if not (self.stages or self.degradation or can_be_fatal):
            raise ValueError("it cannot fail; give it stages, degradation or fatal shocks")
        if shocks and shocks.fatal_above and not shocks.severity:
            raise KeyedError(("shocks", "fatal_above"), "give the severity too")
        return self


class Profit(Strict):
    revenue: Cost
    """For a period of working."""
    cost: Cost = 0.0
    """For any period."""
    period: Positive = 1.0


class Plan(Strict):
    """A way to maintain the system: what it does to the parameters, and what it costs."""

    set: dict[Name, Number] = {}
    cost: Cost = 0.0
    every: Positive = 1.0


class Stepping(Strict):
    """Euler steps in place of the exact solution, to compare with sources that use them."""

    length: Rate
    """0 for the exact solution."""
    rates_at: Literal["start", "end"] = "start"


class PairCosts(Strict):
    replacement: Cost
    repair: Cost
    """Of one minimal repair."""
    downtime: Cost = 0.0
    """Added when both units are replaced at once."""


class HazardLimit(Strict):
    """Two Weibull units that share a load, of which one must work."""

    weibull: Weibull
    load: Positive
    exponent: Annotated[float, Field(ge=0, le=20)]
    coefficient: Annotated[float, Field(ge=0, le=20)]
    """γ. A unit's covariate z is the number of its state, from 0."""
    moves: list[list[list[Chance]]] = Field(min_length=1, max_length=6)
    """For each state of the partner, the matrix by which a unit's state moves at an inspection."""
    interval: Positive
    inspections: int = Field(ge=1, le=60)
    costs: PairCosts
    floor: Chance = 0.0
    """The least reliability over any interval."""

    @model_validator(mode="after")
    def _square_and_stochastic(self) -> Self:
        size = len(self.moves)
        for n, matrix in enumerate(self.moves):
            if len(matrix) != size or any(
                len(row) != size or abs(sum(row) - 1) > 1e-6 for row in matrix
            ):
                raise KeyedError(("moves", n), f"give {size} rows of {size} chances that sum to 1")
        return self


class InspectionCosts(Strict):
    inspection: Cost
    preventive: Cost
    corrective: Cost
    downtime: Cost | None = None
    """Per unit of time. Given, a failure stays hidden until the next inspection."""


class Inspection(Strict):
    """A monitored asset, whose mode is written as in a plant file."""

    mode: Annotated[DegradationSpec | StagesSpec, Field(discriminator="model")]
    costs: InspectionCosts
    floor: Chance = 0.0
    """The least chance that an asset is replaced before it fails."""

    @property
    def hidden(self) -> bool:
        """Whether a failure goes unnoticed until an inspection."""
        said = isinstance(self.mode, StagesSpec) and self.mode.hidden
        return said or self.costs.downtime is not None

    @model_validator(mode="after")
    def _life_is_known(self) -> Self:
        if isinstance(self.mode, DegradationSpec) and self.mode.life is None:
            raise KeyedError(("mode", "life"), "this is missing; 'fit degradation' finds it")
        return self


class System(Strict):
    """A Wearwatch model file."""

    version: Literal[1] = 1
    time_unit: Literal["s", "min", "h", "d", "week", "month", "cycles"] | None = None
    parameters: dict[Name, Number] = {}
    chain: Chain | None = None
    units: dict[Name, Unit] = Field({}, max_length=200)
    system: Block | None = None
    profit: Profit | None = None
    plans: dict[Name, Plan] = {}
    step: Stepping | None = None
    hazard_limit: HazardLimit | None = None
    inspection: Inspection | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if sum(map(bool, (self.chain, self.system, self.hazard_limit, self.inspection))) != 1:
            raise ValueError("give one of chain, system, hazard_limit and inspection")
        names = self.system.names() if self.system else []
        for name in names:
            check_known(("system",), "unit", name, self.units)
        for name in self.units.keys() - names:
            raise KeyedError(("units", name), "it is not in the system; put it there, or remove it")
        for block in self.system.blocks() if self.system else ():
            for name in block.sharing or ():
                if self.units[name].degradation or self.units[name].shocks:
                    raise KeyedError(
                        ("units", name), "a unit that shares a load can have only stages"
                    )
        for name, plan in self.plans.items():
            if not self.profit:
                raise KeyedError(("plans",), "plans are compared by profit; add that")
            for key in plan.set.keys() - self.parameters:
                raise KeyedError(("plans", name, "set", key), suggest(key, self.parameters))
        return self


def resolved(data: Any, parameters: dict[str, Any], path: tuple[str | int, ...] = ()) -> Any:
    """The data with each `$name` replaced by its parameter.

    >>> resolved({"rate": "$alpha", "to": "b"}, {"alpha": 0.03})
    {'rate': 0.03, 'to': 'b'}
    """
    if isinstance(data, dict):
        return {key: resolved(value, parameters, (*path, key)) for key, value in data.items()}
    if isinstance(data, list):
        return [resolved(value, parameters, (*path, n)) for n, value in enumerate(data)]
    if not (isinstance(data, str) and data.startswith("$")):
        return data
    if data[1:] not in parameters:
        raise KeyedError(path, f"unknown parameter {data}; {suggest(data[1:], parameters)}")
    return parameters[data[1:]]
