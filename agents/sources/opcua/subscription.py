"""A subscription, whose numbered messages show whether any change was lost (Part 4, "Publish")."""

import math
from collections import deque
from contextlib import suppress
from typing import Any, NamedTuple

from asyncua import ua
from asyncua.ua import uaerrors
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes

from agents.clock import clock
from agents.sources.opcua.nodes import CODE_BITS, Node, unix_time
from agents.sources.opcua.session import LIFETIME, Session

# Changes of each node that the server is asked to keep between publications. With the default of
# one, only the last would arrive. The size is a judgement.
_SERVER_QUEUE = 1000
# Seconds between the server's messages when nothing changes. They show that held values stand.
_KEEP_ALIVE = 2.0
# Changes in one message, so that a backlog comes in pieces that a slow link carries in time.
_MOST_PER_MESSAGE = 10_000
# Lost messages that are asked for again. One request is outstanding, so a drop loses just one.
_MOST_REPUBLISHED = 100
# Sequence numbers run from 1 to this, and then begin again.
_LAST_NUMBER = 2**32 - 1
# The bits of a status code that say that the server's queue dropped a change of this value.
_OVERFLOW = 0x480
# Seconds by which a message may be late before the link is taken to have stalled. A judgement.
_STALL = 1.0


class SubscriptionEndedError(Exception):
    """The server no longer has the subscription, though it may still have the session."""


class Publication(NamedTuple):
    """The changes in one message."""

    changes: list[tuple[Node, Any]]
    time: float
    """By the server's clock."""
    after_gap: bool
    """Changes from before these may be missing."""
    more: bool
    """The server has more waiting."""


