"""Where a table comes from: a file, one file in a zip archive, or memory."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta
from decimal import Decimal
from pathlib import Path, PurePosixPath
from typing import Any

from monitor.wording import printable


@dataclass(frozen=True, eq=False)
class Frame:
    """A table in memory. A cell is text, a number, a bool, a date, a duration, or None."""

    columns: Sequence[Any]
    rows: Sequence[Sequence[Any]]
    """Each has a cell for every column."""
    name: str = "table"
    """For messages. With no asset column, it is also the asset's name."""

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Member:
    archive: Path
    inner: str

    @property
    def name(self) -> str:
        return PurePosixPath(self.inner).name

    def __str__(self) -> str:
        return f"{self.archive}/{printable(self.inner, '?')}"


Source = Path | Member | Frame


def stem_of(source: Source) -> str:
    """The name without its endings, so that pump.csv.gz is the same asset as pump.csv."""
    if isinstance(source, Frame):
        return source.name
    return PurePosixPath(re.sub(r"(?i)\.gz$", "", source.name)).stem


def plain_cell(cell: Any) -> Any:
    """A typed cell as the other readers give it. Every kind of missing value is an empty cell.

    >>> [plain_cell(cell) for cell in (None, float("nan"), Decimal("1.5"), timedelta(hours=1))]
    ['', '', 1.5, '3600.0 s']
    """
    kind = cell.__class__
    if kind is str or kind is int or kind is bool:
        return cell
    if cell is None or kind.__name__ in ("NAType", "NaTType"):  # Those are pandas's.
        return ""
    if isinstance(cell, float | Decimal):
        return "" if cell != cell else float(cell)
    if isinstance(cell, timedelta):
        return f"{cell.total_seconds()} s"
    if isinstance(cell, date | time | list | dict):
        return cell
    if hasattr(cell, "dtype"):  # NumPy's. Its finer times would come out as bare integers.
        if cell.dtype.kind in "mM":
            cell = cell.astype(f"{cell.dtype.kind}8[us]")
        short = cell.dtype.kind == "f" and not cell.ndim
        return plain_cell(float(str(cell)) if short else cell.tolist())
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
