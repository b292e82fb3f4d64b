"""The HTTP POST that the webhook and Alertmanager senders share."""

import asyncio
import ssl
from datetime import UTC
from email.utils import parsedate_to_datetime
from functools import cache

import httpx

from agents.clients.environment import secret
from agents.clock import clock
from agents.delivery.base import TIMEOUT, DeliveryError, Sender, errors_prefixed, origin, root_cause
from schemas.sources import checked_url
from schemas.subscriptions import Alertmanager, Webhook


class WebSender(Sender):
    """Posts JSON. A URL is `trusted` if it comes from the plant file, not from the API."""

    def __init__(self, url: str, *, trusted: bool) -> None:
        self.address, self.target = url, origin(url)
        # A proxy could carry an untrusted URL to a host other than the one allowed.
        self._proxied = trusted and url.startswith("https")

    async def _post(self, url: str, body: bytes, headers: dict[str, str]) -> httpx.Headers:
        """Returns the headers of the answer, if that was a success."""
        client = httpx.AsyncClient(verify=_tls_context(), trust_env=self._proxied, timeout=None)
        headers = {"Content-Type": "application/json", **headers}
        try:
            async with (
                asyncio.timeout(TIMEOUT),
                client,
                client.stream("POST", url, content=body, headers=headers) as reply,
            ):
                status = reply.status_code
        except TimeoutError:
            raise DeliveryError(f"no answer in {TIMEOUT:g} s") from None
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            raise DeliveryError(f"cannot connect ({root_cause(error)})") from None
        if not 200 <= status < 300:
            raise self._refusal(status, reply.headers)
        return reply.headers

    def _refusal(self, status: int, headers: httpx.Headers) -> DeliveryError:
        why = f"it answered {status}" + ", and no redirect is followed" * (300 <= status < 400)
        wait = _retry_after(headers)
        return DeliveryError(why + ", and asked for a pause" * (wait > 0), wait)


def http_date(text: str) -> float | None:
    """The time in a header, in any of HTTP's three forms. None if it is not one.

    >>> http_date("Sun Nov  6 08:49:37 1994"), http_date("soon")
    (784111777.0, None)
    """
    try:
        date = parsedate_to_datetime(text)
        return date.replace(tzinfo=date.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return None


def _retry_after(headers: httpx.Headers) -> float:
    """Seconds to wait. The header gives those, or a date by the receiver's own clock."""
    text = headers.get("retry-after", "")
    if text.isascii() and text.isdigit():
        return float(text)
    until, now = http_date(text), http_date(headers.get("date", "")) or clock.now()
    return max(until - now, 0.0) if until else 0.0


def url_of(spec: Webhook | Alertmanager, user: str) -> str:
    """The URL in the plant file, or in the environment variable that it names."""
    url = secret(spec.url_env, user) if spec.url_env else spec.url or ""
    with errors_prefixed(user):
        return checked_url(url, "http", "https")


@cache
def _tls_context() -> ssl.SSLContext:
    return ssl.create_default_context()
