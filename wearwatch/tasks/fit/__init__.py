"""The fits: each learns a model from history, and gives it as a plant file and in words."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Literal, Unpack

from wearwatch.files.options import FileOptions, Reading, ReadingLists, ReadingLives
from wearwatch.options import Names, Option, as_list, joined
from wearwatch.tasks.inputs import Data, Plant, reads_tables, source_of, sources_of
from wearwatch.tasks.options import (
    Conditions,
    Costs,
    File,
    Ignore,
    Level,
    Part,
    Phase,
    Start,
    Temperature,
    Unit,
    WorkOrders,
)

if TYPE_CHECKING:
    from wearwatch.results import FitResult

Into = Annotated[
    Plant | None,
    Option(
        "Print this plant file with the fit merged in.",
        "PLANT",
        in_python="A plant to merge the fit into: a path, a dict or a fit. It is not changed.",
    ),
]
IntoType = Annotated[str | None, Option("Its type to merge into, if it has several.", "NAME")]


@reads_tables
def fit_degradation(
    data: File,
    *,
    limit: Annotated[float, Option("The level at which an asset has failed.", "L")],
    time_unit: Unit = None,
    level: Level = None,
    temperature: Temperature = None,
    part: Part = None,
    start: Start = None,
    costs: Costs = None,
    into: Into = None,
    type: IntoType = None,
    **reading: Unpack[Reading],
) -> "FitResult":
    """Learn a model from levels measured over time on several assets, such as crack lengths."""
    from wearwatch.files.histories.levels import read_levels
    from wearwatch.tasks.fit import common, degradation

    target, source = common.target(into, type, costs), source_of(data)
    levels = read_levels(source, FileOptions(**reading), time_unit, level, temperature, part)
    fit = degradation.fit(levels, limit, start, common.costs_of(costs))
    return common.result(fit, target, [source])


@reads_tables
def fit_life(
    data: File,
    *,
    time_unit: Unit = None,
    distribution: Annotated[
        Literal["weibull", "lognormal", "exponential"] | None, Option("Else the best by AIC.")
    ] = None,
    temperature: Temperature = None,
    covariate: Annotated[
        Names | None, Option("Life is log-linear in this column.", "COL", repeated=True)
    ] = None,
    load: Annotated[
        Names | None, Option("Life is a power of this column.", "COL", repeated=True)
    ] = None,
    limit: Annotated[float | None, Option("Extrapolate a history of levels to this.", "L")] = None,
    part: Part = None,
    costs: Costs = None,
    into: Into = None,
    type: IntoType = None,
    **reading: Unpack[ReadingLives],
) -> "FitResult":
    """Learn a life distribution from the ages of failures and survivors, or from work orders."""
    from wearwatch.files.histories.levels import read_levels
    from wearwatch.files.histories.life_tables import LifeRequest, read_failures
    from wearwatch.tasks.fit import common, life

    target, prices = common.target(into, type, costs), common.costs_if_given(costs)
    source, options = source_of(data), FileOptions(**reading)
    if limit is None:
        request = LifeRequest(time_unit, temperature, as_list(covariate), as_list(load), part)
        fit = life.fit(*read_failures(source, options, request), distribution, prices)
    else:
        levels = read_levels(source, options, time_unit, None, "none", part)
        fit = life.extrapolated(levels, limit, distribution, prices)
    return common.result(fit, target, [source])


@reads_tables
def fit_chain(
    data: File,
    *,
    time_unit: Unit = None,
    state: Annotated[str | None, Option("The state that was found.", "COL")] = None,
    down: Annotated[Names | None, Option("A failed state.", "STATE", repeated=True)] = None,
    part: Part = None,
    costs: Costs = None,
    into: Into = None,
    type: IntoType = None,
    **reading: Unpack[Reading],
) -> "FitResult":
    """Learn a Markov chain from the states found at periodic inspections."""
    from wearwatch.files.histories.states import read_states
    from wearwatch.tasks.fit import chain, common

    target, prices = common.target(into, type, costs), common.costs_if_given(costs)
    source = source_of(data)
    states = read_states(source, FileOptions(**reading), time_unit, state, part)
    return common.result(chain.fit(*states, as_list(down), prices), target, [source])


@reads_tables
def fit_normal(
    data: Annotated[Data | Sequence[Data], Option("Healthy history.", "FILE...", repeated=True)],
    *,
    conditions: Conditions = None,
    phase: Phase = None,
    exclude: Annotated[
        Names | None, Option("A span to leave out.", "[ASSET@]START..END", repeated=True)
    ] = None,
    before_failure: Annotated[
        str | None, Option("To leave out before a failure. Else a fifth of the life.", "DURATION")
    ] = None,
    running: Annotated[
        str | None, Option("When it runs, or 'always'. Else a guess.", "COL>LEVEL")
    ] = None,
    ignore: Annotated[Names | None, Option("Sensors not to watch.", "COL,COL")] = None,
    one_machine: Annotated[
        bool, Option("Learn one model from all the files, for any asset.")
    ] = False,
    time_unit: Unit = None,
    into: Into = None,
    type: IntoType = None,
    **reading: Unpack[Reading],
) -> "FitResult":
    """Learn from healthy history what each sensor should read, for one joint alarm.

    `data` is a path or a DataFrame, or a list of them. A span is "[ASSET@]START..END". Give
    `before_failure` as in "3 d", and `running` as in "speed>100".
    """
    from wearwatch.files.histories.survey import Survey
    from wearwatch.files.roles import need_for
    from wearwatch.tasks.fit import common, normal
    from wearwatch.tasks.plant_file.joint import joint_type, setup_of

    target, sources = common.target(into, type, None), sources_of(data)
    survey = Survey(sources, FileOptions(**reading), time_unit, keep=True, need=need_for(phase))
    rule = normal.running_rule(survey, running, target)
    setup = setup_of(survey, rule, joined(conditions), phase, joined(ignore))
    machine = joint_type(survey, setup, rule)
    healthy = normal.healthy_rows(
        survey, setup, machine, as_list(exclude), before_failure, one_machine
    )
    return common.result(normal.fit(survey, setup, machine, healthy, target), target, sources)


@reads_tables
def fit_health(
    data: Annotated[
        Data | Sequence[Data], Option("Histories, with 'failed' events.", "FILE...", repeated=True)
    ],
    *,
    conditions: Conditions = None,
    time_unit: Unit = None,
    work_orders: WorkOrders = None,
    ignore: Ignore = None,
    part: Part = None,
    costs: Costs = None,
    into: Into = None,
    type: IntoType = None,
    **reading: Unpack[ReadingLists],
) -> "FitResult":
    """Learn residual life from many sensors and the dates of failures. No limit is needed.

    `data` is a path or a DataFrame, or a list of them.
    """
    from wearwatch.files.histories.runs import HealthRequest, read_runs
    from wearwatch.tasks.fit import common, health

    target, prices = common.target(into, type, costs), common.costs_of(costs)
    sources = sources_of(data)
    orders = None if work_orders is None else source_of(work_orders, "work_orders")
    request = HealthRequest(time_unit, joined(conditions), joined(ignore), part, orders)
    fit = health.fit(read_runs(sources, FileOptions(**reading), request), prices)
    return common.result(fit, target, sources)
