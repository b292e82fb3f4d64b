"""How far to trust a model, from history that it has not seen."""

from typing import TYPE_CHECKING, Annotated, Unpack

from schemas.errors import InputError, option
from wearwatch.files.options import FileOptions, ReadingLists
from wearwatch.options import Option, flag_of, joined
from wearwatch.tasks.inputs import Data, Plant, document_of, reads_tables, source_of
from wearwatch.tasks.options import (
    Conditions,
    Costs,
    File,
    Ignore,
    Level,
    Part,
    Start,
    Temperature,
    Unit,
    WorkOrders,
)

if TYPE_CHECKING:
    from wearwatch.results import Result


@reads_tables
def backtest(
    data: File,
    *,
    limit: Annotated[
        float | None, Option("Test 'fit degradation', to this failure level.", "L")
    ] = None,
    time_unit: Unit = None,
    level: Level = None,
    temperature: Temperature = None,
    min_readings: Annotated[int, Option("Score forecasts from this many on.", min=1)] = 2,
    cost_ratio: Annotated[
        float | None, Option("A failure's cost, in replacements. Else 10.", min=1)
    ] = None,
    part: Part = None,
    start: Start = None,
    costs: Costs = None,
    conditions: Conditions = None,
    work_orders: WorkOrders = None,
    ignore: Ignore = None,
    faults: Annotated[
        Data | None, Option("Test alarms, against these known faults.", "FILE")
    ] = None,
    plant: Annotated[
        Plant | None, Option("The alarms to test against faults. Else those of 'init'.", "PLANT")
    ] = None,
    **reading: Unpack[ReadingLists],
) -> "Result":
    """Measure how well forecasts, or alarms, do on history that they have not seen.

    With `limit` it tests `fit_degradation`, with `faults` alarms, and with neither `fit_health`.
    """
    of_levels = {"level": level, "temperature": temperature, "start": start}
    if faults is not None or limit is not None:
        remedy = f"leave out {option('--limit')} and {option('--faults')}"
        _refuse(f"is for testing 'fit health'; {remedy}", work_orders=work_orders, ignore=ignore)
    source, options = source_of(data), FileOptions(**reading)
    if faults is not None:
        from wearwatch.tasks.backtest import alarms

        why = f"is for forecasts, and {option('--faults')} tests alarms; give one"
        _refuse(why, **of_levels, limit=limit, costs=costs, cost_ratio=cost_ratio, part=part)
        known = source_of(faults, "faults")
        tested = None if plant is None else document_of(plant)
        return alarms.backtest(source, options, known, tested, joined(conditions), time_unit)

    from wearwatch.files.histories.levels import read_levels
    from wearwatch.files.histories.runs import HealthRequest, read_runs
    from wearwatch.tasks.backtest import forecasts
    from wearwatch.tasks.fit.common import costs_of

    _refuse(f"is for testing alarms; give {option('--faults')} too", plant=plant)
    prices = costs_of(costs, cost_ratio)
    if limit is None:
        _refuse(f"is for one measured level; give its {option('--limit')} too", **of_levels)
        orders = None if work_orders is None else source_of(work_orders, "work_orders")
        request = HealthRequest(time_unit, joined(conditions), joined(ignore), part, orders)
        return forecasts.of_health(read_runs([source], options, request), prices, source.name)
    _refuse(f"is for many sensors; leave out {option('--limit')}", conditions=conditions)
    levels = read_levels(source, options, time_unit, level, temperature, part)
    return forecasts.of_level(levels, limit, start, min_readings, prices, source.name)


def _refuse(why: str, **options: object) -> None:
    """An option that would be ignored is an error."""
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{option(flag_of(name))} {why}")
