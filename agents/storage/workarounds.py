"""Workarounds for Faust and aiokafka. Every use of their private attributes is in this module.

They were written for the exact versions in pyproject.toml. Before changing those, run
tests/kafka/test_workarounds.py, whose tests fail without their workarounds.

docs/kafka.md lists the ways in which Faust's defaults lose data. These also matter to anyone who
adds an agent:

- Faust has no in-memory transport. Agents work on `app.channel()` with Kafka turned off, but
  tables and leader timers do not. So state is behind our own `Backend`.
- A message sent before the app starts is lost, and `stop()` does not drain the channels.
  `Pipeline` refuses input until it has started and, embedded, waits for a last entry to stop.
- Faust's web server listens on every interface with no login, and a server that Faust starts
  answers no probe until recovery ends. So it is off, and `wearwatch.service` runs our own.
"""

import asyncio
from collections.abc import AsyncIterator, Coroutine, Mapping, Sequence
from contextlib import suppress
from typing import Any

import faust
from aiokafka import TopicPartition
from aiokafka.errors import IllegalStateError, KafkaError
from mode.utils.queues import FlowControlEvent, ThrowableQueue

# Seconds to wait for a client to close. A judgement.
_LONGEST_CLOSE = 3.0


class _App(faust.App):
    """A Faust app that writes nothing to disk."""

    async def on_first_start(self) -> None:
        """Faust would make a data directory here, for tables, which are not used."""


class _WithoutKafka(faust.App.BootStrategy):  # type: ignore[misc, valid-type]
    enable_kafka = False


class EmbeddedApp(_App):
    """Runs agents on in-memory channels."""

    BootStrategy = _WithoutKafka

    def __init__(self) -> None:
        super().__init__("wearwatch", web_enabled=False)

    async def on_started(self) -> None:
        """Faust starts paused until the first rebalance. None comes here, so resume now."""
        self.flow_control.resume()


class _WithoutProducer(faust.App.BootStrategy):  # type: ignore[misc, valid-type]
    enable_kafka_producer = False


class GroupApp(_App):
    """Only a member of a consumer group: it creates no topic and writes to none."""

    BootStrategy = _WithoutProducer

    def __init__(self, group: str, servers: Sequence[str], credentials: Any = None) -> None:
        super().__init__(
            group,
            broker=[f"kafka://{server}" for server in servers],
            broker_credentials=credentials,
            # Seconds. Faust's default of 60 would leave a dead worker's assets for a minute.
            broker_session_timeout=10,
            broker_heartbeat_interval=1,
            broker_rebalance_timeout=11,
            broker_request_timeout=12,
            # Each message is a whole batch of rows, so buffer few.
            broker_max_poll_records=64,
            stream_buffer_maxsize=64,
            # Faust's offsets do not matter: a partition's owner fetches earlier entries itself.
            consumer_auto_offset_reset="latest",
            stream_recovery_delay=0,
            stream_wait_empty=False,
            table_standby_replicas=0,
            topic_allow_declare=False,
            topic_disable_leader=True,
            value_serializer="raw",
            web_enabled=False,
        )

    def _new_consumer(self) -> Any:
        """Faust crashes if it seeks, commits or checks its progress just after leaving its group.

        None of these needs to succeed, since its offsets do not matter.
        """
        consumer: Any = super()._new_consumer()
        seek, thread = consumer.perform_seek, consumer._thread

        async def try_to_seek() -> None:
            with suppress(AssertionError, IllegalStateError):
                await seek()

        async def try_to_commit(offsets: Mapping[Any, int]) -> bool:
            places = {TopicPartition(*place): offset for place, offset in offsets.items()}
            with suppress(KafkaError):
                await thread._ensure_consumer().commit(places)
                return True
            return False

        consumer.perform_seek, thread._commit = try_to_seek, try_to_commit
        consumer.verify_event_path = lambda now, place: None
        consumer.highwater = lambda place: 0  # Asked at each message, for Faust's own statistics.
        return consumer

    async def leave_group(self) -> None:
        """Faust can only leave by stopping for good. Its consumer can, by unsubscribing."""
        thread = self.consumer._thread  # type: ignore[attr-defined]
        client = thread._ensure_consumer()

        def leave() -> None:
            # Else one that is looking for its coordinator would go on with its dead assignment.
            client._coordinator.request_rejoin()
            client.unsubscribe()

        await thread.call_thread(leave)

    async def rejoin_group(self, topic: str) -> None:
        await self.consumer.subscribe([topic])

    def channel(self, **settings: Any) -> Any:
        return _SteadyChannel(self, **settings)


class _SteadyChannel(faust.Channel[Any]):
    """An in-memory channel that keeps flowing. Faust pauses and empties others at a rebalance."""

    @property
    def queue(self) -> Any:
        if self._queue is None:
            always = FlowControlEvent(initially_suspended=False)
            self._queue = ThrowableQueue(flow_control=always)
        return self._queue


async def values(stream: Any) -> AsyncIterator[Any]:
    """Read an agent's channel directly, since its stream drops messages during a rebalance."""
    async for event in stream.channel:
        yield event.value


async def committed_with_metadata(consumer: Any, place: Any) -> tuple[int, str]:
    """A group's offset. The consumer's own `committed` leaves out the text that is kept with it."""
    found = (await consumer._coordinator.fetch_committed_offsets([place])).get(place)
    return (found.offset, found.metadata or "") if found else (0, "")


async def close_apart(closing: Coroutine[Any, Any, None]) -> None:
    """Close a client in a task of its own, for a limited time, and ignore how that ends.

    aiokafka cancels its own tasks and awaits them. So in the caller's task, it could raise a
    CancelledError that nobody asked for, or swallow one that was meant for the caller.
    """
    task = asyncio.create_task(closing)
    task.add_done_callback(lambda done: done.cancelled() or done.exception())
    if not (await asyncio.wait([task], timeout=_LONGEST_CLOSE))[0]:
        task.cancel()


async def dismiss(consumer: Any) -> None:
    """End a consumer. Its `stop` can break off half way, and leave its connections open."""
    await close_apart(consumer.stop())
    await close_apart(consumer._client.close())


async def abandon(producer: Any) -> None:
    """End a producer at once. Its `stop` waits for ever to deliver to a broker that is gone."""

    async def refuse(*_: Any, **__: Any) -> None:
        raise asyncio.CancelledError

    # Its requests outlive their sender, and would connect again to go on trying.
    producer._closed, producer.client._get_conn = True, refuse
    if sender := producer._sender.sender_task:
        sender.cancel()
    await close_apart(producer.client.close())
    if sender:
        await asyncio.wait([sender], timeout=1)
