"""How an option is declared, once, for both the command line and Python.

An option is a parameter of a task, with an `Option` in its annotation:

    def chart(data: File, *, size: Annotated[int | None, Option("Readings in one.", min=1)] = None)

The parameter gives the name, the type and the default. `cli/arguments.py` makes `--size` of it,
and `notebook.py` checks and describes `size=`. A TypedDict declares options that go together,
and a task takes them all as `**reading: Unpack[Reading]`.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from os import PathLike
from types import NoneType, UnionType
from typing import Annotated, Any, NamedTuple, Union, get_args, get_origin, is_typeddict

Names = str | Sequence[str]
"""One name, or a list. As on the command line, commas in a single text separate names."""


@dataclass(frozen=True)
class Option:
    help: str = ""
    """For `--help` and for `help()`. With none, the command lacks the option."""
    metavar: str | None = None
    in_python: str = ""
    """For `help()`, where `help` would not be true there."""
    flags: tuple[str, ...] = ()
    """Where the flag is not just the parameter's name."""
    repeated: bool = False
    """Whether the command takes it once for each item, and not as a list with commas."""
    min: int | None = None
    max: int | None = None


class Declared(NamedTuple):
    parameter: inspect.Parameter
    """With only its type as its annotation."""
    option: Option

    def types(self) -> list[Any]:
        """Those that Python may give, apart from None."""
        kind = self.parameter.annotation
        members = get_args(kind) if get_origin(kind) in (Union, UnionType) else [kind]
        return [each for each in members if each is not NoneType]

    def is_path(self) -> bool:
        """Python may give a table or a plant in its place."""
        return PathLike[str] in self.types()


def declared(owner: Callable[..., Any]) -> list[Declared]:
    """The options of a task, or of a TypedDict."""
    if is_typeddict(owner):
        parameters = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in owner.__annotations__.items()
        ]
    else:
        parameters = list(inspect.signature(owner).parameters.values())
    found = []
    for each in parameters:
        if each.kind is each.VAR_KEYWORD:
            found += declared(*get_args(each.annotation))
        elif get_origin(each.annotation) is Annotated:
            kind, option = get_args(each.annotation)
            found.append(Declared(each.replace(annotation=kind), option))
        else:
            raise TypeError(f"{owner.__name__}: declare {each.name} as Annotated[TYPE, Option()]")
    return found


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def joined(value: object) -> str | None:
    """As it would be typed. Names match without their punctuation, so a comma in one can go.

    >>> joined(["Temp, inlet", 2]), joined({"time": "Closed"}), joined(False)
    ('Temp  inlet,2', 'time=Closed', 'False')
    """
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Mapping):
        return joined([f"{key}={each}" for key, each in value.items()])
    if isinstance(value, Sequence):
        return ",".join(str(each).replace(",", " ") for each in value)
    return value.isoformat() if isinstance(value, date) else str(value)


def as_list(names: Names | None) -> list[str]:
    """The items of an option that is `repeated`."""
    return [names] if isinstance(names, str) else list(names or ())
