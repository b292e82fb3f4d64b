"""An export's readings, under the names that a plant file gives them."""

import logging
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from monitor.intake import Intake
from monitor.kind import Kind
from schemas.errors import InputError
from schemas.log import Row
from schemas.outputs import Reject
from schemas.plant import Plant
from wearwatch import terminal
from wearwatch.files.cells import Progress
from wearwatch.files.export import Export
from wearwatch.files.headings import key_of
from wearwatch.files.options import FileOptions
from wearwatch.files.ordering import in_time_order
from wearwatch.files.table import Table

logger = logging.getLogger("wearwatch")


_BATCH = 10_000
_EXAMPLES = 3


class Tally:
    """Counts rejects by reason, and warns of the first few of each."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()

    def add(self, reject: Reject, path: Path | None = None) -> None:
        self.counts[reject.reason] += 1
        if self.counts[reject.reason] <= _EXAMPLES:
            where = f"{path}, line {reject.row}" if path else reject.input
            logger.warning("%s: rejected (%s): %s.", where, reject.reason, reject.detail)

    def report(self, repeats: int) -> None:
        if self.counts:
            counts = ", ".join(f"{count:,} {reason}" for reason, count in self.counts.items())
            logger.warning("Rejected in all: %s.", counts)
        if repeats:
            logger.warning(
                "%s repeats (same asset, sensor and time) were applied once.", f"{repeats:,}"
            )


def sorted_rows(
    plant: Plant,
    kinds: dict[str, Kind],
    paths: list[Path],
    options: FileOptions,
    tally: Tally,
    doing: str,
) -> Iterator[list[Row]]:
    """The files' rows in order of time, in batches, with a progress bar for `doing` them."""
    total = done = 0

    def batches() -> Iterator[list[Row]]:
        nonlocal total
        for path in paths:
            intake = Intake(plant, kinds)
            with terminal.progress_bar(f"Reading {path.name}") as progress:
                items = items_for(plant, Export(Table(path, options)), progress)
                while chunk := list(islice(items, _BATCH)):
                    rows, rejects, _ = intake.sift(chunk)
                    for reject in rejects:
                        tally.add(reject, path)
                    total += len(rows)
                    yield rows

    ordered = in_time_order(batches())
    rows = next(ordered, [])
    with terminal.progress_bar(doing) as progress:
        while rows:
            yield rows
            done += len(rows)
            progress(done / total)
            rows = next(ordered, [])


def items_for(
    plant: Plant, export: Export, progress: Progress | None = None
) -> Iterator[tuple[int, Any]]:
    """The export's items. Names match the plant's in any case; other columns are left out."""
    _check_clock(plant, export)
    sensors = {name for kind in plant.types.values() for name in kind.sensors}
    sensor_names, asset_names = _Names(sensors), _Names(set(plant.assets))
    if not export.long:
        _keep_known_columns(export, sensor_names)
    items = export.items(plant.time_unit if plant.scale.elapsed else None, progress)
    if plant.timezone != "UTC" and export.newest_first():
        # Row order tells the two passes of autumn's repeated hour apart.
        items = reversed(list(items))
    for number, item in items:
        if isinstance(item, dict):
            item["asset"] = asset_names[item["asset"]]
            if "sensor" in item:
                item["sensor"] = sensor_names[item["sensor"]]
        yield number, item


class _Names(dict[str, str]):
    """Maps a name to the known one that differs from it only in case or spacing, if just one."""

    def __init__(self, known: set[str]) -> None:
        super().__init__({name: name for name in known})
        self.known = known
        self._by_key: dict[str, str | None] = {}
        for name in known:
            self._by_key[_loose(name)] = None if _loose(name) in self._by_key else name

    def __missing__(self, name: str) -> str:
        self[name] = self._by_key.get(_loose(name)) or name
        return self[name]


def _loose(name: str) -> str:
    return " ".join(
        key_of(word) if word.isalnum() else word.casefold()
        for word in name.replace("_", " ").split()
    )


def _keep_known_columns(export: Export, names: _Names) -> None:
    headings, kept = export.table.headings, {}
    for name, index in export.columns.items():
        whole = names[headings[index].text]
        if (sensor := whole if whole in names.known else names[name]) in names.known:
            kept[sensor] = index
    unknown = [name for name, n in export.columns.items() if n not in kept.values()]
    if not kept and len(names.known) == 1 and export.value is not None:
        kept, unknown = {next(iter(names.known)): export.value}, []
    if not kept and export.event is None:
        raise InputError(
            f"{export.table.path} has none of the plant's sensors "
            f"({', '.join(sorted(names.known))}) "
            f"among its columns ({', '.join(unknown)}); rename them, or start from 'wearwatch init'"
        )
    if unknown:
        path = export.table.path
        logger.warning("%s: not in the plant file, so left out: %s.", path, ", ".join(unknown))
    export.columns = kept


def _check_clock(plant: Plant, export: Export) -> None:
    where = export.table.where(export.time)
    if export.serial and not plant.scale.elapsed:
        logger.warning("%s: read as a spreadsheet's serial dates.", where)
    if plant.scale.elapsed and export.dated:
        raise InputError(f"{where} holds dates; remove 'clock: elapsed' from the plant file")
    if export.time_unit and not export.dated:
        if not plant.scale.elapsed and export.time_unit != "s":
            raise InputError(f"{where} holds no dates; add 'clock: elapsed' to the plant file")
        if plant.scale.elapsed and (export.time_unit == "cycles") != (plant.time_unit == "cycles"):
            raise InputError(
                f"{where} is in {export.time_unit}; set the plant's time_unit to match"
            )
