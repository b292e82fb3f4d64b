"""`wearwatch replay`: history, or an exported input log, through the same core."""

import logging
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from monitor.engine import Engine
from monitor.intake import Intake, reject_row
from monitor.kind import kinds_of
from schemas.errors import InputError
from schemas.log import Entry, Row
from schemas.outputs import Alert, Assessment, Reject
from schemas.plant import Plant
from wearwatch import terminal
from wearwatch.files.export import Export
from wearwatch.files.history import items_for
from wearwatch.files.log import is_log, read_log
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


class Replay:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.kinds = kinds_of(plant)
        self.engines: dict[int, Engine] = {}
        self.tally = Tally()

    def alerts(self, paths: list[Path], options: FileOptions) -> Iterator[Alert]:
        """Run the files, giving every change to an alert."""
        logs = [is_log(path) for path in paths]
        if any(logs) and not all(logs):
            raise InputError("an exported log cannot be replayed with other files; give it alone")
        entries = read_log(paths) if all(logs) else self._history(paths, options)
        repeats = 0
        for partition, entry in entries:
            if partition not in self.engines:
                self.engines[partition] = Engine(self.plant, self.kinds)
            outcome = self.engines[partition].apply(entry)
            repeats += len(outcome.repeats)
            for refused in outcome.refused:
                self.tally.add(reject_row(self.plant, refused, None))
            yield from outcome.alerts
        self.tally.report(repeats)

    def assessments(self) -> list[Assessment]:
        found = (engine.assess(name) for engine in self.engines.values() for name in engine.assets)
        return sorted(filter(None, found), key=lambda assessment: assessment.asset)

    def _history(self, paths: list[Path], options: FileOptions) -> Iterator[tuple[int, Entry]]:
        total = done = 0

        def batches() -> Iterator[list[Row]]:
            nonlocal total
            for path in paths:
                for rows in self._rows(path, options):
                    total += len(rows)
                    yield rows

        ordered = in_time_order(batches())
        rows = next(ordered, [])
        with terminal.progress_bar("Assessing") as progress:
            while rows:
                yield 0, Entry(None, rows)
                done += len(rows)
                progress(done / total)
                rows = next(ordered, [])

    def _rows(self, path: Path, options: FileOptions) -> Iterator[list[Row]]:
        intake = Intake(self.plant, self.kinds)
        with terminal.progress_bar(f"Reading {path.name}") as progress:
            items = items_for(self.plant, Export(Table(path, options)), progress)
            while chunk := list(islice(items, _BATCH)):
                rows, rejects, _ = intake.sift(chunk)
                for reject in rejects:
                    self.tally.add(reject, path)
                yield rows


def replay(plant: Plant, paths: list[Path], options: FileOptions, *, jsonl: bool) -> None:
    run = Replay(plant)
    for alert in run.alerts(paths, options):
        print(alert.model_dump_json() if jsonl else terminal.alert_line(alert, plant.time_unit))
    assessments = run.assessments()
    if not assessments and run.tally.counts:
        raise InputError("every row was rejected; the warnings above say why")
    if jsonl:
        for assessment in assessments:
            print(assessment.model_dump_json())
    else:
        print(f"\n{terminal.fleet_table(assessments)}")
