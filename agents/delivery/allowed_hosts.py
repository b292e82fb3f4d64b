"""Which hosts a subscription made through the API may reach."""

import re
from collections.abc import Sequence
from urllib.parse import urlsplit

from agents.clients import mqtt
from agents.delivery.base import DeliveryError, Sender, origin
from schemas.base import matches
from schemas.outputs import Alert

_IP_ADDRESS = re.compile(r"[\d.]+")
_IP_PATTERN = re.compile(r"\d[\d.*?]*(:.*)?")
# Each scheme's standard port.
_PORTS = {"http": 80, "https": 443, **mqtt.PORTS}


class ForbiddenError(Exception):
    """A subscription may not be added or removed as asked."""


class ForbiddenSender(Sender):
    """Replaces the sender of a stored subscription that may no longer be served.

    Every attempt fails with the reason, so the changes wait and the failure is shown.
    """

    def __init__(self, url: str, why: str) -> None:
        self.target, self.why = origin(url), why

    async def send(self, alerts: Sequence[Alert]) -> None:
        raise DeliveryError(self.why)


def check_host(url: str, allowed: Sequence[str]) -> None:
    """Raise ForbiddenError if the URL has a login, or its host matches no allowed pattern."""
    parts = urlsplit(url)
    host = f"[{parts.hostname}]" if ":" in (parts.hostname or "") else parts.hostname or ""
    names = (host, f"{host}:{parts.port or _PORTS[parts.scheme]}")
    if not _IP_ADDRESS.fullmatch(host):
        # Otherwise 10.0.0.* would allow 10.0.0.example.com.
        allowed = [each for each in allowed if not _IP_PATTERN.fullmatch(each)]
    if "@" in parts.netloc or not any(
        matches(name, each.lower()) for name in names for each in allowed
    ):
        raise ForbiddenError(
            f"{names[1]} must be in the plant file's allowed_hosts, and the URL must have no login"
        )
