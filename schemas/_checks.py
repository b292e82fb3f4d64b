"""Checks that several models make. This module is not public."""

from collections.abc import Collection, Sequence
from typing import Any

from pydantic import model_validator

from schemas.errors import KeyedError, suggest


def either(first: str, second: str) -> Any:
    """A model's validator, which wants just one of these two keys."""

    def check(model: Any) -> Any:
        if (getattr(model, first) is None) == (getattr(model, second) is None):
            raise ValueError(f"give either {first} or {second}")
        return model

    return model_validator(mode="after")(check)


def check_known(path: tuple[str | int, ...], what: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        raise KeyedError(path, f"unknown {what} {name!r}; {suggest(name, known)}")


def repeated(names: Sequence[str]) -> str | None:
    """The first name that is there twice."""
    return next((name for name in names if names.count(name) > 1), None)


def as_list(value: Any) -> Any:
    """One value may stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]
