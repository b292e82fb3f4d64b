"""Reading an export in blocks, on several cores where it can be cut into sections.

How a row is read can depend on those before it: the first unit of a sensor, the decimal mark, a
header in a new order, an hour that repeats. So another process reads a section only on trial. What
it had to assume is compared with what the earlier sections showed, and if the two differ the
section is read again here. The result is the same on any number of cores.
"""

from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from monitor.life.asset_type import AssetType
from schemas.errors import InputError
from wearwatch.cores import can_fork, forked_map
from wearwatch.files.formats.cells import Line, Progress
from wearwatch.files.formats.sections import Section
from wearwatch.files.rows.naming import Named, Units
from wearwatch.files.rows.row_reader import Block, RowReader
from wearwatch.files.tables.table import Cursor

_LINES_IN_A_BLOCK = 10_000
# With fewer, starting processes takes as long as it saves.
_FEWEST_SECTIONS = 4


class _Trial(NamedTuple):
    block: Block
    cursor: Cursor
    units: Units
    marks: list[str | None]
    converted: dict[str, str]


class BlockReader:
    def __init__(self, named: Named, kinds: dict[str, AssetType]) -> None:
        self._reader, self._named, self._export = RowReader(named, kinds), named, named.export
        self._numbers = [self._export.stamps.numbers, *(n for *_, n in self._export.readers)]

    def blocks(self, progress: Progress, cores: int) -> Iterator[Block]:
        export, table = self._export, self._export.table
        # When summer time ends an hour repeats, and only the rows' order tells the two apart.
        if self._named.plant.timezone != "UTC" and export.newest_first():
            return self._in_turn(reversed(list(table.rows(progress))))
        if export.stamps.go_by_order or not (sections := table.reader.sections()):
            return self._in_turn(table.rows(progress))
        return self._by_sections(sections, progress, cores)

    def _in_turn(self, lines: Iterator[Line]) -> Iterator[Block]:
        for first in lines:
            yield self._reader.read(chain([first], islice(lines, _LINES_IN_A_BLOCK)))

    def _by_sections(
        self, sections: list[Section], progress: Progress, cores: int
    ) -> Iterator[Block]:
        table, cursor, count, totals = self._export.table, Cursor(), 0, 0
        trials: Iterator[_Trial | None] = iter(())
        if len(sections) >= _FEWEST_SECTIONS and can_fork(cores, len(sections)):
            # The first is read here, so that every process starts with what it shows.
            trials = chain([None], forked_map(self._try, sections[1:], cores, 4 * cores))
        for done, section in enumerate(sections, 1):
            if (trial := next(trials, None)) and not cursor.places and self._adopt(trial):
                block, cursor = trial.block, trial.cursor
            else:
                block = self._reader.read(table.rows_of(section, cursor))
            count, totals = count + cursor.count, totals + cursor.totals
            yield block
            progress(done / len(sections))
        next(trials, None)  # The processes end.
        table.count, table.totals = count, totals

    def _try(self, section: Section) -> _Trial | None:
        """In another process. None if only the sections before it can tell what it means."""
        times, cursor = self._reader.intake.times, Cursor()
        times.forget_order()
        self._export.converted.clear()
        try:
            block = self._reader.read(self._export.table.rows_of(section, cursor))
        except InputError:
            return None
        marks = [each.mark for each in self._numbers]
        trial = _Trial(block, cursor, self._named.units, marks, self._export.converted)
        return None if times.went_by_order else trial

    def _adopt(self, trial: _Trial) -> bool:
        """Take on what a trial has assumed, unless something else is known already."""
        units = self._named.units
        if trial.marks != [each.mark for each in self._numbers] or any(
            units.get(series, unit) != unit for series, unit in trial.units.items()
        ):
            return False
        units |= trial.units
        self._export.converted |= trial.converted
        return True
