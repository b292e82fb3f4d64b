"""Finding the stretches in an entry (`sensors/rows/stretch.py`), and having their quiet rows taken.

Quiet rows raise no alert, and assets that are in no group do not bear on each other. So to take one
asset's rows ahead of another's changes no result, nor the order of any.
"""

from collections.abc import Iterable, Iterator
from heapq import heappop, heappush
from itertools import chain
from math import nan

import numpy as np

from monitor.asset.stretch_steps import take_quiet_rows
from monitor.engine.columns import Columns
from monitor.engine.registry import Registry
from monitor.modes.curve import Indices
from schemas.log import NOW, Row

# Fewer rows than this are quicker one by one.
_FEWEST = 6
# The most that are looked at together. The work on those after a remarkable one is wasted.
_MOST = 512


class _Table:
    """One asset's readings in an entry, as rows across its sensors."""

    def __init__(
        self, name: str, sensors: list[str], places: Indices, own: Columns, columns: Indices
    ) -> None:
        """The readings `own` have these `places` in the entry, and these `columns` here."""
        self.name, self.sensors, self.places = name, sensors, places
        begins = np.diff(own.times, prepend=-np.inf) != 0
        self.edges = np.append(np.flatnonzero(begins), len(own))
        self.times = own.times[begins]
        # A last column takes whatever is not of these sensors.
        values = np.full((len(self.times), len(sensors) + 1), nan)
        values[begins.cumsum() - 1, columns] = own.values
        self.values = values[:, :-1]
        whole = (np.diff(self.edges) == len(sensors)) & np.isfinite(self.values).all(axis=1)
        broken = np.append(np.flatnonzero(~whole | (self.times >= NOW)), len(self.times))
        rows = np.arange(len(self.times))
        # The last whole row is left to be read in the usual way.
        self.ends = broken[broken.searchsorted(rows)] - 1
        self.row, self.patience = 0, 1
        """The next row to try; and how many to pass over if that gives too few."""

    def find_next(self) -> int | None:
        """The place of the first reading of the next row that is worth a try."""
        while self.row < len(self.times) and self.ends[self.row] - self.row < _FEWEST:
            self.row = max(int(self.ends[self.row]) + 2, self.row + 1)
        return int(self.places[self.edges[self.row]]) if self.row < len(self.times) else None


class Stretches:
    def __init__(self, registry: Registry, names: set[str], safe: float, clock: float) -> None:
        """For one entry, of these assets. Rows later than `safe` need no check of their clocks."""
        self._registry, self._names, self._safe, self._clock = registry, names, safe, clock
        self.readings = 0
        """How many were in quiet rows."""

    def rest(self, rows: list[Row]) -> Iterable[Row]:
        """The rows that are to be read one by one, in order. Read each before the next."""
        if not self._may_have_any(len(rows)):
            return rows
        spans = self.places_of_the_rest(Columns.of(rows))
        return map(rows.__getitem__, chain.from_iterable(span.tolist() for span in spans))

    def places_of_the_rest(self, entry: Columns) -> Iterator[Indices]:
        """As `rest`, for several rows at a time."""
        tables = self._tables(entry) if self._may_have_any(len(entry)) else []
        left, start = np.ones(len(entry), bool), 0
        tries: list[tuple[int, int]] = []

        def plan(number: int) -> None:
            if (place := tables[number].find_next()) is not None:
                heappush(tries, (place, number))

        for number in range(len(tables)):
            plan(number)
        while tries:
            place, number = heappop(tries)
            yield start + np.flatnonzero(left[start:place])
            left[self._try(tables[number])], start = False, place
            plan(number)
        yield start + np.flatnonzero(left[start:])

    def _may_have_any(self, count: int) -> bool:
        """Most entries are of many assets with a row or two each, and are passed over at once."""
        narrowest = min(map(len, self._registry.stretch_sensors.values()), default=count)
        return count > _FEWEST * narrowest * max(len(self._names) // 2, 1)

    def _tables(self, entry: Columns) -> list[_Table]:
        plant, of_type = self._registry.plant, self._registry.stretch_sensors
        specs = {n: spec for n in self._names if plant.key(n) == n and (spec := plant.find(n))}
        wanted = {name: of_type[spec.type] for name, spec in specs.items() if spec.type in of_type}
        numbers, present = {name: n for n, name in enumerate(wanted)}, entry.present()
        owner_of, column_of = np.full((2, max(present) + 1), -1)
        for series, (name, sensor) in present.items():
            owner_of[series], sensors = numbers.get(name, -1), wanted.get(name, [])
            column_of[series] = sensors.index(sensor) if sensor in sensors else -1
        owners = owner_of[entry.series]
        counts = np.bincount(owners + 1, minlength=len(wanted) + 1)
        _, *by_owner = np.split(owners.argsort(kind="stable"), counts.cumsum()[:-1])
        tables = []
        for (name, sensors), places in zip(wanted.items(), by_owner, strict=True):
            own = entry if len(places) == len(entry) else entry[places]
            if len(own) > _FEWEST * len(sensors) and own.times.min() > self._safe:
                tables.append(_Table(name, sensors, places, own, column_of[own.series]))
        return tables

    def _try(self, table: _Table) -> Indices:
        """Returns the places of the readings that were taken."""
        registry, first, count = self._registry, table.row, 0
        asset = registry.assets.get(table.name)
        if asset and table.name not in registry.feeds.of_asset:
            span = slice(first, min(int(table.ends[first]), first + _MOST))
            times, values = table.times[span], table.values[span]
            count = take_quiet_rows(asset, table.sensors, times, values, self._clock)
        table.row += count + table.patience
        table.patience = 1 if count >= _FEWEST else min(2 * table.patience, 8 * _FEWEST)
        self.readings += count * len(table.sensors)
        return table.places[table.edges[first] : table.edges[first + count]]
