"""Who may do what: tokens, and keeping other sites' pages out."""

import hmac
import ipaddress
from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args
from urllib.parse import urlsplit

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from schemas.errors import InputError

Role = Literal["read", "ingest", "operate"]

_SHORTEST_TOKEN = 16
_bearer = HTTPBearer(auto_error=False, description="Needed once any token is set.")
Credentials = Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]


def variable(role: Role) -> str:
    return f"WEARWATCH_{role.upper()}_TOKEN"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Access:
    """With no token set, whoever is on this machine may do anything."""

    def __init__(self, host: str, environment: Mapping[str, str]) -> None:
        roles: tuple[Role, ...] = get_args(Role)
        given = {role: environment.get(variable(role), "").strip() for role in roles}
        self.tokens = {role: token.encode() for role, token in given.items() if token}
        if len(set(self.tokens.values())) < len(self.tokens):
            raise InputError("two of the WEARWATCH_*_TOKEN variables are equal; give each its own")
        weak = [variable(role) for role in roles if len(given[role]) < _SHORTEST_TOKEN]
        if weak and not is_loopback(host):
            raise InputError(
                f"listening on {host} needs tokens; set {', '.join(weak)} to secrets of at least "
                f"{_SHORTEST_TOKEN} characters (openssl rand -hex 16), or listen on 127.0.0.1"
            )

    def roles(
        self, request: Request, credentials: HTTPAuthorizationCredentials | None
    ) -> set[Role]:
        """What the sender of a request may do."""
        if not self.tokens:
            _refuse_other_sites(request)
            return set(get_args(Role))
        offered = credentials.credentials.encode() if credentials else b""
        for role, token in self.tokens.items():
            if hmac.compare_digest(offered, token):
                return {role, "read"} if role == "operate" else {role}
        raise HTTPException(
            401,
            "send a valid token, as the header 'Authorization: Bearer TOKEN'",
            {"WWW-Authenticate": "Bearer"},
        )


def needs(*roles: Role) -> Any:
    """A dependency that admits any of these roles."""

    async def check(request: Request, credentials: Credentials) -> None:
        if not request.app.state.access.roles(request, credentials) & set(roles):
            names = " or ".join(map(variable, roles))
            raise HTTPException(403, f"this token may not do that; use {names}")

    return Depends(check)


def _refuse_other_sites(request: Request) -> None:
    """A page cannot forge a token, but where none is needed a browser would speak for it."""
    host, origin = request.headers.get("host", "localhost"), request.headers.get("origin")
    try:
        # Another site can point a name of its own at this machine.
        local = is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        local = False
    if not local:
        raise HTTPException(403, "without tokens, use the address localhost or 127.0.0.1")
    foreign = origin is not None and origin.partition("://")[2] != host
    fetched = request.headers.get("sec-fetch-mode", "navigate") != "navigate"
    if foreign or (
        fetched and request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
    ):
        raise HTTPException(403, "pages on other sites may not use this API")
