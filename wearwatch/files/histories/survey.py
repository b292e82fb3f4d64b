"""What sensors a history has, and what kind of thing each one is: a level, a flag, a counter."""

import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from monitor.life.asset_type import asset_types
from monitor.modes.curve import Array
from schemas.base import checked_name
from schemas.errors import InputError, option, quoted, suggest
from schemas.log import Row
from schemas.plant import Plant
from schemas.times import TimeScale, TimeUnit
from schemas.units import find_unit
from wearwatch import remarks
from wearwatch.files.formats.archives import expanded
from wearwatch.files.formats.sources import Source
from wearwatch.files.options import FileOptions
from wearwatch.files.roles import Need
from wearwatch.files.rows.export import Export
from wearwatch.files.rows.history import Tally, sorted_rows, warn_of_repeats
from wearwatch.files.tables.header import blank
from wearwatch.files.tables.table import Table
from wearwatch.files.values.headings import key_of

# Cells of a column that are tried for a number, before it is taken for text.
_TRIES = 2000
# The endings of names that are surely units. `_in`, `_m` and `_a` as often mean inlet, motor or
# phase A; and `_c` is °C only in the name of a temperature.
_ENDINGS = {
    "mm_s": "mm/s",
    "mms": "mm/s",
    "m_s": "m/s",
    "ips": "in/s",
    "m3h": "m³/h",
    "m3_h": "m³/h",
    "l_min": "l/min",
    "lpm": "l/min",
    "um": "µm",
    "pct": "%",
    "percent": "%",
    "amps": "A",
    "degc": "°C",
    "deg_c": "°C",
    "celsius": "°C",
    "degf": "°F",
    "deg_f": "°F",
    "volts": "V",
    **{unit.lower(): unit for unit in ("mm", "cm", "bar", "mbar", "kPa", "MPa", "psi", "rpm")},
    **{unit.lower(): unit for unit in ("Hz", "kW", "kWh", "kV", "kN", "dB", "ppm", "kg")},
}
_OF_TEMPERATURE = {"c": "°C", "f": "°F", "k": "K"}
_TEMPERATURE = re.compile(r"temp|ambient|outdoor|^t_")
_RUNS = re.compile(r"(is)?(run|running|on|inservice|inoperation)|.*running")
_DRIVES = re.compile(r"speed|rpm|load|power|current")
# These mean a speed in any language. Amperes or kilowatts may be a heater's, whose rests are not
# the machine's.
_OF_SPEED = re.compile(r"rpm|(1|r|u|t|tr|rev|obr|giri)/min|min(\^?-1|⁻¹)|rad/s", re.I)
# A stop reads under this share of the usual running level, and little lies between it and twice it.
_AT_REST = 0.1
# As many equal readings as make a sensor stuck.
_LONG_RUN = 30


class Sensor:
    """One sensor's readings, for each asset, in order of time."""

    def __init__(self, name: str, unit: str | None) -> None:
        self.name, self.unit = name, unit
        self.times: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self.series: dict[str, array[float]] = defaultdict(lambda: array("d"))

    @cached_property
    def values(self) -> Array:
        return np.concatenate([np.asarray(each) for each in self.series.values()])

    @cached_property
    def steps(self) -> Array:
        return np.concatenate([np.diff(each) for each in self.series.values()])

    @cached_property
    def interval(self) -> float:
        gaps = np.concatenate([np.diff(each) for each in self.times.values()])
        return float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else 0.0

    @property
    def is_flag(self) -> bool:
        return bool(np.isin(self.values, (0, 1)).all() and np.ptp(self.values))

    @cached_property
    def only_grows(self) -> bool:
        """As a counter or a crack does. Now and then it may start again."""
        steps = self.steps
        rises, falls = steps[steps > 0], -steps[steps < 0]
        if len(rises) < max(5, 10 * len(falls)):
            return False
        return bool((falls > 5 * np.median(rises)).all() or len(falls) * 50 < len(rises))

    @property
    def trends_up(self) -> bool:
        """Through its noise, on every asset."""
        return all(
            len(each) >= 10 and np.ptp(each) and np.corrcoef(each, self.times[name])[0, 1] > 0.9
            for name, each in self.series.items()
            if np.ptp(self.times[name])
        ) and bool(self.steps.any())

    @property
    def stands_still(self) -> bool:
        """As a set point does: long runs of one value are its habit, and no fault."""
        runs = np.diff(np.flatnonzero(np.concatenate([[1], self.steps, [1]])))
        long = runs[runs >= _LONG_RUN]
        return len(long) >= 3 and long.sum() * 4 > len(self.values)

    @property
    def is_speed(self) -> bool:
        """By its unit."""
        return bool(_OF_SPEED.fullmatch(self.unit or ""))

    def runs_above(self) -> float | None:
        """The level that parts stops from running, if its name or unit and its readings show it."""
        key = key_of(self.name)
        if self.is_flag:
            return 0.0 if _RUNS.fullmatch(key) else None
        if not (self.is_speed or _DRIVES.search(key)) or self.only_grows:
            return None
        level = float(f"{_AT_REST * np.quantile(self.values, 0.95):.2g}")
        resting = int((np.abs(self.values) <= level / 2).sum())
        between = int((self.values <= 2 * level).sum()) - resting
        return level if level > 0 and resting >= max(10, 5 * between) else None


