"""A system model's file, with its parameters filled in."""

import copy
from collections.abc import Mapping
from pathlib import Path

from schemas.errors import InputError, KeyedError, option, suggest
from schemas.systems import System, resolved
from wearwatch.files.documents import Document, Text


class ModelFile:
    def __init__(self, path: Path | Text, settings: list[str]) -> None:
        self.name = path.name
        self._document = Document.read(path)
        given = self._document.data.get("parameters") or {}
        if not isinstance(given, dict):
            raise InputError(self._document.fault(("parameters",), "give names with values"))
        self._parameters = given
        for setting in settings:
            name, (value, *more) = self.assignment("--set", setting)
            if more:
                raise InputError(
                    f"{option('--set', setting)}: give one value, with a point for decimals"
                )
            self._parameters = self._parameters | {name: value}
        self.model = self.variant({})

    def assignment(self, flag: str, text: str) -> tuple[str, list[float]]:
        """A parameter's name and values, from NAME=V,V."""
        name, equals, values = (part.strip() for part in text.partition("="))
        if not equals or name not in self._parameters:
            remedy = suggest(name, self._parameters) if equals else "write NAME=VALUE"
            raise InputError(
                f"{option(flag, text)}: that names no parameter of {self.name}; {remedy}"
            )
        return name, numbers(f"{option(flag)} {name}", values)

    def variant(self, changes: Mapping[str, float]) -> System:
        document, parameters = copy.copy(self._document), self._parameters | dict(changes)
        try:
            document.data = resolved(document.data, parameters) | {"parameters": parameters}
        except KeyedError as error:
            raise InputError(document.fault(error.path, str(error))) from None
        return document.validated(System)


def numbers(where: str, text: str) -> list[float]:
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        values = []
    if not values or not all(abs(value) <= 1e30 for value in values):
        raise InputError(f"{where} must be numbers separated by commas, such as 0.5,10")
    return values
