"""Finding a column that tells several series apart, whatever its heading.

Two machines in one file show in four ways, of which the first two are the surer:

    repeats     stamps repeat, and the column differs between the repeats
    restarts    one machine comes after the other, and time starts again where the column changes
    turns       its names take turns from row to row
    follows     one name follows another, as time goes on

A second machine may first appear on the last page, so this goes through the whole file; but only if
some column could be such a one.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, count, islice, pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearwatch.files.roles.claims import Claims, Role
from wearwatch.files.roles.column import MOST_NAMES, Column, hashable
from wearwatch.files.tables.stamps import Stamps

Codes = NDArray[np.int64]

_KNOWN: tuple[Role, ...] = ("asset", "sensor", "part")
"""The roles that are known already to tell series apart."""
_ROWS_AT_ONCE = 5000
# Judgements. A column explains the repeats if it leaves no more than a tenth of them, besides the
# odd stamp that any file repeats, as when summer time ends.
_LEFT_OF_REPEATS, _LEFT_OF_ROWS = 0.1, 0.01
# The share of the smaller series' rows that must share a stamp with, or lie between, other rows.
_MIXED = 0.3
# Pairs of columns are tried among this many, the likeliest first.
_MOST_PAIRED = 6
_STIR = np.int64(0x2545F4914F6CDD1D)


class Split(NamedTuple):
    columns: tuple[Column, ...]
    sign: Literal["repeats", "restarts", "turns", "follows"]
    in_blocks: bool = False
    """Whether each series' rows come together."""
    regular: bool = False
    """Whether it is beyond chance, as it would not be for a sensor that reads whole numbers."""


def find_splits(claims: Claims, candidates: list[Column]) -> list[Split]:
    """Those with the surest sign that any shows, in the order of the candidates."""
    if not candidates or not claims.one("time"):
        return [Split((column,), "follows") for column in candidates if len(column.names) > 1]
    known = claims.places(*_KNOWN)
    if claims.table.is_fixed_by(known, [column.index for column in candidates]):
        return []
    whole = _Whole(claims, candidates)
    varied = [column for column in candidates if whole.is_varied(column)]
    for size in (1, 2):
        tried = combinations(varied[: _MOST_PAIRED if size == 2 else None], size)
        if found := [split for columns in tried if (split := whole.by_repeats(columns))]:
            return found
    blocks = [column for column in varied if whole.in_blocks(whole.codes[column])]
    if restarts := [Split((each,), "restarts", True, True) for each in whole.overlapping(blocks)]:
        return restarts
    turns = [Split((c,), "turns") for c in varied if c not in blocks and whole.takes_turns(c)]
    return turns + [Split((column,), "follows") for column in blocks]


