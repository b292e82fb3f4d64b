"""History, or an exported input log, through the service's core."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated, Union, Unpack

from wearwatch.files.options import FileOptions, Reading
from wearwatch.options import Option
from wearwatch.tasks.inputs import Data, Plant, document_of, reads_tables, sources_of

if TYPE_CHECKING:
    from schemas.outputs import Alert
    from schemas.plant import Plant as CheckedPlant
    from wearwatch.results import ReplayResult


@reads_tables
def replay(
    plant: Annotated[
        Union[Plant, "CheckedPlant"],
        Option(
            "The plant file.", "PLANT", in_python="A path, a dict, a fit or a schemas.plant.Plant."
        ),
    ],
    data: Annotated[
        Data | Sequence[Data], Option("History, or an exported log.", "FILE...", repeated=True)
    ],
    *,
    on_alert: Annotated[
        "Callable[[Alert], object] | None",
        Option(in_python="Called with each change to an alert, in order, once all are known."),
    ] = None,
    keep: Annotated[
        bool, Option(in_python="False saves memory. The result then has no alerts and no plots.")
    ] = True,
    cores: Annotated[
        int | None,
        Option(
            "How many to use; else all.",
            in_python="How many processes share a large history, on Linux. None is all cores.",
            min=1,
        ),
    ] = 1,
    **reading: Unpack[Reading],
) -> "ReplayResult":
    """Run history through the service's core, for its alerts and each asset's last forecast.

    `data` is a path or a DataFrame, or a list of them.
    """
    from schemas.plant import Plant as CheckedPlant
    from wearwatch.cores import available
    from wearwatch.files.documents import read_plant
    from wearwatch.tasks.replay import summary
    from wearwatch.tasks.replay.run import Replay

    checked = plant if isinstance(plant, CheckedPlant) else read_plant(document_of(plant))
    run = Replay(checked, summary.REPORT_POINTS * keep, cores or available())
    sources, changes = sources_of(data), []
    for alert in run.alerts(sources, FileOptions(**reading)):
        if keep:
            changes.append(alert)
        if on_alert:
            on_alert(alert)
    return summary.result(run, changes if keep else None, sources)
