"""The command line. It declares the commands, and imports their work only when one is run."""

import logging
import os
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from schemas.errors import InputError
from wearwatch.arguments import (
    Broker,
    Csv,
    DataDir,
    DataFile,
    Heat,
    Json,
    Level,
    Limit,
    ModelFile,
    PlantFile,
    Seed,
    Settings,
    Sweep,
    Times,
    Unit,
    Url,
    reads_files,
)
from wearwatch.files.options import FileOptions

app = typer.Typer(
    help="Condition monitoring: control charts, residual life and maintenance alerts.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

fit = typer.Typer(
    help="Learn a model from history, and print it as a plant file.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
app.add_typer(fit, name="fit")


_LOCAL = "http://127.0.0.1:8080"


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


@fit.command()
@reads_files
def degradation(
    file: DataFile,
    options: FileOptions,
    limit: Limit,
    time_unit: Unit = None,
    level: Level = None,
    temperature: Heat = None,
) -> None:
    """From levels measured over time, such as crack lengths."""
    from wearwatch.commands import fit
    from wearwatch.files.fleet import read_levels

    fit.show(fit.degradation(read_levels(file, options, time_unit, level, temperature), limit))


@fit.command()
@reads_files
def life(
    file: DataFile,
    options: FileOptions,
    time_unit: Unit = None,
    distribution: Annotated[
        Literal["weibull", "lognormal", "exponential"] | None, Option(help="Else the best by AIC.")
    ] = None,
    status: Annotated[str | None, Option(metavar="COL", help="1 or failed; 0 or censored.")] = None,
    temperature: Heat = None,
    covariate: Annotated[list[str] | None, Option(metavar="COL", help="Log-linear in COL.")] = None,
    load: Annotated[list[str] | None, Option(metavar="COL", help="A power of COL.")] = None,
    limit: Annotated[float | None, Option(metavar="L", help="Extrapolate levels to L.")] = None,
    json: Json = False,
) -> None:
    """From ages at failure, and of units that have not failed."""
    from wearwatch.commands import fit
    from wearwatch.files.failures import Wanted, read_failures
    from wearwatch.files.fleet import read_levels

    if limit is None:
        wanted = Wanted(time_unit, status, temperature, covariate or [], load or [])
        result = fit.life(*read_failures(file, options, wanted), distribution)
    else:
        levels = read_levels(file, options, time_unit, None, "none")
        result = fit.extrapolated_life(levels, limit, distribution)
    fit.show(result, json=json)


@fit.command()
@reads_files
def chain(
    file: DataFile,
    options: FileOptions,
    time_unit: Unit = None,
    state: Annotated[str | None, Option(metavar="COL", help="The state that was found.")] = None,
    down: Annotated[list[str] | None, Option(metavar="STATE", help="A failed state.")] = None,
    json: Json = False,
) -> None:
    """From states found at periodic inspections."""
    from wearwatch.commands import fit
    from wearwatch.files.fleet import read_states

    fit.show(fit.chain(*read_states(file, options, time_unit, state), down or []), json=json)


@app.command()
@reads_files
def backtest(
    file: DataFile,
    options: FileOptions,
    limit: Limit,
    time_unit: Unit = None,
    level: Level = None,
    temperature: Heat = None,
    min_readings: Annotated[int, Option(min=1, help="Score forecasts from this many on.")] = 2,
    cost_ratio: Annotated[float, Option(min=1, help="A failure's cost, in replacements.")] = 10,
    json: Json = False,
) -> None:
    """Measure how well a fitted degradation model forecasts assets that it has not seen."""
    from wearwatch.commands import backtest
    from wearwatch.files.fleet import read_levels

    levels = read_levels(file, options, time_unit, level, temperature)
    scores, _ = backtest.run(levels, limit, min_readings, cost_ratio)
    print(backtest.as_json(scores) if json else backtest.as_text(scores))


@app.command()
def analyze(
    model: ModelFile,
    times: Times,
    settings: Settings = None,
    sweep: Sweep = None,
    json: Json = False,
    csv: Csv = False,
) -> None:
    """Solve a system model exactly."""
    from wearwatch.commands import systems
    from wearwatch.files.models import ModelFile

    systems.analyze(ModelFile(model, settings or []), times, sweep).show(json=json, csv=csv)


@app.command()
def simulate(
    model: ModelFile,
    times: Times,
    settings: Settings = None,
    runs: Annotated[int, Option(min=2, max=10**9, help="How many histories.")] = 100_000,
    seed: Seed = 0,
    sweep: Sweep = None,
    json: Json = False,
    csv: Csv = False,
) -> None:
    """Simulate a system model."""
    from wearwatch.commands import systems
    from wearwatch.files.models import ModelFile

    file = ModelFile(model, settings or [])
    systems.simulate(file, times, sweep, runs, seed).show(json=json, csv=csv)


@app.command()
def optimize(
    model: ModelFile,
    settings: Settings = None,
    seed: Seed = 0,
    json: Json = False,
    csv: Csv = False,
) -> None:
    """Find the cheapest policy that meets a reliability floor."""
    from wearwatch.commands.optimize import optimize
    from wearwatch.files.models import ModelFile

    findings = optimize(ModelFile(model, settings or []).model, seed)
    findings.show(json=json, csv=csv)
    if findings.numbers["best"] is None:
        raise typer.Exit(1)


@app.command()
@reads_files
def send(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="History.")],
    options: FileOptions,
    url: Url = _LOCAL,
    live: Annotated[bool, Option("--live", help="Tell subscribers of every alert.")] = False,
) -> None:
    """Fill history into a running service."""
    from wearwatch.commands import remote

    remote.send(url, files, options, live=live)


@app.command()
def status(url: Url = _LOCAL, json: Json = False) -> None:
    """Show a running service's assets, sources and subscriptions."""
    from wearwatch.commands import remote

    remote.status(url, as_json=json)


@app.command()
def alerts(
    url: Url = _LOCAL,
    asset: Annotated[str | None, Option(metavar="NAME")] = None,
    cleared: Annotated[bool, Option("--all", help="Cleared alerts too.")] = False,
    json: Json = False,
) -> None:
    """Show a running service's open alerts."""
    from wearwatch.commands import remote

    remote.alerts(url, asset, cleared=cleared, as_json=json)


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
