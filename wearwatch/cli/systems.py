"""Commands for system models."""

from typing import Annotated

import typer
from typer import Option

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
    from wearwatch.commands import systems
    from wearwatch.files import models

    file = models.ModelFile(model, settings or [])
    findings = systems.analyze(file, times, sweep)
    findings.show(json=json, csv=csv)
    if report:
        from wearwatch.commands import reports

        curves = systems.curves(file.model)
        reports.system(report, f"Analysis of {file.name}", findings, curves, file.model.time_unit)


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
    from wearwatch.commands import systems
    from wearwatch.files import models

    file = models.ModelFile(model, settings or [])
    findings = systems.simulate(file, times, sweep, runs, seed)
    findings.show(json=json, csv=csv)
    if report:
        from wearwatch.commands import reports

        curves = systems.curves(file.model, runs, seed)
        reports.system(report, f"Simulation of {file.name}", findings, curves, file.model.time_unit)


def optimize(
    model: ModelFile,
    settings: Settings = None,
    seed: Seed = 0,
    json: Json = False,
    csv: Csv = False,
    report: Report = None,
) -> None:
    """Find the cheapest policy that meets a reliability floor."""
    from wearwatch.commands.optimize import optimize
    from wearwatch.files import models

    findings = optimize(models.ModelFile(model, settings or []).model, seed)
    findings.show(json=json, csv=csv)
    if report:
        from wearwatch.commands import reports

        reports.optimize(report, findings, model.name)
    if findings.numbers["best"] is None:
        raise typer.Exit(1)
