"""The command that learns a machine's normal behaviour."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import wearwatch
from wearwatch.cli.arguments import Json, Report, Unit, reads_files
from wearwatch.cli.fitting import Conditions, Into, IntoType
from wearwatch.files.options import FileOptions

Ignore = Annotated[str | None, Option(metavar="COL,COL", help="Sensors not to watch.")]


@reads_files
def normal(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Healthy history.")],
    options: FileOptions,
    conditions: Conditions = None,
    exclude: Annotated[
        list[str] | None, Option(metavar="[ASSET@]START..END", help="A span to leave out.")
    ] = None,
    before_failure: Annotated[
        str | None,
        Option(metavar="DURATION", help="To leave out before a failure. Else a fifth of the life."),
    ] = None,
    running: Annotated[
        str | None, Option(metavar="COL>LEVEL", help="When it runs, or 'always'. Else a guess.")
    ] = None,
    ignore: Ignore = None,
    one_machine: Annotated[
        bool, Option("--one-machine", help="Learn one model from all the files, for any asset.")
    ] = False,
    time_unit: Unit = None,
    json: Json = False,
    report: Report = None,
    into: Into = None,
    type_name: IntoType = None,
) -> None:
    """From healthy history of many sensors: what each should read, and one joint alarm."""
    from wearwatch.interface import printing

    result = wearwatch.fit_normal(
        files,
        conditions=conditions,
        exclude=exclude,
        before_failure=before_failure,
        running=running,
        ignore=ignore,
        one_machine=one_machine,
        time_unit=time_unit,
        into=into,
        type=type_name,
        **options.given(),
    )
    printing.show(result, report, json=json)
