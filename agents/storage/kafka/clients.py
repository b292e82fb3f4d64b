"""aiokafka clients that start and stop promptly even when the broker is down."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.errors import KafkaError

from agents.storage.backend import UnavailableError
from agents.storage.kafka.cluster import REQUEST_TIMEOUT, Cluster
from agents.storage.workarounds import abandon, dismiss

# Bytes. A plant is one message, as an asset's state was in format 1.
LARGEST_MESSAGE = 16_000_000


@asynccontextmanager
async def within(seconds: float, raises: type[Exception] = UnavailableError) -> AsyncIterator[None]:
    """Raise one kind of error for any Kafka failure, and for a timeout."""
    try:
        async with asyncio.timeout(seconds):
            yield
    except (KafkaError, OSError) as error:
        raise raises(f"Kafka is unavailable ({str(error) or 'no answer in time'})") from error


async def producer(cluster: Cluster, transactional_id: str | None = None) -> AIOKafkaProducer:
    """Start a producer. With a transactional id, the broker fences that id's last user."""
    client = AIOKafkaProducer(
        **cluster.client(),
        acks="all",
        enable_idempotence=True,
        transactional_id=transactional_id,
        transaction_timeout_ms=30_000,
        max_batch_size=500_000,
        max_request_size=LARGEST_MESSAGE,
        retry_backoff_ms=50,
    )
    try:
        await client.start()
    except BaseException:
        await abandon(client)
        raise
    return client


@asynccontextmanager
async def consumer(cluster: Cluster, **settings: Any) -> AsyncIterator[AIOKafkaConsumer]:
    usual = {"auto_offset_reset": "earliest", "isolation_level": "read_committed"}
    client = AIOKafkaConsumer(**cluster.client() | usual | settings, enable_auto_commit=False)
    try:
        async with within(10):
            await client.start()
        yield client
    finally:
        await dismiss(client)


class Ends:
    """Asks where partitions end. It has its own connections, where no fetch can be in the way."""

    def __init__(self, cluster: Cluster, places: Sequence[tuple[str, int]]) -> None:
        self.cluster, self.places = cluster, [TopicPartition(*place) for place in places]
        self._open, self._asking = AsyncExitStack(), asyncio.Lock()
        self._client: AIOKafkaConsumer | None = None

    async def ask(self) -> dict[TopicPartition, int]:
        async with within(2 * REQUEST_TIMEOUT), self._asking:
            client, self._client = self._client, None
            client = client or await self._connect()
            ends: dict[TopicPartition, int] = await client.end_offsets(self.places)
            self._client = client
            return ends

    async def close(self) -> None:
        await self._open.aclose()

    async def _connect(self) -> AIOKafkaConsumer:
        await self.close()
        return await self._open.enter_async_context(consumer(self.cluster))


async def messages(
    cluster: Cluster, topic: str, partition: int, start: int, end: int | None
) -> AsyncGenerator[Any, None]:
    """A partition's messages from `start`, up to `end` or the partition's present end.

    A negative `start` counts back from there. `topic` is without the cluster's prefix.
    """
    place = TopicPartition(cluster.topic(topic), partition)
    async with consumer(cluster, fetch_max_wait_ms=50) as client:
        client.assign([place])
        async with within(2 * REQUEST_TIMEOUT):
            first = (await client.beginning_offsets([place]))[place]
            last = (await client.end_offsets([place]))[place]
        last = last if end is None else min(last, end)
        position = max(start if start >= 0 else last + start, first)
        client.seek(place, position)
        while position < last:
            async with within(2 * REQUEST_TIMEOUT):
                while not (batch := await client.getmany(timeout_ms=200)):
                    if await client.position(place) >= last:
                        return
            for message in batch[place]:
                position = message.offset + 1
                if position <= last:
                    yield message
