"""`wearwatch export`: a service's input log, for `replay`."""

import asyncio
import os
import sys
from collections.abc import AsyncIterator, Sequence
from contextlib import aclosing
from itertools import pairwise
from pathlib import Path

from agents.plants.revisions import revision_of
from agents.storage.backend import UnavailableError
from agents.storage.embedded import datadir
from agents.storage.embedded.backend import plants_in
from agents.storage.kafka import clients, topics
from agents.storage.kafka.backend import decode_entry
from agents.storage.kafka.cluster import Cluster
from agents.storage.kafka.plant_topic import stored_plants
from monitor.engine.placement import moves
from schemas.errors import InputError
from schemas.log import Entry


class _Writer:
    """The first line also has the plant's revisions. A partition ends where a later one begins."""

    def __init__(self, plants: Sequence[bytes], partitions: int) -> None:
        self.revisions = [revision_of(n, each) for n, each in enumerate(plants, 1)]
        keys = [revision.keys for revision in self.revisions]
        self._heading = {"partitions": partitions, "plants": keys} if plants else {}

    def write(self, partition: int, offset: int, entry: Entry) -> None:
        line = entry.encode(partition=partition, offset=offset, **self._heading)
        sys.stdout.buffer.write(line + b"\n")
        self._heading = {}


def export(directory: Path, broker: str | None) -> None:
    if broker is None:
        writer = _Writer(plants_in(datadir.read_settings(directory)), 1)
        for offset, stored in datadir.read_log(directory):
            if (entry := Entry.decode(stored)).revision > len(writer.revisions):
                break
            writer.write(0, offset, entry)
        return
    try:
        asyncio.run(_export_topic(Cluster.parse(broker, os.environ)))
    except UnavailableError as error:
        raise InputError(f"{error}; check --broker") from None


async def _export_topic(cluster: Cluster) -> None:
    """Where assets change partitions, all are brought to that point, so a replay need not wait."""
    counts = await topics.existing(cluster)
    if not (count := counts.get("input")):
        raise InputError(f"there is no topic {cluster.topic('input')}; check --broker")
    writer = _Writer(await stored_plants(cluster, 0, None) if "plant" in counts else [], count)
    steps = pairwise(writer.revisions)
    meetings = [new.number for old, new in steps if moves(old.plant, new.plant, count)]
    logs = [_entries(cluster, partition, len(writer.revisions)) for partition in range(count)]
    reached = [0] * count
    for meeting in [*meetings, sys.maxsize]:
        for partition, log in enumerate(logs):
            while reached[partition] < meeting and (found := await anext(log, None)):
                writer.write(partition, *found)
                reached[partition] = found[1].revision


async def _entries(cluster: Cluster, partition: int, last: int) -> AsyncIterator[tuple[int, Entry]]:
    messages = clients.messages(cluster, "input", partition, 0, None)
    async with aclosing(messages):
        async for message in messages:
            if isinstance(entry := decode_entry(message).entry, Entry):
                if entry.revision > last:
                    return
                yield message.offset, entry
