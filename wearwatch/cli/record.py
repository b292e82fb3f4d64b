"""`wearwatch record`: a subcommand for each kind of entry, and three that list and put right.

To add a kind of event, write a function like `stopped` and give it `@app.command`.
"""

from typing import Annotated, Any

import typer
from typer import Argument, Option

from wearwatch.cli.arguments import Json, Url
from wearwatch.cli.service import LOCAL

_HELP = """Record or correct work and hand measurements in a running service.

\b
Examples:
  wearwatch record replaced pump-1 --part bearing --who ana
  wearwatch record x-inspection pump-1 --found seal=worn
  wearwatch record measured shaft-01 crack_mm 14 --time 2026-01-05T08:00Z
  wearwatch record list shaft-01
  wearwatch record correct shaft-01 3fa2c1 --value 4 --who ana --why "typing error"
  wearwatch record withdraw pump-1 b81d07 --who ana --why "it was pump-2"
"""

app = typer.Typer(
    help=_HELP,
    no_args_is_help=True,
    rich_markup_mode=None,
    # So that the API's spelling, x_inspection, works too.
    context_settings={"token_normalize_func": lambda word: word.replace("_", "-")},
)

_TIME_HELP = "ISO 8601, in the plant's zone unless it gives one; or an age on an elapsed clock."
Asset = Annotated[str, Argument(metavar="ASSET", help="The asset's name.")]
Time = Annotated[str | None, Option("--time", "--at", metavar="TIME", help=f"{_TIME_HELP} [now]")]
Who = Annotated[str | None, Option(metavar="NAME", help="Who did it.")]
Note = Annotated[str | None, Option(metavar="TEXT", help="A note to keep with it.")]
Parts = Annotated[
    list[str] | None,
    Option("--part", "--mode", metavar="MODE", help="Only this part. Repeat it for several."),
]
Found = Annotated[
    list[str] | None,
    Option(metavar="MODE=VALUE", help="A level, a wear or a state. Repeat it for several."),
]
Failed = Annotated[bool | None, Option("--failed/--works", help="Whether it had failed.")]
Entry = Annotated[
    str,
    Argument(
        metavar="ENTRY",
        help="Its id in 'wearwatch record list'; or its sensor or event, if only one entry has it.",
    ),
]
Corrector = Annotated[str, Option("--who", metavar="NAME", help="Who puts it right.")]
Why = Annotated[str, Option("--why", "--note", metavar="TEXT", help="Why it was wrong.")]


def _record(url: str, asset: str, **keys: Any) -> None:
    from wearwatch.tasks import record

    record.add(url, asset, keys)


@app.command()
def replaced(
    asset: Asset,
    part: Parts = None,
    time: Time = None,
    who: Who = None,
    note: Note = None,
    url: Url = LOCAL,
) -> None:
    """The asset is new, or with --part only those parts are.

    \b
    wearwatch record replaced pump-1 --part bearing --who ana
    """
    _record(url, asset, event="replaced", modes=part, time=time, who=who, note=note)


@app.command()
def repaired(
    asset: Asset,
    part: Parts = None,
    found: Found = None,
    time: Time = None,
    who: Who = None,
    note: Note = None,
    url: Url = LOCAL,
) -> None:
    """It works again, as worn as it was or as --found says.

    \b
    wearwatch record repaired shaft-01 --found crack=20
    """
    _record(url, asset, event="repaired", modes=part, found=found, time=time, who=who, note=note)


@app.command()
def failed(
    asset: Asset,
    part: Parts = None,
    time: Time = None,
    who: Who = None,
    note: Note = None,
    url: Url = LOCAL,
) -> None:
    """The asset has failed, or with --part those parts have.

    \b
    wearwatch record failed pump-1 --part seal --time 2026-01-05T03:20Z
    """
    _record(url, asset, event="failed", modes=part, time=time, who=who, note=note)


@app.command()
def measured(
    asset: Asset,
    sensor: Annotated[str, Argument(metavar="SENSOR", help="A sensor that is marked as manual.")],
    value: Annotated[float, Argument(metavar="VALUE", help="If it is negative, put -- before it.")],
    unit: Annotated[str | None, Option("--unit", help="If it is not the sensor's.")] = None,
    time: Time = None,
    url: Url = LOCAL,
) -> None:
    """A measurement made by hand.

    \b
    wearwatch record measured shaft-01 crack_mm 14
    """
    _record(url, asset, sensor=sensor, value=value, unit=unit, time=time)