class _Whole:
    """For every row of readings: its stamp, its series as far as is known, and its candidates."""

    def __init__(self, claims: Claims, candidates: list[Column]) -> None:
        self.claims, self.time = claims, [column.index for column in claims.stamp()]
        known, event = claims.places(*_KNOWN), claims.places("event")
        places = [*self.time, *known, *event, *(column.index for column in candidates)]
        rows = claims.table.scan(*places)
        names: dict[Column, dict[Any, int]] = {c: defaultdict(count().__next__) for c in candidates}
        parts: dict[Any, list[Any]] = defaultdict(list)
        self.sorted, last = True, list[Any]()
        while chunk := list(islice(rows, _ROWS_AT_ONCE)):
            cells = dict(zip(places, map(hashable, zip(*chunk, strict=True)), strict=True))
            parts["stamps"].append(_hashes([cells[n] for n in self.time], len(chunk)))
            parts["known"].append(_hashes([cells[n] for n in known], len(chunk)))
            plain = _filled(cells[self.time[0]])
            parts["plain"].append(plain & ~_filled(cells[event[0]]) if event else plain)
            self.sorted = self.sorted and _in_iso_order([*last, *cells[self.time[0]]])
            last = [cells[self.time[0]][-1]]
            for column, own in list(names.items()):
                codes = map(own.__getitem__, cells[column.index])
                parts[column].append(np.fromiter(codes, np.int32, len(chunk)))
                if len(own) > MOST_NAMES:
                    del names[column], parts[column]
        self.sorted = self.sorted and len(self.time) == 1
        # An event's row may well share its stamp with a reading's.
        self.rows = np.flatnonzero(np.concatenate(parts["plain"]))
        self.known, stamps = (np.concatenate(parts[key])[self.rows] for key in ("known", "stamps"))
        self.codes = {column: np.concatenate(parts[column])[self.rows] for column in names}
        self.stamps = _mixed(self.known, stamps)
        self.repeats = len(self.rows) - _distinct(self.stamps)
        self.by_series = np.argsort(self.known, kind="stable")

    def is_varied(self, column: Column) -> bool:
        """It has several names, and most of them more than once."""
        names = np.count_nonzero(np.bincount(self.codes.get(column, np.zeros(0, np.int32))))
        snapshot = column.codes and self.repeats * 2 >= len(self.rows)
        return bool(names > 1 and (names <= len(self.rows) / 2 or snapshot))

    def by_repeats(self, columns: Sequence[Column]) -> Split | None:
        if self.repeats < 2:
            return None
        codes, rows = _mixed(*(self.codes[column] for column in columns)), len(self.rows)
        left = rows - _distinct(_mixed(self.stamps, codes))
        if left > _LEFT_OF_REPEATS * self.repeats + _LEFT_OF_ROWS * rows:
            return None
        sizes = np.unique(codes, return_counts=True)[1]
        if self.repeats - left < max(2, _MIXED * self._minority(codes)):
            return None
        together = np.unique(self.stamps, return_counts=True)[1]
        by_chance = (together * (together - 1) / 2).sum() * ((sizes / rows) ** 2).sum()
        full = rows >= 0.6 * len(sizes) * len(together)
        regular = bool(left * 10 <= by_chance and (by_chance >= 5 or full))
        return Split(tuple(columns), "repeats", self.in_blocks(codes), regular)

    def in_blocks(self, codes: Codes) -> bool:
        return len(self._starts(codes)) < _distinct(_mixed(self.known, codes))

    def takes_turns(self, column: Column) -> bool:
        changes = len(self._starts(self.codes[column])) + 1 - _distinct(self.known)
        return changes >= max(2, _MIXED * self._minority(self.codes[column]))

    def overlapping(self, columns: list[Column]) -> Iterator[Column]:
        """Those whose blocks cover the same stretches of time."""
        if self.sorted or not columns:
            return
        blocks = {column: self._blocks(column) for column in columns}
        ends = {int(n) for own in blocks.values() for block in own for n in block[1:]}
        times = self._times_of(ends)
        for column, own in blocks.items():
            spans = sorted(
                (series, *sorted((times[first], times[last])))
                for series, first, last in own
                if first in times and last in times
            )
            pairs = [(a, b) for a, b in pairwise(spans) if a[0] == b[0]]
            # More than an hour that repeats would explain: half of the shorter one.
            shared = [2 * (a[2] - b[1]) > min(a[2] - a[1], b[2] - b[1]) > 0 for a, b in pairs]
            if 3 * sum(shared) >= len(shared) > 0:
                yield column

    def _starts(self, codes: Codes) -> Codes:
        """With the rows in order of series: where each run of one name begins, after the first."""
        return np.flatnonzero(np.diff(_mixed(self.known, codes)[self.by_series])) + 1

    def _minority(self, codes: Codes) -> int:
        """The rows that are not under the commonest name of their series."""
        _, firsts, sizes = np.unique(_mixed(self.known, codes), True, return_counts=True)
        largest: dict[int, int] = {}
        for series, size in zip(self.known[firsts].tolist(), sizes.tolist(), strict=True):
            largest[series] = max(largest.get(series, 0), size)
        return len(self.rows) - sum(largest.values())

    def _blocks(self, column: Column) -> list[tuple[int, int, int]]:
        """Each one's series, and its first and last row."""
        order, starts = self.by_series, self._starts(self.codes[column])
        firsts, lasts = order[np.append(0, starts)], order[np.append(starts - 1, -1)]
        columns = self.known[firsts], self.rows[firsts], self.rows[lasts]
        return list(zip(*(each.tolist() for each in columns), strict=True))

    def _times_of(self, ends: set[int]) -> dict[int, float]:
        stamps = Stamps(self.claims.table, self.time)
        rows = (row for _, row in self.claims.table.rows() if isinstance(row, list))
        firsts = enumerate(islice(rows, max(ends) + 1))
        times = {n: stamps.time_if_any(row) for n, row in firsts if n in ends}
        return {n: time for n, time in times.items() if time is not None}


def _in_iso_order(cells: list[Any]) -> bool:
    """Such stamps sort as text, so no parsing is needed to see that time never starts again."""
    try:
        return bool(cells[0][4:5] == "-" and cells[0][:4].isdigit() and cells == sorted(cells))
    except TypeError:
        return False


def _filled(cells: tuple[Any, ...]) -> NDArray[np.bool_]:
    return np.asarray(np.fromiter(cells, object, len(cells)) != "")


def _hashes(columns: list[tuple[Any, ...]], rows: int) -> Codes:
    hashes = (np.fromiter(map(hash, cells), np.int64, rows) for cells in columns)
    return _mixed(np.zeros(rows, np.int64), *hashes)


def _mixed(*codes: NDArray[Any]) -> Codes:
    """One number for each combination. Two combinations all but never share one."""
    mixed = np.zeros(len(codes[0]), np.int64)
    for each in codes:
        mixed = (mixed ^ (mixed >> 29)) * _STIR + each
    return mixed


def _distinct(codes: Codes) -> int:
    return int(np.count_nonzero(np.diff(np.sort(codes)))) + bool(len(codes))
