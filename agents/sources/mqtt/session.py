"""A persistent MQTT session, in which a message is acknowledged only once it is durable."""

import asyncio
import sys
import threading
import zlib
from collections import deque
from contextlib import suppress
from itertools import cycle
from typing import Any, NamedTuple, cast

from agents.clients.mqtt import UNSUPPORTED_VERSION, Broker
from agents.clock import clock
from agents.pipeline import Pipeline
from agents.singletons import SingletonState
from agents.sources.base import Source
from agents.sources.mapping import Mapper
from schemas.sources import MqttSource, SparkplugSource

# Messages stored in one write. A judgement, equal to the rows in one entry of the log.
_BATCH = 2000
# Beyond this many waiting messages, those with QoS 0 are dropped, to bound memory. A judgement.
_MOST_WAITING = 100_000
# Seconds allowed for an acknowledgement to reach the broker. A judgement.
_ACK_TIME = 2.0
# The most that MQTT 5 allows: messages sent and not yet acknowledged, and seconds for which the
# broker keeps the session ("never expires", as in 3.1.1).
_RECEIVE_MAXIMUM, _SESSION_EXPIRY = 65_535, 0xFFFFFFFF
# Seconds between requests to a broker that has refused every topic. A judgement.
_SUBSCRIBE_EVERY = 5.0


class Message(NamedTuple):
    """An MQTT message as received."""

    topic: str
    payload: bytes
    retained: bool
    arrived: float
    """For a redelivery, when it first arrived."""
    connection: int = 0
    """Counts the connections. Messages may have been missed between two of them."""


