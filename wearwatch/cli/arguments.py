"""The arguments and options that commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from wearwatch.files.options import FileOptions

PlantFile = Annotated[Path, Argument(metavar="PLANT", help="The plant file.")]
DataFile = Annotated[Path, Argument(metavar="FILE", help="CSV, TSV, JSON Lines or xlsx.")]
DataDir = Annotated[Path, Option(metavar="DIR", help="Where the embedded service keeps its data.")]
Broker = Annotated[
    str | None, Option(metavar="kafka://HOST:PORT", help="Use Kafka, and no data directory.")
]
Unit = Annotated[
    Literal["s", "min", "h", "d", "week", "month", "cycles"] | None,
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

_FILE_OPTIONS = {
    "time_column": (str, Option(metavar="COL", help="The time column, if it is not found.")),
    "asset_column": (str, Option(metavar="COL", help="The asset column, if it is not found.")),
    "dates": (Literal["dmy", "mdy", "ymd"], Option(help="The order in dates such as 01/02/26.")),
    "decimal": (Literal[".", ","], Option(help="The decimal mark in numbers such as 1,234.")),
    "encoding": (str, Option(metavar="NAME", help="The file's code page, such as cp1251.")),
    "sheet": (str, Option(metavar="NAME", help="The sheet of a workbook.")),
}


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of the file reader, gathered in its argument `options`."""

    @functools.wraps(command)
    def gathered(**given: Any) -> None:
        options = FileOptions(**{name: given.pop(name) for name in _FILE_OPTIONS})
        command(**given, options=options)

    signature = inspect.signature(command)
    parameters = [each for each in signature.parameters.values() if each.name != "options"]
    for name, (kind, option) in _FILE_OPTIONS.items():
        typed: Any = Annotated[kind | None, option]  # type: ignore[operator]
        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters.append(inspect.Parameter(name, keyword, default=None, annotation=typed))
    gathered.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    gathered.__annotations__ = {each.name: each.annotation for each in parameters}
    return gathered
