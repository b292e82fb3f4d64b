"""`wearwatch replay`: history, or an exported input log, through the same core."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import chain
from pathlib import Path

from monitor.engine import Engine, Outcome
from monitor.engine.columns import Columns
from monitor.engine.intake.rejects import reject_row
from monitor.engine.unheard import expected_row, named_assets
from monitor.life.asset_type import asset_types
from monitor.wording import some_of
from schemas.errors import InputError
from schemas.log import Entry
from schemas.outputs import Alert, Assessment, GroupAssessment
from schemas.plant import Plant
from schemas.times import SECONDS
from wearwatch import remarks, terminal
from wearwatch.files.formats.sources import Source
from wearwatch.files.log import is_log, read_log, replay_of
from wearwatch.files.options import FileOptions
from wearwatch.files.rows.history import Tally, read_history
from wearwatch.files.rows.ordering import TimeOrder
from wearwatch.tasks.replay.assessing import assess_history

# A historian goes on logging a machine that waits for its repair, as it may over a weekend. Where
# time is counted in cycles, the wait is a share of the count at the failure.
_LONG_AFTER, _LONG_SHARE = 3 * SECONDS["d"], 0.05


class Replay:
    def __init__(
        self, plant: Plant, history: int = 0, cores: int = 1, *, keep_rows: bool = False
    ) -> None:
        self.plant, self.history, self.cores, self._keep_rows = plant, history, cores, keep_rows
        self.rows: Columns | None = None
        """With `keep_rows`: those of the files, in order of time."""
        self.kinds = asset_types(plant)
        self.engines: dict[int, Engine] = {}
        self.tally, self._repeats = Tally(), 0

    def alerts(self, paths: Sequence[Source], options: FileOptions) -> Iterator[Alert]:
        """Run the files, giving every change to an alert."""
        logs = [path for path in paths if isinstance(path, Path) and is_log(path)]
        if 0 < len(logs) < len(paths):
            raise InputError("an exported log cannot be replayed with other files; give it alone")
        yield from self._of_log(logs) if logs else self._of_history(paths, options)
        for engine in self.engines.values():
            engine.end_history()
            yield from engine.take_alerts()
        self.tally.report(self._repeats)
        if unmended := self._unmended():
            remarks.warn(
                "Readings go on long after a failure that no 'replaced' or 'repaired' event "
                "follows, so these stay failed and get no forecast: %s. If they were mended, add "
                "a 'replaced' row after each failure. A fit can guess those; a replay and the "
                "service do not.",
                some_of(unmended),
            )

    def assessments(self) -> list[Assessment]:
        found = (engine.assess(name) for engine in self.engines.values() for name in engine.assets)
        return sorted(filter(None, found), key=lambda assessment: assessment.asset)

    def groups(self) -> list[GroupAssessment]:
        found = (
            engine.assess_group(name)
            for name in self.plant.groups
            for engine in self.engines.values()
        )
        return list(filter(None, found))

    def _unmended(self) -> list[str]:
        """The assets that an event left failed, and that went on sending readings."""
        found, scale = [], self.plant.scale
        for engine in self.engines.values():
            for name, asset in engine.assets.items():
                order = asset.ledger.find("corrective_replacement")
                if order is None or not asset.forecast(asset.now).life.failed:
                    continue
                failed = order.raised
                last = max((each.rhythm.last for each in asset.channels.values()), default=failed)
                long = failed * _LONG_SHARE if self.plant.time_unit == "cycles" else _LONG_AFTER
                if last - failed > long:
                    when = terminal.when(scale.show(failed), self.plant.time_unit)
                    found.append(f"{name} (since {when})")
        return sorted(found)

    def _of_log(self, paths: list[Path]) -> Iterator[Alert]:
        run = replay_of(paths, self.plant, self.history)
        self.engines, self.plant = run.engines, run.last.plant
        applied = (run.apply(partition, entry) for partition, entry in read_log(paths))
        for outcome in chain(chain.from_iterable(applied), run.finish()):
            yield from self._alerts_of(outcome)

    def _of_history(self, paths: Sequence[Source], options: FileOptions) -> Iterator[Alert]:
        plant = self.plant
        with closing(TimeOrder(plant.key)) as order:
            for block in read_history(plant, self.kinds, paths, options, self.tally, self.cores):
                order.add(block)
            if not order.count:
                return
            engine = self.engines[0] = Engine(plant, self.kinds, self.history)
            whole = assess_history(engine, order, self.cores)
            if self._keep_rows:
                self.rows = Columns.joined(list(order.batches(order.partitions())))
        self._repeats += whole.repeats
        for _, reject in whole.examples:
            self.tally.add(reject)
        self.tally.counts += whole.unshown
        yield from (alert for _, alert in whole.alerts)
        (last, _), latest_asset = whole.last
        if names := named_assets(plant):
            first = whole.began if whole.began <= last else whole.earliest
            span = 0.0 if plant.scale.elapsed else first, last
            expected = Entry(None, [expected_row(name, span) for name in names])
            yield from self._alerts_of(engine.apply(expected))
        if not plant.scale.elapsed and last > time.time() + SECONDS["d"]:
            stamp = plant.scale.show(last)
            remarks.warn("%s has a row dated %s, which is yet to come.", latest_asset, stamp)

    def _alerts_of(self, outcome: Outcome) -> list[Alert]:
        self._repeats += len(outcome.repeats)
        for refused in outcome.refused:
            self.tally.add(reject_row(self.plant, refused, None))
        return outcome.alerts
