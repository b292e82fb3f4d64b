"""The command line. It declares the commands, and imports their work only when one is run."""

import functools
import inspect
import logging
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer import Argument, Option

from schemas.errors import InputError
from wearwatch.files.options import FileOptions

app = typer.Typer(
    help="Condition monitoring: control charts, residual life and maintenance alerts.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

PlantFile = Annotated[Path, Argument(metavar="PLANT", help="The plant file.")]
DataFile = Annotated[Path, Argument(metavar="FILE", help="CSV, TSV, JSON Lines or xlsx.")]
DataDir = Annotated[Path, Option(metavar="DIR", help="Where the embedded service keeps its data.")]
Broker = Annotated[
    str | None, Option(metavar="kafka://HOST:PORT", help="Use Kafka, and no data directory.")
]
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


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("wearwatch"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def demo(
    once: Annotated[bool, Option("--once", help="Feed at full speed, then exit.")] = False,
    listen: Annotated[str | None, Option(metavar="HOST:PORT")] = None,
    url: Annotated[
        str | None, Option("--url", help="Only feed the service that runs here.")
    ] = None,
) -> None:
    """Run the service on an example plant."""
    from wearwatch.commands.demo import demo, feed

    if url:
        feed(url, once=once)
    else:
        demo(listen, once=once)


@app.command()
def run(
    plant: PlantFile,
    listen: Annotated[str, Option(metavar="HOST:PORT")] = "127.0.0.1:8080",
    data_dir: DataDir = Path("wearwatch-data"),
    broker: Broker = None,
) -> None:
    """Run the service."""
    from wearwatch.commands.run import run
    from wearwatch.files.documents import read_plant

    run(read_plant(plant), listen, data_dir, broker)


@app.command()
@reads_files
def replay(
    plant: PlantFile,
    files: Annotated[list[Path], Argument(metavar="FILE...", help="History, or an exported log.")],
    options: FileOptions,
    jsonl: Annotated[bool, Option("--jsonl", help="Print alerts and assessments as JSON.")] = False,
) -> None:
    """Show what the service would have said about history."""
    from wearwatch.commands.replay import replay
    from wearwatch.files.documents import read_plant

    replay(read_plant(plant), files, options, jsonl=jsonl)


@app.command()
@reads_files
def init(file: DataFile, options: FileOptions) -> None:
    """Print a plant file that charts every sensor in an export."""
    from wearwatch.commands.init import plant_for
    from wearwatch.files.export import Export
    from wearwatch.files.table import Table

    print(plant_for(Export(Table(file, options))))


@app.command()
def check(plant: PlantFile) -> None:
    """Validate a plant file."""
    from wearwatch.commands.check import check

    print(check(plant))


@app.command()
@reads_files
def chart(
    file: DataFile,
    options: FileOptions,
    value: Annotated[str, Option(metavar="COL", help="The column to chart.")],
    subgroup: Annotated[str | None, Option(metavar="COL", help="It names the subgroups.")] = None,
    size: Annotated[int | None, Option(min=1, help="Readings in a subgroup; else 1.")] = None,
    baseline: Annotated[int | None, Option(min=2, help="Subgroups to learn from; else 25.")] = None,
    json: Json = False,
) -> None:
    """Work out one control chart."""
    from wearwatch.commands import chart
    from wearwatch.files.table import Table

    study = chart.chart_of(Table(file, options), value, subgroup, size, baseline)
    print(chart.as_json(study) if json else chart.as_text(study))


@app.command()
def export(data_dir: DataDir = Path("wearwatch-data"), broker: Broker = None) -> None:
    """Print a service's input log, for replay."""
    from wearwatch.commands.export import export

    export(data_dir, broker)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="utf-8", errors="replace")  # type: ignore[union-attr]
    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    logging.getLogger("wearwatch").setLevel(logging.INFO)
    # The matrices are small, and more threads only cost time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(prog_name="wearwatch")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
