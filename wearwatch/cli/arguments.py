"""Typer's parameters: those that several commands share, and those made from a task's options."""

import inspect
from collections.abc import Callable
from pathlib import Path
from types import GenericAlias
from typing import Annotated, Any

from typer import Argument, Option

from wearwatch.files.options import Reading
from wearwatch.options import Declared, declared, flag_of

Command = Callable[..., None]

PlantFile = Annotated[Path, Argument(metavar="PLANT", help="The plant file.")]
Url = Annotated[str, Option("--url", envvar="WEARWATCH_URL", help="Where the service is.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Report = Annotated[Path | None, Option(metavar="OUT.html", help="Also write a page with plots.")]


def options_of(task: Callable[..., Any], **defaults: Any) -> Callable[[Command], Command]:
    """Gives a command the task's options, which it receives as `**options`.

    `defaults` are those in which the command differs from the function in Python.
    """
    options = [each for each in declared(task) if each.option.help]
    # In the help, the many options that every table has come last.
    usual = declared(Reading)
    first = [_for_typer(each, defaults) for each in options if each not in usual]
    last = [_for_typer(each, defaults) for each in options if each in usual]

    def decorate(command: Command) -> Command:
        *own, _ = inspect.signature(command).parameters.values()
        # Typer passes everything by keyword, and Python allows keywords in any order.
        parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*first, *own, *last)]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return decorate


def _for_typer(each: Declared, defaults: dict[str, Any]) -> inspect.Parameter:
    parameter, option = each
    # Where Python may give one of several types, such as a list or a dict, a command takes text.
    kind, *others = each.types()
    if each.is_path():
        kind = Path
    elif others:
        kind = str
    if option.repeated:
        kind = GenericAlias(list, kind)
    details: Any = {"help": option.help, "metavar": option.metavar}
    if parameter.kind is parameter.KEYWORD_ONLY:
        flags = option.flags or [flag_of(parameter.name)]
        info = Option(*flags, min=option.min, max=option.max, **details)
    else:
        info = Argument(**details)
    default = defaults.get(parameter.name, parameter.default)
    return parameter.replace(annotation=Annotated[kind, info], default=default)
