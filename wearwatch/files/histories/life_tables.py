"""Life tables, for fitting a life distribution: a row for each unit, or for each batch of them."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from monitor.fitting.life.fit import CovariateColumn, Effect, Lives
from monitor.fitting.plant_file import Naming
from schemas.errors import InputError, option, quoted, suggest, together
from schemas.times import LONGEST, SECONDS, TimeScale, TimeUnit
from wearwatch import remarks
from wearwatch.files.formats.cells import Cells
from wearwatch.files.formats.sources import Source
from wearwatch.files.histories.levels import kelvin, thermometer_unit
from wearwatch.files.histories.parts import checked_part
from wearwatch.files.histories.work_orders import end_of_watch, lives_from
from wearwatch.files.options import FileOptions, UnclearError, at_line
from wearwatch.files.roles import Need, Role, Roles, assign
from wearwatch.files.roles.codes import few
from wearwatch.files.roles.column import Column
from wearwatch.files.roles.lives import is_open
from wearwatch.files.rows import account
from wearwatch.files.rows.export import Export
from wearwatch.files.tables.header import blank
from wearwatch.files.tables.stamps import Stamps
from wearwatch.files.tables.table import Table
from wearwatch.files.values.headings import tidy
from wearwatch.files.values.numbers import in_unit
from wearwatch.files.values.words import FAILURE, USAGE, fold

_DATED: tuple[Role, ...] = ("installed", "time", "end", "entry")


class LifeRequest(NamedTuple):
    """What the user has said about the fit."""

    unit: TimeUnit | None = None
    temperature: str | None = None
    covariates: Sequence[str] = ()
    loads: Sequence[str] = ()
    part: str | None = None
    """Where work orders name parts."""


class _Life(NamedTuple):
    """A unit failed between `after` and `by`, and was watched from the age `entry`."""

    after: float
    by: float
    entry: float


def read_failures(
    source: Source, options: FileOptions, wanted: LifeRequest
) -> tuple[Lives, Naming]:
    table = Table(source, options)
    heat = table.find(wanted.temperature) if wanted.temperature else None
    others = [
        n for n in (*wanted.covariates, *wanted.loads) if heat is None or table.find(n) != heat
    ]
    named: dict[Role, list[str]] = {"covariate": others}
    named["temperature"] = [wanted.temperature] if wanted.temperature else []
    roles = assign(table, Need("lives", named))
    if "event" in roles.meanings:
        if roles.one("covariate") is not None or roles.one("temperature") is not None:
            raise InputError(
                f"{source} lists work orders; for covariates, give a row for each life"
            )
        return lives_from(Export(table, roles), wanted.unit, wanted.part)
    effects: dict[int, Effect] = dict.fromkeys(roles.all("covariate"), "linear")
    effects |= {table.column(name): "power" for name in wanted.loads}
    for index in roles.all("temperature"):
        own: dict[int, Effect] = {index: "arrhenius"}
        effects = own | effects if heat is None else effects | own
    ends = roles.all("installed")[:1] + roles.all("time")[:1]
    dated = len(ends) == 2 and not all(Stamps(table, [n]).elapsed_unit() for n in ends)
    rows = (_Dates if dated else _Ages)(table, roles, wanted.unit)
    part = None if wanted.part is None else checked_part(wanted.part)
    records = np.array(rows.records(list(effects), _part_column(table, roles, part), part)).T
    naming, columns = rows.naming._replace(part=part), []
    for (index, effect), values in zip(effects.items(), records[4:], strict=True):
        name = table.headings[index].name
        if effect == "arrhenius":
            unit = thermometer_unit(name, rows.units.get(index))
            naming, values = naming._replace(thermometer_unit=unit), kelvin(values, name, unit)
        elif effect == "power" and values.min() <= 0:
            raise InputError(
                f"{table.where(index)}: a load must be above zero; try {option('--covariate')}"
            )
        columns.append(CovariateColumn(name, effect, values))
    after, by, entry, counts = records[:4]
    return Lives(after, by, counts, tuple(columns), entry if entry.any() else None), naming


def _part_column(table: Table, roles: Roles, part: str | None) -> int | None:
    """The column by which the part's rows are chosen. Without one, all rows are of that part."""
    if (column := roles.one("part")) is not None:
        names = sorted({tidy(cell) for cell in table.scan(column)} - {""})
        if part is None and len(names) > 1:
            raise UnclearError(
                f"{table.where(column)} names parts ({few(names)}); choose one with "
                f"{option('--part')}"
            )
        if part is not None and fold(part) not in map(fold, names):
            raise InputError(f"{table.where(column)} has no {part!r}; {suggest(part, names)}")
        return None if part is None else column
    for column in roles.all("unused") if part is not None and not table.options.unused else ():
        cells = {fold(tidy(cell)) for cell in table.scan(column)} - {""}
        if fold(part or "") in cells and len(cells) > 1:
            name = table.headings[column].text
            cause = together(
                option("--status", name, quote=repr), option("--failed", part, quote=repr)
            )
            raise UnclearError(
                f"{table.where(column)} names {part} among others. Say that only those rows are "
                f"its lives with {option('--part-column', name, quote=repr)}; or that it says what "
                f"each unit failed of with {cause}; or neither, with "
                f"{option('--unused', name, quote=repr)}"
            )
    return None