class MqttSession(Source):
    """The base of sources that read MQTT. Subclasses implement `filters` and `items`.

    The paho client runs on its own thread, and reconnects by itself. It speaks MQTT 5, in which
    it can take a whole burst before acknowledging any of it. With 3.1.1 a broker sends a few at a
    time (20 in Mosquitto), and drops what overflows its queue; so that is only the fallback.
    """

    clean_session = False
    """Whether the broker is to keep nothing for this client while it is away."""
    wants_qos_1 = True
    """False for a protocol whose data is sent with QoS 0 in any case."""

    def __init__(self, name: str, pipeline: Pipeline, spec: MqttSource | SparkplugSource) -> None:
        super().__init__(name, pipeline)
        self.broker = Broker(spec, f"the source {name}")
        self.mapper = Mapper(spec.map)
        self.client_id = spec.client_id or f"wearwatch-{name}"
        self.client: Any = None
        self.must_commit = False
        """Set by `items` when it has used a time of arrival, which must then be saved."""
        self._connection = 0
        self._waiting: deque[tuple[int, float, Any]] = deque()
        self._wrong_version = False

    def filters(self) -> list[str]:
        """The topic filters to subscribe to."""
        raise NotImplementedError

    def items(self, message: Message) -> list[Any]:
        """The readings and events in a message."""
        raise NotImplementedError

    def prepare(self, client: Any) -> None:
        """Called before the first attempt to connect: the place to set a will."""

    def on_subscribed(self) -> None:
        """Called on the event loop, each time that a connection is ready."""

    def before_disconnect(self) -> Any:
        """Called when this worker stops reading. Returns paho's receipt for any last message."""

    def caught_up(self) -> bool:
        return len(self._waiting) < _BATCH

    async def read(self, memory: SingletonState) -> None:
        # The broker keeps every filter that the session ever had, until it is told otherwise.
        known = memory.state.get("filters", [])
        if not set(self.filters()) <= set(known):
            memory.state["filters"] = sorted({*known, *self.filters()})
            await memory.commit()
        for version_5 in cycle((True, False)):
            await self._listen(memory, sorted({*known} - {*self.filters()}), version_5)
            await asyncio.sleep(0 if version_5 else 1)

    async def _listen(self, memory: SingletonState, unwanted: list[str], version_5: bool) -> None:
        """Returns if the broker seems not to speak this version."""
        self._waiting = deque()
        waiting = self._waiting
        self._wrong_version, wakeup = False, asyncio.Event()
        self.client = client = self._connect(wakeup, unwanted, version_5)
        try:
            while not self._wrong_version:
                await wakeup.wait()
                wakeup.clear()
                while batch := [waiting.popleft() for _ in range(min(len(waiting), _BATCH))]:
                    await self._store(batch, memory)
                    for connection, _, message in batch:
                        # On a new connection, the same message id may mean another message.
                        if connection == self._connection:
                            client.ack(message.mid, message.qos)
        finally:
            client.on_disconnect = client.on_message = client.on_connect_fail = None
            client.on_connect = client.on_subscribe = None
            last = None if self._wrong_version else self.before_disconnect()
            closing = threading.Thread(target=_hang_up, args=(client, last), daemon=True)
            closing.start()
            if last:
                await asyncio.to_thread(closing.join, 2 * _ACK_TIME)

    async def _store(self, batch: list[tuple[int, float, Any]], memory: SingletonState) -> None:
        """Turn messages into items, and make those durable.

        A value with no time of its own is stamped on arrival. If the broker delivers it again, it
        must get the same stamp, so that the engine knows it as a repeat.
        """
        # For each recent message: the stamp that it was given, and when it was last acknowledged.
        stamps: dict[str, list[float]] = memory.state.setdefault("stamps", {})
        items, handled, ignored, now = [], [], 0, round(clock.now(), 1)
        last = max((stamp for stamp, _ in stamps.values()), default=0.0)
        for connection, arrived, raw in batch:
            key = f"{raw.mid} {zlib.crc32(raw.topic.encode() + raw.payload):x}"
            if not (raw.dup and key in stamps):
                # A backlog arrives all at once. Equal stamps would look like repeats.
                last = round(max(arrived, last + 1e-4), 4)
                stamps[key] = [last, now]
            stamps[key][1] = now
            handled.append(stamps[key])
            message = Message(raw.topic, raw.payload, raw.retain, stamps[key][0], connection)
            found = self.items(message)
            items += found
            ignored += not found
        # A broker sends new messages only after its redeliveries. So once a new one comes, the
        # stamps of messages acknowledged well before it are no longer needed.
        _, arrived, newest = batch[-1]
        if not (newest.dup or newest.retain):
            memory.state["stamps"] = {k: v for k, v in stamps.items() if v[1] > arrived - _ACK_TIME}
        if self.must_commit:
            # Commit the stamps before the readings, in case of a crash between the two.
            await memory.commit()
            self.must_commit = False
        if items:
            await self.submit(items, hold=batch[-1][0] == self._connection)
        for entry in handled:
            entry[1] = round(clock.now(), 1)
        self.count(len(items), ignored)

    def _shortfall(self, granted: list[Any]) -> str | None:
        """What the broker withheld of the subscription, if anything."""
        pairs = zip(self.filters(), granted, strict=False)
        if refused := [topic for topic, reason in pairs if reason.is_failure]:
            return f"the broker refused {', '.join(refused)}; check this login's permissions"
        if self.wants_qos_1 and any(reason.value == 0 for reason in granted):
            return "the broker grants only QoS 0, so readings can be lost; allow QoS 1"
        return None

    def _connect(self, wakeup: asyncio.Event, unwanted: list[str], version_5: bool) -> Any:
        loop, waiting, answered = asyncio.get_running_loop(), self._waiting, False

        def on_loop(*call: Any) -> None:
            with suppress(RuntimeError):
                loop.call_soon_threadsafe(*call)

        def subscribe() -> None:
            if client.on_subscribe:  # It is cleared when the source stops.
                client.subscribe([(topic, 1) for topic in self.filters()])

        def connected(client: Any, _: Any, __: Any, reason: Any, ___: Any) -> None:
            nonlocal answered
            self._connection += 1
            answered = answered or reason.value != UNSUPPORTED_VERSION
            if reason.is_failure and answered:
                on_loop(self.report, False, f"the broker refused it ({reason}); check its login")
            elif answered:
                subscribe()
                if unwanted:
                    client.unsubscribe(unwanted)

        def ready() -> None:
            if self.memory:
                self.on_subscribed()

        def subscribed(_: Any, __: Any, ___: Any, reasons: list[Any], ____: Any) -> None:
            usable = not all(reason.is_failure for reason in reasons)
            on_loop(self.report, usable, self._shortfall(reasons))
            if usable:
                on_loop(ready)
            else:
                on_loop(loop.call_later, _SUBSCRIBE_EVERY, subscribe)

        def received(_: Any, __: Any, message: Any) -> None:
            # The broker holds back QoS 1 until it is acknowledged. Only QoS 0 can pile up here.
            if message.qos or len(waiting) < _MOST_WAITING:
                waiting.append((self._connection, clock.now(), message))
                on_loop(wakeup.set)
            else:
                on_loop(self.report, True, "QoS 0 messages are being dropped; publish with QoS 1")

        def failed(*_: Any) -> None:
            error = sys.exception()
            cause = getattr(error, "strerror", None) or error
            on_loop(self.report, False, f"cannot connect ({cause or 'no answer'}); trying again")

        def dropped(*_: Any) -> None:
            if not answered:
                # Some brokers just close the connection of a version that they do not know.
                self._wrong_version = True
                on_loop(wakeup.set)
                if not version_5:
                    on_loop(self.report, False, "no MQTT broker answers there; check the port")
            elif self.health["connected"]:
                on_loop(self.report, False, "the connection was lost")

        kind, session = _session_settings(version_5, clean=self.clean_session)
        client = self.broker.client(client_id=self.client_id, manual_ack=True, **kind)
        client.on_connect, client.on_subscribe, client.on_message = connected, subscribed, received
        client.on_connect_fail, client.on_disconnect = failed, dropped
        self.prepare(client)
        client.reconnect_delay_set(1, 30)
        client.connect_async(self.broker.host, self.broker.port, keepalive=20, **session)
        client.loop_start()
        return client


def _hang_up(client: Any, last: Any) -> None:
    """If the link closes before the last message is acknowledged, the broker may send the will."""
    if last:
        with suppress(RuntimeError, ValueError):
            last.wait_for_publish(_ACK_TIME)
    client.disconnect()
    client.loop_stop()


def _session_settings(version_5: bool, *, clean: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings for the client, and those for connecting it."""
    from paho.mqtt.client import MQTTv5
    from paho.mqtt.packettypes import PacketTypes
    from paho.mqtt.properties import Properties

    if not version_5:
        return {"clean_session": clean}, {}
    limits: Any = cast(Any, Properties)(PacketTypes.CONNECT)
    limits.ReceiveMaximum = _RECEIVE_MAXIMUM
    limits.SessionExpiryInterval = 0 if clean else _SESSION_EXPIRY
    return {"protocol": MQTTv5}, {"clean_start": clean, "properties": limits}
