"""Commands that work on a plant file and its history."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import wearwatch
from wearwatch.cli.arguments import (
    DataFile,
    Json,
    PlantFile,
    Report,
    reads_chart,
    reads_files,
)
from wearwatch.cli.fitting import Conditions
from wearwatch.files.options import FileOptions


@reads_files
def init(
    file: DataFile,
    options: FileOptions,
    conditions: Conditions = None,
    baseline: Annotated[
        str | None, Option(metavar="ROWS|DURATION", help="What the joint alarm learns from.")
    ] = None,
) -> None:
    """Print a plant file for an export: a chart for one sensor, a joint alarm for several."""
    from wearwatch.files.histories.survey import Survey
    from wearwatch.tasks.plant_file.first import plant_for

    print(plant_for(Survey([file], options, None), conditions, baseline))


def check(plant: PlantFile) -> None:
    """Validate a plant file."""
    from wearwatch.tasks.plant_file.check import check

    print(check(plant))


@reads_files
def replay(
    plant: PlantFile,
    files: Annotated[list[Path], Argument(metavar="FILE...", help="History, or an exported log.")],
    options: FileOptions,
    jsonl: Annotated[bool, Option("--jsonl", help="Print alerts and assessments as JSON.")] = False,
    report: Report = None,
    cores: Annotated[int | None, Option(min=1, help="How many to use; else all.")] = None,
) -> None:
    """Show what the service would have said about history."""
    from wearwatch import terminal
    from wearwatch.files.documents import read_plant
    from wearwatch.interface import printing

    read = read_plant(plant)
    result = wearwatch.replay(
        read,
        files,
        on_alert=lambda alert: print(
            alert.model_dump_json() if jsonl else terminal.alert_line(alert, read.time_unit)
        ),
        keep=bool(report),
        cores=cores,
        **options.given(),
    )
    assessments, groups = result.assessments.values(), result.groups.values()
    if jsonl:
        for assessment in (*assessments, *groups):
            print(assessment.model_dump_json())
    else:
        print(f"\n{terminal.fleet_table(assessments, groups)}")
    printing.write(result, report)


@reads_chart
def chart(
    file: DataFile,
    options: FileOptions,
    subgroup: Annotated[str | None, Option(metavar="COL", help="It names the subgroups.")] = None,
    size: Annotated[int | None, Option(min=1, help="Readings in a subgroup; else 1.")] = None,
    baseline: Annotated[int | None, Option(min=2, help="Subgroups to learn from; else 25.")] = None,
    asset: Annotated[str | None, Option(metavar="NAME", help="Which asset, if several.")] = None,
    sensor: Annotated[str | None, Option(metavar="NAME", help="Which sensor, if several.")] = None,
    json: Json = False,
    report: Report = None,
) -> None:
    """Work out one control chart."""
    from wearwatch.interface import printing

    result = wearwatch.chart(
        file,
        subgroup=subgroup,
        size=size,
        baseline=baseline,
        asset=asset,
        sensor=sensor,
        **options.given(),
    )
    printing.show(result, report, json=json)
