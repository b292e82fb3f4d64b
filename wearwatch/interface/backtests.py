"""`wearwatch.backtest`."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Unpack

from pydantic import Field

from monitor.fitting.scores import Trial
from schemas.errors import InputError
from schemas.times import TimeUnit
from wearwatch.findings import Findings
from wearwatch.interface import tables
from wearwatch.interface.calls import public
from wearwatch.interface.frames import Data, source_of
from wearwatch.interface.keywords import Costs, Names, ReadingLists, file_options, joined
from wearwatch.interface.plants import Plant, document_of
from wearwatch.report import Page
from wearwatch.results import Result
from wearwatch.tasks.fit.degradation import costs_of


@public
def backtest(
    data: Data,
    *,
    limit: float | None = None,
    time_unit: TimeUnit | None = None,
    level: str | None = None,
    temperature: str | None = None,
    min_readings: Annotated[int, Field(ge=1)] = 2,
    cost_ratio: Annotated[float, Field(ge=1)] | None = None,
    part: str | None = None,
    start: float | None = None,
    costs: Costs | None = None,
    conditions: Names | None = None,
    work_orders: Data | None = None,
    ignore: Names | None = None,
    faults: Data | None = None,
    plant: Plant | None = None,
    **reading: Unpack[ReadingLists],
) -> Result:
    """Measure how well forecasts, or alarms, do on history that they have not seen.

    With `limit` it tests `fit_degradation`, with `faults` alarms, and with neither `fit_health`.
    The other arguments are those of the fit, and:

    Args:
        min_readings: Score forecasts from this many readings on.
        cost_ratio: A failure's cost, in replacements. Else 10.
        faults: A table of known faults, each with a start and an end.
        plant: With `faults`, the alarms to test. Else those that `wearwatch init` would choose.
    """
    of_levels = {"--level": level, "--temperature": temperature, "--start": start}
    if faults is not None or limit is not None:
        of_health = {"--work-orders": work_orders, "--ignore": ignore}
        _refuse(of_health, "is for testing 'fit health'; leave out --limit and --faults")
    source, options = source_of(data), file_options(reading)
    name = source.name
    if faults is not None:
        of_lives = {"--limit": limit, "--costs": costs, "--cost-ratio": cost_ratio, "--part": part}
        _refuse({**of_levels, **of_lives}, "is for forecasts, and --faults tests alarms; give one")
        from wearwatch.tasks.backtest import alarms

        findings, assets = alarms.backtest(
            source,
            options,
            faults=source_of(faults, "faults"),
            plant=None if plant is None else document_of(plant),
            conditions=joined(conditions),
            time_unit=time_unit,
        )

        def page() -> Page:
            from wearwatch.tasks import reports

            return reports.alarms(findings, assets, name)

        return Result(findings, lambda: tables.of_alarms(findings.numbers), page)
    _refuse({"--plant": plant}, "is for testing alarms; give --faults too")
    prices = costs_of(joined(costs), cost_ratio)
    if limit is None:
        _refuse(of_levels, "is for one measured level; give its --limit too")
        from wearwatch.files.histories.runs import HealthRequest, read_runs
        from wearwatch.tasks.fit import health

        orders = None if work_orders is None else source_of(work_orders, "work_orders")
        wanted = HealthRequest(time_unit, joined(conditions), joined(ignore), part, orders)
        return _of_forecasts(*health.backtest(read_runs([source], options, wanted), prices), name)
    _refuse({"--conditions": conditions}, "is for many sensors; leave out --limit")
    from wearwatch.files.histories.levels import read_levels
    from wearwatch.tasks.backtest import forecasts as levels_test

    levels = read_levels(source, options, time_unit, level, temperature, part)
    return _of_forecasts(*levels_test.run(levels, limit, min_readings, prices, start), name)


def _of_forecasts(findings: Findings, trials: Sequence[Trial], name: str) -> Result:
    def page() -> Page:
        from wearwatch.tasks import reports

        return reports.backtest(findings, trials, name)

    return Result(findings, lambda: tables.of_backtest(findings.numbers, trials), page)


def _refuse(options: Mapping[str, object], why: str) -> None:
    """An option that would be ignored is an error."""
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name} {why}")
