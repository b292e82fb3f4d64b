"""How far to trust a model, from history that it has not seen."""

from typing import TYPE_CHECKING, Annotated, Unpack

from schemas.errors import InputError, option
from wearwatch.files.options import FileOptions, ReadingLists
from wearwatch.options import Names, Option, flag_of, joined
from wearwatch.tasks.inputs import Data, Plant, document_of, reads_tables, source_of
from wearwatch.tasks.options import (
    Conditions,
    Costs,
    File,
    Level,
    Part,
    Phase,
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
    phase: Phase = None,
    work_orders: WorkOrders = None,
    ignore: Annotated[
        Names | None, Option("Columns not to learn from; or to add no made-up fault to.", "COL,COL")
    ] = None,
    faults: Annotated[
        Data | None, Option("Test alarms, against these known faults.", "FILE")
    ] = None,
    plant: Annotated[
        Plant | None, Option("The alarms to test against faults. Else those of 'init'.", "PLANT")
    ] = None,
    proof: Annotated[
        bool, Option("Test alarms with made-up faults, to find how large one must be.")
    ] = False,
    **reading: Unpack[ReadingLists],
) -> "Result":
    """Measure how well forecasts, or alarms, do on history that they have not seen.

    With `limit` it tests `fit_degradation`, with `faults` or `proof` alarms, and with none of
    them `fit_health`.
    """
    of_levels = {"level": level, "temperature": temperature, "start": start}
    of_alarms = faults is not None or proof
    if of_alarms or limit is not None:
        remedy = f"leave out {option('--limit')} and {option('--faults')}"
        if proof:
            remedy = f"leave out {option('--proof')}"
        _refuse(f"is for testing 'fit health'; {remedy}", work_orders=work_orders)
        if not proof:
            _refuse(f"is for testing 'fit health'; {remedy}", ignore=ignore)
    source, options = source_of(data), FileOptions(**reading)
    if of_alarms:
        from wearwatch.tasks.backtest import alarms, proofs

        flag = "--proof" if proof else "--faults"
        why = f"is for forecasts, and {option(flag)} tests alarms; give one"
        _refuse(why, **of_levels, limit=limit, costs=costs, cost_ratio=cost_ratio, part=part)
        known = None if faults is None else source_of(faults, "faults")
        given = None if plant is None else document_of(plant)
        tested = alarms.Tested(source, options, known, given, joined(conditions), time_unit, phase)
        if proof:
            return proofs.result(tested, joined(ignore))
        return alarms.result(tested)

    from wearwatch.files.histories.levels import read_levels
    from wearwatch.files.histories.runs import HealthRequest, read_runs
    from wearwatch.tasks.backtest import forecasts
    from wearwatch.tasks.fit.common import costs_of

    remedy = f"give {option('--faults')} or {option('--proof')} too"
    _refuse(f"is for testing alarms; {remedy}", plant=plant, phase=phase)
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