class _Rows:
    """What is alike in a table of ages and a table of dates."""

    naming: Naming

    def __init__(self, table: Table, roles: Roles) -> None:
        self.table, self.roles = table, roles
        self.time, self.end = roles.all("time")[0], roles.one("end")
        self.status, self.entry = roles.one("status"), roles.one("entry")
        self.notes: list[str] = []
        self.units: dict[int, str | None] = {}
        self._numbers = {n: table.numbers(n) for n in range(len(table.headings))}
        self._guessed_failures = 0

    def life(self, row: Cells) -> _Life:
        raise NotImplementedError

    def records(self, more: list[int], parts: int | None, part: str | None) -> list[list[float]]:
        """Each life with its count, and its numbers in these further columns."""
        records, assets, left_out = [], set(), Counter[str]()
        for line, row in self.table.readable_rows():
            if parts is not None and fold(tidy(row[parts])) != fold(part or ""):
                left_out["of other parts"] += 1
                continue
            try:
                lives = [
                    [*life, units, *(self.number(row, n) for n in more)]
                    for life, units in self._counted(row)
                    if units and (life.after > life.entry or life.by < math.inf)
                ]
            except ValueError as error:
                raise at_line(self.table.source, line, error) from None
            records += lives
            left_out["with no units or no time in service"] += not lives
            assets |= {"/".join(tidy(row[n]) for n in self.roles.all("asset"))} - {""}
        if not records:
            raise InputError(f"{self.table.source} has no unit with any age; check its columns")
        self._tell(np.array(records), sorted(assets), left_out)
        return records

    def number(self, row: Cells, index: int, least: float = -LONGEST) -> float:
        value, unit = self._numbers[index].quantity(row[index])
        value = float(value) if isinstance(value, bool) else value
        if not (isinstance(value, float) and least <= value <= LONGEST):
            raise self._no_number(row, index, least)
        unit = unit or self.table.headings[index].unit
        return in_unit(value, unit, self.units.setdefault(index, unit))

    def failed(self, row: Cells) -> bool | None:
        """None if the table has no status."""
        if self.status is None:
            return None
        word = tidy(row[self.status])
        if (meaning := self.roles.meanings["status"].get(fold(word))) is None:
            raise ValueError(
                f"the status {quoted(word.lower())} is unclear; write failed or censored, or list "
                f"the statuses of failures with {option('--failed')}"
            )
        return meaning == "failed"

    def _no_number(self, row: Cells, index: int, least: float) -> ValueError:
        what = "a number" if least else "a number from 0 up"
        return ValueError(f"{self.table.headings[index].name} must be {what}: {quoted(row[index])}")

    def _counted(self, row: Cells) -> Iterator[tuple[_Life, float]]:
        life = self.life(row)
        if life.by < life.after or life.by == 0:
            raise ValueError(
                "a failure must come after age 0, and an interval cannot end before it starts"
            )
        if life.entry > (life.after or life.by) or life.entry == life.by:
            raise ValueError(
                "it must come under observation before its last age; if the ages count from then, "
                "add the entry age to them"
            )
        life = life._replace(after=max(life.after, life.entry))
        failures, survivors = self.roles.one("failures"), self.roles.one("survivors")
        count = self.roles.one("count")
        if failures is None or survivors is None:
            yield life, 1.0 if count is None else self.number(row, count, 0)
            return
        last = life.by if life.by < math.inf else life.after
        for index, own in ((failures, life), (survivors, _Life(last, math.inf, life.entry))):
            yield own, 0.0 if blank(row[index]) else self.number(row, index, 0)

    def _tell(self, records: np.ndarray, assets: list[str], left_out: Counter[str]) -> None:
        table, (after, by, entry, counts) = self.table, records.T[:4]
        late = f", and {counts[entry > 0].sum():,g} came under observation late" * bool(entry.any())
        notes = [
            *self.notes,
            f"Of {counts.sum():,g} units, {counts[by < math.inf].sum():,g} failed{late}.",
        ]
        ages = np.where(by < math.inf, by, after)
        span, unit = (float(ages.min()), float(ages.max())), self.naming.time_unit
        account.give(table, self.roles, assets, (), span, unit, left_out, notes)
        unsaid = self.status is self.end is self.roles.one("failures") is None
        if unsaid and self._guessed_failures == len(records) and not table.options.status_column:
            remarks.warn(
                "%s has no status column, so every unit is taken to have failed; "
                f"{option('--status')} names one.",
                table.source,
            )
        unused = (Column(table, n) for n in self.roles.all("unused"))
        # Text that differs in every row is a unit's name, which no option could use.
        spare = [c.heading.name for c in unused if c.numeric or len(c.names) < len(c.cells)]
        if spare and not table.options.unused:
            remarks.warn(
                f"%s: not used: %s. To use one, give {option('--covariate')}, "
                f"{option('--count-column')} or {option('--entry-column')}.",
                *(table.source, ", ".join(spare)),
            )


