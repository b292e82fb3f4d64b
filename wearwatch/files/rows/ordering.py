"""An external sort by time, for more rows than memory should hold."""

import mmap
import pickle
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from math import inf
from typing import IO, NamedTuple

import numpy as np

from monitor.engine.columns import Columns, Numbering, SeriesName
from schemas.errors import InputError

# Rows that are sorted at once, before they go to a temporary file at 28 bytes each.
_RUN = 250_000
# Rows that are read back at once. Merging holds up to one such piece of each run.
_PIECE = 16_000
# The engine takes quiet rows in stretches, and finds longer ones in a larger batch.
_BATCH = 64_000
# Enough to share among many cores. With few assets in each, their states stay in the cache.
_PARTITIONS = 256


class _Piece(NamedTuple):
    """Rows of one partition, in order."""

    first: float
    load: Callable[[], Columns]


class TimeOrder:
    """Takes rows in any order, and gives them back by time. Those of one time keep their order.

    Assets that have the same `key` are kept in one partition, which can be had by itself.
    """

    def __init__(self, key: Callable[[str], str] = lambda asset: "", run: int = _RUN) -> None:
        self._key, self._run = key, run
        self._series, self._keys = Numbering[SeriesName](), Numbering[str]()
        self._partition_of = np.zeros(0, np.uint8)
        """For each series."""
        self._unsorted: list[Columns] = []
        self._pieces: dict[int, list[_Piece]] = defaultdict(list)
        self._sizes: Counter[int] = Counter()
        self._file: IO[bytes] | None = None
        self.count = 0

    def add(self, block: Columns) -> None:
        if not len(block):
            return
        series = np.fromiter(map(self._series.__getitem__, block.names), np.int32)[block.series]
        places = np.arange(self.count, self.count + len(block))
        self._unsorted.append(replace(block, names=(), series=series, places=places))
        self.count += len(block)
        if self.count - self._unsorted[0].places[0] >= self._run:
            self._sort(self._spilled)

    def assets(self) -> set[str]:
        return {asset for asset, _ in self._series}

    def partitions(self) -> dict[int, int]:
        """How many rows each has, the largest first. Ask once all have been added."""
        self._sort(lambda piece: lambda: piece)
        return dict(self._sizes.most_common())

    def batches(self, partitions: Iterable[int]) -> Iterator[Columns]:
        pieces = sorted((p for n in partitions for p in self._pieces[n]), key=lambda p: p.first)
        held: list[Columns] = []
        loaded = left = 0
        for piece, following in zip(pieces, [*(p.first for p in pieces[1:]), inf], strict=False):
            held.append(piece.load())
            loaded += len(held[-1])
            # Sorting again only when as many have come as were left keeps the work in proportion.
            if loaded >= max(_BATCH, left) or following == inf:
                rows = replace(Columns.joined(held), names=self._series.names)
                rows = rows[np.lexsort((rows.places, rows.times))]
                ready = int(rows.times.searchsorted(following))
                edges = np.linspace(0, ready, max(round(ready / _BATCH), bool(ready)) + 1)
                yield from (rows[start:stop] for start, stop in pairwise(map(round, edges)))
                held, loaded, left = [rows[ready:]], 0, len(rows) - ready

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _sort(self, keep: Callable[[Columns], Callable[[], Columns]]) -> None:
        if not self._unsorted:
            return
        new = self._series.names[len(self._partition_of) :]
        numbers = [self._keys[self._key(asset)] % _PARTITIONS for asset, _ in new]
        self._partition_of = np.append(self._partition_of, np.array(numbers, np.uint8))
        rows, self._unsorted = Columns.joined(self._unsorted), []
        partitions = self._partition_of[rows.series]
        order, start = np.lexsort((rows.times, partitions)), 0
        for partition, count in enumerate(np.bincount(partitions).tolist()):
            for first in range(start, start := start + count, _PIECE):
                piece = rows[order[first : min(first + _PIECE, start)]]
                self._pieces[partition].append(_Piece(float(piece.times[0]), keep(piece)))
                self._sizes[partition] += len(piece)

    def _spilled(self, piece: Columns) -> Callable[[], Columns]:
        try:
            file = self._file = self._file or tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            start, packed = file.tell(), memoryview(pickle.dumps(piece, pickle.HIGHEST_PROTOCOL))
            while packed:
                packed = packed[file.write(packed) :]
        except OSError as error:
            raise InputError(
                f"cannot sort the rows in a temporary file ({error.strerror}); set TMPDIR to a "
                "folder with room for 30 bytes a reading"
            ) from None
        return partial(_read_back, file, start, file.tell())


def _read_back(file: IO[bytes], start: int, stop: int) -> Columns:
    # Forked processes share the file's position, so none may move it.
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as whole:
        piece: Columns = pickle.loads(whole[start:stop])
    return piece
