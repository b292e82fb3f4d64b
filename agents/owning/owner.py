"""Runs one partition on this worker: restores it, has its log followed, and commits."""

import asyncio
import time

from agents import logger
from agents.owning.follower import Follower, Worker
from agents.storage import records
from agents.storage.backend import LoggedEntry, PartitionLostError, UnavailableError
from agents.storage.partition import Partition, new_engine
from agents.storage.strays import records_to_restore
from agents.waiting import at_most

# Alerts are committed at once. A whole checkpoint, of every changed asset, costs more, so they are
# spaced to take about 4% of the processor's time, but 0.5 to 30 s apart. These are judgements: the
# gap is how stale other workers' view of an asset can be.
_CHECKPOINT_EVERY = 0.5
_CHECKPOINT_SHARE = 0.04
_LONGEST_CHECKPOINT_GAP = 30.0
# Seconds for each asset, from the end of a recovery to the first whole checkpoint.
_FIRST_CHECKPOINT = 3e-4
# Seconds between reports of progress, from which other workers know this partition's lag.
_PROGRESS_EVERY = 5.0
# With no asset changed, skip the checkpoint until more entries than this have passed, so that an
# idle plant writes little. A judgement.
_IDLE_ENTRIES = 5
# Seconds between attempts to commit or restore. A judgement.
_RETRY = 1.0


class PartitionOwner:
    def __init__(self, number: int, worker: Worker) -> None:
        self.number = number
        self.worker = worker
        self.trouble: str | None = None
        """Why the last commit or restore failed."""
        self.committed = asyncio.Event()
        """Set once every alert and reject so far has been committed."""
        self.committed.set()
        self._follower: Follower | None = None
        self._commit_waiters: list[asyncio.Event] = []
        self._commit_requested = asyncio.Event()
        self._stopping = False
        self.task = asyncio.create_task(self._run())

    @property
    def partition(self) -> Partition | None:
        """None until it has been restored and has caught up."""
        follower = self._follower
        return follower.partition if follower and follower.caught_up.is_set() else None

    async def receive(self, logged: LoggedEntry) -> None:
        if self._follower:
            await self._follower.receive(logged)

    async def stop(self) -> None:
        """Make a last commit, and stop."""
        self._stopping = True
        self._commit_requested.set()
        if self._follower is None:
            self.task.cancel()
        # If the task has failed, that was reported when it ended, and must not break off the stop.
        await asyncio.wait([self.task], timeout=10)
        self.task.cancel()

    def request_commit(self) -> asyncio.Event:
        """Ask for a commit without waiting for it. Returns `committed`."""
        self.committed = asyncio.Event()
        self._commit_waiters.append(self.committed)
        self._commit_requested.set()
        return self.committed

    async def _run(self) -> None:
        while not self._stopping:
            try:
                await self._work(await self._restore())
            except (PartitionLostError, UnavailableError) as error:
                self._report(f"partition {self.number} must be restored: {error}")
                await asyncio.sleep(0 if self._stopping else _RETRY)
            except asyncio.CancelledError as error:
                if self.task.cancelling():
                    raise
                # A library let this out. To end quietly would leave the partition unassessed.
                raise RuntimeError(f"work on partition {self.number} was cancelled") from error

    async def _restore(self) -> Partition:
        backend, plants = self.worker.backend, self.worker.plants
        stored = await backend.restore(self.number)
        reached = records.progress_of(stored).revision
        revision = plants.get(await plants.known(reached) or 1)
        engine = new_engine(revision)
        partition = Partition(self.number, backend.partitions, engine, revision.number)
        partition.earlier_run = self.worker.earlier_runs.get(self.number)
        partition.on_loss = lambda why, count: self.worker.counters.lost[why].inc(count)
        await partition.restore(*records_to_restore(backend, revision.plant, self.number, stored))
        return partition

    async def _work(self, partition: Partition) -> None:
        """Commit while the log is followed, so that a long recovery keeps what it has done."""
        self._follower = Follower(partition, self.worker, self.request_commit)
        self.request_commit()
        tasks = [
            asyncio.create_task(self._follower.run()),
            asyncio.create_task(self._commit_until_stopped(partition)),
        ]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            self._follower = None
            self.worker.earlier_runs[self.number] = partition.earlier_run or partition.reached()
            for task in tasks:
                task.cancel()

    async def _commit_until_stopped(self, partition: Partition) -> None:
        """Commit alerts and rejects when asked, and a whole checkpoint when one is due."""
        backend, due, reported, spent = self.worker.backend, 0.0, 0.0, 0.0
        recovering = True
        while True:
            wake = min(due, reported + _PROGRESS_EVERY) if backend.shared else due
            async with at_most(max(wake - time.monotonic(), 0.0)):
                await self._commit_requested.wait()
            self._commit_requested.clear()
            last, started, cpu = self._stopping, time.monotonic(), time.thread_time()
            if recovering:
                # Until it is ready, only a checkpoint that is overdue may hold it up.
                recovering = self.partition is None
                pause = 0.0 if recovering else _FIRST_CHECKPOINT * len(partition.engine.assets)
                due = started + max(pause, _CHECKPOINT_EVERY)
            worthwhile = partition.engine.changed or partition.unsaved_entries > _IDLE_ENTRIES
            whole = last or partition.must_save_all or (started >= due and bool(worthwhile))
            if backend.shared and started >= reported + _PROGRESS_EVERY:
                partition.report_progress()
                reported = started
            checkpoint = await partition.checkpoint(whole=whole, last=last)
            covered = len(self._commit_waiters)
            if partition.saving:
                spent, due = spent + time.thread_time() - cpu, started
            elif whole or started >= due:
                gap = (spent + time.thread_time() - cpu) * backend.partitions / _CHECKPOINT_SHARE
                due = started + min(max(gap, _CHECKPOINT_EVERY), _LONGEST_CHECKPOINT_GAP)
                spent = 0.0
            try:
                if checkpoint.records or checkpoint.rejects:
                    await backend.commit(self.number, checkpoint)
            except UnavailableError as error:
                self._report(str(error))
                partition.requeue(checkpoint)
                await asyncio.sleep(0 if last else _RETRY)
                self._commit_requested.set()
            else:
                self.trouble = None
                if checkpoint.alerts:
                    await self.worker.publish(checkpoint.alerts)
                for _ in range(covered):
                    self._commit_waiters.pop(0).set()
            if last:
                return

    def _report(self, trouble: str) -> None:
        if trouble != self.trouble:
            logger.warning("Cannot commit: %s.", trouble)
        self.trouble = trouble
