"""`wearwatch.fit_degradation`, and the other fits."""

from collections.abc import Callable, Sequence
from typing import Literal, Unpack

from schemas.costs import CostsSpec
from schemas.times import TimeUnit
from wearwatch import merging
from wearwatch.files.formats.sources import Source
from wearwatch.files.histories.levels import read_levels
from wearwatch.interface import tables
from wearwatch.interface.calls import public
from wearwatch.interface.frames import Data, source_of, sources_of
from wearwatch.interface.keywords import (
    Costs,
    Names,
    Reading,
    ReadingLists,
    ReadingLives,
    file_options,
    joined,
    listed,
)
from wearwatch.interface.plants import Plant, document_of
from wearwatch.report import Page
from wearwatch.results import FitResult, Tables
from wearwatch.tasks.fit import degradation as fit


@public
def fit_degradation(
    data: Data,
    *,
    limit: float,
    time_unit: TimeUnit | None = None,
    level: str | None = None,
    temperature: str | None = None,
    part: str | None = None,
    start: float | None = None,
    costs: Costs | None = None,
    into: Plant | None = None,
    type: str | None = None,
    **reading: Unpack[Reading],
) -> FitResult:
    """Learn a model from levels measured over time, such as crack lengths.

    Args:
        data: A path or a DataFrame, with the history of several assets.
        limit: The level at which an asset has failed.
        time_unit: The unit of times that count from installation.
        level: The column of levels, if there is more than one.
        temperature: A column of temperatures, for Arrhenius; or "none".
        part: The part to fit, which names the mode.
        start: The level when new, if the history lacks it.
        costs: What an inspection, a replacement and a failure cost.
        into: A plant to merge the fit into: a path, a dict or an earlier fit. It is not changed.
        type: Its type to merge into, if it has several.
    """
    target, source = _target(into, type, costs), source_of(data)
    levels = read_levels(source, file_options(reading), time_unit, level, temperature, part)
    result = fit.degradation(levels, limit, start, fit.costs_of(joined(costs)))
    return _finished(result, target, [source], tables.of_degradation)


@public
def fit_life(
    data: Data,
    *,
    time_unit: TimeUnit | None = None,
    distribution: Literal["weibull", "lognormal", "exponential"] | None = None,
    temperature: str | None = None,
    covariate: Names | None = None,
    load: Names | None = None,
    limit: float | None = None,
    part: str | None = None,
    costs: Costs | None = None,
    into: Plant | None = None,
    type: str | None = None,
    **reading: Unpack[ReadingLives],
) -> FitResult:
    """Learn a life distribution from the ages of failures and survivors, or from work orders.

    Args:
        data: A path or a DataFrame. `status_column` and `failed` say which units failed.
        time_unit: The unit of the ages.
        distribution: Else the best by AIC.
        temperature: A column of temperatures, for Arrhenius; or "none".
        covariate: Columns in which life is log-linear.
        load: Columns of which life is a power.
        limit: For a history of levels: extrapolate each asset's to this.
        part: The part to fit, which names the mode.
        costs: What an inspection, a replacement and a failure cost.
        into: A plant to merge the fit into: a path, a dict or an earlier fit. It is not changed.
        type: Its type to merge into, if it has several.
    """
    from wearwatch.files.histories.life_tables import LifeRequest, read_failures

    target, prices = _target(into, type, costs), _prices(costs)
    source, options = source_of(data), file_options(reading)
    if limit is None:
        wanted = LifeRequest(time_unit, temperature, listed(covariate), listed(load), part)
        result = fit.life(*read_failures(source, options, wanted), distribution, prices)
    else:
        levels = read_levels(source, options, time_unit, None, "none", part)
        result = fit.extrapolated_life(levels, limit, distribution, prices)
    return _finished(result, target, [source], tables.of_life)


