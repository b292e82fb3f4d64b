"""The subscriptions in force: those of the plant file, and those made through the API."""

from functools import partial
from typing import Any

from agents.delivery.allowed_hosts import ForbiddenError, ForbiddenSender, check_host
from agents.delivery.base import Sender
from agents.delivery.outbox import Outbox
from agents.delivery.probe import send_test_alert
from agents.delivery.registry import SENDERS
from agents.delivery.store import SubscriptionStore
from agents.pipeline import Pipeline
from agents.singletons import Singleton, Singletons
from agents.storage import records
from monitor.engine.reload.revisions import WITHHELD, withheld
from schemas.errors import InputError
from schemas.outputs import SubscriptionStatus
from schemas.plant import Plant
from schemas.subscriptions import Filter, NewSubscription, SubscriptionSpec

# Each subscription costs a task, and perhaps a thread, so the API cannot add them without end.
# The number is a judgement.
MOST_SUBSCRIPTIONS = 100
# The prefix of an outbox's key. It is part of the stored format.
_OUTBOX = "outbox/"


class NameTakenError(Exception):
    """Another subscription has this name."""


class SubscriptionManager:
    """Adds, removes and reports on subscriptions, and keeps an outbox for each."""

    def __init__(self, pipeline: Pipeline, singletons: Singletons) -> None:
        self.pipeline = pipeline
        self.declared: dict[str, SubscriptionSpec] = {}
        self._singletons = singletons
        self._store = SubscriptionStore(pipeline.backend)
        self._outboxes: dict[str, tuple[Any, Outbox]] = {}

    def check(self, plant: Plant) -> None:
        """Raises InputError if a secret or an extra is missing."""
        for name, spec in plant.subscriptions.items():
            SENDERS[spec.type].from_plant(spec, f"the subscription {name}")

    def follow(self, plant: Plant) -> None:
        self.declared = plant.subscriptions

    async def store_declared(self, plant: Plant) -> None:
        """Start a plant's new subscriptions. Call it before anything is assessed under it."""
        for name in plant.subscriptions:
            await self._store.declare(name)

    def outboxes(self) -> dict[str, Outbox]:
        """By name. An outbox is rebuilt only when something that it was built from changes."""
        current = {}
        for name, record in self._store.active(self.declared).items():
            spec = self._with_url(name) if name in self.declared else None
            basis = record, spec or self.pipeline.plant.allowed_hosts
            old = self._outboxes.get(name)
            same = old and old[0] == basis
            current[name] = old if old and same else (basis, self._build(name, record, spec))
        self._outboxes = current
        return {name: outbox for name, (_, outbox) in sorted(current.items())}

    def singletons(self) -> dict[str, Singleton]:
        return {_OUTBOX + name: outbox.run for name, outbox in self.outboxes().items()}

    async def add(self, request: NewSubscription) -> None:
        if request.name in self.outboxes():
            raise NameTakenError(
                "there is a subscription of that name; delete it, or choose another"
            )
        if len(self.outboxes()) >= MOST_SUBSCRIPTIONS:
            raise ForbiddenError(
                f"there are {MOST_SUBSCRIPTIONS} subscriptions already; delete one"
            )
        self._api_sender(request)  # Refuse a bad host or secret before anything is stored.
        await self._store.add(request)

    async def remove(self, name: str) -> None:
        if name in self.declared:
            raise ForbiddenError("this subscription is in the plant file; remove it there")
        await self._store.remove(name)

    async def test(self, name: str) -> None:
        """Send a test alert at once, ahead of what is waiting. Raises DeliveryError.

        If it reaches a subscriber that had said that it was gone, deliveries resume.
        """
        outbox = self.outboxes()[name]
        await send_test_alert(name, outbox.sender)
        if outbox.is_gone(self._singletons.state(_OUTBOX + name)):
            await self._store.resume(name)

    def status(self, name: str) -> SubscriptionStatus:
        outbox = self.outboxes()[name]
        waiting, failures = outbox.backlog(self._singletons.state(_OUTBOX + name))
        return SubscriptionStatus(
            name=name,
            type=outbox.spec.type,
            target=outbox.sender.target,
            declared=name in self.declared,
            **outbox.spec.model_dump(include=set(Filter.model_fields)),
            waiting=waiting,
            failures=failures,
        )

    def _with_url(self, name: str) -> SubscriptionSpec:
        """The log withholds a URL, so it is taken from this worker's file, if that has the same."""
        spec = self.declared[name]
        for own in self.pipeline.own_file.plant.subscriptions.values():
            if (url := getattr(own, "url", None)) and withheld(url) == getattr(spec, "url", None):
                return spec.model_copy(update={"url": url})
        return spec

    def _build(self, name: str, record: bytes, declared: SubscriptionSpec | None) -> Outbox:
        fields = records.decode(record)
        spec = declared or NewSubscription(**fields["spec"])
        url = getattr(spec, "url", None) or WITHHELD
        try:
            if isinstance(spec, NewSubscription):
                sender = self._api_sender(spec)
            elif url != WITHHELD and url.startswith(WITHHELD):
                raise InputError("this worker's plant file lacks its url; bring that up to date")
            else:
                sender = SENDERS[spec.type].from_plant(spec, f"the subscription {name}")
        except (ForbiddenError, InputError) as error:
            sender = ForbiddenSender(url, str(error))
        resumed = partial(self._store.resumed, name)
        return Outbox(name, spec, sender, self.pipeline, fields["start"], resumed)

    def _api_sender(self, request: NewSubscription) -> Sender:
        check_host(request.url, self.pipeline.plant.allowed_hosts)
        return SENDERS[request.type].from_api(request)
