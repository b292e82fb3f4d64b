"""A fleet's histories, of a measured level, for fitting."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from monitor.fitting.degradation.levels import Began, History
from monitor.fitting.plant_file import Naming
from schemas.errors import InputError, option, quoted, suggest
from schemas.times import TimeScale, TimeUnit
from schemas.units import convert, find_unit
from wearwatch import remarks
from wearwatch.files.formats.sources import Source
from wearwatch.files.histories.corrections import corrected
from wearwatch.files.histories.lives import cut_lives, warn_of_missing_work
from wearwatch.files.histories.parts import choose_part, of_part
from wearwatch.files.histories.records import Record, by_asset, records_in, unknown_events
from wearwatch.files.histories.scales import scale_of
from wearwatch.files.histories.uptime import Uptime
from wearwatch.files.options import FileOptions, UnclearError, at_line
from wearwatch.files.roles import need_for
from wearwatch.files.rows.export import Export
from wearwatch.files.tables.table import Table
from wearwatch.files.values.headings import key_of
from wearwatch.files.values.words import THERMOMETERS

# In seconds. Ages this close differ only by rounding.
_SAME_AGE = 1e-6
# A step back of this share of an asset's usual whole change gets a warning. A judgement.
_SETBACK = 0.6
# In a long history it must also be this many usual steps, about 5σ, or noise would be warned of.
_NOISY_STEPS = 8

SensorValues = dict[str, dict[float, float]]
"""A sensor's values by asset and time."""


class Levels(NamedTuple):
    histories: list[History]
    naming: Naming


def thermometer_unit(name: str, unit: str | None) -> str:
    unit = unit or THERMOMETERS.get(key_of(name))
    if unit is None:
        remarks.warn(
            "%s is taken to be in °C; if not, put the unit in its heading: '%s (K)'.", name, name
        )
    elif find_unit(unit).base != "K":
        raise InputError(f"{name} is in {unit}, which is not a temperature unit; use °C, °F or K")
    return find_unit(unit or "°C").symbol


def kelvin(values: Any, name: str, unit: str) -> Any:
    temperatures = np.array([convert(value, unit, "K") for value in values])
    if temperatures.min() < 1:
        raise InputError(f"{name} is below absolute zero if it is in {unit}; check its unit")
    return temperatures


def read_levels(
    path: Source,
    options: FileOptions,
    unit: TimeUnit | None,
    level: str | None,
    heat: str | None,
    part: str | None = None,
) -> Levels:
    """An asset gives a history for each life of the fitted part: `replaced` begins a new one."""
    export = Export(Table(path, options), need_for(level, heat))
    scale = scale_of(export.stamps, unit)
    records, units, bad = _gather(export, scale)
    records = corrected(records, scale, path)
    sensors = list(dict.fromkeys(record.sensor for record in records if record.sensor))
    if not sensors:
        raise InputError(f"{path} has no column of numbers besides its time")
    thermometer = _choose(sensors, heat, path) if heat not in (None, "none") else None
    if heat is None and len(sensors) > 1:
        named = (name for name in sensors if key_of(name) in THERMOMETERS)
        thermometer = next((name for name in named if key_of(name) != key_of(level or "")), None)
    ignored = [name for name in sensors if heat == "none" and key_of(name) in THERMOMETERS]
    levels = [name for name in sensors if name not in (thermometer, *ignored)]
    if level is None and len(levels) != 1:
        raise UnclearError(
            f"{path}: say which is the level with {option('--level')}: {', '.join(sensors)}"
        )
    name = _choose(sensors, level, path) if level else levels[0]
    used = [record for record in records if record.sensor in (None, name, thermometer)]
    left_out = {"bad reading(s)": len(bad[name]) + len(bad[thermometer or ""])}
    export.tell(
        *(scale, (record.asset for record in used), filter(None, (name, thermometer))),
        *([record.time for record in used], left_out | unknown_events(records, path)),
    )
    part = choose_part(records, part, name, path)
    records = of_part(records, part)
    naming = Naming(scale.unit, scale.elapsed, name, units[name], part=part)
    events = by_asset(record for record in records if record.event)
    heat_values = _values(records, thermometer, path) if thermometer else {}
    if thermometer:
        naming = naming._replace(
            thermometer=thermometer,
            thermometer_unit=thermometer_unit(thermometer, units[thermometer]),
        )
    histories: list[History] = []
    for asset, series in _values(records, name, path).items():
        times, values = np.array(sorted(series.items())).T
        uptime = Uptime(events[asset])
        usable = uptime.usable(times, path, asset)
        times, values, temperatures = times[usable], values[usable], None
        if not len(times):
            continue
        if thermometer:
            if asset not in heat_values:
                raise InputError(
                    f"{path}: {asset} has no {thermometer}; add it, or give "
                    f"{option('--temperature', 'none')}"
                )
            when, degrees = np.array(sorted(heat_values[asset].items())).T
            held = np.maximum(np.searchsorted(when, times, "right") - 1, 0)
            temperatures = kelvin(degrees[held], thermometer, naming.thermometer_unit)
        whole = History(asset, times, values, temperatures)
        histories += _lives(whole, events[asset], uptime, scale)
    _warn_of_setbacks(path, histories)
    return Levels(histories, naming)


