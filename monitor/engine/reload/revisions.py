"""The plant as the log holds it: each change of the plant file is a numbered revision."""

from functools import cached_property
from hashlib import blake2b
from typing import Any

import orjson
from pydantic import ValidationError

from monitor.life.asset_type import AssetType, asset_types
from schemas.errors import InputError
from schemas.faults import summary
from schemas.plant import Plant

# The top-level domain that is reserved for names that can never be looked up (RFC 2606).
WITHHELD = "https://withheld.invalid/"


class Revision:
    """One version of the plant. The first has the number 1."""

    def __init__(self, number: int, keys: dict[str, Any]) -> None:
        self.number, self.keys = number, keys

    @cached_property
    def digest(self) -> str:
        return digest_of(self.keys)

    @cached_property
    def plant(self) -> Plant:
        try:
            return Plant.model_validate(self.keys)
        except ValidationError as error:
            raise InputError(
                f"revision {self.number} of the plant in the log cannot be read here "
                f"({summary(error, self.keys)}); run the same Wearwatch as wrote it"
            ) from None

    @cached_property
    def types(self) -> dict[str, AssetType]:
        return asset_types(self.plant)


def logged_keys(plant: Plant) -> dict[str, Any]:
    """What the file says, without its comments and layout, and with no secret.

    A file names its passwords only by their variables. But a subscriber's URL may hold a token.
    """
    keys = plant.model_dump(mode="json", by_alias=True, exclude_unset=True)
    for subscription in keys.get("subscriptions", {}).values():
        url = subscription.get("url") or ""
        if url.lower().startswith("http") and not url.startswith(WITHHELD):
            subscription["url"] = withheld(url)
    try:
        digest_of(keys)
    except TypeError as error:
        raise InputError(f"the plant cannot be stored ({error}); correct that value") from None
    return keys


def withheld(url: str) -> str:
    """What stands for a URL in the log. It tells whether a worker's file has the same one."""
    return WITHHELD + blake2b(url.encode(), digest_size=8).hexdigest()


def digest_of(keys: dict[str, Any]) -> str:
    """The order of keys counts, as the first pattern that matches a name decides its type."""
    return blake2b(orjson.dumps(keys), digest_size=6).hexdigest()
