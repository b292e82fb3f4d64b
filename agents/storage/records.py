"""The keys and the envelope of stored state."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import orjson

from schemas.log import VERSION, NewerFormatError, pack

PARTITION = "partition"
PROGRESS = "progress"
ASSET = "asset/"
PLOTS = "history/"
HANDOVER = "handover/"


class Progress(NamedTuple):
    """How far a partition has got. It is small, so that every worker can ask often."""

    clock: float = 0.0
    saved: float = 0.0
    """The clock at its last whole checkpoint."""
    date_ahead: float = 0.0
    revision: int = 0
    """Of the plant under which its records were saved. 0 if it has none of this format."""
    losses: dict[str, list[Any]] = {}
    """By their cause, the last: when it was by the steady clock, and what it was."""


def handover(revision: int, name: str) -> str:
    return f"{HANDOVER}{revision}/{name}"


def assets_in(stored: Mapping[str, bytes]) -> Iterator[tuple[str, bytes]]:
    """Each asset's name and record, of a partition's records."""
    for key, record in stored.items():
        if key.startswith(ASSET):
            yield key.removeprefix(ASSET), record


def progress_of(stored: Mapping[str, bytes]) -> Progress:
    return Progress(*decode(stored[PROGRESS])["state"]) if PROGRESS in stored else Progress()


def encode(**fields: Any) -> bytes:
    return pack({"v": VERSION, **fields})


def decode(record: bytes) -> dict[str, Any]:
    fields: dict[str, Any] = orjson.loads(record)
    if fields["v"] > VERSION:
        raise NewerFormatError("the stored state", fields["v"])
    return fields