@public
def fit_chain(
    data: Data,
    *,
    time_unit: TimeUnit | None = None,
    state: str | None = None,
    down: Names | None = None,
    part: str | None = None,
    costs: Costs | None = None,
    into: Plant | None = None,
    type: str | None = None,
    **reading: Unpack[Reading],
) -> FitResult:
    """Learn a Markov chain from the states found at periodic inspections.

    Args:
        data: A path or a DataFrame.
        time_unit: The unit of times that count from installation.
        state: The column of states.
        down: The states that are failures.
        part: The part to fit, which names the mode.
        costs: What an inspection, a replacement and a failure cost.
        into: A plant to merge the fit into: a path, a dict or an earlier fit. It is not changed.
        type: Its type to merge into, if it has several.
    """
    from wearwatch.files.histories.states import read_states

    target, prices, source = _target(into, type, costs), _prices(costs), source_of(data)
    states = read_states(source, file_options(reading), time_unit, state, part)
    return _finished(fit.chain(*states, listed(down), prices), target, [source], tables.of_chain)


@public
def fit_normal(
    data: Data | Sequence[Data],
    *,
    conditions: Names | None = None,
    exclude: Names | None = None,
    before_failure: str | None = None,
    running: str | None = None,
    ignore: Names | None = None,
    one_machine: bool = False,
    time_unit: TimeUnit | None = None,
    into: Plant | None = None,
    type: str | None = None,
    **reading: Unpack[Reading],
) -> FitResult:
    """Learn from healthy history what each sensor should read, for one joint alarm.

    Args:
        data: A path or a DataFrame, or a list of them.
        conditions: The operating conditions, such as load and speed.
        exclude: Spans to leave out, each as "[ASSET@]START..END".
        before_failure: How long to leave out before a failure, such as "3 d". Else a fifth of life.
        running: When it runs, such as "speed>100"; or "always". Else a guess.
        ignore: Sensors not to watch.
        one_machine: Learn one model from all the tables, for any asset.
        time_unit: The unit of times that count from installation.
        into: A plant to merge the fit into: a path, a dict or an earlier fit. It is not changed.
        type: Its type to merge into, if it has several.
    """
    from wearwatch.files.histories.survey import Survey
    from wearwatch.tasks.fit import normal

    target, sources = _target(into, type, None), sources_of(data)
    wanted = normal.Wanted(
        joined(conditions), joined(ignore), listed(exclude), before_failure, running, one_machine
    )
    survey = Survey(sources, file_options(reading), time_unit, keep=True)
    return _finished(normal.fit(survey, wanted, target), target, sources, tables.of_normal)


@public
def fit_health(
    data: Data | Sequence[Data],
    *,
    conditions: Names | None = None,
    time_unit: TimeUnit | None = None,
    work_orders: Data | None = None,
    ignore: Names | None = None,
    part: str | None = None,
    costs: Costs | None = None,
    into: Plant | None = None,
    type: str | None = None,
    **reading: Unpack[ReadingLists],
) -> FitResult:
    """Learn residual life from many sensors and the dates of failures. No limit is needed.

    Args:
        data: A path or a DataFrame, or a list of them, with `failed` events.
        conditions: The operating conditions, such as load and speed.
        time_unit: The unit of times that count from installation.
        work_orders: Failures and replacements in a table of their own: asset, time and event.
        ignore: Columns not to learn from.
        part: The part to fit, which names the mode.
        costs: What an inspection, a replacement and a failure cost.
        into: A plant to merge the fit into: a path, a dict or an earlier fit. It is not changed.
        type: Its type to merge into, if it has several.
    """
    from wearwatch.files.histories.runs import HealthRequest, read_runs
    from wearwatch.tasks.fit import health

    target, prices = _target(into, type, costs), fit.costs_of(joined(costs))
    sources = sources_of(data)
    orders = None if work_orders is None else source_of(work_orders, "work_orders")
    wanted = HealthRequest(time_unit, joined(conditions), joined(ignore), part, orders)
    result = health.fit(read_runs(sources, file_options(reading), wanted), prices)
    return _finished(result, target, sources, tables.of_health)


def _target(into: Plant | None, type: str | None, costs: Costs | None) -> merging.Target | None:
    return merging.target(None if into is None else document_of(into), type, joined(costs))


def _prices(costs: Costs | None) -> CostsSpec | None:
    return None if costs is None else fit.costs_of(joined(costs))


def _finished(
    result: fit.Result,
    target: merging.Target | None,
    sources: list[Source],
    tabulate: Callable[[fit.Result], Tables],
) -> FitResult:
    findings, names = fit.written(result, target), ", ".join(each.name for each in sources)

    def page() -> Page:
        from wearwatch.tasks import reports

        return reports.fit(result._replace(findings=findings), names)

    return FitResult(findings, lambda: tabulate(result), page)
