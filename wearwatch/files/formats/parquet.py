"""A Parquet file, read a few rows at a time. It needs the extra `parquet`."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from schemas.errors import InputError
from schemas.inputs import LARGEST_SUBGROUP
from wearwatch.files.formats.sources import plain_cell
from wearwatch.files.formats.text import last_bytes

# Judgements. A few kilobytes can stand for billions of equal cells.
MOST_CELLS = 200_000_000
MOST_COLUMNS = 10_000
MOST_GROUP_MB = 500
_MOST_FOOTER_MB = 50
_CELLS_AT_ONCE = 50_000
# In one column of so many cells: on average, a thousand characters or more in each.
_MOST_TEXT = 1000 * _CELLS_AT_ONCE


def parquet_lines(
    path: Path, shown: str, progress: Callable[[float], None] | None
) -> Iterator[tuple[int, list[Any]]]:
    """The names of the columns, as line 0, and then the rows."""
    try:
        import pyarrow as arrow
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise InputError(
            f"{shown} is Parquet, which needs an extra: pip install 'wearwatch[parquet]'"
        ) from None
    try:
        _check_footer(path, shown)
        with ParquetFile(path) as file:
            facts = file.metadata
            _check_size(facts, shown)
            leaves = [facts.schema.column(n) for n in range(facts.num_columns)]
        # As a dictionary, a long text that is repeated in every row is held only once.
        texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
        width = sum(max(leaf.length or 0, 16) // 16 for leaf in leaves)
        with ParquetFile(path, read_dictionary=texts, buffer_size=1 << 16) as file:
            yield 0, list(file.schema_arrow.names)
            line = 0
            for batch in file.iter_batches(max(_CELLS_AT_ONCE // width, 1), use_threads=False):
                for row in zip(*(_cells(arrow, each) for each in batch.columns), strict=True):
                    line += 1
                    yield line, list(row)
                if progress:
                    progress(line / max(facts.num_rows, 1))
    except InputError:
        raise
    except (arrow.ArrowException, OSError, ValueError, OverflowError, LookupError) as error:
        why = " ".join(str(error).replace(str(path), shown).split())[:200]
        raise InputError(f"{shown} is not readable Parquet ({why}); export it again") from None


def _cells(arrow: Any, column: Any) -> list[Any]:
    kind, types = column.type, arrow.types
    if types.is_dictionary(kind):
        used = column.indices.unique().drop_null()
        texts = _cells(arrow, column.dictionary.take(used))
        names = dict(zip(used.to_pylist(), texts, strict=True))
        cells = [names.get(n, "") for n in column.indices.to_pylist()]
        if sum(len(cell) for cell in cells if cell.__class__ is str) > _MOST_TEXT:
            raise ValueError("its cells hold very long texts")
        return cells
    if types.is_timestamp(kind):  # Python's own times have no nanoseconds.
        column = column.cast(arrow.timestamp("us", kind.tz and "UTC"), safe=False)
    elif types.is_duration(kind):
        column = column.cast(arrow.duration("us"), safe=False)
    elif types.is_time64(kind):
        column = column.cast(arrow.time64("us"), safe=False)
    elif types.is_float32(kind):  # So that 61.1 does not become 61.099998.
        column = column.cast(arrow.string()).cast(arrow.float64())
    return list(map(plain_cell, column.to_pylist()))


def _check_footer(path: Path, shown: str) -> None:
    tail = last_bytes(path, 8)
    if tail.endswith(b"PAR1") and int.from_bytes(tail[:4], "little") > _MOST_FOOTER_MB * 1e6:
        raise InputError(f"{shown} has over {_MOST_FOOTER_MB} MB of metadata; split it")


def _check_size(facts: Any, shown: str) -> None:
    if not 0 < facts.num_columns <= MOST_COLUMNS:
        raise InputError(f"{shown} must have 1 to {MOST_COLUMNS:,} columns; export fewer")
    cells = 0
    for group in map(facts.row_group, range(facts.num_row_groups)):
        chunks = [group.column(n) for n in range(group.num_columns)]
        cells += sum(max(chunk.num_values, group.num_rows) for chunk in chunks)
        if cells > MOST_CELLS:
            raise InputError(f"{shown} has over {MOST_CELLS:,} cells; split it")
        if sum(chunk.total_uncompressed_size for chunk in chunks) > MOST_GROUP_MB * 1e6:
            raise InputError(
                f"{shown} has a row group of over {MOST_GROUP_MB} MB; write it with smaller ones"
            )
        # One row's list is read whole, however long it is.
        if any(chunk.num_values - group.num_rows > LARGEST_SUBGROUP * 5000 for chunk in chunks):
            raise InputError(f"{shown} has very long lists in its cells; export it without them")
