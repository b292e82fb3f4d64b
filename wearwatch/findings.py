"""What a command has found, in every form that it can be given."""

import csv as csv_text
import io
import json as json_text
from dataclasses import dataclass, field, replace
from typing import Any, Self

from wearwatch import terminal

Cell = str | float | None
Rows = list[list[Any]]


class FitNote(str):
    """A fit's note that names an option, with the values in place of its %s, as in logging.

    The notes also head the plant file, which is the same from Python as from the command.
    """

    with_flags: str

    def __new__(cls, message: str, *values: object) -> Self:
        note = super().__new__(cls, message % values)
        note.with_flags = message % tuple(getattr(each, "as_flag", each) for each in values)
        return note


@dataclass
class Findings:
    conclusion: str
    tables: dict[str, Rows]
    """By title, each with its header. The first is the one for CSV."""
    numbers: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    snippet: str = ""
    """Text to paste into a plant file."""

    def words(self) -> str:
        tables = (f"{title}\n{terminal.table(shown(rows))}" for title, rows in self.tables.items())
        return "\n\n".join(["\n".join([self.conclusion, *self.notes]), *tables])

    def for_command(self) -> "Findings":
        notes = [each.with_flags if isinstance(each, FitNote) else each for each in self.notes]
        return replace(self, notes=notes)

    def shortened(self, most: int) -> "Findings":
        """With no more than so many rows in a table. Its title says so."""
        tables = {}
        for title, (header, *rows) in self.tables.items():
            cut = f" ({most} of {len(rows):,} rows)" if len(rows) > most else ""
            tables[title + cut] = [header, *rows[:most]]
        return replace(self, tables=tables)

    def show(self, *, json: bool = False, csv: bool = False) -> None:
        if json:
            print(json_text.dumps(self.numbers))
        elif csv:
            print(csv_of(next(iter(self.tables.values()))), end="")
        else:
            print("\n\n".join(filter(None, [self.words(), self.snippet])))


def csv_of(rows: Rows) -> str:
    text = io.StringIO()
    csv_text.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def shown(rows: Rows) -> list[list[str]]:
    return [[cell if isinstance(cell, str) else number(cell) for cell in row] for row in rows]


def number(value: float | None) -> str:
    """Six digits, and more for a probability that they would round to 1.

    >>> number(4965.14621), number(0.99999991234), number(None)
    ('4965.15', '0.999999912', '-')
    """
    if value is None:
        return "-"
    return f"{value:.9f}" if 1e-9 < 1 - value < 1e-4 else f"{value:.6g}"


def _inert(cell: Cell) -> Cell:
    """A spreadsheet would run text that begins like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@")) else cell
