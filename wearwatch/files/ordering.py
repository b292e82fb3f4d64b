"""Sorting more rows than memory should hold."""

import heapq
import marshal
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import chain, islice
from operator import itemgetter
from typing import IO

from schemas.log import Row

_IN_MEMORY = 2_000_000
_BATCH = 10_000
_time = itemgetter(2)


def in_time_order(batches: Iterable[list[Row]], most: int = _IN_MEMORY) -> Iterator[list[Row]]:
    """Batches of all the rows, by time. Rows of one time stay in their order."""
    with ExitStack() as stack:
        spilled: list[Iterator[Row]] = []
        rows: list[Row] = []
        for batch in batches:
            rows += batch
            if len(rows) >= most:
                spilled.append(_spill(rows, stack.enter_context(tempfile.TemporaryFile())))
                rows = []
        rows.sort(key=_time)
        merged = heapq.merge(*spilled, rows, key=_time) if spilled else iter(rows)
        while batch := list(islice(merged, _BATCH)):
            yield batch


def _spill(rows: list[Row], file: IO[bytes]) -> Iterator[Row]:
    rows.sort(key=_time)
    starts = range(0, len(rows), _BATCH)
    for start in starts:
        marshal.dump(rows[start : start + _BATCH], file)
    file.seek(0)
    return chain.from_iterable(marshal.load(file) for _ in starts)
