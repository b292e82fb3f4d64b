"""Talking to a running service."""

import asyncio
import os
import time
from collections.abc import Awaitable, Callable
from contextlib import aclosing
from typing import Any, Concatenate, ParamSpec
from urllib.parse import quote

import httpx
import orjson

from schemas.errors import InputError
from schemas.outputs import Assessment, Receipt

P = ParamSpec("P")

_PATIENCE = 120.0


class RefusedError(InputError):
    """A request failed. `status` is the HTTP status, or None if there was no answer."""

    def __init__(self, message: str, status: int | None) -> None:
        super().__init__(message)
        self.status = status


class Client:
    """Takes its tokens from the same variables as the service."""

    def __init__(self, url: str) -> None:
        self.url = url
        try:
            self._http = httpx.AsyncClient(
                base_url=url, timeout=60, trust_env=url.startswith("https")
            )
        except httpx.InvalidURL:
            raise InputError(f"{url} is not a URL; write it as http://127.0.0.1:8080") from None

    async def aclose(self) -> None:
        await self._http.aclose()

    async def get(self, path: str, role: str = "READ", **query: Any) -> Any:
        query = {key: value for key, value in query.items() if value is not None}
        return await self._request("GET", path, (role, "OPERATE"), 0.0, params=query)

    async def assessment(self, asset: str) -> Assessment:
        # Dots are escaped too, or the names . and .. would be taken as steps in the path.
        name = quote(asset, safe="").replace(".", "%2E")
        return Assessment(**await self.get(f"/api/v1/assets/{name}"))

    async def send(
        self, items: list[dict[str, Any]], *, patience: float = _PATIENCE, **query: Any
    ) -> Receipt:
        """Post readings, or events, trying for `patience` seconds if the service is not ready."""
        route = "/api/v1/events" if "event" in items[0] else "/api/v1/readings"
        return Receipt(**await self.post(route, items, patience=patience, **query))

    async def post(self, path: str, body: Any, *, patience: float = _PATIENCE, **query: Any) -> Any:
        roles, content = ("INGEST", "OPERATE"), orjson.dumps(body)
        return await self._request("POST", path, roles, patience, content=content, params=query)

    async def operate(self, path: str, body: Any) -> Any:
        return await self._request("POST", path, ("OPERATE",), 0.0, content=orjson.dumps(body))

    async def _request(
        self, method: str, path: str, roles: tuple[str, ...], patience: float, **more: Any
    ) -> Any:
        tokens = (os.environ.get(f"WEARWATCH_{role}_TOKEN", "").strip() for role in roles)
        token = next(filter(None, tokens), None)
        headers = {b"Authorization": f"Bearer {token}".encode()} if token else {}
        deadline = time.monotonic() + patience
        while True:
            status = None
            try:
                reply = await self._http.request(method, path, headers=headers, **more)
                if reply.is_success:
                    return reply.json() if reply.content else None
                status = reply.status_code
                trouble, again = _detail(reply, roles[0]), status in (429, 502, 503)
            except httpx.TransportError as error:
                trouble = f"it cannot be reached ({error or 'no answer'}); check --url"
                again = not isinstance(error, httpx.UnsupportedProtocol)
            except ValueError:
                trouble, again = "it does not answer as Wearwatch does; check --url", False
            if not again or time.monotonic() > deadline:
                raise RefusedError(f"{self.url}: {trouble}", status)
            await asyncio.sleep(1)


def connected(
    work: Callable[Concatenate[Client, P], Awaitable[None]],
) -> Callable[Concatenate[str, P], None]:
    """Makes a command of some work. It is given a URL in place of the client, and closes that."""

    async def run(url: str, /, *given: P.args, **named: P.kwargs) -> None:
        async with aclosing(Client(url)) as client:
            await work(client, *given, **named)

    return lambda url, /, *given, **named: asyncio.run(run(url, *given, **named))


def _detail(reply: httpx.Response, role: str) -> str:
    if reply.status_code == 401:
        return f"it needs a valid token; set WEARWATCH_{role}_TOKEN"
    try:
        return str(reply.json()["detail"])
    except (ValueError, KeyError, TypeError):
        return f"it answered {reply.status_code}; check --url"
