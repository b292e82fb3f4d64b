"""Commands for system models."""

from typing import Annotated, Any

from typer import Exit, Option

from wearwatch.cli.arguments import Json, Report, options_of
from wearwatch.tasks import printing, systems

Csv = Annotated[bool, Option("--csv", help="Print CSV.")]


@options_of(systems.analyze)
def analyze(json: Json = False, csv: Csv = False, report: Report = None, **options: Any) -> None:
    """Solve a system model exactly."""
    printing.show(systems.analyze(**options), report, json=json, csv=csv)


@options_of(systems.simulate)
def simulate(json: Json = False, csv: Csv = False, report: Report = None, **options: Any) -> None:
    """Simulate a system model."""
    printing.show(systems.simulate(**options), report, json=json, csv=csv)


@options_of(systems.optimize)
def optimize(json: Json = False, csv: Csv = False, report: Report = None, **options: Any) -> None:
    """Find the cheapest policy that meets a reliability floor."""
    result = systems.optimize(**options)
    printing.show(result, report, json=json, csv=csv)
    if result.numbers["best"] is None:
        raise Exit(1)
