"""The readings topic: plain JSON that any producer can write, batched into the input log.

It is not declared in the plant file: every worker on Kafka reads it. It uses aiokafka directly,
because Faust costs about twenty times as much for each message.
"""

import asyncio
import time
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError

from agents import logger
from agents.pipeline import Pipeline
from agents.storage.backend import UnavailableError
from agents.storage.kafka import clients
from agents.storage.kafka.cluster import Cluster
from agents.storage.workarounds import committed_with_metadata
from schemas.payloads import items_or_reject

# Seconds. No broker restarts, or is replaced, in a shorter pause.
_PAUSE = 5.0


async def follow_readings(pipeline: Pipeline, cluster: Cluster) -> None:
    # To join a group may take as long as its dead members take to time out.
    timeouts = {"session_timeout_ms": 10_000, "request_timeout_ms": 12_000}
    topic = cluster.topic("readings")
    while True:
        try:
            async with clients.consumer(cluster, group_id=topic, **timeouts) as consumer:
                consumer.subscribe([topic])
                reader = _Reader(pipeline, cluster, consumer)
                while True:
                    await reader.pass_on()
        except (KafkaError, UnavailableError) as error:
            logger.warning("Cannot read %s: %s.", topic, error)
            await asyncio.sleep(1)


class _Reader:
    """With each offset it commits the stamp of the message before, to know that message again."""

    def __init__(self, pipeline: Pipeline, cluster: Cluster, consumer: AIOKafkaConsumer) -> None:
        self.pipeline, self.cluster, self.consumer = pipeline, cluster, consumer
        self._last: dict[TopicPartition, tuple[int, int, float]] = {}
        """Each partition's next offset, the stamp before it, and when it was read."""

    async def pass_on(self) -> None:
        batches = await self.consumer.getmany(timeout_ms=1000, max_records=5000)
        batches = {p: batch for p, batch in batches.items() if await self._follows_on(p, batch[0])}
        messages: list[Any] = [message for batch in batches.values() for message in batch]
        if items := [item for m in messages if m.value for item in items_or_reject(m.value)]:
            await self.pipeline.insist(items)
        offsets = {}
        for place, (*_, last) in batches.items():
            self._last[place] = last.offset + 1, last.timestamp, time.monotonic()
            if place in self.consumer.assignment():
                offsets[place] = last.offset + 1, str(last.timestamp)
        # Commit offsets only now, so that a crash repeats readings and loses none.
        if offsets:
            await self.consumer.commit(offsets)

    async def _follows_on(self, place: TopicPartition, first: Any) -> bool:
        """If the broker has lost the end of the topic, go back to where it began to write again."""
        offset, stamp, when = self._last.get(place) or await self._committed(place)
        topic, notices = place.topic, self.pipeline.notices
        if 0 < offset < first.offset:
            beginning = (await self.consumer.beginning_offsets([place]))[place]
            if (lost := beginning - offset) > 0:
                text = f"Retention removed {lost:,} messages of {topic} before they were read"
                notices.note_loss("expired", lost, f"{text}; keep that topic for longer.")
        if not stamp or (first.offset >= offset and time.monotonic() - when < _PAUSE):
            return True
        before = clients.messages(self.cluster, "readings", place.partition, -1, offset)
        if [(each.offset + 1, each.timestamp) async for each in before] in ([], [(offset, stamp)]):
            return True
        text = f"The broker lost the end of {topic}, which is being read again from there."
        notices.note_loss("truncated", 1, text)
        again = (await self.consumer.offsets_for_times({place: stamp}))[place]
        self._last[place] = 0, 0, 0.0
        self.consumer.seek(place, again.offset if again else 0)
        return False

    async def _committed(self, place: TopicPartition) -> tuple[int, int, float]:
        offset, metadata = await committed_with_metadata(self.consumer, place)
        return offset, int(metadata) if metadata.isdecimal() else 0, -_PAUSE
