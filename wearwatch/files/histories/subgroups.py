"""One sensor of one asset as the subgroups of a control chart."""

import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from schemas.base import LARGEST_VALUE, matches
from schemas.errors import InputError, option, quoted, suggest
from schemas.times import Stamp, TimeScale
from wearwatch import remarks
from wearwatch.files.formats.cells import Cells, is_datum
from wearwatch.files.formats.sources import Source
from wearwatch.files.options import FileOptions, UnclearError
from wearwatch.files.roles import Need
from wearwatch.files.rows.export import STATUS_TAGS, Export
from wearwatch.files.tables.header import blank
from wearwatch.files.tables.table import Table
from wearwatch.files.values.headings import key_of, tidy
from wearwatch.files.values.numbers import Numbers, in_unit
from wearwatch.terminal import counted

_Rows = list[tuple[int, Cells]]
_MARKERS = (-999.0, -9999.0, -32768.0)


class ChartRequest(NamedTuple):
    """What to chart. The column of values is `FileOptions.value_column`."""

    subgroup: str | None = None
    size: int | None = None
    asset: str | None = None
    sensor: str | None = None
    """Names or patterns, where the file has several."""


class Subgroups(NamedTuple):
    groups: list[list[float]]
    name: str
    unit: str | None
    starts: list[tuple[int, Stamp | None]]
    """The line and the time of each subgroup's first reading."""


def read_subgroups(source: Source, options: FileOptions, wanted: ChartRequest) -> Subgroups:
    if wanted.subgroup and wanted.size:
        raise InputError(f"give either {option('--subgroup')} or {option('--size')}")
    export, wanted = _opened(Table(source, options), wanted)
    table, left_out = export.table, Counter[str]()
    label = table.find(wanted.subgroup) if wanted.subgroup else None
    if wanted.subgroup and label is None:
        raise InputError(
            f"{source}: its tags have their own columns; use {option('--size')}, not "
            f"{option('--subgroup')}"
        )
    name, index, numbers = _values(export, wanted)
    rows = [
        (line, row)
        for line, row in table.readable_rows()
        if not (
            export.sensor_in(row).startswith(STATUS_TAGS)
            or (blank(row[index]) and export.event_in(row))
        )
    ]
    rows = _of_one_series(export, rows, wanted, label, left_out)
    rows, scale, times = _by_time(export, rows)
    sensors = sorted({export.sensor_in(row) or name for _, row in rows})
    groups, firsts, unit = _grouped(
        export, rows, (name, index, numbers), label, wanted.size or 1, left_out
    )
    assets = {export.asset_in(row) for _, row in rows} if export.assets else ()
    export.tell(scale, assets, sensors, times, left_out, [f"Values are in {unit}."] * bool(unit))
    _warn_of_markers(groups, table.where(index))
    if len(groups) < 2:
        raise InputError(
            f"{source} gives {counted(len(groups), 'subgroup')}; a chart needs at least 2"
        )
    starts = [(rows[n][0], scale.show(times[n]) if scale else None) for n in firsts]
    name = sensors[0] if len(sensors) == 1 else table.headings[index].name
    return Subgroups(groups, name, unit, starts)


def _warn_of_markers(groups: list[list[float]], where: str) -> None:
    values = [value for group in groups for value in group]
    markers = [value for value in values if value in _MARKERS]
    rest = [value for value in values if value not in _MARKERS]
    if markers and rest and min(rest) > max(markers) / 2:
        remarks.warn(
            "%s: %d value(s) are %g, which loggers write when they have no reading. They are "
            "charted; if they are no readings, empty those cells.",
            *(where, len(markers), markers[0]),
        )


def _opened(table: Table, wanted: ChartRequest) -> tuple[Export, ChartRequest]:
    """In a long table, --value may name a sensor in place of a column."""
    value = table.options.value_column
    need = Need(
        "chart", {"subgroup": [wanted.subgroup]} if wanted.subgroup else {}, size=wanted.size
    )
    if value is None or table.find(value) is not None or wanted.sensor:
        return Export(table, need), wanted
    table.options = table.options.without("value_column")
    export = Export(table, need)
    names = {tidy(cell) for cell in export.table.scan(export.sensor or 0)} if export.long else ()
    for name in sorted(names, key=lambda each: each != value):
        if key_of(name) == key_of(value):
            return export, wanted._replace(sensor=name)
    remedy = suggest(value, [*names, *(each.name for each in table.headings)])
    raise InputError(f"{table.source} has no column {value!r}; {remedy}")


def _values(export: Export, wanted: ChartRequest) -> tuple[str, int, Numbers]:
    table, found = export.table, export.readers
    if len(found) > 1:
        found = [each for each in found if any(map(is_datum, table.cells(each[1])))]
    if len(found) > 1 and wanted.sensor:
        found = [each for each in found if key_of(each[0]) == key_of(wanted.sensor)] or found
    if len(found) != 1:
        names = ", ".join([name for name, *_ in found] or [each.text for each in table.headings])
        raise UnclearError(
            f"{table.source}: say which column to chart with {option('--value')}: {names}"
        )
    return found[0]


