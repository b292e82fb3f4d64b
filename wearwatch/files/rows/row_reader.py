"""Turning an export's rows into rows of the input log."""

from array import array
from collections.abc import Callable, Iterable
from contextlib import suppress
from math import nan
from operator import itemgetter
from typing import Any

import msgspec
import numpy as np

from monitor.engine.columns import Columns, Numbering, SeriesName
from monitor.engine.intake import Intake
from monitor.life.asset_type import AssetType
from schemas.base import LARGEST_VALUE
from schemas.log import Row, Value
from schemas.outputs import Reject
from schemas.units import find_unit
from wearwatch.files.formats.cells import Cells
from wearwatch.files.rows.naming import Named
from wearwatch.files.tables.header import blank

# With fewer columns, it is as quick to read the cells one by one.
_WIDE = 4
_WIDEST_RANGE = (-LARGEST_VALUE, LARGEST_VALUE)
# Most numbers are written as JSON would have them, and its parser is three times as quick.
_as_json = msgspec.json.Decoder(list[Value]).decode

_Route = tuple[int, Callable[[Any], float], int, float, float]
"""A column, how to read it, the number of its series, and the sensor's range."""


class Block:
    """What came of some of a table's lines. It is kept small, to be sent between processes."""

    def __init__(self) -> None:
        self.series, self.values = array("i"), array("d")
        self.rejects: list[Reject] = []
        self._times, self._starts = array("d", [nan]), array("i", [0])
        """Many rows in turn have one time, so only its changes are kept."""
        self._others: dict[int, Any] = {}
        self._names: dict[int, SeriesName] = {}

    def go_to(self, time: float) -> None:
        """The rows that follow have this time."""
        self._times.append(time)
        self._starts.append(len(self.values))

    def add(self, series: int, time: float, said: Any) -> None:
        """A row of any kind, with a time of its own."""
        usual = self._times[-1]
        self.go_to(time)
        if said.__class__ is not float:
            self._others[len(self.values)], said = said, nan
        self.series.append(series)
        self.values.append(said)
        self.go_to(usual)

    def name_series(self, names: list[SeriesName]) -> None:
        self._names = {n: names[n] for n in np.flatnonzero(np.bincount(self.series)).tolist()}

    def columns(self) -> Columns:
        count, others = len(self.values), None
        numbers = np.zeros(max(self._names, default=0) + 1, np.int32)
        numbers[list(self._names)] = range(len(self._names))
        series = numbers[np.frombuffer(self.series, np.int32)]
        times = np.repeat(self._times, np.diff(self._starts, append=count))
        if self._others:
            others = np.full(count, None)
            others[list(self._others)] = np.fromiter(self._others.values(), object)
        arrays = series, np.arange(count), times, np.frombuffer(self.values)
        return Columns(list(self._names.values()), *arrays, others)


class _Wide(list[_Route]):
    """The routes of a row of many plain numbers, which can be read and checked all together."""

    def __init__(self, routes: list[_Route]) -> None:
        super().__init__(routes)
        places, _, series, lows, highs = zip(*routes, strict=True)
        self._cells, self.series = itemgetter(*places), array("i", series)
        ranges = enumerate(zip(lows, highs, strict=True))
        self._ranges = [(n, *limits) for n, limits in ranges if limits != _WIDEST_RANGE]

    def values(self, row: Cells) -> list[float] | None:
        """None if some cell needs a closer look."""
        try:
            values = _as_json(f"[{','.join(self._cells(row))}]")
        except (TypeError, ValueError, msgspec.DecodeError):
            return None
        for n, low, high in self._ranges:
            if not low <= values[n] <= high:
                return None
        return values if len(values) == len(self) else None


