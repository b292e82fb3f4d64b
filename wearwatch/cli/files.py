"""Commands that work on a plant file or an export, with no service."""

from typing import Annotated, Any

from typer import Option

from wearwatch.cli.arguments import Json, PlantFile, Report, options_of
from wearwatch.tasks import chart as charts
from wearwatch.tasks import plant_file, printing
from wearwatch.tasks import replay as replays


@options_of(plant_file.init)
def init(**options: Any) -> None:
    """Print a plant file for an export: a chart for one sensor, a joint alarm for several."""
    print(plant_file.init(**options))


def check(plant: PlantFile) -> None:
    """Validate a plant file."""
    from wearwatch.tasks.plant_file.check import check

    print(check(plant))


@options_of(replays.replay, cores=None)
def replay(
    jsonl: Annotated[bool, Option("--jsonl", help="Print alerts and assessments as JSON.")] = False,
    report: Report = None,
    **options: Any,
) -> None:
    """Show what the service would have said about history."""
    printing.show_replay(report, jsonl=jsonl, **options)


@options_of(charts.chart)
def chart(json: Json = False, report: Report = None, **options: Any) -> None:
    """Work out one control chart."""
    printing.show(charts.chart(**options), report, json=json)
