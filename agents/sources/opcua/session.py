"""An OPC UA session that outlives its connections, as in Part 4, "Re-establishing connections".

asyncua supplies the secure channel, the login and the encoding. Its own supervisor is not used: it
gives up after a stall of one second, and does not say when notifications were lost.
"""

import asyncio
import time
from contextlib import suppress
from typing import Any

from asyncua import ua
from asyncua.client.client import Client
from asyncua.crypto import security_policies
from asyncua.ua import uaerrors
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.ua_binary import struct_from_binary

from schemas.sources import OpcuaSource

# Seconds for which an answer may be overdue before the connection is opened afresh. A judgement.
PATIENCE = 10.0
# Seconds for which the server keeps the session and its changes without hearing from us. A crash
# leaves a session behind for this long, and small servers have few. A judgement.
LIFETIME = 120.0
# Seconds allowed for saying goodbye, so that a dead server cannot delay a shutdown.
_GOODBYE = 2.0
# Part 4 says to renew a secure channel after this share of its lifetime.
_RENEW_AFTER = 0.75
# Nodes in one request, unless the server allows fewer. So many fit in a message of 64 kB, which
# is all that some servers take.
_MOST_PER_CALL = 250


class Session:
    """One session with a server, and the connection that carries it at present."""

    def __init__(self, spec: OpcuaSource, password: str | None) -> None:
        self._spec, self._password = spec, password
        self._client: Any = None
        self._token: Any = None
        self._renewed = 0.0

    async def open(self) -> bool:
        """Connect. Returns True if the server still had the session."""
        if self._token is None:
            self._client = await self._new_client()
        client = self._client
        await client.connect_socket()
        if (task := asyncio.current_task()) and task.cancelling():
            raise asyncio.CancelledError  # On Python 3.11, `connect_socket` can swallow it.
        await client.send_hello()
        await client.open_secure_channel()
        self._renewed = time.monotonic()
        if self._token is not None:
            client.uaclient.protocol.authentication_token = self._token
            with suppress(uaerrors.UaStatusCodeError):
                await client.activate_session(self._spec.username, self._password)
                return True
            await self.close()
            return await self.open()
        self._token = (await client.create_session()).AuthenticationToken
        try:
            await client.activate_session(self._spec.username, self._password)
        except uaerrors.UaStatusCodeError:
            await self.close()
            raise
        return False

    def hang_up(self) -> None:
        """Drop the connection, and leave the session on the server."""
        protocol = self._client and self._client.uaclient.protocol
        if protocol and protocol.transport:
            protocol.on_connection_lost = None
            protocol.transport.abort()

    async def close(self) -> None:
        """End the session, if the server can be told."""
        try:
            if self._token is not None:
                with suppress(Exception):
                    async with asyncio.timeout(_GOODBYE):
                        await self._client.uaclient.close_session(True)
                        await self._client.close_secure_channel()
        finally:
            self._token = None
            self.hang_up()

    async def call(self, service: str, parameters: Any, wait: float = 0.0) -> Any:
        """The response of a service such as "Read". `wait` is how long it may rightly take."""
        client = self._client
        if time.monotonic() - self._renewed > _RENEW_AFTER * client.secure_channel_timeout / 1000:
            await client.open_secure_channel(renew=True)
            self._renewed = time.monotonic()
        request = getattr(ua, f"{service}Request")(Parameters=parameters)
        data = await client.uaclient.protocol.send_request(request, wait + PATIENCE)
        response = struct_from_binary(getattr(ua, f"{service}Response"), data)
        response.ResponseHeader.ServiceResult.check()
        return response

    async def read(self, identifier: int) -> Any:
        """The value of one of the standard nodes, or None if the server does not have it."""
        asked = ua.ReadValueId(ua.NodeId(ua.Int32(identifier)), AttributeIds.Value)
        (result,) = (await self.call("Read", ua.ReadParameters(NodesToRead=[asked]))).Results
        return result.Value.Value if result.StatusCode.is_good() else None

    async def limit(self, name: str) -> int:
        """How many nodes to name in one request. `name` is one of the server's OperationLimits."""
        identifier = getattr(ObjectIds, f"Server_ServerCapabilities_OperationLimits_{name}")
        return min(await self.read(identifier) or _MOST_PER_CALL, _MOST_PER_CALL)

    async def _new_client(self) -> Any:
        spec, client = self._spec, Client(self._spec.url, timeout=PATIENCE)
        client.name = client.description = "Wearwatch"
        client.application_uri = spec.application_uri
        client.session_timeout = int(1000 * LIFETIME)
        client.uaclient.pre_request_hook = None  # It would wait for asyncua's supervisor.
        if spec.cert_file and spec.key_file:
            policy = getattr(security_policies, f"SecurityPolicy{spec.security}")
            await client.set_security(
                policy, spec.cert_file, spec.key_file, server_certificate=spec.server_cert_file
            )
        return client