class RowReader:
    """Reads lines in the order given, and remembers the way that each kind has taken.

    The first row of each asset, sensor and unit goes through every check. If that changes nothing,
    later rows like it take a fast path, which checks only the time and the value.
    """

    def __init__(self, named: Named, kinds: dict[str, AssetType]) -> None:
        self.named, self.plant, self.export = named, named.plant, named.export
        self.intake, export = Intake(self.plant, kinds), named.export
        self._routes: dict[Any, list[_Route]] = {}
        self._series = Numbering[SeriesName]()
        self._scale, self._iso = self.plant.scale, export.stamps.iso_column()
        roles = (export.sensor, export.unit, export.quality, export.event, export.values)
        columns = [n for n in (*export.assets, *roles) if n is not None]
        self._address: Callable[[Any], Any] = itemgetter(*columns) if columns else len

    def read(self, lines: Iterable[tuple[int, Any]]) -> Block:
        routes, address, may_be_empty = self._routes, self._address, not self.export.long
        when, stamp, block = itemgetter(*self.export.stamps.columns), None, Block()
        series, values = block.series, block.values
        for number, row in lines:
            before = len(values)
            try:
                known = routes[address(row)]
                if when(row) != stamp:
                    block.go_to(self._time(row))
                    stamp = when(row)
                if known.__class__ is _Wide and (plain := known.values(row)):
                    series += known.series
                    values.fromlist(plain)
                    continue
                for index, read, own, low, high in known:
                    if (cell := row[index]) == "" and may_be_empty:
                        continue
                    value = read(cell)
                    odd = "_" in cell if cell.__class__ is str else cell.__class__ is bool
                    if odd or not low <= value <= high:
                        raise ValueError
                    series.append(own)
                    values.append(value)
            except (LookupError, TypeError, ValueError, OverflowError):
                del series[before:], values[before:]
                for asset, sensor, time, said in self._checked(number, row, block.rejects):
                    block.add(self._series[asset, sensor], time, said)
        block.name_series(self._series.names)
        return block

    def _time(self, row: Cells) -> float:
        if self._iso is not None and (cell := row[self._iso])[4:5] == "-":
            # Half the time of a narrow file would go on finding that its stamps need no change.
            first, second = self._scale.parse(cell)
        else:
            first, second = self._scale.parse(self.export.stamps.stamp(row, self._scale))
        if first != second:
            raise ValueError("only the intake can tell which is meant")
        return first

    def _checked(self, number: int, row: Cells, rejects: list[Reject]) -> list[Row]:
        items = self.named.items_in(row)
        rows, own, _ = self.intake.validate((number, item) for item in items)
        rejects += own
        if items and not own and all("value" in item for item in items):
            self._learn_routes(row, items)
        return rows

    def _learn_routes(self, row: Cells, items: list[Any]) -> None:
        readers = self.export.readers
        filled = [each for each in readers if self.export.long or not blank(row[each[1]])]
        if len(items) != len(filled):
            return
        # A column that has been empty so far has no route yet, so its first value is checked.
        routes: dict[int, _Route] = {n: (n, _unchecked, 0, 0, 0) for _, n, _ in readers}
        with suppress(TypeError):
            routes |= {route[0]: route for route in self._routes.get(self._address(row), ())}
        for item, (_, index, numbers) in zip(items, filled, strict=True):
            asset, sensor, found = item["asset"], item["sensor"], self.plant.find(item["asset"])
            spec = self.plant.types[found.type if found else ""].sensors[sensor]
            # The fast path takes only bare numbers, so theirs is the unit that counts.
            given, wanted = self.export.unit_in(row, index), self.named.unit_of(asset, sensor)
            if given and (not wanted or find_unit(given) != find_unit(wanted)):
                return
            read = float if numbers.mark == "." else numbers.read if numbers.mark else _unmarked
            routes[index] = index, read, self._series[asset, sensor], *(spec.range or _WIDEST_RANGE)
        known = list(routes.values())
        is_wide = len(known) >= _WIDE and all(route[1] is float for route in known)
        with suppress(TypeError):
            self._routes[self._address(row)] = _Wide(known) if is_wide else known


def _unmarked(cell: Any) -> float:
    """For a column that has yet to show its decimal mark, in which 1.234 may be over a thousand."""
    if cell.__class__ is str and "." in cell:
        raise ValueError("the decimal mark has yet to be settled")
    return float(cell)


def _unchecked(cell: Any) -> float:
    raise ValueError("this column's first value has yet to be checked")
