"""Sparkplug B.

A node or device first sends a birth message, with each metric's name, alias, type and value. Its
data messages then carry only changes, and may use the aliases alone. A death message says that it
is offline, and gives each of its sensors a reading of bad quality.
"""

import asyncio
from contextlib import suppress
from typing import Any

from agents.clock import OwnStamp, clock
from agents.pipeline import Pipeline
from agents.singletons import SingletonState
from agents.sources.mqtt.filters import topic_filter
from agents.sources.mqtt.session import Message, MqttSession
from agents.sources.sparkplug.backlog import Backlog
from agents.sources.sparkplug.host import PrimaryHost
from agents.sources.sparkplug.nodes import LONGEST_TAG, Node, Nodes, Publisher
from agents.sources.sparkplug.payload import (
    TEMPLATE,
    Metric,
    Payload,
    PayloadError,
    decode,
    rebirth_request,
)
from schemas.inputs import Unreadable
from schemas.sources import SparkplugSource

_NAMESPACE = "spBv1.0"
# Each kind of message that is read, and the levels in its topic.
_KINDS = {"NBIRTH": 4, "NDATA": 4, "NDEATH": 4, "DBIRTH": 5, "DDATA": 5, "DDEATH": 5}
# The fewest seconds between requests to one node, since a birth can be large. A judgement.
_REBIRTH_EVERY = 5.0
# Seconds for which a birth is awaited before a node's values are called stale: three requests.
_BIRTH_WITHIN = 15.0
# Seconds between looks at what is due.
_TICK = 0.25
# Nodes that the source's health names.
_MOST_NAMED = 5


