"""Commands that run the service, or talk to one."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from wearwatch.cli.arguments import Json, PlantFile, Url, options_of
from wearwatch.files.options import FileOptions, Reading

LOCAL = "http://127.0.0.1:8080"
DataDir = Annotated[Path, Option(metavar="DIR", help="Where the embedded service keeps its data.")]
Broker = Annotated[
    str | None, Option(metavar="kafka://HOST:PORT", help="Use Kafka, and no data directory.")
]


def demo(
    once: Annotated[bool, Option("--once", help="Feed at full speed, then exit.")] = False,
    listen: Annotated[str | None, Option(metavar="HOST:PORT")] = None,
    url: Annotated[
        str | None, Option("--url", help="Only feed the service that runs here.")
    ] = None,
) -> None:
    """Run the service on an example plant."""
    from wearwatch.tasks.service.demo import demo, feed

    if url:
        feed(url, once=once)
    else:
        demo(listen, once=once)


def run(
    plant: PlantFile,
    listen: Annotated[str, Option(metavar="HOST:PORT")] = "127.0.0.1:8080",
    data_dir: DataDir = Path("wearwatch-data"),
    broker: Broker = None,
    trust_clock: Annotated[
        bool, Option("--trust-clock", help="Take the date from this machine, if it has jumped.")
    ] = False,
) -> None:
    """Run the service."""
    from wearwatch.tasks.service.run import run

    run(plant, listen, data_dir, broker, trust_clock=trust_clock)


def reload(
    plant: Annotated[
        Path | None,
        Argument(metavar="[PLANT]", help="Go on only if the service's file equals this."),
    ] = None,
    url: Url = LOCAL,
    dry_run: Annotated[bool, Option("--dry-run", help="Only say what would change.")] = False,
    force: Annotated[bool, Option("--force", help="Even if it looks stale or foreign.")] = False,
    json: Json = False,
) -> None:
    """Have a running service read its plant file again, and apply it."""
    from wearwatch.tasks.service.reload import reload

    reload(url, plant, dry_run=dry_run, force=force, as_json=json)


@options_of(Reading)
def send(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="History.")],
    url: Url = LOCAL,
    live: Annotated[bool, Option("--live", help="Tell subscribers of every alert.")] = False,
    **options: Any,
) -> None:
    """Fill history into a running service."""
    from wearwatch.tasks.service import remote

    remote.send(url, files, FileOptions(**options), live=live)


def status(
    url: Url = LOCAL,
    json: Json = False,
    csv: Annotated[bool, Option("--csv", help="Print only the expected work, as CSV.")] = False,
    cycles_per_day: Annotated[
        float | None, Option(metavar="N", help="An asset's, to plan a plant that counts cycles.")
    ] = None,
) -> None:
    """Show a running service's assets, expected work, sources and subscriptions."""
    from wearwatch.tasks.service import remote

    remote.status(url, cycles_per_day, as_json=json, as_csv=csv)


def alerts(
    url: Url = LOCAL,
    asset: Annotated[str | None, Option(metavar="NAME")] = None,
    cleared: Annotated[bool, Option("--all", help="Cleared alerts too.")] = False,
    json: Json = False,
) -> None:
    """Show a running service's open alerts."""
    from wearwatch.tasks.service import remote

    remote.alerts(url, asset, cleared=cleared, as_json=json)


def export(data_dir: DataDir = Path("wearwatch-data"), broker: Broker = None) -> None:
    """Print a service's input log, for replay."""
    from wearwatch.tasks.service.export import export

    export(data_dir, broker)