class _Ages(_Rows):
    def __init__(self, table: Table, roles: Roles, unit: TimeUnit | None) -> None:
        super().__init__(table, roles)
        self.born = roles.one("installed")
        """A meter's reading when each unit was new. The other ages are then its readings too."""
        places = [n for n in (self.time, self.end, self.entry, self.born) if n is not None]
        self._ages = {n: Stamps(table, [n]) for n in places}
        given = next((each.unit for each in self._ages.values() if each.unit), None)
        heading = table.headings[self.time]
        if not (given or unit) and USAGE.within(heading.unit or heading.name):
            given = "cycles"
            self.notes.append(
                f"Each of {heading.text!r} counts as a cycle ({option('--time-unit')})."
            )
        if not (given or unit):
            remarks.warn(
                f"%s is taken to be in hours; if not, give {option('--time-unit')}.",
                table.where(self.time),
            )
        if given and unit and (given == "cycles") != (unit == "cycles"):
            raise InputError(
                f"{table.where(self.time)} is in {given}, not {unit}; correct "
                f"{option('--time-unit')}"
            )
        for each in self._ages.values():
            each.unit = each.unit or given
        own: TimeUnit = unit or given or "h"
        self.naming = Naming(own, elapsed=bool(unit) or own == "cycles")
        self._scale = TimeScale(own, elapsed=True)

    def life(self, row: Cells) -> _Life:
        failed, cell = self.failed(row) if self._needs_status(row) else None, row[self.time]
        # Books mark a survivor's age with a plus.
        if isinstance(cell, str) and cell.rstrip().endswith("+") and not failed:
            row, failed = (
                [cell.rstrip()[:-1] if n == self.time else c for n, c in enumerate(row)],
                False,
            )
        after = by = 0.0 if self.end is not None and is_open(cell) else self._age(row, self.time)
        if self.end is not None and not is_open(row[self.end]):
            by = self._age(row, self.end)
            by = math.inf if by == after and self._says_censored(row) else by
        elif failed is False or (failed is None and self.end is not None):
            by = math.inf
        self._guessed_failures += failed is None
        late = self.entry is not None and not blank(row[self.entry])
        return _Life(after, by, self._age(row, self.entry or 0) if late else 0.0)

    def _needs_status(self, row: Cells) -> bool:
        return self.end is None or is_open(row[self.end])

    def _says_censored(self, row: Cells) -> bool:
        meanings = self.roles.meanings.get("status", {})
        return self.status is not None and meanings.get(fold(tidy(row[self.status]))) == "censored"

    def _age(self, row: Cells, index: int) -> float:
        age = self._ages[index].stamp(row, self._scale)
        if not (isinstance(age, float) and 0 <= age <= LONGEST):
            raise self._no_number(row, index, 0)
        if self.born is None or index == self.born:
            return age
        if (born := self._age(row, self.born)) > age:
            raise ValueError("the meter reads less than when the unit was installed; correct it")
        return age - born


