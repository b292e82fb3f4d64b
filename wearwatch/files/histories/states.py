"""The states that inspections found, for fitting a chain."""

from collections.abc import Iterator
from itertools import compress, pairwise

import numpy as np

from monitor.fitting.chain.fit import Inspections
from monitor.fitting.chain.state_order import DOWN_WORDS, in_order
from monitor.fitting.plant_file import Naming
from schemas.base import checked_name
from schemas.errors import InputError, option
from schemas.times import TimeScale, TimeUnit
from wearwatch import remarks
from wearwatch.files.formats.sources import Source
from wearwatch.files.histories.corrections import corrected
from wearwatch.files.histories.lives import cut_lives, warn_of_missing_work
from wearwatch.files.histories.parts import choose_part, of_part
from wearwatch.files.histories.records import Record, by_asset, unknown_events
from wearwatch.files.histories.scales import scale_of
from wearwatch.files.histories.uptime import Uptime
from wearwatch.files.options import FileOptions, UnclearError, at_line
from wearwatch.files.roles import Need
from wearwatch.files.rows.export import Export
from wearwatch.files.tables.header import blank
from wearwatch.files.tables.table import Table
from wearwatch.files.values.headings import tidy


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
    logs = [_Log(own, scale) for own in by_asset(records).values()]
    # The log may begin in mid-life, so an asset's first state need not be that of a new part.
    order = in_order(states for log in logs for states in log.sure_states())
    new, down = order[0] if order else None, _down_states(order, logs)
    lives = [life for log in logs for life in log.inspections(new, down, export)]
    return lives, Naming(scale.unit, scale.elapsed, part=part)


def _gather(export: Export, column: int, scale: TimeScale) -> list[Record]:
    table, records, spellings = export.table, [], dict[str, str]()
    for line, row in table.readable_rows():
        try:
            unknown = blank(row[column]) or export.fault_in(row)
            name = None if unknown else checked_name(tidy(row[column]))
            event = export.event_in(row, scale)
            if not (name or event):
                continue
            time = export.stamps.time(row, scale)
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


class _Log:
    """One asset's inspections, in order of time and then of line, and its lives."""

    def __init__(self, records: list[Record], scale: TimeScale) -> None:
        asset, events = records[0].asset, [record for record in records if record.event]
        self.found = sorted((r for r in records if not r.event), key=lambda r: (r.time, r.line))
        self.states = [tidy(record.value) for record in self.found]
        self.times, self.uptime = np.array([r.time for r in self.found]), Uptime(events)
        first = min(record.time for record in records)
        self.lives = cut_lives(asset, events, self.times, -np.inf if first in self.times else first)
        warn_of_missing_work(asset, self.lives, self.times, scale)
        # At the time of a replacement, the order of the rows tells the old part from the new.
        births = {life.born for life in self.lives}
        lines = {e.time: e.line for e in reversed(events) if e.kind.mends and e.time in births}
        self.after = np.array([r.line > lines.get(r.time, r.line) for r in self.found], bool)
        self.beside = np.array([r.line == lines.get(r.time) for r in self.found], bool)

    def sure_states(self) -> Iterator[Iterator[str]]:
        """Of each life. One in a replacement's row is left out, as it could be either's."""
        for life in self.lives:
            yield compress(self.states, life.spans(self.times, self.after) & ~self.beside)

    def found_down(self) -> Iterator[str]:
        """The first state that was found after each failure, before the next life."""
        for life in (each for each in self.lives if each.failed is not None):
            down = life.spans(self.times, self.after) & (self.times >= life.end)
            yield from list(compress(self.states, down))[:1]

    def ran_in(self) -> Iterator[str]:
        """The states in which it was inspected again before it failed."""
        for life in (each for each in self.lives if each.failed is not None):
            yield from list(compress(self.states, life.holds(self.times, self.after)))[:-1]

    def inspections(self, new: str | None, down: list[str], export: Export) -> list[Inspections]:
        # A state in a replacement's row is the old part's, unless it has just gone back to new.
        back = [state == new != before for before, state in pairwise([None, *self.states])]
        of_new = self.after | (self.beside & np.array(back, bool))
        lives = []
        for life in self.lives:
            found = self._by_age(list(compress(self.found, life.holds(self.times, of_new))), export)
            if found and life.failed is not None and found[max(found)] not in down:
                found[self._age(life.failed)] = down[-1]
            lives.append(list(found.items()))
        return [life for life in lives if life]

    def _age(self, time: float) -> float:
        return float(self.uptime.running(np.array([time])).round(6)[0])

    def _by_age(self, found: list[Record], export: Export) -> dict[float, str]:
        states, path = dict[float, str](), export.table.source
        for before, record in pairwise(found[:1] + found):
            age, state = self._age(record.time), tidy(record.value)
            if states.get(age, state) != state:
                if export.asset is None or record.time != before.time:
                    raise InputError(
                        f"{path}, line {record.line}: one asset has two states at one running "
                        "time; check the asset column, or add a 'replaced' event"
                    )
                remarks.warn(
                    "%s: left out line %d, as line %d has another state at the same time. If the "
                    "part was changed between them, add a 'replaced' event.",
                    *(path, before.line, record.line),
                )
            states[age] = state
        return states


def _down_states(order: list[str], logs: list[_Log]) -> list[str]:
    """The states that mean a failure. One that an event tells of is put in the last of them."""
    named = [state for state in order if state.lower() in DOWN_WORDS]
    found = {state for log in logs for state in log.found_down()}
    found -= {state for log in logs for state in log.ran_in()}
    return named or [state for state in order[-1:] if state in found] or ["failed"]
