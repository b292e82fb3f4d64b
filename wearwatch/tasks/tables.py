"""A result's tables, with numbers as numbers and dates as dates."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

from wearwatch.results import Table

_Record = Mapping[str, Any]
_STAMPS = ("time", "raised", "start", "end")


def table_of(columns: str, records: Iterable[_Record]) -> Table:
    """`columns` are the keys to take from each record, with spaces between them."""
    table: Table = {name: [] for name in columns.split()}
    for record in records:
        for name, cells in table.items():
            cell = record.get(name)
            dated = name in _STAMPS and isinstance(cell, str)
            cells.append(datetime.fromisoformat(str(cell)) if dated else cell)
    return table


def table_by_name(columns: str, records: Mapping[Any, _Record]) -> Table:
    """Each record's name goes in the first column."""
    first = columns.split()[0]
    return table_of(columns, ({first: name, **each} for name, each in records.items()))