class Survey:
    """Reads the files once. With `keep`, `batches` holds their rows, in order of time."""

    def __init__(
        self,
        paths: Sequence[Source],
        options: FileOptions,
        unit: TimeUnit | None,
        *,
        keep: bool = False,
        need: Need | None = None,
    ) -> None:
        self.exports = [
            Export(Table(each, options), need) for each in expanded(paths, options.member)
        ]
        units = {export.stamps.elapsed_unit() for export in self.exports}
        if None in units and len(units) > 1:
            raise InputError("some of the files have dates and some have ages; give one kind")
        self.unit = None if None in units else unit or self.exports[0].stamps.elapsed_unit()
        """Of its times, or None if they are dates."""
        self.sensors: dict[str, Sensor] = {}
        for export in self.exports:
            self._find_sensors(export)
        for export in self.exports:
            export.keep({name: n for name, n in export.columns.items() if name in self.sensors})
        self.batches: list[list[Row]] = []
        self.events: dict[str, list[Row]] = {}
        """Each asset's, in order of time."""
        if self.sensors:
            with _parts_set_aside(self.exports):
                self._read(paths, options, keep=keep)
        self.sensors = {name: each for name, each in self.sensors.items() if each.series}
        if not self.sensors:
            raise InputError(f"{paths[0]} has no column of numbers besides its time")
        self.assets = sorted({asset for each in self.sensors.values() for asset in each.series})

    def clock(self) -> dict[str, Any]:
        """The keys of a plant file that say how its time is counted."""
        return {"clock": "elapsed", "time_unit": self.unit} if self.unit else {"time_unit": "h"}

    def find(self, given: str) -> str | None:
        """The sensor of this name, whatever its case."""
        if given in self.sensors:
            return given
        return {key_of(name): name for name in self.sensors}.get(key_of(given))

    def named(self, names: str | None, flag: str) -> list[str]:
        """The sensors that an option lists, whatever their case."""
        found = []
        for given in filter(None, map(str.strip, (names or "").split(","))):
            if (name := self.find(given)) is None:
                remedy = suggest(given, self.sensors)
                raise InputError(f"{option(flag)}: there is no sensor {quoted(given)}; {remedy}")
            found.append(name)
        return list(dict.fromkeys(found))

    def running(self) -> dict[str, Any] | None:
        """A `running` rule, if some sensor shows stops. A flag is believed first, then a name."""
        sensors = sorted(
            self.sensors.values(), key=lambda each: not _DRIVES.search(key_of(each.name))
        )
        for sensor in sorted(sensors, key=lambda each: not each.is_flag):
            if (above := sensor.runs_above()) is not None:
                return {"sensor": sensor.name, "above": above}
        return None

    def levels(self, others: list[str]) -> list[str]:
        """The sensors, besides these, that have a normal level to be watched."""
        return [
            name
            for name, sensor in self.sensors.items()
            if name not in others and not (sensor.is_flag or sensor.only_grows)
        ]

    def _find_sensors(self, export: Export) -> None:
        """Few rows need reading in full: only until each column has shown a number."""
        tries: Counter[Any] = Counter()
        unsure, scale = dict(export.columns), TimeScale(self.unit or "h", elapsed=bool(self.unit))
        for _, row in export.table.rows():
            if not isinstance(row, list):
                continue
            if export.long:
                keys = [str(row[export.sensor or 0])]
            elif not unsure:
                break
            else:
                keys = [name for name, index in unsure.items() if not blank(row[index])]
            if not any(tries[key] < _TRIES for key in keys):
                continue
            tries.update(keys)
            for item in export.items_in(row, scale):
                values = item.get("values") or [item.get("value")]
                if "event" in item or not item["sensor"] or not isinstance(values, list):
                    continue
                if any(isinstance(value, int | float) and abs(value) < np.inf for value in values):
                    tries[keys[0] if export.long else item["sensor"]] = _TRIES
                    self._add(export, item["sensor"], item.get("unit"))
            unsure = {name: index for name, index in unsure.items() if tries[name] < _TRIES}

    def _add(self, export: Export, name: str, unit: str | None) -> None:
        if name in self.sensors:
            return
        try:
            checked_name(name)
        except ValueError as error:
            remarks.warn("%s: left out a sensor: %s.", export.table.source, error)
            return
        unit = unit and export.usual_unit(name, unit)
        self.sensors[name] = Sensor(name, find_unit(unit).symbol if unit else unit_in_name(name))

    def _read(self, paths: Sequence[Source], options: FileOptions, *, keep: bool) -> None:
        sensors = {name: {"unit": each.unit} for name, each in self.sensors.items()}
        machine = {"types": {"machine": {"sensors": sensors}}, "assets": {"*": "machine"}}
        plant, tally = Plant.model_validate(self.clock() | machine), _Quiet()
        adders: dict[str, dict[str, Any]] = {name: {} for name in sensors}
        for rows in sorted_rows(
            plant, asset_types(plant), self.exports, options, tally, "Surveying"
        ):
            self.batches += [rows] * keep
            for asset, name, time, value in rows:
                if name is None:
                    self.events.setdefault(asset, []).append((asset, name, time, value))
                    continue
                if value.__class__ is str:
                    continue
                if (add := adders[name].get(asset)) is None:
                    sensor = self.sensors[name]
                    add = adders[name][asset] = (
                        sensor.times[asset].append,
                        sensor.series[asset].append,
                    )
                for each in (value,) if value.__class__ is float else value:
                    add[0](time)
                    add[1](each)
        if tally.first and not any(each.series for each in self.sensors.values()):
            raise InputError(f"no row of {paths[0]} can be used: {tally.first}")
        self.rejected = tally.counts
        series = [times for each in self.sensors.values() for times in each.times.values()]
        if not any(export.values is not None for export in self.exports):
            warn_of_repeats(sum(int(np.count_nonzero(np.diff(times) == 0)) for times in series))


@contextmanager
def _parts_set_aside(exports: list[Export]) -> Iterator[None]:
    """A survey's plant has no parts, but a fit must still know which part each event was for."""
    places = [export.parts for export in exports]
    for export in exports:
        if export.parts is not None and export.table.headings[export.parts].key != "modes":
            export.parts = None
    yield
    for export, place in zip(exports, places, strict=True):
        export.parts = place


class _Quiet(Tally):
    """Text columns and the names of parts are no faults here."""

    first = ""

    def add(self, reject: Any, path: Source | None = None) -> None:
        if reject.reason not in ("unknown_sensor", "malformed"):
            self.counts[reject.reason] += 1
            self.first = self.first or reject.detail


def unit_in_name(name: str) -> str | None:
    """
    >>> [unit_in_name(name) for name in ("crack_mm", "vib_mm_s", "oil_temp_C", "phase_c", "mm")]
    ['mm', 'mm/s', '°C', None, None]
    """
    words = re.sub(r"[ .-]", "_", name.lower())
    endings = _ENDINGS | (_OF_TEMPERATURE if _TEMPERATURE.search(words) else {})
    return next((unit for ending, unit in endings.items() if words.endswith(f"_{ending}")), None)
