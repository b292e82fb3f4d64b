"""Many rows of the input log as arrays, which take a fraction of the time and memory of tuples."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from math import nan
from operator import add, itemgetter
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from monitor.modes.curve import Array, Indices
from schemas.log import Row

SeriesName = tuple[str, str | None]
"""An asset and its sensor. An event has none."""
_Key = TypeVar("_Key", bound=Hashable)
_series, _time, _value = itemgetter(0, 1), itemgetter(2), itemgetter(3)


class Numbering(dict[_Key, int]):
    """Gives each key the next number, when it is first looked up."""

    def __init__(self) -> None:
        self.names: list[_Key] = []

    def __missing__(self, key: _Key) -> int:
        self.names.append(key)
        return self.setdefault(key, len(self))


@dataclass(frozen=True, slots=True)
class Columns:
    """Rows, with an array for each of their parts.

    >>> both = Columns.of([("pump", "heat", 0.0, 61.5), ("pump", None, 9.0, {"event": "failed"})])
    >>> both.values.tolist(), list(both[1:].rows())
    ([61.5, nan], [('pump', None, 9.0, {'event': 'failed'})])
    """

    names: Sequence[SeriesName]
    series: NDArray[np.int32]
    """Each row's, as an index into `names`."""
    places: Indices
    """Where each row first stood. It orders the rows of one time."""
    times: Array
    values: Array
    """NaN for what is not one number."""
    others: NDArray[np.object_] | None = None
    """What was said in the place of each NaN."""

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Columns":
        numbering, count = Numbering[SeriesName](), len(rows)
        series = np.fromiter(map(numbering.__getitem__, map(_series, rows)), np.int32, count)
        times = np.fromiter(map(_time, rows), float, count)
        values, others = list(map(_value, rows)), None
        if not {*map(type, values)} <= {float}:
            others = np.fromiter(values, object, count)
            values = [value if value.__class__ is float else nan for value in values]
        return cls(numbering.names, series, np.arange(count), times, np.array(values), others)

    @classmethod
    def joined(cls, parts: Sequence["Columns"]) -> "Columns":
        """One after another. They must share their `names`."""
        arrays = ((each.series, each.places, each.times, each.values) for each in parts)
        series, places, times, values = map(np.concatenate, zip(*arrays, strict=True))
        others = None
        if any(each.others is not None for each in parts):
            said = [np.full(len(p), None) if p.others is None else p.others for p in parts]
            others = np.concatenate(said)
        return cls(parts[0].names, series, places, times, values, others)

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, some: slice | Indices) -> "Columns":
        values = self.values[some]
        others = None if self.others is None or not np.isnan(values).any() else self.others[some]
        arrays = self.series[some], self.places[some], self.times[some], values
        return Columns(self.names, *arrays, others)

    def rows(self) -> Iterator[Row]:
        values: list[Any] = self.values.tolist()
        if self.others is not None:
            for n in np.flatnonzero(np.isnan(self.values)).tolist():
                values[n] = self.others[n]
        series = map(self.names.__getitem__, self.series.tolist())
        return map(add, series, zip(self.times.tolist(), values, strict=True))

    def present(self) -> dict[int, SeriesName]:
        """Those of `names` that have rows, by their indices."""
        return {n: self.names[n] for n in np.flatnonzero(np.bincount(self.series)).tolist()}

    def landmarks(self) -> list[Row]:
        """The first row, the last, and all between that are not one number."""
        marked = np.isnan(self.values)
        marked[:1] = marked[-1:] = True
        return list(self[np.flatnonzero(marked)].rows())
