"""One partition's engine, with its place in the log and what it has yet to commit."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from itertools import islice, takewhile
from typing import Any, Literal, NamedTuple

from agents import logger
from agents.clock import clock
from agents.storage import records
from agents.storage.backend import Checkpoint, received
from agents.waiting import ASSETS_AT_ONCE, in_turns
from monitor.engine import Engine, Outcome
from monitor.engine.intake.rejects import reject_row
from monitor.engine.reload.changeover import Changeover, Place, apply_stale
from monitor.engine.reload.revisions import Revision
from monitor.saved import NEVER, State
from monitor.wording import some_of
from schemas.log import Entry
from schemas.outputs import Reject
from schemas.plant import Plant
from schemas.times import iso

# Exact points kept for each plot; older ones are merged. A judgement: memory grows with it for
# every sensor of every asset.
_PLOT_POINTS = 48
# Records that are committed at once, of a whole checkpoint that need not be. It bounds the memory.
_SLICE = 1000
# A plot history stays unsaved for this many seconds for each asset in the partition. So about 20
# are written a second, however large the plant. A judgement.
_PLOTS_WAIT = 0.05
# Plot histories fall due together. To avoid one huge write, a checkpoint takes at most an eighth of
# a large partition's. A judgement.
_PLOTS_SLICES = 8
# A restart assesses again all rows since the last whole checkpoint, so this many force one early. A
# judgement that bounds the time to recover.
_MOST_UNSAVED_ROWS = 600_000

Loss = Literal["expired", "truncated"]
_LOSSES: dict[Loss, str] = {
    "expired": "Retention removed {count:,} entries of partition {number} before they were "
    "assessed; keep the input topic for longer.",
    "truncated": "The broker lost at least {count:,} acknowledged entries from the end of "
    "partition {number}; send again what was sent just before, and give the topics three replicas.",
}


class Reached(NamedTuple):
    """How far something had got in the log."""

    next: int
    clock: float


class _Saving(NamedTuple):
    """A whole checkpoint that has begun."""

    own: bytes
    """The partition's record, which is stored only once all of these assets have been."""
    reached: Reached
    names: list[str]