def _of_one_series(
    export: Export, rows: _Rows, wanted: ChartRequest, label: int | None, left_out: Counter[str]
) -> _Rows:
    """Where one column names the series, it makes no difference whether they are called assets."""
    asset, sensor = wanted.asset, wanted.sensor
    if sensor and not export.long and key_of(sensor) in map(key_of, export.columns):
        sensor = None
    if export.asset is None and export.long and not sensor:
        asset, sensor = None, asset
    elif export.asset is not None and not export.long and not asset:
        asset, sensor = sensor, None
    for role, column, name_in, name in (
        ("asset", export.asset, export.asset_in, asset),
        ("sensor", export.sensor, export.sensor_in, sensor),
    ):
        if column is None and name:
            raise InputError(
                f"{export.table.source} has no {role} column; leave out {option(f'--{role}')}, or "
                f"name the column with {option(f'--{role}-column')}"
            )
        if column is not None and (name or column != label):
            where = export.table.source if export.tags else export.table.where(column)
            kept = _of_one(rows, name_in, name, f"{where} names", role)
            left_out[f"of other {role}s"] += len(rows) - len(kept)
            rows = kept
    return rows


def _of_one(
    rows: _Rows, name_in: Callable[[Cells], str], name: str | None, where: str, role: str
) -> _Rows:
    """The rows of one asset or sensor, since two on one chart would hide each other's faults.

    If most names appear only once, they are taken for parts from one process, and all are kept.
    """
    names = list(filter(None, dict.fromkeys(name_in(row) for _, row in rows)))
    if name is None:
        if 1 < len(names) <= len(rows) / 2:
            raise UnclearError(
                f"{where} {len(names):,} {role}s; choose with "
                f"{option(f'--{role}', names[0], quote=quoted)}, or pool them with "
                f"{option(f'--{role}', '*')}"
            )
        return rows
    chosen = {each for each in ("", *names) if matches(each, name)}
    if not (rows := [(line, row) for line, row in rows if name_in(row) in chosen]):
        raise InputError(f"{where} no {role} {quoted(name)}; {suggest(name, names)}")
    return rows


def _by_time(export: Export, rows: _Rows) -> tuple[_Rows, TimeScale | None, list[float]]:
    """Sort by time. Small numbers under a heading such as `t` may not be times: leave those."""
    if export.roles.one("time") is None:
        return rows, None, []
    stamps = export.stamps
    elapsed = stamps.elapsed_unit()
    scale, sort = (
        TimeScale(elapsed or "h", bool(elapsed)),
        not elapsed or stamps.table.options.time_column,
    )
    # So that rows of one stamp keep their order in time.
    rows = rows[::-1] if sort and export.newest_first() else rows
    try:
        times = [stamps.time(row, scale) for _, row in rows]
    except UnclearError:
        raise
    except ValueError as error:
        if sort:
            remarks.warn("%s: not sorted, as %s.", export.table.where(stamps.index), error)
        return rows, None, []
    order = sorted(range(len(rows)), key=times.__getitem__) if sort else range(len(rows))
    return [rows[n] for n in order], scale, [times[n] for n in order]


def _grouped(
    export: Export,
    rows: _Rows,
    values: tuple[str, int, Numbers],
    labels: int | None,
    size: int,
    left_out: Counter[str],
) -> tuple[list[list[float]], list[int], str | None]:
    """The subgroups, the place of each one's first row, and their unit.

    A missing value leaves its subgroup smaller, so that later ones keep their members.
    """
    name, index, numbers = values
    where = export.table.where(index)
    groups: dict[str | int, list[float]] = {}
    firsts: dict[str | int, int] = {}
    label: str | int = ""
    unit, skipped = None, []
    for count, (line, row) in enumerate(rows):
        if labels is None:
            label = count // size
        elif not blank(row[labels]):  # Merged cells name a subgroup on its first row only.
            label = tidy(row[labels])
        number, given = numbers.quantity(row[index])
        if export.fault_in(row):
            left_out["of bad quality"] += 1
        elif isinstance(number, float) and math.fabs(number) <= LARGEST_VALUE:
            if given := given or export.unit_in(row, index):
                unit = unit or export.usual_unit(name or export.sensor_in(row), given)
            firsts.setdefault(label, count)
            try:
                groups.setdefault(label, []).append(in_unit(number, given, unit))
            except ValueError as error:
                raise InputError(f"{export.table.source}, line {line}: {error}") from None
        else:
            skipped.append(f"line {line} ({quoted(row[index], 20)})")
    if skipped:
        shown, left_out["not numbers"] = ", ".join(skipped[:3]), len(skipped)
        if not groups:
            raise InputError(
                f"{where} holds no numbers: {shown}; name another with {option('--value')}"
            )
        remarks.warn("%s: left out %d that are not numbers: %s.", where, len(skipped), shown)
    return list(groups.values()), list(firsts.values()), unit
