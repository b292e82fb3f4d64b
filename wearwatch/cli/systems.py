"""Commands for system models."""

from typing import Annotated

import typer
from typer import Option

import wearwatch
from wearwatch.cli.arguments import (
    Csv,
    Json,
    ModelFile,
    Report,
    Seed,
    Settings,
    Sweep,
    Times,
)
from wearwatch.interface.calls import as_command


def analyze(
    model: ModelFile,
    times: Times,
    settings: Settings = None,
    sweep: Sweep = None,
    json: Json = False,
    csv: Csv = False,
    report: Report = None,
) -> None:
    """Solve a system model exactly."""
    from wearwatch.interface import printing

    with as_command():
        result = wearwatch.analyze(model, times=times, set=settings, sweep=sweep)
    printing.show(result, report, json=json, csv=csv)


def simulate(
    model: ModelFile,
    times: Times,
    settings: Settings = None,
    runs: Annotated[int, Option(min=2, max=10**9, help="How many histories.")] = 100_000,
    seed: Seed = 0,
    sweep: Sweep = None,
    json: Json = False,
    csv: Csv = False,
    report: Report = None,
) -> None:
    """Simulate a system model."""
    from wearwatch.interface import printing

    with as_command():
        result = wearwatch.simulate(
            model, times=times, set=settings, runs=runs, seed=seed, sweep=sweep
        )
    printing.show(result, report, json=json, csv=csv)


def optimize(
    model: ModelFile,
    settings: Settings = None,
    seed: Seed = 0,
    json: Json = False,
    csv: Csv = False,
    report: Report = None,
) -> None:
    """Find the cheapest policy that meets a reliability floor."""
    from wearwatch.files import models
    from wearwatch.tasks.systems.policies import optimize

    findings = optimize(models.ModelFile(model, settings or []).model, seed)
    findings.show(json=json, csv=csv)
    if report:
        from wearwatch import report as pages
        from wearwatch.interface import printing
        from wearwatch.tasks import reports

        with printing.writing(report):
            pages.write(report, reports.optimize(findings, model.name))
    if findings.numbers["best"] is None:
        raise typer.Exit(1)
