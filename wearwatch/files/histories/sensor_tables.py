"""Files of many sensors, long or wide, as a table for each asset and a list of events."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from monitor.modes.curve import Array
from schemas.base import LARGEST_VALUE, checked_name
from schemas.errors import InputError, option
from schemas.inputs import Unreadable
from schemas.times import TimeScale, TimeUnit
from wearwatch import remarks
from wearwatch.files.formats.cells import Cells
from wearwatch.files.formats.sources import Source
from wearwatch.files.histories.corrections import corrected
from wearwatch.files.histories.records import Record, records_in, unknown_events
from wearwatch.files.histories.scales import scale_of
from wearwatch.files.histories.work_orders import read_orders
from wearwatch.files.options import FileOptions, UnclearError, at_line
from wearwatch.files.roles import Need
from wearwatch.files.rows.export import Export
from wearwatch.files.tables.header import blank
from wearwatch.files.tables.table import Table


class SensorTables:
    def __init__(self, unit: TimeUnit | None) -> None:
        self._unit = unit
        self.scale = TimeScale(unit or "h")
        self.units: dict[str, str | None] = {}
        """Of each sensor that has given a number."""
        self.events: list[Record] = []
        self._series: dict[str, dict[str, array[float]]] = {}
        """By asset and sensor: a time, its value, the next time, and so on."""
        self._first: Source | None = None
        self.repeats = 0
        """Readings that `table` has found at the time of another."""

    @property
    def assets(self) -> list[str]:
        return list(self._series)

    def read(self, path: Source, options: FileOptions, need: Need) -> None:
        export, skipped = self._open(path, options, need), Counter[str]()
        sizes = {(a, name): len(own) for a in self._series for name, own in self._series[a].items()}
        events = len(self.events)
        records: list[Record] = []
        # A correction may name a reading, so each must then be kept as a record until the end.
        as_records = export.has_corrections
        with remarks.progress_bar(f"Reading {path.name}") as progress:
            for line, row in export.table.rows(progress):
                try:
                    if isinstance(row, Unreadable):
                        raise ValueError("this row cannot be read; correct it, or remove it")
                    if as_records or not self._take_plain(export, row):
                        good, bad = records_in(export, line, row, self.scale, self.units)
                        records += good
                        skipped.update(each.sensor or "" for each in bad)
                        while not as_records and records and records[-1].sensor:
                            self._take(records.pop())
                except ValueError as error:
                    raise at_line(path, line, error) from None
        for record in corrected(records, self.scale, path):
            self._take(record)
        for sensor in sorted(skipped.keys() & self.units.keys()):
            remarks.warn("%s: left out %d bad reading(s) of %s.", path, skipped[sensor], sensor)
        left_out = {"bad reading(s)": sum(skipped[name] for name in self.units)}
        self._tell(export, sizes, self.events[events:], left_out | unknown_events(records, path))

    def read_work_orders(self, path: Source, options: FileOptions) -> None:
        # The options that name a column or a sheet were given for the history.
        need = Need("orders", is_asset=self._series.__contains__)
        export, left_out = self._open(path, options.for_list(), need), Counter[str]()
        if export.asset is None:
            raise UnclearError(
                f"{path} has no column of assets; name it with "
                f"{option('--list-columns', 'asset=COL')}"
            )
        records = read_orders(export, self.scale, left_out)
        self.events += records
        export.tell(self.scale, (r.asset for r in records), (), [r.time for r in records], left_out)

    def table(self, asset: str, sensors: Sequence[str]) -> tuple[Array, Array]:
        """Its times, and a column for each sensor. Of two values at one time, the later counts."""
        own = [np.reshape(self._series[asset].get(name, ()), (-1, 2)) for name in sensors]
        times = np.unique(np.concatenate([each[:, 0] for each in own]))
        values = np.full((len(times), len(sensors)), np.nan)
        for n, each in enumerate(own):
            values[np.searchsorted(times, each[:, 0]), n] = each[:, 1]
        self.repeats += sum(map(len, own)) - int(np.isfinite(values).sum())
        return times, values

    def _tell(
        self,
        export: Export,
        sizes: dict[tuple[str, str], int],
        events: list[Record],
        left_out: dict[str, int],
    ) -> None:
        """Of what a file has added to series that had these sizes."""
        assets, sensors = {each.asset for each in events}, set()
        times = [each.time for each in events]
        for asset, series in self._series.items():
            for name, own in series.items():
                if added := own[sizes.get((asset, name), 0) :: 2]:
                    assets.add(asset)
                    sensors.add(name)
                    times += float(np.min(added)), float(np.max(added))
        export.tell(self.scale, assets, sensors, times, left_out)

    def _open(self, path: Source, options: FileOptions, need: Need) -> Export:
        export = Export(Table(path, options), need)
        if self._first is None:
            self._first, self.scale = path, scale_of(export.stamps, self._unit)
        elif scale_of(export.stamps, self.scale.unit if self.scale.elapsed else None).elapsed != (
            self.scale.elapsed
        ):
            raise InputError(
                f"of {self._first} and {path}, one has dates and the other has times since "
                "installation; give both the same kind"
            )
        return export

    def _of(self, asset: str) -> dict[str, "array[float]"]:
        if asset not in self._series:
            self._series[checked_name(asset)] = defaultdict(lambda: array("d"))
        return self._series[asset]

    def _take(self, record: Record) -> None:
        if record.sensor is None:
            self.events.append(record)
        else:
            self._of(record.asset)[record.sensor].extend((record.time, record.value))

    def _take_plain(self, export: Export, row: Cells) -> bool:
        """The quick way, for a wide row of nothing but numbers in the units already known."""
        if export.long or export.quality is not None or export.unit is not None:
            return False
        if export.event is not None and not blank(row[export.event]):
            return False
        headings, values = export.table.headings, []
        for name, index, numbers in export.readers:
            value = numbers.read(row[index])
            if value.__class__ is not float or not -LARGEST_VALUE <= value <= LARGEST_VALUE:
                return False
            if self.units.get(name, "") != headings[index].unit:
                return False
            values.append(value)
        first = next(export.items_in(row, self.scale), None)
        if first is not None:
            series, time = self._of(first["asset"]), self.scale.parse(first["time"])[0]
            for (name, _, _), value in zip(export.readers, values, strict=True):
                series[name].extend((time, value))
        return True
