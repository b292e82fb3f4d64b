"""A pandas or polars DataFrame as a table for the file reader. Neither library is imported."""

import math
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from schemas.errors import InputError
from schemas.times import SECONDS, TimeUnit
from wearwatch.files.formats.sources import Frame

_Columns = list[tuple[str, list[Any]]]


def frame_of(data: object, name: str) -> Frame:
    libraries = {kind.__module__.partition(".")[0] for kind in type(data).__mro__}
    kinds = {kind.__name__ for kind in type(data).__mro__}
    if not libraries & {"pandas", "polars"} or not kinds & {"DataFrame", "Series"}:
        remedy = "call its collect()" if "LazyFrame" in kinds else "give one path or DataFrame"
        raise InputError(f"a {type(data).__name__} cannot be read as a table; {remedy}")
    columns = (_of_pandas if "pandas" in libraries else _of_polars)(data)
    unit = _unit_of_durations(columns)
    cells = ([_cell(cell, unit) for cell in own] for _, own in columns)
    return Frame([heading for heading, _ in columns], list(zip(*cells, strict=True)), name)


def _of_pandas(frame: Any) -> _Columns:
    if frame.ndim == 1:
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    columns = [
        (_heading(label), _pandas_cells(frame.iloc[:, n])) for n, label in enumerate(frame.columns)
    ]
    return [*_of_index(frame.index, dict(columns)), *columns]


def _of_index(index: Any, columns: dict[str, list[Any]]) -> _Columns:
    """The index often holds the time or the asset. Row numbers, which have no name, are dropped."""
    found: _Columns = []
    for n, name in enumerate(index.names):
        level = index.get_level_values(n)
        if name is None and level.dtype.kind in "iu" and n == index.nlevels - 1:
            continue
        cells = _pandas_cells(level.to_series())
        is_time = level.dtype.kind in "mM" or level.inferred_type in ("period", "date", "datetime")
        heading = _heading(name) if name is not None else "time" if is_time else f"level_{n}"
        if columns.get(heading) != cells:  # Or else it was copied from that column.
            found.append((f"{heading}_index" if heading in columns else heading, cells))
    return found


def _heading(label: Any) -> str:
    """A pivot table has a heading in several parts."""
    return " ".join(map(str, label)).strip() if isinstance(label, tuple) else str(label)


def _pandas_cells(column: Any) -> list[Any]:
    if str(column.dtype).startswith("period"):
        column = column.dt.start_time
    missing = column.isna().tolist()
    cells = [None if gone else cell for cell, gone in zip(column.tolist(), missing, strict=True)]
    short = str(column.dtype).lower() in ("float32", "float[pyarrow]")
    return _as_written(cells) if short else cells


def _of_polars(frame: Any) -> _Columns:
    columns = frame.get_columns() if len(frame.shape) == 2 else [frame.alias(frame.name or "value")]
    return [
        (each.name, _as_written(each.to_list()) if str(each.dtype) == "Float32" else each.to_list())
        for each in columns
    ]


def _as_written(cells: list[Any]) -> list[Any]:
    """So that 61.1 in single precision does not become 61.099998."""
    return [None if cell is None else float(str(np.float32(cell))) for cell in cells]


def _unit_of_durations(columns: _Columns) -> TimeUnit:
    """Results are given in it, and nobody wants a life in seconds."""
    spans = [
        abs(cell.total_seconds())
        for _, cells in columns
        if isinstance(next((cell for cell in cells if cell is not None), None), timedelta)
        for cell in cells
        if isinstance(cell, timedelta)
    ]
    if not any(math.fmod(span, SECONDS["d"]) for span in spans):
        return "d"
    return "h" if max(spans) >= SECONDS["h"] else "s"


def _cell(cell: Any, unit: TimeUnit) -> Any:
    if isinstance(cell, timedelta):
        return f"{cell.total_seconds() / SECONDS[unit]!r} {unit}"
    # As text with its offset, since Python takes the two 02:30s of an autumn night to be equal.
    return datetime.isoformat(cell) if isinstance(cell, datetime) else cell