@app.command()
def x_inspection(
    asset: Asset,
    found: Found = None,
    part: Parts = None,
    failed: Failed = None,
    time: Time = None,
    who: Who = None,
    note: Note = None,
    url: Url = LOCAL,
) -> None:
    """Its damage was inspected.

    That covers the parts named by --part, or else by --found, or else all.

    \b
    wearwatch record x-inspection pump-1 --found bearing=3.2 --found seal=worn
    """
    keys = {"found": found, "modes": part, "failed": failed}
    _record(url, asset, event="x_inspection", **keys, time=time, who=who, note=note)


@app.command()
def z_inspection(
    asset: Asset,
    failed: Annotated[bool, Option("--failed/--works", help="What was found.")],
    part: Parts = None,
    time: Time = None,
    who: Who = None,
    note: Note = None,
    url: Url = LOCAL,
) -> None:
    """Somebody checked whether it still works.

    \b
    wearwatch record z-inspection hang9 --works
    """
    keys = {"failed": failed, "modes": part}
    _record(url, asset, event="z_inspection", **keys, time=time, who=who, note=note)


@app.command()
def stopped(
    asset: Asset, time: Time = None, who: Who = None, note: Note = None, url: Url = LOCAL
) -> None:
    """It stopped running. Wear and charts pause."""
    _record(url, asset, event="stopped", time=time, who=who, note=note)


@app.command()
def started(
    asset: Asset, time: Time = None, who: Who = None, note: Note = None, url: Url = LOCAL
) -> None:
    """It started running."""
    _record(url, asset, event="started", time=time, who=who, note=note)


@app.command()
def shock(
    asset: Asset,
    fatal: Annotated[bool, Option("--fatal", help="The shock broke it.")] = False,
    time: Time = None,
    who: Who = None,
    note: Note = None,
    url: Url = LOCAL,
) -> None:
    """It took a shock."""
    _record(url, asset, event="shock", fatal=fatal or None, time=time, who=who, note=note)


@app.command()
def rebaseline(
    asset: Asset,
    sensor: Annotated[str | None, Option(metavar="NAME", help="Only this sensor.")] = None,
    time: Time = None,
    who: Who = None,
    note: Note = None,
    url: Url = LOCAL,
) -> None:
    """This is the new normal: its limits, or its expected values, are to be learnt again."""
    _record(url, asset, event="rebaseline", sensor=sensor, time=time, who=who, note=note)


@app.command("false-alarm")
def false_alarm(
    asset: Asset, time: Time = None, who: Who = None, note: Note = None, url: Url = LOCAL
) -> None:
    """Its latest joint alarm, as of the time, was false. The same deviation will pass."""
    _record(url, asset, event="false_alarm", time=time, who=who, note=note)


@app.command("list")
def list_entries(asset: Asset, url: Url = LOCAL, json: Json = False) -> None:
    """Show an asset's entries and their ids, oldest first."""
    from wearwatch.tasks import record

    record.show(url, asset, as_json=json)


@app.command()
def correct(
    asset: Asset,
    entry: Entry,
    who: Corrector,
    why: Why,
    value: Annotated[float | None, Option(metavar="NUMBER", help="The right measurement.")] = None,
    time: Annotated[
        str | None, Option("--time", metavar="TIME", help=f"The right time. {_TIME_HELP}")
    ] = None,
    event: Annotated[str | None, Option(metavar="KIND", help="The right kind of event.")] = None,
    part: Parts = None,
    whole: Annotated[bool, Option("--whole", help="It covered the whole asset.")] = False,
    found: Found = None,
    failed: Failed = None,
    fatal: Annotated[bool | None, Option("--fatal/--not-fatal", help="For a shock.")] = None,
    url: Url = LOCAL,
) -> None:
    """Say what an entry should have said.

    What you leave out stays as it was. The asset is recomputed, and both versions stay listed.

    \b
    wearwatch record correct shaft-01 3fa2c1 --value 4 --who ana --why "typing error"
    wearwatch record correct pump-1 replaced --part seal --who ana --why "only the seal"
    """
    from wearwatch.tasks import record

    if whole and part:
        raise typer.BadParameter("give --whole or --part, and not both")
    to = {"value": value, "time": time, "modes": [] if whole else part or None, "found": found}
    to |= {"event": event and event.replace("-", "_"), "failed": failed, "fatal": fatal}
    record.put_right(url, asset, entry, who, why, to)


@app.command()
def withdraw(asset: Asset, entry: Entry, who: Corrector, why: Why, url: Url = LOCAL) -> None:
    """Take back an entry that should not have been made.

    The asset is recomputed without it, and it stays listed as withdrawn.

    \b
    wearwatch record withdraw pump-1 b81d07 --who ana --why "it was pump-2"
    """
    from wearwatch.tasks import record

    record.put_right(url, asset, entry, who, why, None)
