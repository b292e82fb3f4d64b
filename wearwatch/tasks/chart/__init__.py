"""One control chart of one column."""

from typing import TYPE_CHECKING, Annotated, Unpack

from wearwatch.files.options import FileOptions, ReadingChart
from wearwatch.options import Option
from wearwatch.tasks.inputs import reads_tables, source_of
from wearwatch.tasks.options import File

if TYPE_CHECKING:
    from wearwatch.results import ChartResult


@reads_tables
def chart(
    data: File,
    *,
    subgroup: Annotated[str | None, Option("It names the subgroups.", "COL")] = None,
    size: Annotated[int | None, Option("Readings in a subgroup; else 1.", min=1)] = None,
    baseline: Annotated[int | None, Option("Subgroups to learn from; else 25.", min=2)] = None,
    asset: Annotated[str | None, Option("Which asset, if several.", "NAME")] = None,
    sensor: Annotated[str | None, Option("Which sensor, if several.", "NAME")] = None,
    **reading: Unpack[ReadingChart],
) -> "ChartResult":
    """Work out one control chart, of individuals or of subgroups.

    `data` may also be a Series, and `asset` and `sensor` may be patterns. With no `baseline`, more
    than 25 subgroups give the limits if the data wander.
    """
    from wearwatch.files.histories.subgroups import ChartRequest, read_subgroups
    from wearwatch.tasks.chart import summary

    request = ChartRequest(subgroup, size, asset, sensor)
    found = read_subgroups(source_of(data), FileOptions(**reading), request)
    return summary.result(summary.chart_of(found.groups, baseline), found)
