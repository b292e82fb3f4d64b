"""`wearwatch.chart`."""

from typing import Annotated, Unpack

from pydantic import Field

from wearwatch.files.histories.subgroups import ChartRequest, read_subgroups
from wearwatch.interface import tables
from wearwatch.interface.calls import public
from wearwatch.interface.frames import Data, source_of
from wearwatch.interface.keywords import Reading, file_options
from wearwatch.report import Page
from wearwatch.results import ChartResult
from wearwatch.tasks.chart import summary as charting


@public
def chart(
    data: Data,
    *,
    subgroup: str | None = None,
    size: Annotated[int, Field(ge=1)] | None = None,
    baseline: Annotated[int, Field(ge=2)] | None = None,
    asset: str | None = None,
    sensor: str | None = None,
    **reading: Unpack[Reading],
) -> ChartResult:
    """Work out one control chart, of individuals or of subgroups.

    Args:
        data: A path, a DataFrame or a Series. `value_column` chooses among several columns.
        subgroup: The column that names the subgroups.
        size: Or how many readings make one.
        baseline: How many subgroups give the limits. Else 25, or more if the data wander.
        asset: Which asset, if there are several: a name or a pattern.
        sensor: Which sensor, likewise.
    """
    wanted = ChartRequest(subgroup, size, asset, sensor)
    found = read_subgroups(source_of(data), file_options(reading), wanted)
    study = charting.chart_of(found.groups, baseline)

    def page() -> Page:
        from wearwatch.tasks import reports

        return reports.chart(study, found.name, found.unit)

    return ChartResult(charting.findings(study), lambda: tables.of_chart(study, found), page)
