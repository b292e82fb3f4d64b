"""The interface of a sender, and what senders share.

A URL may contain a secret, so no error raised by a sender may quote one.
"""

import os
import ssl
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from hashlib import blake2b
from typing import Any, Self
from urllib.parse import urlsplit

from schemas.errors import InputError
from schemas.outputs import Alert
from schemas.subscriptions import NewSubscription

# Seconds that a subscriber has to accept a message. A judgement; docs/subscriptions.md promises it.
TIMEOUT = 10.0


class DeliveryError(Exception):
    """The subscriber did not confirm a message. It may still have received it."""

    def __init__(self, why: str, wait: float = 0.0) -> None:
        super().__init__(why)
        self.wait = wait
        """Seconds for which the subscriber asked to be sent nothing."""


class GoneError(DeliveryError):
    """The subscriber wants no more messages."""


class Sender:
    """Sends alert changes by one protocol. The outbox handles order, retries and digests."""

    target = ""
    """Where it sends, in a form that is safe to show."""
    address = ""
    """Where it sends, in full. A subscriber that is gone is tried again if this changes."""
    in_words = False
    """Whether it words the alerts. If so, an order that has changed comes with `current`."""
    for_people = False
    """Whether people read the messages. If so, a flood of them is sent as a digest."""
    resend_every: float | None = None
    """Seconds between repeats of every open alert, for a subscriber that needs them."""

    @classmethod
    def from_plant(cls, spec: Any, user: str) -> Self:
        """Build it from its entry in the plant file. `user` names the subscription in errors."""
        raise NotImplementedError

    @classmethod
    def from_api(cls, request: NewSubscription) -> Self:
        """Build it from an API request. Needed only for the types that `NewSubscription` lists."""
        raise NotImplementedError

    def recipients(self) -> dict[str, "Sender"]:
        """A sender for each recipient that can fail by itself, by a lasting key with no secret."""
        return {fingerprint(self.address): self}

    async def send(self, alerts: Sequence[Alert]) -> None:
        """Send one change, or raise DeliveryError. Only a digest or a resend has several."""
        raise NotImplementedError


@contextmanager
def errors_prefixed(user: str) -> Iterator[None]:
    """Start the message of any ValueError with the subscription that caused it."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{user}: {error}") from None


def fingerprint(*parts: object) -> str:
    """A short mark that changes with its parts, and may be stored in their place."""
    return blake2b(repr(parts).encode(), digest_size=6).hexdigest()


def origin(url: str) -> str:
    """A URL without the parts that may be secret.

    >>> origin("https://user:password@cmms:8000/hooks/token")
    'https://cmms:8000'
    """
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"


def root_cause(error: BaseException) -> str:
    """Why a connection failed, without the text of the error, which may quote the URL."""
    while (deeper := error.__cause__ or error.__context__) is not None:
        error = deeper
    if isinstance(error, ssl.SSLError):
        return f"TLS: {error.reason}"
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno) if error.errno > 0 else "unknown host"
    return type(error).__name__
