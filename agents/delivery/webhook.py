"""Webhooks, signed as https://www.standardwebhooks.com specifies."""

import base64
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Self

import httpx
import orjson
from standardwebhooks import Webhook as Signer

from agents.clients import environment
from agents.clock import clock
from agents.delivery.base import DeliveryError, GoneError, errors_prefixed
from agents.delivery.web import WebSender, url_of
from schemas.errors import InputError
from schemas.outputs import Alert
from schemas.subscriptions import NewSubscription, Webhook
from schemas.times import iso


class WebhookSender(WebSender):
    """Posts each change as one signed request, with the same id on every attempt."""

    def __init__(self, url: str, secret: str, *, trusted: bool) -> None:
        super().__init__(url, trusted=trusted)
        try:
            key = base64.b64decode(secret.removeprefix("whsec_"), validate=True)
        except ValueError:
            key = b""
        if len(key) < 24:
            raise InputError(
                "a webhook's secret must be whsec_ and 24 or more random bytes in base64; make one "
                'with: echo "whsec_$(openssl rand -base64 32)"'
            )
        self._signer = Signer(key)

    @classmethod
    def from_plant(cls, spec: Webhook, user: str) -> Self:
        url, secret = url_of(spec, user), environment.secret(spec.secret_env, user)
        with errors_prefixed(user):
            return cls(url, secret, trusted=True)

    @classmethod
    def from_api(cls, request: NewSubscription) -> Self:
        return cls(request.url, request.secret or "", trusted=False)

    async def send(self, alerts: Sequence[Alert]) -> None:
        (alert,), now = alerts, datetime.fromtimestamp(clock.now(), UTC)
        stamp = alert.time if isinstance(alert.time, str) else iso(now.timestamp())
        body = orjson.dumps(
            {"type": f"alert.{alert.status}", "timestamp": stamp, "data": alert.model_dump()}
        )
        message = f"{alert.id}-{alert.revision}"
        headers = {
            "webhook-id": message,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": self._signer.sign(message, now, body.decode()),
        }
        await self._post(self.address, body, headers)

    def _refusal(self, status: int, headers: httpx.Headers) -> DeliveryError:
        if status == httpx.codes.GONE:
            return GoneError(
                "it answered 410, so nothing more is sent; to resume, correct the URL or send a "
                "test that arrives"
            )
        return super()._refusal(status, headers)