class _Dates(_Rows):
    """`time` is when each life ended. With an `end` too, `time` is for failures alone."""

    def __init__(self, table: Table, roles: Roles, unit: TimeUnit | None) -> None:
        super().__init__(table, roles)
        dated = [role for role in _DATED if roles.all(role)]
        places = [roles.all(role)[0] for role in dated]
        self._dates = {
            role: Stamps(table, roles.all(role), [n for n in places if n != own])
            for role, own in zip(dated, places, strict=True)
        }
        born = self._dates["installed"]
        if born.elapsed_unit():
            raise InputError(
                f"{table.where(born.index)} holds no dates; for ages, use "
                f"{option('--entry-column')}"
            )
        for each in self._dates.values():
            each.order = born.order
        if unit == "cycles":
            raise InputError(
                f"{table.where(born.index)} holds dates, not cycles; leave out "
                f"{option('--time-unit')}"
            )
        self.naming = Naming(unit or "d", elapsed=False)
        self._until = end_of_watch(table.options.until, TimeScale())
        self.notes += born.notes()

    def life(self, row: Cells) -> _Life:
        born, ended, seen, entry = (self._date(row, role) for role in _DATED)
        if born is None:
            raise ValueError("it has no date of installation; add one, or remove the row")
        failed = self.failed(row)
        if failed is None:
            failed = ended is not None
            self._guessed_failures += not FAILURE.within(self.table.headings[self.time])
        last = next((each for each in (ended, seen, self._until) if each is not None), None)
        if failed and ended is None and seen is None:
            raise ValueError("it failed, but has no date for that; add one")
        if last is None:
            raise UnclearError(
                f"{self.table.source}: some units have no end date, so they still run. Say up to "
                f"when they were watched with {option('--until', blank='DATE')}, such as "
                f"{option('--until', '2026-03-31')}"
            )
        if last < born:
            raise ValueError(
                f"it ends before it was installed; correct its dates, or {option('--until')}"
            )
        per = SECONDS[self.naming.time_unit]
        age, late = (last - born) / per, max((entry or born) - born, 0.0) / per
        return _Life(age, age if failed else math.inf, late)

    def _date(self, row: Cells, role: Role) -> float | None:
        stamps = self._dates.get(role)
        if stamps is None or is_open(row[stamps.index]):
            return None
        return stamps.time(row)
