"""The tables and plants that a task is given: paths, and in Python DataFrames, dicts and fits."""

import functools
from collections.abc import Callable, Mapping, Sequence
from datetime import date, timedelta
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, Protocol, TypeVar, Union

from schemas.errors import InputError
from wearwatch import yaml_text

if TYPE_CHECKING:
    from wearwatch.files.documents import Text
    from wearwatch.files.formats.sources import Source
    from wearwatch.results import FitResult, Result

P = ParamSpec("P")
R = TypeVar("R", bound="Result")


class DataFrame(Protocol):
    """Of pandas or polars; or a Series."""

    @property
    def shape(self) -> tuple[int, ...]: ...


Data = str | PathLike[str] | DataFrame
Model = str | PathLike[str] | Mapping[str, Any]
Plant = Union[Model, "FitResult"]


def reads_tables(task: Callable[P, R]) -> Callable[P, R]:
    """Gives the task's result the account of each table that it has read."""

    @functools.wraps(task)
    def run(*given: P.args, **named: P.kwargs) -> R:
        from wearwatch.files.rows import account

        with account.collected() as accounts:
            result = task(*given, **named)
        result.read = tuple(accounts)
        return result

    return run


def source_of(data: Data, name: str = "table") -> "Source":
    """A DataFrame goes by `name`. With no asset column, that is its asset's name too."""
    from wearwatch.tasks.frames import frame_of

    return Path(data) if isinstance(data, str | PathLike) else frame_of(data, name)


def sources_of(data: Data | Sequence[Data]) -> list["Source"]:
    if isinstance(data, str) or not isinstance(data, Sequence):
        return [source_of(data)]
    if not data:
        raise InputError("the list of tables is empty; give a path or a DataFrame")
    return [
        source_of(each, f"table{n}" if len(data) > 1 else "table") for n, each in enumerate(data, 1)
    ]


def document_of(given: Plant, name: str = "the plant") -> "Path | Text":
    from wearwatch.files.documents import Text
    from wearwatch.results import FitResult

    if isinstance(given, str | PathLike):
        return Path(given)
    if isinstance(given, FitResult):
        return Text("the earlier fit", given.text)
    if isinstance(given, Mapping):
        return Text(name, yaml_text.dump(_plain(given, name)) + "\n")
    raise InputError(f"{name} must be a path, a dict or a fit, and is a {type(given).__name__}")


def _plain(value: Any, name: str) -> Any:
    """As YAML can hold it."""
    if isinstance(value, Mapping):
        return {str(key): _plain(each, name) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each, name) for each in value]
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    if isinstance(value, date):
        return value.isoformat()
    if hasattr(value, "tolist"):
        return _plain(value.tolist(), name)
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(f"{name} holds a {type(value).__name__}; use text, numbers, lists and dicts")
