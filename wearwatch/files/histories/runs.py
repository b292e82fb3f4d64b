"""A fleet's histories of many sensors, cut into lives, for `fit health`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from monitor.fitting.health.runs import Change, Fleet, Run
from monitor.fitting.health.sensor_changes import without_steps
from monitor.modes.curve import Array
from schemas.errors import InputError, option, suggest, together
from schemas.health import MOST_CONDITIONS, MOST_SENSORS
from schemas.times import TimeScale, TimeUnit
from wearwatch import remarks
from wearwatch.files.formats.archives import expanded
from wearwatch.files.formats.sources import Source
from wearwatch.files.histories.lives import cut_lives, warn_of_missing_work
from wearwatch.files.histories.parts import of_part, part_that_fails
from wearwatch.files.histories.records import Record, by_asset
from wearwatch.files.histories.sensor_tables import SensorTables
from wearwatch.files.histories.uptime import Uptime
from wearwatch.files.options import FileOptions, UnclearError
from wearwatch.files.roles import need_for
from wearwatch.files.rows.history import warn_of_repeats
from wearwatch.files.values.headings import key_of
from wearwatch.files.values.words import FAILURE

# A failure this soon after new, as a share of the median, is taken for a repeated entry or a fault
# of installation. It would otherwise set the spread of the whole fleet's lives.
_STILLBORN = 0.01


class HealthRequest(NamedTuple):
    """What the user has said about the history. Lists of columns have commas between."""

    time_unit: TimeUnit | None = None
    conditions: str | None = None
    ignore: str | None = None
    part: str | None = None
    work_orders: Source | None = None


class Histories(NamedTuple):
    fleet: Fleet
    scale: TimeScale
    units: dict[str, str | None]
    """Of every column of numbers, including those that were to be ignored."""
    part: str | None


def read_runs(paths: Sequence[Source], options: FileOptions, wanted: HealthRequest) -> Histories:
    tables = SensorTables(wanted.time_unit)
    need = need_for(*f"{wanted.conditions or ''},{wanted.ignore or ''}".split(","))
    for path in expanded(paths, options.member):
        tables.read(path, options, need)
    if wanted.work_orders:
        tables.read_work_orders(wanted.work_orders, options)
    names = list(tables.units)
    conditions = _columns(wanted.conditions, names, "--conditions")
    ignored = _columns(wanted.ignore, names, "--ignore")
    conditions = [name for name in conditions if name not in ignored]
    sensors = [name for name in names if name not in (*conditions, *ignored)]
    if not sensors:
        raise InputError(f"{paths[0]} has no sensor to learn from; for ages alone, use 'fit life'")
    for kind, some, most in (
        ("sensors", sensors, MOST_SENSORS),
        ("conditions", conditions, MOST_CONDITIONS),
    ):
        if len(some) > most:
            raise InputError(
                f"there are {len(some)} {kind}; keep {most} or fewer, with {option('--ignore')}"
            )
    flags = [name for name in sensors if FAILURE.within(name)]
    if flags and not any(event.is_failure for event in tables.events):
        column = option("--event-column", flags[0], quote=repr)
        raise UnclearError(
            f"{paths[0]} has no 'failed' event. If {flags[0]!r} marks the failures, say so with "
            f"{together(column, option('--failed', blank='VALUE'))}; or list them with "
            f"{option('--work-orders')}"
        )
    part = part_that_fails(tables.events, wanted.part)
    _match_changed_sensors(tables.events, names)
    events = by_asset(of_part(tables.events, part))
    if strangers := sorted(events.keys() - set(tables.assets)):
        remarks.warn(
            "%d asset(s) have events but no readings, and are left out: %s; %s.",
            *(len(strangers), ", ".join(strangers[:3]), suggest(strangers[0], tables.assets)),
        )
    runs: list[Run] = []
    for asset in tables.assets:
        times, values = tables.table(asset, [*conditions, *sensors])
        given, readings = values[:, : len(conditions)], values[:, len(conditions) :]
        runs += _lives(asset, times, given, readings, events[asset], tables.scale, paths[0])
    warn_of_repeats(tables.repeats)
    fleet = without_steps(Fleet(_without_stillborn(runs), sensors, conditions))
    return Histories(fleet, tables.scale, tables.units, part)


def _columns(given: str | None, names: list[str], flag: str) -> list[str]:
    by_key, chosen = {key_of(name): name for name in names}, []
    for each in filter(None, map(str.strip, (given or "").split(","))):
        if each not in names and key_of(each) not in by_key:
            raise InputError(
                f"{option(flag)}: there are no readings of {each!r}; {suggest(each, names)}"
            )
        chosen.append(each if each in names else by_key[key_of(each)])
    return list(dict.fromkeys(chosen))


def _match_changed_sensors(events: list[Record], names: list[str]) -> None:
    """Give each sensor that was changed the name of its column."""
    by_key = {key_of(name): name for name in names}
    for record in events:
        sensor = record.keys.get("sensor")
        if sensor in names or not record.kind.relearns:
            continue
        if sensor is not None and key_of(sensor) in by_key:
            record.keys["sensor"] = by_key[key_of(sensor)]
        elif record.event == "sensor_replaced":
            remedy = "name it in a column 'sensor'" if sensor is None else suggest(sensor, names)
            remarks.warn(
                "Line %d: a sensor of %s was replaced, but it is not clear which, so its step may "
                "be learnt as wear; %s.",
                *(record.line, record.asset, remedy),
            )


def _held(conditions: Array) -> Array:
    """Each condition keeps its value until its next reading."""
    rows = np.where(np.isfinite(conditions), np.arange(len(conditions))[:, None], 0)
    return np.take_along_axis(conditions, np.maximum.accumulate(rows, axis=0), axis=0)


def _lives(
    asset: str,
    times: Array,
    conditions: Array,
    readings: Array,
    events: list[Record],
    scale: TimeScale,
    path: Source,
) -> Iterator[Run]:
    if not (stamps := [*times[:1], *times[-1:], *(record.time for record in events)]):
        return
    uptime = Uptime(events)
    usable = uptime.usable(times, path, asset) & np.isfinite(readings).any(axis=1)
    first = min(0.0, *stamps) if scale.elapsed else min(stamps)
    lives = cut_lives(asset, events, times[usable], first)
    warn_of_missing_work(asset, lives, times[usable], scale)
    held, filled = np.isnan(conditions), _held(conditions)
    changes = [record for record in events if record.kind.relearns and "sensor" in record.keys]
    for life in lives:
        own = usable & life.holds(times)
        start, stop = uptime.running(np.array([life.born, min(life.end, max(stamps))]))
        if stop > start:
            yield Run(
                life.name,
                uptime.running(times[own]) - start,
                filled[own],
                readings[own],
                float(stop - start),
                life.failed is not None,
                scale.elapsed or life.began != "log",
                held=held[own],
                changes=[
                    Change(uptime.between(life.born, record.time), record.keys["sensor"])
                    for record in changes
                    if record.time < life.end
                ],
            )


def _without_stillborn(runs: list[Run]) -> list[Run]:
    least = _STILLBORN * np.median([run.end for run in runs if run.failed] or [0.0])
    if names := [run.name for run in runs if run.failed and run.end < least]:
        remarks.warn(
            "Left out %d failure(s) that came almost at once: %s. Check their dates.",
            *(len(names), ", ".join(names[:3])),
        )
    return [run for run in runs if not (run.failed and run.end < least)]
