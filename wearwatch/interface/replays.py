"""`wearwatch.replay`."""

from collections.abc import Callable, Sequence
from typing import Unpack

from pydantic import PositiveInt

from schemas.errors import InputError
from schemas.outputs import Alert
from schemas.plant import Plant as CheckedPlant
from wearwatch.cores import available
from wearwatch.files.documents import read_plant
from wearwatch.interface import tables
from wearwatch.interface.calls import public
from wearwatch.interface.frames import Data, sources_of
from wearwatch.interface.keywords import Reading, file_options
from wearwatch.interface.plants import Plant, document_of
from wearwatch.report import Page
from wearwatch.results import ReplayResult
from wearwatch.tasks.replay.run import REPORT_POINTS, Replay, findings


@public
def replay(
    plant: Plant | CheckedPlant,
    data: Data | Sequence[Data],
    *,
    on_alert: Callable[[Alert], object] | None = None,
    keep: bool = True,
    cores: PositiveInt | None = 1,
    **reading: Unpack[Reading],
) -> ReplayResult:
    """Run history through the service's core, for its alerts and each asset's last forecast.

    Args:
        plant: A path, a dict, a fit, or a `schemas.plant.Plant`.
        data: A path or a DataFrame, or a list of them; or the paths of an exported log.
        on_alert: Called with each change to an alert, in order, once all assets are done.
        keep: False saves memory on a long history. The result then has no alerts and no plots.
        cores: How many processes share a large history, on Linux. None is one for each core.
    """
    checked = plant if isinstance(plant, CheckedPlant) else read_plant(document_of(plant))
    run, sources = Replay(checked, REPORT_POINTS * keep, cores or available()), sources_of(data)
    changes: list[Alert] = []
    for alert in run.alerts(sources, file_options(reading)):
        changes += [alert] * keep
        if on_alert:
            on_alert(alert)
    assessments, groups = run.assessments(), run.groups()
    if not any(each.heard for each in assessments) and run.tally.counts:
        raise InputError("every row was rejected; the warnings above say why")
    kept, names = changes if keep else None, ", ".join(each.name for each in sources)
    found = findings(run, assessments, groups, kept)

    def page() -> Page:
        from wearwatch.tasks import reports

        return reports.replay(run, found, assessments, names)

    result = ReplayResult(found, lambda: tables.of_replay(assessments, groups, kept), page)
    result.assessments = {each.asset: each for each in assessments}
    result.groups, result.alerts = {each.group: each for each in groups}, changes
    return result
