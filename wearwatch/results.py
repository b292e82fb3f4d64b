"""What the functions of `wearwatch` return. Names that begin with an underscore are internal."""

from collections.abc import Callable
from copy import deepcopy
from functools import cached_property
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from schemas.errors import InputError, suggest
from schemas.outputs import Alert, Assessment, GroupAssessment
from wearwatch import report, yaml_text
from wearwatch.files.rows.account import Account
from wearwatch.findings import Findings

if TYPE_CHECKING:
    import pandas
    import polars

__all__ = ["Account", "ChartResult", "FitResult", "ReplayResult", "Result"]

Table = dict[str, list[Any]]
"""Its columns, by name."""
Tables = dict[str, Table]

# A longer table is cut short in a notebook. `to_pandas` has all of it.
_ROWS_SHOWN = 20


class Result:
    """A summary, tables and plots. In Jupyter, a cell that ends with one shows them."""

    read: tuple[Account, ...] = ()
    """How each table was read: its columns' roles, its rows, and what was left out."""
    warnings: tuple[str, ...] = ()
    """What the command would have warned of, such as rejected rows or an assumed unit."""

    def __init__(
        self, findings: Findings, tables: Callable[[], Tables], page: Callable[[], report.Page]
    ) -> None:
        self._findings, self._tabulate, self._draw = findings, tables, page

    @property
    def conclusion(self) -> str:
        return self._findings.conclusion

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(map(str, self._findings.notes))

    @property
    def numbers(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        return self._findings.numbers

    @cached_property
    def tables(self) -> Tables:
        """By name, each as a dict of columns. The first is the main one."""
        return self._tabulate()

    def to_pandas(self, table: str | None = None) -> "pandas.DataFrame":
        """The main table, or another of `tables`."""
        return _library("pandas").DataFrame(self._table(table))

    def to_polars(self, table: str | None = None) -> "polars.DataFrame":
        """The main table, or another of `tables`."""
        return _library("polars").DataFrame(self._table(table), strict=False)

    def save_report(self, path: str | PathLike[str]) -> None:
        """Write one HTML page, with plots, that needs no other file."""
        report.write(Path(path), self._page, self.read, self.warnings)

    def __repr__(self) -> str:
        remarks = [f"Warning: {each}" for each in self.warnings]
        remarks += [line for each in self.read for line in each.lines()]
        words = self._findings.shortened(_ROWS_SHOWN).words()
        return "\n\n".join(filter(None, [words, "\n".join(remarks)]))

    def _repr_html_(self) -> str:
        page = self._page._replace(findings=self._findings.shortened(_ROWS_SHOWN))
        return report.for_notebook(page, self.read, self.warnings)

    @cached_property
    def _page(self) -> report.Page:
        return self._draw()

    def _table(self, name: str | None) -> Table:
        if name is not None and name not in self.tables:
            raise InputError(f"this result has no table {name!r}; {suggest(name, self.tables)}")
        return self.tables[name or next(iter(self.tables))]


class ChartResult(Result):
    """A control chart. The limits for the range, or for S, are in `numbers`."""

    @property
    def center(self) -> float:
        return float(self.numbers["center"])

    @property
    def lcl(self) -> float:
        return float(self.numbers["lcl"])

    @property
    def ucl(self) -> float:
        return float(self.numbers["ucl"])

    @property
    def beyond(self) -> list[int]:
        """The subgroups whose mean is beyond a limit, counted from 1."""
        return list(self.numbers["beyond"])


class FitResult(Result):
    """A fitted model. It serves as a plant, for `replay` and `backtest`, and for `into`."""

    text: str
    """The plant file as the command prints it, with the summary in its comments."""

    def __init__(
        self, findings: Findings, tables: Callable[[], Tables], page: Callable[[], report.Page]
    ) -> None:
        super().__init__(findings, tables, page)
        self.text = f"{yaml_text.comment(findings.for_command().words())}\n{findings.snippet}\n"

    @property
    def plant(self) -> dict[str, Any]:
        """A copy of the plant file's keys. Once changed, it too serves as a plant."""
        return deepcopy(self.numbers["plant"])

    def save(self, path: str | PathLike[str]) -> None:
        """Write the plant file, for `wearwatch run`."""
        Path(path).write_text(self.text, "utf-8", "replace", newline="\n")


class ReplayResult(Result):
    """What the service would have said."""

    assessments: dict[str, Assessment]
    """Each asset as of its last input, with its residual life in `mrl`."""
    groups: dict[str, GroupAssessment]
    alerts: list[Alert]
    """Every change to an alert, in order."""


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise ImportError(
            f"to_{name}() needs {name}: pip install {name}. The result's `tables` need nothing"
        ) from None
