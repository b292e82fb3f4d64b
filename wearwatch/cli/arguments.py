"""The arguments and options that commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from wearwatch.files.options import FileOptions
from wearwatch.interface.calls import as_command

PlantFile = Annotated[Path, Argument(metavar="PLANT", help="The plant file.")]
DataFile = Annotated[
    Path, Argument(metavar="FILE", help="CSV, JSON Lines, xlsx, Parquet and others.")
]
DataDir = Annotated[Path, Option(metavar="DIR", help="Where the embedded service keeps its data.")]
Broker = Annotated[
    str | None, Option(metavar="kafka://HOST:PORT", help="Use Kafka, and no data directory.")
]
Unit = Annotated[
    Literal["s", "min", "h", "d", "week", "month", "year", "cycles"] | None,
    Option(help="The unit of the file's times, which count from installation."),
]
Limit = Annotated[float, Option(metavar="L", help="The level at which an asset has failed.")]
Level = Annotated[str | None, Option(metavar="COL", help="The level, if there is more than one.")]
Heat = Annotated[str | None, Option(metavar="COL", help="A temperature, for Arrhenius; or none.")]
Url = Annotated[str, Option("--url", envvar="WEARWATCH_URL", help="Where the service is.")]
ModelFile = Annotated[Path, Argument(metavar="MODEL", help="A system model.")]
Times = Annotated[str, Option(metavar="T,T", help="The times to give results at.")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Override a parameter.")
]
Sweep = Annotated[str | None, Option(metavar="NAME=V,V", help="Repeat for each of these values.")]
Csv = Annotated[bool, Option("--csv", help="Print CSV.")]
Seed = Annotated[int, Option(min=0, help="The same seed gives the same results.")]
Report = Annotated[Path | None, Option(metavar="OUT.html", help="Also write a page with plots.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]


def _column(text: str, *names: str) -> tuple[Any, Any]:
    return str, Option(*names, metavar="COL", help=text)


def _values(text: str) -> tuple[Any, Any]:
    return str, Option(metavar="A,B", help=text)


_FILE_OPTIONS = {
    "time_column": _column("The time column, if it is not found."),
    "asset_column": _column("The asset column, or several; or none."),
    "sensor_column": _column("It names each row's sensor; or none."),
    "value_column": _column("The values; or the sensors' columns, with commas."),
    "unit_column": _column("It gives each row's unit; or none."),
    "quality_column": _column("It marks bad readings; or none."),
    "good": _values("The qualities that mean good."),
    "event_column": _column("It names events; or none."),
    "part_column": _column("It names the parts that an event is for."),
    "failed": _values("The events or statuses that mean failed."),
    "replaced": _values("The events that mean replaced."),
    "unused": (str, Option(metavar="COL,COL", help="Columns to leave out.")),
    "columns": (str, Option(metavar="NAME,NAME", help="Names for a file with no header.")),
    "dates": (Literal["dmy", "mdy", "ymd"], Option(help="The order in dates such as 01/02/26.")),
    "decimal": (Literal[".", ","], Option(help="The decimal mark in numbers such as 1,234.")),
    "encoding": (str, Option(metavar="NAME", help="The file's code page, such as cp1251.")),
    "sheet": (str, Option(metavar="NAME", help="The sheet of a workbook.")),
    "member": (str, Option(metavar="NAME", help="The file in a zip archive.")),
    "tag": (str, Option(metavar="PATTERN", help="Splits tags, such as '{asset}.{sensor}'.")),
}
_OF_LIVES = {
    "status_column": _column("It says which units failed; or none.", "--status", "--status-column"),
    "count_column": _column("How many units each row stands for; or none."),
    "entry_column": _column("The age at which watching began; or none."),
    "end_column": _column("The upper end of an interval; or none."),
    "installed_column": _column("The date or meter reading that ages count from."),
    "until": (str, Option(metavar="DATE", help="Up to when survivors were watched.")),
}
_OF_LISTS = {
    "list_columns": (
        str,
        Option(metavar="ROLE=COL,...", help="Roles in the list of work orders or faults."),
    )
}
_OF_CHARTS = {"value_column": _column("The column to chart.", "--value", "--value-column")}

Command = Callable[..., None]


def _reader(more: dict[str, tuple[Any, Any]]) -> Callable[[Command], Command]:
    """Gives a command the options of the file reader, gathered in its argument `options`."""
    own = more | {name: each for name, each in _FILE_OPTIONS.items() if name not in more}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gathered(**given: Any) -> None:
            from wearwatch.files.rows import account

            options = FileOptions(**{name: given.pop(name) for name in own})
            with as_command(), account.collected():
                command(**given, options=options)

        signature = inspect.signature(command)
        parameters = [each for each in signature.parameters.values() if each.name != "options"]
        for name, (kind, option) in own.items():
            typed: Any = Annotated[kind | None, option]
            keyword = inspect.Parameter.KEYWORD_ONLY
            parameters.append(inspect.Parameter(name, keyword, default=None, annotation=typed))
        gathered.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        gathered.__annotations__ = {each.name: each.annotation for each in parameters}
        return gathered

    return decorate


reads_files = _reader({})
reads_chart = _reader(_OF_CHARTS)
reads_lives = _reader(_OF_LIVES)
reads_files_and_lists = _reader(_OF_LISTS)
