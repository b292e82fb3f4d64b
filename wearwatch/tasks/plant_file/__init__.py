"""Writing a first plant file, and checking one."""

from typing import Annotated, Unpack

from wearwatch.files.options import FileOptions, Reading
from wearwatch.options import Option, joined
from wearwatch.tasks.inputs import source_of
from wearwatch.tasks.options import Conditions, File, Phase


def init(
    data: File,
    *,
    conditions: Conditions = None,
    phase: Phase = None,
    baseline: Annotated[
        str | None, Option("What the joint alarm learns from.", "ROWS|DURATION")
    ] = None,
    **reading: Unpack[Reading],
) -> str:
    """The text of a plant file for an export."""
    from wearwatch.files.histories.survey import Survey
    from wearwatch.files.roles import need_for
    from wearwatch.tasks.plant_file.first import plant_for

    survey = Survey([source_of(data)], FileOptions(**reading), None, need=need_for(phase))
    return plant_for(survey, joined(conditions), baseline, phase)