class Subscription:
    """The nodes' monitored items. Call `create` first."""

    def __init__(self, session: Session, nodes: list[Node], interval: float) -> None:
        self._session, self._nodes, self._interval = session, nodes, interval
        self.refused: dict[int, str] = dict.fromkeys(range(len(nodes)), "")
        """For each node that is not monitored, its place in `nodes` and the server's reason."""
        self.keep_alive = _KEEP_ALIVE
        self.complete = True
        """False once a message is lost for good: then some present values may not be known."""
        self._id: int | None = None
        self._expected = 1
        self._begun = False
        self._acknowledge: list[Any] = []
        self._received: deque[Publication] = deque()
        self._item_ids: dict[int, int] = {}
        self._unqueued = False
        """Whether the server keeps only the last change of some node. It then flags no overflow."""
        self._published = -math.inf
        """The server's time of its last message, while the link has been unbroken."""

    async def create(self) -> None:
        period = min(self._interval, _KEEP_ALIVE)
        asked = ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=1000 * period,
            RequestedLifetimeCount=math.ceil(LIFETIME / period),
            RequestedMaxKeepAliveCount=math.ceil(_KEEP_ALIVE / period),
            MaxNotificationsPerPublish=_MOST_PER_MESSAGE,
            PublishingEnabled=True,
        )
        given = (await self._session.call("CreateSubscription", asked)).Parameters
        self._id = given.SubscriptionId
        self.keep_alive = given.RevisedPublishingInterval * given.RevisedMaxKeepAliveCount / 1000
        await self.monitor()

    def resume(self) -> None:
        """The session goes on, after a break in the link."""
        self._published = -math.inf

    async def delete(self) -> None:
        with suppress(uaerrors.UaStatusCodeError):
            asked = ua.DeleteSubscriptionsParameters([self._id])
            await self._session.call("DeleteSubscriptions", asked)

    async def monitor(self) -> None:
        """Ask for the nodes that are not yet monitored. They, or their namespace, may be new."""
        session = self._session
        size = await session.limit("MaxMonitoredItemsPerCall")
        while dead := [n for n in self.refused if n in self._item_ids][:size]:
            ids = [self._item_ids.pop(n) for n in dead]
            await session.call(
                "DeleteMonitoredItems", ua.DeleteMonitoredItemsParameters(self._id, ids)
            )
        requests = self._requests(await session.read(ObjectIds.Server_NamespaceArray) or [])
        # If an answer is lost, it is not known what is monitored.
        complete, self.complete = self.complete, False
        while chunk := requests[:size]:
            asked = ua.CreateMonitoredItemsParameters(self._id, ua.TimestampsToReturn.Both, chunk)
            try:
                results = (await session.call("CreateMonitoredItems", asked)).Results
            except uaerrors.BadTooManyOperations:
                if size == 1:
                    raise
                size = math.ceil(len(chunk) / 2)  # Not every server states its limit.
                continue
            except uaerrors.BadTooManyMonitoredItems as error:
                refusal = ua.MonitoredItemCreateResult(ua.StatusCode(ua.UInt32(error.code)))
                results = [refusal] * len(chunk)
            for request, result in zip(chunk, results, strict=True):
                self._record(request, result)
            requests = requests[size:]
        self.complete = complete

    async def next(self) -> Publication:
        """Wait for the server's next message, which comes within `keep_alive`."""
        if not self._received:
            await self._publish()
        return self._received.popleft()

    async def _publish(self) -> None:
        asked = ua.PublishParameters(self._acknowledge)
        try:
            result = (await self._session.call("Publish", asked, self.keep_alive)).Parameters
        except uaerrors.BadNoSubscription:
            raise SubscriptionEndedError("the server has ended the subscription") from None
        if result.SubscriptionId != self._id:
            # Left by a request whose answer was lost. Closing the session is rid of it.
            raise SubscriptionEndedError("the server sent another subscription")
        message = result.NotificationMessage
        messages = [*await self._missed_before(message.SequenceNumber), message]
        full = [each for each in messages if each.NotificationData]
        self._acknowledge = [
            ua.SubscriptionAcknowledgement(self._id, each.SequenceNumber) for each in full
        ]
        # A keep-alive has the number that the next message will have.
        number = message.SequenceNumber
        self._expected = number % _LAST_NUMBER + 1 if message.NotificationData else number
        for each in messages:
            changes, now = self._changes(each), unix_time(each.PublishTime) or clock.now()
            overflowed = any(_status(data) & _OVERFLOW == _OVERFLOW for _, data in changes)
            overflowed |= self._unqueued and now - self._published > self.keep_alive + _STALL
            if each is message:  # Changes may be missing after a republished one too.
                self._published = now
            after_gap, self._begun = overflowed or not (self._begun and self.complete), True
            more = result.MoreNotifications or each is not message
            self._received.append(Publication(changes, now, after_gap, more))

    async def _missed_before(self, number: int) -> list[Any]:
        missed, messages = (number - self._expected) % _LAST_NUMBER, []
        for n in range(missed if missed <= _MOST_REPUBLISHED else 0):
            asked = ua.RepublishParameters(self._id, (self._expected + n - 1) % _LAST_NUMBER + 1)
            with suppress(uaerrors.UaStatusCodeError):
                message = (await self._session.call("Republish", asked)).NotificationMessage
                messages += [message] if message.NotificationData else []
        self.complete &= len(messages) == missed
        return messages

    def _changes(self, message: Any) -> list[tuple[Node, Any]]:
        changes = []
        for notification in message.NotificationData:
            if isinstance(notification, ua.StatusChangeNotification):
                why = notification.Status.name
                raise SubscriptionEndedError(f"the server ended the subscription with {why}")
            for item in getattr(notification, "MonitoredItems", None) or []:
                changes.append((self._nodes[item.ClientHandle], item.Value))
                if _status(item.Value) & CODE_BITS == StatusCodes.BadNodeIdUnknown:
                    # It was deleted, as by a download to a PLC, and may come back.
                    self.refused[item.ClientHandle] = "BadNodeIdUnknown"
        return changes

    def _requests(self, namespaces: list[str]) -> list[Any]:
        taken = {node.id for n, node in enumerate(self._nodes) if n not in self.refused}
        requests = []
        for number in list(self.refused):
            node = self._nodes[number]
            node.id = None
            try:
                node_id = _node_id(node.tag, namespaces)
            except (ValueError, uaerrors.UaError):
                self.refused[number] = "no such namespace, or not a node id"
                continue
            if node_id in taken:
                del self.refused[number]  # The first rule for a node counts.
                continue
            taken.add(node_id)
            how = ua.MonitoringParameters(
                ClientHandle=number,
                SamplingInterval=1000 * self._interval,
                QueueSize=_SERVER_QUEUE,
                DiscardOldest=True,
            )
            what = ua.ReadValueId(node_id, AttributeIds.Value)
            requests.append(ua.MonitoredItemCreateRequest(what, ua.MonitoringMode.Reporting, how))
        return requests

    def _record(self, request: Any, result: Any) -> None:
        number = request.RequestedParameters.ClientHandle
        if result.StatusCode.is_good():
            node = self._nodes[number]
            node.id, node.awaits_first = request.ItemToMonitor.NodeId, True
            self._item_ids[number] = result.MonitoredItemId
            self._unqueued |= result.RevisedQueueSize <= 1
            del self.refused[number]
        else:
            self.refused[number] = result.StatusCode.name


def _status(data: Any) -> int:
    return int(data.StatusCode.value) if data.StatusCode else 0


def _node_id(tag: str, namespaces: list[str]) -> Any:
    """A namespace's number may differ from one start of the server to the next."""
    index = 0
    if tag.startswith("ns"):
        namespace, _, tag = tag.partition(";")
        key, _, name = namespace.partition("=")
        index = namespaces.index(name) if key == "nsu" else int(name)
    if tag.startswith("s="):
        return ua.NodeId(ua.String(tag[2:]), ua.Int16(index))  # It may hold a semicolon.
    return ua.NodeId.from_string(f"ns={index};{tag}")
