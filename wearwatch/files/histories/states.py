"""The states that inspections found, for fitting a chain."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from monitor.fitting.chain.fit import Inspections
from monitor.fitting.chain.state_order import in_order
from monitor.fitting.plant_file import Naming
from schemas.base import checked_name
from schemas.errors import InputError, option
from schemas.times import TimeScale, TimeUnit
from wearwatch import remarks
from wearwatch.files.formats.sources import Source
from wearwatch.files.histories.corrections import corrected
from wearwatch.files.histories.parts import choose_part, of_part
from wearwatch.files.histories.records import Record, unknown_events
from wearwatch.files.histories.scales import scale_of
from wearwatch.files.histories.uptime import Uptime
from wearwatch.files.options import FileOptions, UnclearError, at_line
from wearwatch.files.roles import Need
from wearwatch.files.rows.export import Export
from wearwatch.files.tables.header import blank
from wearwatch.files.tables.table import Table
from wearwatch.files.values.headings import tidy


class _Visit(NamedTuple):
    time: float
    line: int
    state: str | None
    event: str


def read_states(
    path: Source,
    options: FileOptions,
    unit: TimeUnit | None,
    state: str | None,
    part: str | None = None,
) -> tuple[list[Inspections], Naming]:
    """One history for each life of each asset, in running time."""
    table = Table(path, options)
    export = Export(table, Need("states", {"state": [state] if state else []}))
    column, scale = export.roles.all("state")[0], scale_of(export.stamps, unit)
    records = corrected(_gather(export, column, scale), scale, path)
    assets = (record.asset for record in records) if export.assets else ()
    left_out = {"with no state or event": table.count - len({record.line for record in records})}
    left_out |= unknown_events(records, path)
    export.tell(scale, assets, (), [record.time for record in records], left_out)
    part = choose_part(records, part, table.headings[column].name, path)
    records = of_part(records, part)
    series = {(record.asset, record.sensor) for record in records if record.sensor}
    if len(series) > len(dict(series)) and export.sensor is not None:
        names = ",".join(table.headings[n].name for n in (*export.assets, export.sensor))
        raise UnclearError(
            f"{table.where(export.sensor)} gives an asset several sensors. Say that each is a life "
            f"of its own with {option('--asset-column', names, quote=repr)}, or that they are one "
            f"with {option('--sensor-column', 'none')}"
        )
    visits = _visits(records)
    # The log may begin in mid-life, so an asset's first state need not be that of a new part.
    order = in_order(states for each in visits for states in _between_replacements(each))
    new = order[0] if order else None
    lives = [life for each in visits for life in _lives(each, new, export)]
    return lives, Naming(scale.unit, scale.elapsed, part=part)


def _gather(export: Export, column: int, scale: TimeScale) -> list[Record]:
    table, elapsed = export.table, scale.unit if scale.elapsed else None
    records, spellings = [], dict[str, str]()
    for line, row in table.readable_rows():
        try:
            unknown = blank(row[column]) or export.fault_in(row)
            name = None if unknown else checked_name(tidy(row[column]))
            event = export.event_in(row, elapsed)
            if not (name or event):
                continue
            stamp = export.stamps.stamp(row, elapsed)
            time = scale.parse(stamp)[0]
        except ValueError as error:
            raise at_line(table.source, line, error) from None
        asset = "asset" if export.asset is None else export.asset_in(row)
        if name:
            sensor = "" if export.sensor is None else tidy(row[export.sensor])
            sensor = sensor or table.headings[column].name
            name = spellings.setdefault(name.casefold(), name)
            records.append(Record(line, asset, time, sensor, name, parts=export.parts_in(row)))
        if event:
            records.append(Record.of_event(line, asset, time, {"asset": asset, **event}))
    return records


def _visits(records: list[Record]) -> list[list[_Visit]]:
    """Each asset's rows, in order of time."""
    assets: dict[str, dict[tuple[float, int], _Visit]] = defaultdict(dict)
    for record in records:
        rows, place = assets[record.asset], (record.time, record.line)
        visit = rows.get(place, _Visit(*place, None, ""))
        if record.event:
            rows[place] = visit._replace(event=record.event)
        else:
            rows[place] = visit._replace(state=tidy(record.value))
    return [sorted(rows.values()) for rows in assets.values()]


def _between_replacements(visits: list[_Visit]) -> list[list[str]]:
    """The states of each life. One in a replacement's row is left out, as it could be either's."""
    lives: list[list[str]] = [[]]
    for visit in visits:
        if visit.event == "replaced":
            lives.append([])
        elif visit.state:
            lives[-1].append(visit.state)
    return lives


def _lives(visits: list[_Visit], new: str | None, export: Export) -> list[Inspections]:
    uptime, path = Uptime([(visit.time, visit.event) for visit in visits]), export.table.source
    ages = uptime.running(np.array([visit.time for visit in visits])).round(6).tolist()
    lives: list[dict[float, str]] = [{}]
    before = _Visit(-np.inf, 0, None, "")
    for age, visit in zip(ages, visits, strict=True):
        time, line, state, event = visit
        # A state in a replacement's row is the old part's, unless it has just gone back to new.
        renewed = event == "replaced" and state == new != before.state
        lives += [{}] * renewed
        if state and lives[-1].setdefault(age, state) != state:
            if export.asset is None or time != before.time:
                raise InputError(
                    f"{path}, line {line}: one asset has two states at one running time; check "
                    "the asset column, or add a 'replaced' event"
                )
            remarks.warn(
                "%s: left out line %d, as line %d has another state at the same time. If the part "
                "was changed between them, add a 'replaced' event.",
                *(path, before.line, line),
            )
            lives[-1][age] = state
        lives += [{}] * (event == "replaced" and not renewed)
        before = visit if state else before
    return [list(life.items()) for life in lives if life]