class Sparkplug(MqttSession):
    """Decodes Sparkplug messages. `Nodes.saved` is in the saved state, as "nodes"."""

    by_exception = True
    wants_qos_1 = False

    def __init__(self, name: str, pipeline: Pipeline, spec: SparkplugSource) -> None:
        super().__init__(name, pipeline, spec)
        self.spec = spec
        self._host = PrimaryHost(spec.host_id) if spec.host_id else None
        # The specification has a host begin afresh each time. Its nodes keep what it misses.
        self.clean_session = self._host is not None
        self._filters = [topic_filter(rule.tag).split("/") for rule in spec.map]
        self._nodes = Nodes(self.mapper, {}, 0.0)
        self._backlog = Backlog()
        self._in_order = asyncio.Lock()
        self._connected_as = 0
        self._detail: str | None = None
        self._unsaved = False

    def filters(self) -> list[str]:
        groups = {levels[0].replace("#", "+") for levels in self._filters}
        if "+" in groups:
            return [f"{_NAMESPACE}/+/#"]
        own = [self._host.topic] if self._host else []
        return [f"{_NAMESPACE}/{group}/#" for group in sorted(groups)] + own

    async def read(self, memory: SingletonState) -> None:
        self._nodes = Nodes(self.mapper, memory.state.get("nodes", {}), clock.now())
        self._backlog, self._connected_as = Backlog(), -1
        async with asyncio.TaskGroup() as group:
            group.create_task(self._keep_time(memory))
            await super().read(memory)

    async def submit(self, items: list[Any], *, hold: bool = True) -> None:
        async with self._in_order:  # Both messages and the clock give items.
            await super().submit(items, hold=hold)

    def prepare(self, client: Any) -> None:
        if self._host:
            client.on_pre_connect = self._host.set_will

    def on_subscribed(self) -> None:
        if self._host:
            self._host.announce(self.client, True)
        now = clock.now()
        for levels in self._filters:
            if len(levels) > 2 and "+" not in levels[:2]:
                with suppress(PayloadError):
                    self._nodes.node("/".join(levels[:2]), now)
        # Even a node that was born in the broker's queue: later messages may not have been kept.
        for node in self._nodes.all.values():
            node.await_birth(now)
            node.asked, node.doubted = 0.0, now
            self._ask_for_rebirth(node, now)

    def before_disconnect(self) -> Any:
        if self._host and self.health["connected"]:
            return self._host.announce(self.client, False)
        return None

    def items(self, message: Message) -> list[Any]:
        if self._host and message.topic == self._host.topic and not message.retained:
            self._host.hear(self.client, message.payload)
        levels = message.topic.split("/")
        if len(levels) < 4 or _KINDS.get(levels[2]) != len(levels):
            return []
        _, group, kind, name, *device = levels
        if not any(_may_match(each, group, name) for each in self._filters):
            return []
        if message.connection != self._connected_as:
            self._connected_as = message.connection
            for each in self._nodes.all.values():
                each.doubt(message.arrived)
        node, items = None, list[Any]()
        try:
            if len(message.topic) > LONGEST_TAG:
                raise PayloadError(f"its topic has over {LONGEST_TAG} characters; shorten it")
            node = self._nodes.node(f"{group}/{name}", message.arrived)
            if not message.retained:  # A retained message is old, but shows that the node exists.
                items = self._read(node, kind, "/".join([node.path, *device]), message)
        except PayloadError as error:
            items = [Unreadable(message.topic[:LONGEST_TAG], str(error))]
            if node:
                node.doubt(message.arrived)
                # The same birth would be refused again.
                node.wants_birth = not kind.endswith("BIRTH")
        if node:
            self._ask_for_rebirth(node, clock.now())
        return items + self._backlog.due(message.arrived)

    def _read(self, node: Node, kind: str, path: str, message: Message) -> list[Any]:
        payload, now = decode(message.payload), message.arrived
        if kind == "NDEATH":
            # Ignore the late will of a connection that the node has already replaced.
            if None not in (node.bd_seq, payload.bd_seq) and node.bd_seq != payload.bd_seq:
                return []
            return self._backlog.release(node.path) + self._node_died(node, now)
        if kind == "NBIRTH":
            self._node_born(node, payload, now)
        elif not node.follows(payload.seq) or node.offline:
            node.doubt(now)
            node.seq = payload.seq
        publisher = self._nodes.publisher(node, path)
        self._unsaved |= node.offline or publisher.offline or not kind.endswith("DATA")
        node.offline = False
        if kind == "DDEATH":
            return self._backlog.release(node.path) + self._stale(node, publisher, now)
        publisher.offline, publisher.missed_births = False, 0
        gone: list[Any] = []
        if kind.endswith("BIRTH"):
            before = publisher.types
            self._nodes.define(node, publisher, payload.metrics)
            gone = self._bad(node, publisher, before.keys() - publisher.types.keys(), now)
            self._backlog.begin(node.path, now)
        return gone + self._values(node, publisher, payload, message, kind.endswith("BIRTH"))

    def _node_born(self, node: Node, payload: Payload, now: float) -> None:
        """Its devices must be born again too. Those that are not are soon called stale."""
        node.doubt(now)
        node.born, node.wants_birth, node.offline, node.doubted = True, False, False, now
        node.bd_seq, node.seq = payload.bd_seq, payload.seq
        for publisher in node.publishers.values():
            publisher.missed_births += publisher.offline
        self._nodes.drop_lost_devices(node)

    def _node_died(self, node: Node, now: float) -> list[Any]:
        node.doubt(now)
        items = [item for each in node.publishers.values() for item in self._stale(node, each, now)]
        if not node.publishers:
            # It was never heard alive, so only the rules that name a tag in full say what is lost.
            tags = ["/".join(f[2:]) for f in self._filters if "/".join(f[:2]) == node.path]
            named = {tag for tag in tags if not {"+", "#"} & {*tag.split("/")}}
            items = self._bad(node, Publisher(node.path, {}), named, now)
        # A will may have waited at the broker while the node came back, so it is asked once.
        node.offline, node.doubted, self._unsaved = True, None, True
        return items

    def _stale(self, node: Node, publisher: Publisher, now: float) -> list[Any]:
        publisher.aliases.clear()
        publisher.vouched.clear()
        publisher.offline = True
        return self._bad(node, publisher, set(publisher.types), now)

    def _bad(self, node: Node, publisher: Publisher, names: set[str], now: float) -> list[Any]:
        # By the node's own clock, so as to fall between its last value and its next.
        stamp = max(now + node.clock_ahead, node.latest + 0.001)
        matches = (self.mapper.match(f"{publisher.path}/{name}") for name in sorted(names))
        return [item for m in matches if m and (item := m.item(stamp, None, quality="offline"))]

    def _values(
        self, node: Node, publisher: Publisher, payload: Payload, message: Message, birth: bool
    ) -> list[Any]:
        past, present, unknown = [], [], []
        horizon, before = message.arrived + self.pipeline.intake.times.max_ahead, node.latest
        sent = payload.time if 0 < payload.time < horizon else message.arrived
        for name, metric in self._metrics(publisher, payload):
            if name and not self._nodes.wanted(publisher.path, name):
                continue
            datatype = publisher.types.get(name or "") or metric.datatype
            match = self.mapper.match(f"{publisher.path}/{name}")
            if not (name and datatype and match):
                unknown.append(name or f"alias {metric.alias}")
                continue
            if name not in publisher.types:
                self._nodes.learn(node, publisher, name, datatype)
                self._unsaved = True
            # To reject a live value from a clock that is ahead would leave the last one standing.
            dated = metric.time and (metric.time < horizon or metric.historical)
            stamp = metric.time if dated else OwnStamp(message.arrived)
            self.must_commit |= not dated
            # A birth gives the value now, however long ago it was set. A flag that was set during
            # the gap keeps its time, which is that of its event.
            set_in_gap = match.is_flag and 0 < before < stamp
            if birth and not (metric.historical or set_in_gap):
                stamp = max(stamp, sent)
            item = match.item(
                stamp,
                metric.value(datatype),
                quality=metric.fault,
                is_change=not birth,
                historical=metric.historical,
            )
            if metric.historical:
                past.append(item)
                continue
            present.append(item)
            publisher.vouched.add(name)
            node.latest = max(node.latest, stamp)
        if past:
            self._backlog.extend(node.path, message.arrived)
        elif payload.time:
            node.clock_ahead = sent - message.arrived
        items = [*filter(None, past), *self._backlog.keep(node.path, [*filter(None, present)])]
        if unknown and not birth:
            node.wants_birth = True
            why = "no birth message is known to define this metric; make its node send one"
            items.append(Unreadable(f"{message.topic}: {', '.join(unknown[:_MOST_NAMED])}", why))
        return items

    @staticmethod
    def _metrics(publisher: Publisher, payload: Payload) -> list[tuple[str | None, Metric]]:
        """The metrics that have values. A template that is bad as a whole gives its members'."""
        metrics, bad = list[tuple[str | None, Metric]](), {}
        for name, metric in publisher.named(payload.metrics):
            if name and metric.fault and not metric.members and name not in publisher.types:
                bad[name] = metric
            if name is None or (metric.members is None and metric.datatype != TEMPLATE):
                metrics.append((name, metric))
        templates = set()
        for member in publisher.types if bad else ():
            parent = member
            while parent := parent.rpartition("/")[0]:
                if parent in bad:
                    metrics.append((member, bad[parent]))
                    templates.add(parent)
        return [(name, metric) for name, metric in metrics if name not in templates]

    def _ask_for_rebirth(self, node: Node, now: float) -> None:
        if self.spec.rebirth and node.wants_birth and abs(now - node.asked) > _REBIRTH_EVERY:
            # It is asked again for as long as its birth is awaited.
            node.asked, node.wants_birth = now, node.doubted is not None and not node.born
            topic = f"{_NAMESPACE}/{node.path.replace('/', '/NCMD/')}"
            self.client.publish(topic, rebirth_request(now))

    async def _keep_time(self, memory: SingletonState) -> None:
        """Do what falls due while no message comes."""
        while True:
            await asyncio.sleep(_TICK)
            now, items = clock.now(), []
            # A message that is still on its way to the log may be the history, or the birth.
            if not (self._waiting or self.must_commit or self._in_order.locked()):
                items = self._backlog.due(now)
            if self.health["connected"]:
                for node in self._nodes.all.values():
                    self._ask_for_rebirth(node, now)
                    if node.doubted and now - node.doubted > _BIRTH_WITHIN and self.caught_up():
                        items += self._give_up(node, now)
                self._report_nodes()
            if self._unsaved:
                memory.state["nodes"], self._unsaved = self._nodes.saved(), False
                memory.save_soon()
            if items:
                await self.submit(items)
                self.count(len(items), 0)

    def _give_up(self, node: Node, now: float) -> list[Any]:
        """No birth has come, so the values that have not been sent since are not known."""
        node.doubted, items = None, []
        for each in node.publishers.values():
            if not each.offline:
                items += self._bad(node, each, each.types.keys() - each.vouched, now)
                each.offline = bool(each.types) and not each.vouched
        return items

    def _report_nodes(self) -> None:
        """Name the nodes that cannot be read, unless the connection has a trouble of its own."""
        lost = [
            f"{node.path} {'is offline' if node.offline else 'has sent no birth'}"
            for node in self._nodes.all.values()
            if (node.offline or not (node.born or node.doubted)) and node.matters
        ]
        more = f", and {len(lost) - _MOST_NAMED:,} more" if len(lost) > _MOST_NAMED else ""
        if self.health["detail"] in (None, self._detail):
            self._detail = ", ".join(lost[:_MOST_NAMED]) + more or None
            self.report(True, self._detail)


def _may_match(levels: list[str], group: str, node: str) -> bool:
    """Whether a rule's filter can match any tag of a node."""
    pairs = zip(levels, (group, node), strict=False)
    return all(level in ("+", "#", name) for level, name in pairs)