class Partition:
    """Applies entries to an engine, and builds the checkpoints that save it.

    Each asset's record holds the offset that the asset has reached. So an alert can be committed
    at once, with the state of that asset alone. A whole checkpoint saves every changed asset and
    the partition's own record, which holds the offset where a restart begins to read. On that
    second reading, an asset skips the entries that its record already covers.

    After a changeover the next checkpoint is a whole one, so no record is of a later revision of
    the plant than the partition's own.
    """

    def __init__(self, number: int, partitions: int, engine: Engine, revision: int) -> None:
        self.number, self.place = number, Place(number, partitions)
        self.engine = engine
        self.revision = revision
        self.next = 0
        """The offset of the next entry to apply."""
        self.unsaved = Checkpoint()
        self.unsaved_entries = self._unsaved_rows = 0
        """Since the last whole checkpoint."""
        self.urgent: set[str] = set()
        """The assets whose alerts or rejects are in `unsaved`."""
        self.other_records: dict[str, bytes] = {}
        """The records that are not about assets, such as the singletons' state."""
        self.on_loss: Callable[[Loss, int], None] = lambda why, count: None
        self._losses: dict[str, list[Any]] = {}
        self._saved_revision, self._saved_at = 0, 0.0
        self._saved_up_to: dict[str, Reached] = {}
        """The assets that were restored from further on than `next`."""
        self._soonest = Reached(0, 0.0)
        """Up to here, none of them need be looked at. There may be thousands."""
        self.earlier_run: Reached | None = None
        """How far this worker had got with it, before it was restored. If a broker has lost both
        state and input, only that can tell."""
        self._unsaved_plots: dict[str, float] = {}
        """Since when each asset's plot history has been unsaved, the longest first."""
        self._checkpointing = asyncio.Lock()
        self.saving: _Saving | None = None

    async def restore(self, stored: dict[str, bytes], moved: dict[str, bytes]) -> None:
        """`moved` are records that format 1 left in other partitions."""
        if records.PARTITION in stored:
            own = records.decode(stored[records.PARTITION])
            self.next = own["next"]
            self.engine.load(own["state"])
        _, self._saved_at, _, self._saved_revision, losses = records.progress_of(stored)
        self._losses = dict(losses)
        self.other_records = {
            k: v for k, v in stored.items() if not k.startswith((records.ASSET, records.PLOTS))
        }
        resets: dict[str, list[str]] = defaultdict(list)
        async for name, encoded in in_turns(records.assets_in(stored)):
            record = records.decode(encoded)
            reached = Reached(record["next"], record.get("clock", NEVER))
            # An offset from before a loss of the log's tail means nothing, and its time shows that.
            if reached.next > self.next and reached.clock >= self.engine.clock:
                self._saved_up_to[name] = reached
            for reset in self.engine.load_asset(name, record["state"]):
                resets[reset].append(name)
            load_plots(self.engine, name, stored)
        for name, stored_elsewhere in records.assets_in(moved):
            self._saved_up_to.pop(name, None)
            self.engine.load_asset(name, records.decode(stored_elsewhere)["state"])
            self.engine.changed.add(name)
            self.urgent.add(name)
        _log_resets(resets)
        self.queue(Outcome(self.engine.take_alerts(), [], [], 0))
        clock.keep_up_with(self.engine.clock)

    def apply(self, offset: int, entry: Entry | Reject, old: Plant | None = None) -> Outcome:
        """`old` is the plant that the entry was checked against, if that is an earlier one."""
        if offset > self.next:
            self._note_loss("expired", offset - self.next)
        if self._saved_up_to or self.earlier_run:
            self._pass_saved_assets(offset, entry)
        self.next, self.unsaved_entries = offset + 1, self.unsaved_entries + 1
        if isinstance(entry, Reject):
            self.unsaved.rejects.append(entry)
            return Outcome([], [], [], 0)
        apply = partial(self.engine.apply, done=self._saved_up_to)
        outcome = apply_stale(self.engine, entry, old, self.place, apply) if old else apply(entry)
        self._unsaved_rows += outcome.readings
        return self.queue(outcome)

    def reached(self) -> Reached:
        return Reached(self.next, self.engine.clock)

    def time_since(self, entry: Entry | Reject) -> float:
        """Seconds by which an entry came after all that have been applied; 0 if that is unknown."""
        steady = entry.steady if isinstance(entry, Entry) else None
        return steady - self.engine.clock if steady and self.engine.clock > -NEVER else 0.0

    def go_back(self, offset: int) -> None:
        """The log was cut off here, and has gone on with other entries."""
        self._note_loss("truncated", self.next - offset)
        self.next, self.earlier_run = offset, None
        self._saved_up_to.clear()

    async def change_over(self, changeover: Changeover, handovers: Mapping[str, State]) -> Outcome:
        async with self._checkpointing:
            outcome = changeover.apply(handovers)
            self.revision = changeover.new.number
            for name in changeover.leaving:
                self.unsaved.records |= {records.ASSET + name: None, records.PLOTS + name: None}
                self.urgent.discard(name)
                self._unsaved_plots.pop(name, None)
            self._unsaved_plots = dict.fromkeys(handovers, -NEVER) | self._unsaved_plots
            _log_resets(changeover.resets)
            return self.queue(outcome)

    def put(self, key: str, record: bytes | None) -> None:
        self.other_records.pop(key, None)
        self.other_records |= {key: record} if record else {}
        self.unsaved.records[key] = record

    def progress(self) -> records.Progress:
        times = self.engine.clock, self._saved_at, self.engine.date_ahead
        return records.Progress(*times, self.revision, self._losses)

    def report_progress(self) -> None:
        self.unsaved.records[records.PROGRESS] = records.encode(state=self.progress())

    @property
    def must_save_all(self) -> bool:
        return self.revision != self._saved_revision or self._unsaved_rows > _MOST_UNSAVED_ROWS

    @property
    def needs_commit(self) -> bool:
        return bool(self.unsaved.alerts or self.unsaved.rejects or self.must_save_all)

    async def checkpoint(self, *, whole: bool, last: bool) -> Checkpoint:
        """Take what is to be committed. Entries may be applied meanwhile.

        A whole checkpoint is cut short by an alert, or by its size. The next goes on with it.
        """
        async with self._checkpointing:
            at_once = last or self.revision != self._saved_revision
            if at_once or (not self.saving and (whole or self.must_save_all)):
                self._begin_saving()
            if self.saving:
                await self._go_on_saving(self.saving, at_once=at_once)
            await self._save_plots(every=last)
            while self.urgent:
                self._save(self.urgent.pop())
            taken, self.unsaved = self.unsaved, Checkpoint()
            return taken

    def requeue(self, failed: Checkpoint) -> None:
        """Merge a checkpoint that could not be committed into the next one."""
        later = self.unsaved
        self.unsaved = Checkpoint(
            failed.records | later.records,
            failed.alerts + later.alerts,
            (failed.rejects + later.rejects)[-self.engine.plant.retention.rejects :],
            failed.assessed,
        )

    def _pass_saved_assets(self, offset: int, entry: Entry | Reject) -> None:
        """Let go of the assets whose records do not cover this entry, and report any loss."""
        steady = (entry.steady if isinstance(entry, Entry) else None) or -NEVER
        ahead: dict[str, Reached] = {}
        if offset >= self._soonest.next or steady > self._soonest.clock:
            ahead = {name: each for name, each in self._saved_up_to.items() if each.next > offset}
            self._saved_up_to = {name: each for name, each in ahead.items() if each.clock >= steady}
            offsets, clocks = zip(*self._saved_up_to.values() or [(0, 0.0)], strict=True)
            self._soonest = Reached(min(offsets), min(clocks))
        if (earlier := self.earlier_run) and earlier.next <= offset:
            earlier = self.earlier_run = None
        witnesses = filter(None, [*ahead.values(), earlier])
        if lost := [each.next - offset for each in witnesses if each.clock < steady]:
            self.earlier_run = None
            self._note_loss("truncated", max(lost))

    def _note_loss(self, why: Loss, count: int) -> None:
        text = _LOSSES[why].format(count=count, number=self.number)
        self._losses[why] = logged_loss(text)
        self.on_loss(why, count)
        self._saved_revision = 0  # So that the next checkpoint is whole, and comes at once.

    def _begin_saving(self) -> None:
        own = records.encode(next=self.next, state=self.engine.save())
        self.saving = _Saving(own, self.reached(), list(self.engine.changed))
        self.unsaved_entries = self._unsaved_rows = 0
        self._saved_revision = self.revision

    async def _go_on_saving(self, saving: _Saving, *, at_once: bool) -> None:
        while saving.names:
            if (name := saving.names.pop()) in self.engine.changed:
                self._save(name)
            if saving.names and len(saving.names) % ASSETS_AT_ONCE == 0:
                await asyncio.sleep(0)
                if not at_once and (self.unsaved.alerts or len(self.unsaved.records) > _SLICE):
                    return
        self.unsaved.records[records.PARTITION], self.saving = saving.own, None
        self.unsaved.assessed, self._saved_at = saving.reached
        self.report_progress()

    def _save(self, first: str) -> None:
        engine = self.engine
        for name in engine.together(first):
            reached = self._saved_up_to.get(name) or self.reached()
            self.unsaved.records[records.ASSET + name] = records.encode(
                **reached._asdict(), brief=engine.brief(name), state=engine.save_asset(name)
            )
            engine.changed.discard(name)
            self.urgent.discard(name)
            self._unsaved_plots.setdefault(name, time.monotonic())

    async def _save_plots(self, *, every: bool) -> None:
        """Plot histories are large and affect no result, so a big plant saves them less often."""
        before = time.monotonic() - (0 if every else _PLOTS_WAIT * len(self.engine.assets))
        waiting = takewhile(lambda name: self._unsaved_plots[name] <= before, self._unsaved_plots)
        most = max(len(self.engine.assets) // _PLOTS_SLICES, ASSETS_AT_ONCE)
        due = list(islice(waiting, None if every else most))
        async for name in in_turns(due):
            del self._unsaved_plots[name]
            if (asset := self.engine.assets.get(name)) and asset.history:
                self.unsaved.records[records.PLOTS + name] = records.encode(
                    state=asset.history.save()
                )

    def queue(self, outcome: Outcome) -> Outcome:
        """Have its alerts and rejects committed."""
        self.unsaved.alerts += outcome.alerts
        self.urgent.update(alert.asset for alert in outcome.alerts)
        for refused in outcome.refused:
            reject = reject_row(self.engine.plant, refused, None)
            self.unsaved.rejects.append(received(reject, clock.now()))
            if refused.row[0] in self.engine.assets:
                self.urgent.add(refused.row[0])
            if refused.reason == "internal_error":
                logger.error("Could not apply %s: %s", reject.input, reject.detail)
        return outcome


def new_engine(revision: Revision) -> Engine:
    return Engine(revision.plant, revision.types, _PLOT_POINTS)


def logged_loss(text: str) -> list[Any]:
    """Log a loss of input, and return it as `Progress.losses` keeps it."""
    logger.error("%s", text)
    return [clock.steady(), f"At {iso(round(clock.now()))}: {text}"]


def _log_resets(resets: Mapping[str, list[str]]) -> None:
    for reset, names in resets.items():
        logger.warning("The plant file changed. %s: %s.", some_of(names), reset)


def load_plots(engine: Engine, name: str, stored: dict[str, bytes]) -> None:
    asset, record = engine.assets.get(name), stored.get(records.PLOTS + name)
    if asset and asset.history and record:
        asset.history.load(records.decode(record)["state"])
