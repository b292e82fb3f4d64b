"""Email and chat, through the apprise library.

Apprise says only whether all of a message's recipients took it. So each is sent its own.
"""

import asyncio
import logging
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from typing import Any, Self

from agents.clients.environment import require, secret
from agents.delivery.base import DeliveryError, Sender, errors_prefixed, fingerprint
from agents.delivery.wording import as_message
from schemas.errors import InputError
from schemas.outputs import Alert
from schemas.subscriptions import Apprise


class AppriseSender(Sender):
    """The recipients of one or more apprise URLs."""

    def __init__(self, url: str) -> None:
        import apprise

        # Silence apprise, because its log lines may quote the URL.
        logging.getLogger("apprise").setLevel(logging.CRITICAL + 1)
        asset = apprise.AppriseAsset(async_mode=False)
        services: Any = apprise.Apprise(asset=asset)
        if not services.add(url):
            raise InputError("apprise does not know this URL; see its list of services")
        self.target = f"{url.partition(':')[0]}://…"
        found = []
        for service in services:
            # One thread for each URL: a slow server delays no other, and gets one connection.
            thread = ThreadPoolExecutor(1, "delivery")
            found += [(single, thread) for single in _one_by_one(service)]
        self._recipients: dict[str, Sender] = {}
        for number, (single, thread) in enumerate(found, 1):
            mailbox = _mailbox(single)
            key = fingerprint(mailbox or getattr(single, "targets", None), single.url_id())
            while key in self._recipients:
                key = fingerprint(key)
            # An address is not shown whole, since anyone with the read token sees errors.
            who = f"recipient {number} of {len(found)}" + f" ({mailbox[:2]}…)" * bool(mailbox)
            self._recipients[key] = _Recipient(
                apprise.Apprise(single, asset=asset), thread, who if found[1:] else "the service"
            )

    @classmethod
    def from_plant(cls, spec: Apprise, user: str) -> Self:
        url = secret(spec.url_env, user)
        require("notify", user)
        with errors_prefixed(user):
            return cls(url)

    def recipients(self) -> dict[str, Sender]:
        return self._recipients


class _Recipient(Sender):
    """Sends a change, or a digest of several, as plain text to one mailbox, number or channel."""

    for_people = in_words = True

    def __init__(self, apprise: Any, thread: ThreadPoolExecutor, who: str) -> None:
        self._apprise, self._thread, self._who = apprise, thread, who

    async def send(self, alerts: Sequence[Alert]) -> None:
        title, body = as_message(alerts)
        sending = self._thread.submit(self._apprise.notify, body, title, body_format="text")
        if not await asyncio.wrap_future(sending):
            raise DeliveryError(
                f"{self._who} did not accept the message; try its URL with 'apprise -vv'"
            )


def _one_by_one(service: Any) -> list[Any]:
    """A copy of an apprise service for each of its recipients; or itself, if it will not split."""
    targets = getattr(service, "targets", None)
    if not isinstance(targets, list) or len(targets) != len(service):
        return [service]
    if _mailbox(service):
        copied = dict.fromkeys([*sorted(service.cc), *sorted(service.bcc)])
        named = {address for _, address in targets}
        targets = targets + [(service.names.get(a, False), a) for a in copied if a not in named]
    elif getattr(service, "cc", None) or getattr(service, "bcc", None):
        return [service]
    singles = [copy(service) for _ in targets]
    for single, target in zip(singles, targets, strict=True):
        single.targets = [target]
        if _mailbox(single):
            single.cc, single.bcc = set(), set()
    return singles if singles[1:] and all(len(single) == 1 for single in singles) else [service]


def _mailbox(service: Any) -> str:
    """The first address of a service that sends by SMTP. Empty for any other."""
    return str(service.targets[0][1]) if hasattr(service, "smtp_host") and service.targets else ""