def _lives(
    whole: History, events: list[Record], uptime: Uptime, scale: TimeScale
) -> Iterator[History]:
    """From all of an asset's readings, on the log's clock."""
    asset, times, levels, temperatures, *_ = whole
    start = 0.0 if scale.elapsed else times[0]
    first: Began = "installed" if scale.elapsed else "first reading"
    # Only a replacement is sure to put the level back to that of a new part.
    lives = cut_lives(asset, events, times, start, "only if replaced")
    warn_of_missing_work(asset, lives, times, scale)
    # A reading at the time of a replacement belongs to the new part if it is nearer to the
    # asset's first level than to the reading before it.
    like_new = abs(levels - levels[0]) <= abs(np.diff(levels, prepend=levels[0]))
    for life in lives:
        if not len(own := np.flatnonzero(life.holds(times, like_new))):
            continue
        began = first if life.began == "log" else "replaced"
        ages = uptime.running(times[own]) - uptime.running(np.array([life.born]))
        later = np.diff(ages, prepend=-np.inf) > _SAME_AGE
        heats = None if temperatures is None else temperatures[own][later]
        failed = None if life.failed is None else uptime.between(life.born, life.failed)
        yield History(life.name, ages[later], levels[own][later], heats, began, failed)


def _warn_of_setbacks(path: Source, histories: list[History]) -> None:
    """A level that goes far back is more likely a typing error, or a new part, than noise."""
    usual = float(np.median([levels[-1] - levels[0] for _, _, levels, *_ in histories] or [0.0]))
    for name, _, levels, *_ in histories if usual else ():
        steps = np.diff(levels) / usual
        least = max(_SETBACK, _NOISY_STEPS * np.median(abs(steps))) if len(steps) > 20 else _SETBACK
        for n in np.flatnonzero(steps < -least)[:1]:
            remarks.warn(
                "%s: %s goes back from %g to %g; correct the value, or add a 'replaced' event.",
                *(path, name, levels[n], levels[n + 1]),
            )


def _gather(
    export: Export, scale: TimeScale
) -> tuple[list[Record], dict[str, str | None], dict[str, list[str]]]:
    """The events and the good readings; and for each sensor, its unit and its bad readings."""
    records: list[Record] = []
    units: dict[str, str | None] = {}
    skipped: dict[str, list[str]] = defaultdict(list)
    path = export.table.source
    for line, row in export.table.readable_rows():
        try:
            good, bad = records_in(export, line, row, scale, units)
        except ValueError as error:
            raise at_line(path, line, error) from None
        records += good
        for each in bad:
            skipped[each.sensor or ""].append(f"line {line} ({quoted(each.value, 20)})")
    for sensor in skipped.keys() & units.keys():
        _warn_left_out(path, sensor, skipped[sensor])
    return records, units, skipped


def _values(records: list[Record], sensor: str, path: Source) -> SensorValues:
    """Of two values at one time, the later in the file is taken as a correction of the first."""
    kept: dict[str, dict[float, Record]] = defaultdict(dict)
    skipped = []
    for record in records:
        if record.sensor == sensor:
            if first := kept[record.asset].get(record.time):
                how = "repeats it" if first.value == record.value else "takes its place"
                skipped.append(f"line {first.line} (line {record.line} {how})")
            kept[record.asset][record.time] = record
    _warn_left_out(path, sensor, skipped)
    return {asset: {time: each.value for time, each in own.items()} for asset, own in kept.items()}


def _warn_left_out(path: Source, sensor: str, lines: list[str]) -> None:
    if lines:
        remarks.warn(
            "%s: left out %d reading(s) of %s: %s.", path, len(lines), sensor, ", ".join(lines[:3])
        )


def _choose(sensors: list[str], wanted: str | None, path: Source) -> str:
    for name in sensors:
        if key_of(name) == key_of(wanted or ""):
            return name
    raise InputError(f"{path} has no readings of {wanted!r}; {suggest(wanted or '', sensors)}")
