"""When a worker's own plant file becomes the plant in force.

Where there has only ever been one worker, whenever it starts or reloads. Among several, one may
have a wrong file, so:

- A *stale* file is that of an earlier revision. A *foreign* one would drop most of the assets. Such
  a file takes effect only if it is forced, or if two or more workers, all that there are, start
  with it.
- A file that drops anything takes effect when it is reloaded, or once all workers, at least two,
  have started with it.
- Any other takes effect as soon as one worker starts with it.

A worker whose file is not in force follows the log like the others, and says so.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

from pydantic import ValidationError

from agents import logger
from agents.plants.revisions import PlantRevisions
from agents.storage import records
from monitor.engine.reload.differences import differences, is_foreign
from monitor.engine.reload.revisions import Revision, logged_keys
from schemas.errors import InputError
from schemas.faults import summary
from schemas.plant import Plant
from schemas.reloading import PlantChanges, Reloaded, ReloadRequest

# The setting which says that the plant has had several workers. It is part of the stored format.
_SEVERAL = "several_workers"
# Seconds between looks at a file that is not in force, in case it has been brought up to date.
_LOOK_EVERY = 10.0
_REMEDY = "If it is right, run 'wearwatch reload --force'; if not, replace it"


class OwnFile:
    def __init__(
        self, plant: Plant, plants: PlantRevisions, known: Callable[[], list[str]]
    ) -> None:
        """`known` gives the names that have had input."""
        self.plants, self._known = plants, known
        self.read: Callable[[], Plant] | None = None
        """Reads the file again. Raises InputError."""
        self.check: Callable[[Plant], None] = lambda plant: None
        """Raises InputError if this worker lacks a secret, a file or an extra for a plant."""
        self.prepare: Callable[[Plant], Awaitable[None]] | None = None
        """What must be stored before a plant is put in force."""
        self.plant, self.revision = plant, Revision(0, logged_keys(plant))
        self._objection: str | None = None
        """Why the file was not put in force at start."""
        self._refusal: str | None = None
        self._started_at = 0
        """The revision in force when it started."""
        self._reloading = asyncio.Lock()
        self._looked = (0, 0.0)

    @property
    def in_force(self) -> bool:
        return self.revision.digest in self.plants.digests[-1:]

    def warning(self) -> str | None:
        if self.in_force or not self.plants.number:
            return self._refusal
        why = "the plant has been changed since; bring the file up to date"
        if self._objection and self._is_waiting:
            why = self._objection
        number = self.plants.number
        text = f"This worker follows revision {number} of the plant, and not its own file: {why}."
        return f"{text} {self._refusal}" if self._refusal else text

    async def start(self) -> None:
        """Before this worker joins its group."""
        plants, backend = self.plants, self.plants.backend
        await plants.refresh()
        if not plants.number:
            if backend.shared and is_foreign(None, self.plant, self._known()):
                raise InputError(
                    "this plant file lacks most of the assets that these topics hold; start with "
                    "the file that the workers last had, and then change it by 'wearwatch reload'"
                )
            await self._publish(self.revision, None)
        elif not self.in_force:
            self._objection = self._suspicion(self.revision, was_in_force=False)
            changes = self._changes(self.revision)
            if self._objection is None and backend.shared and changes.dropped:
                self._objection = (
                    f"that would drop {changes.dropped[0]}. It takes effect once all workers, at "
                    "least two, have been restarted with it, or on 'wearwatch reload'"
                )
            if self._objection is None:
                await self._publish(self.revision, changes)
        self._started_at = plants.number
        backend.introduce(f"{plants.number}-{self.revision.digest}")

    async def joined(self) -> None:
        """Once it has joined, its group is known, and the dead have been dropped from that."""
        backend = self.plants.backend
        workers, alike = await backend.colleagues()
        if workers > 1 and _SEVERAL not in backend.settings:
            await backend.put_setting(_SEVERAL, records.encode())
        await self.plants.refresh()
        # One that finds itself alone may only be the first of several to start.
        all_agree = alike == workers and (workers > 1 or _SEVERAL not in backend.settings)
        if all_agree and self._is_waiting:
            await self._publish(self.revision, self._changes(self.revision))

    async def ask_colleagues_again(self) -> None:
        """Where new workers start before the old ones stop, they agree only once those have."""
        if self._is_waiting:
            async with self._reloading:
                await self.joined()

    @property
    def _is_waiting(self) -> bool:
        """A change that was made since this worker started outranks its file."""
        return bool(self._objection) and self.plants.number == self._started_at

    async def reload(self, request: ReloadRequest) -> Reloaded:
        """Raises InputError, having changed nothing, if the file is bad or is refused."""
        async with self._reloading:
            try:
                return await self._reload(request)
            except InputError as error:
                if not request.dry_run:
                    self._refusal = f"The last reload changed nothing: {error}."
                    logger.error("%s", self._refusal)
                raise

    async def _reload(self, request: ReloadRequest) -> Reloaded:
        plant, revision = await asyncio.to_thread(self._read, request.plant)
        if request.digest not in (None, revision.digest):
            raise InputError("the worker's own plant file differs from this one; copy it there")
        if request.plant is None:
            self.check(plant)
        await self.plants.refresh()
        is_new = revision.digest != self.plants.current.digest
        changes = self._changes(revision)
        several = is_new and not request.force and _SEVERAL in self.plants.backend.settings
        refusal = self._suspicion(revision, was_in_force=self.in_force) if several else None
        if not request.dry_run:
            if refusal:
                raise InputError(f"the plant file is refused, as {refusal}")
            if is_new:
                await self._publish(revision, changes)
            self._adopt(plant, revision)
        applied, number = is_new and not request.dry_run, self.plants.number
        return Reloaded(**dict(changes), revision=number, applied=applied, refusal=refusal)

    async def look_again(self) -> None:
        """Workers often share one file, or are given a new one a little apart."""
        number, then = self._looked
        due = number != self.plants.number or time.monotonic() - then > _LOOK_EVERY
        if self.read and due and not self.in_force and not self._reloading.locked():
            with suppress(InputError):
                plant, revision = await asyncio.to_thread(self._read)
                if revision.digest == self.plants.current.digest:
                    self._adopt(plant, revision)
            self._looked = self.plants.number, time.monotonic()

    def _suspicion(self, revision: Revision, *, was_in_force: bool) -> str | None:
        """To edit the file in force back to what it was is no slip."""
        plants = self.plants
        if not plants.backend.shared:
            return None
        if revision.digest in plants.digests and not was_in_force:
            number = len(plants.digests) - plants.digests[::-1].index(revision.digest)
            return f"it is stale, being that of revision {number}. {_REMEDY}"
        if is_foreign(plants.current.plant, revision.plant, self._known()):
            return f"it looks like another plant's, as most assets would be lost. {_REMEDY}"
        return None

    def _changes(self, revision: Revision) -> PlantChanges:
        return differences(self.plants.current, revision, self._known())

    async def _publish(self, revision: Revision, changes: PlantChanges | None) -> None:
        """`changes` are logged. The first revision has none."""
        if self.prepare:
            await self.prepare(revision.plant)
        await self.plants.publish(revision.keys)
        self._objection = None
        if changes:
            logger.info("The plant is now at revision %d.", self.plants.number)
            for line in changes.lines():
                logger.info("%s", line)

    def _adopt(self, plant: Plant, revision: Revision) -> None:
        self.plant, self.revision = plant, revision
        self._objection = self._refusal = None

    def _read(self, keys: dict[str, Any] | None = None) -> tuple[Plant, Revision]:
        if keys is not None:
            try:
                plant = Plant.model_validate(keys)
            except ValidationError as error:
                raise InputError(summary(error, keys, secret=True)) from None
        elif self.read is None:
            raise InputError("this service was not started from a plant file, so has none to read")
        else:
            plant = self.read()
        revision = Revision(0, logged_keys(plant))
        try:
            _ = revision.types  # Whatever cannot be built must fail here, and not on every worker.
        except Exception as error:
            raise InputError(f"the plant cannot be built ({error!r}); check its values") from error
        return plant, revision
