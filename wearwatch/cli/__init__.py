"""The command line. It declares the commands, and imports their work only when one is run."""

import atexit
import gc
import logging
import os
import sys
from typing import Annotated

import typer
from typer import Option

from schemas.errors import InputError
from wearwatch.cli import files, fits, record, service, systems

app = typer.Typer(
    help="Condition monitoring: control charts, residual life and maintenance alerts.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

app.add_typer(fits.fit, name="fit")
app.add_typer(record.app, name="record")
for command in (
    *(service.demo, files.init, files.check, files.replay, files.chart, service.run),
    *(service.reload, service.send, service.status, service.alerts, service.export),
    *(fits.backtest, systems.analyze, systems.simulate, systems.optimize),
):
    app.command()(command)


def _print_version(is_asked: bool) -> None:
    if is_asked:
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


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="utf-8", errors="replace")  # type: ignore[union-attr]
    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    logging.getLogger("wearwatch").setLevel(logging.INFO)
    # The matrices are small, and more threads only cost time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # State is long-lived and has few cycles, so to look for garbage often, or at exit, is wasted.
    gc.set_threshold(100_000, 20, 100)
    atexit.register(gc.freeze)
    try:
        app(prog_name="wearwatch")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
