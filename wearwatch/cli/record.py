"""`wearwatch record`: a subcommand for each kind of entry, and three that list and put right."""

import inspect
from collections.abc import Callable, Iterable
from typing import Annotated, Any

import typer
from typer import Argument, Option

from schemas.events import EVENTS, KEYS, Holds, Key, Kind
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
Entry = Annotated[
    str,
    Argument(
        metavar="ENTRY",
        help="Its id in 'wearwatch record list'; or its sensor or event, if only one entry has it.",
    ),
]
Corrector = Annotated[str, Option("--who", metavar="NAME", help="Who puts it right.")]
Why = Annotated[str, Option("--why", "--note", metavar="TEXT", help="Why it was wrong.")]

_Command = Callable[..., None]
# An option's type, and what stands for its value in the help.
_VALUES: dict[Holds, tuple[Any, str | None]] = {
    "flag": (bool, None),
    "truth": (bool, None),
    "number": (float, "NUMBER"),
    "text": (str, "TEXT"),
    "time": (str, "TIME"),
    "sensor": (str, "NAME"),
    "parts": (list[str], "MODE"),
    "findings": (list[str], "MODE=VALUE"),
}


def _option(key: Key, *, correcting: bool) -> inspect.Parameter:
    name = key.name.replace("_", "-")
    spelling = f"--{name}"
    # A flag that is left out is false, but a correction leaves that as it was.
    if key.holds == "truth" or (key.holds == "flag" and correcting):
        spelling += f"/--not-{name}"
    kind, metavar = _VALUES[key.holds]
    option = Option(*(key.options or [spelling]), metavar=metavar, help=key.help)
    return inspect.Parameter(
        key.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=inspect.Parameter.empty if key.required and not correcting else None,
        annotation=Annotated[kind | None, option],
    )


def _with_options(
    keys: Iterable[Key], *, correcting: bool = False
) -> Callable[[_Command], _Command]:
    """Gives a command an option for each key, in the place of its `*`. They come as `**keys`."""

    def decorate(command: _Command) -> _Command:
        *own, _ = inspect.signature(command).parameters.values()
        options = [_option(key, correcting=correcting) for key in keys]
        parameters = sorted([*options, *own], key=lambda each: each.kind)
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return decorate


def _add_event(event: str, kind: Kind) -> None:
    name, text = event.replace("_", "-"), kind.help
    if kind.example:
        text += f"\n\n\b\nwearwatch record {name} {kind.example}"

    @app.command(name, help=text)
    @_with_options(kind.keys)
    def command(
        asset: Asset,
        *,
        time: Time = None,
        who: Who = None,
        note: Note = None,
        url: Url = LOCAL,
        **keys: Any,
    ) -> None:
        from wearwatch.tasks.service import record

        record.add(url, asset, {"event": event, **keys, "time": time, "who": who, "note": note})


for _event, _kind in EVENTS.items():
    if not _kind.corrects:
        _add_event(_event, _kind)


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
    from wearwatch.tasks.service import record

    record.add(url, asset, {"sensor": sensor, "value": value, "unit": unit, "time": time})


@app.command("list")
def list_entries(asset: Asset, url: Url = LOCAL, json: Json = False) -> None:
    """Show an asset's entries and their ids, oldest first."""
    from wearwatch.tasks.service import record

    record.show(url, asset, as_json=json)


@app.command()
@_with_options([key for key in KEYS.values() if key.correctable], correcting=True)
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
    *,
    whole: Annotated[bool, Option("--whole", help="It covered the whole asset.")] = False,
    url: Url = LOCAL,
    **keys: Any,
) -> None:
    """Say what an entry should have said.

    What you leave out stays as it was. The asset is recomputed, and both versions stay listed.

    \b
    wearwatch record correct shaft-01 3fa2c1 --value 4 --who ana --why "typing error"
    wearwatch record correct pump-1 replaced --part seal --who ana --why "only the seal"
    """
    from wearwatch.tasks.service import record

    if whole and keys["modes"]:
        raise typer.BadParameter("give --whole or --part, and not both")
    if whole:
        keys["modes"] = []
    to = {"value": value, "time": time, "event": event and event.replace("-", "_"), **keys}
    record.put_right(url, asset, entry, who, why, to)


@app.command()
def withdraw(asset: Asset, entry: Entry, who: Corrector, why: Why, url: Url = LOCAL) -> None:
    """Take back an entry that should not have been made.

    The asset is recomputed without it, and it stays listed as withdrawn.

    \b
    wearwatch record withdraw pump-1 b81d07 --who ana --why "it was pump-2"
    """
    from wearwatch.tasks.service import record

    record.put_right(url, asset, entry, who, why, None)
