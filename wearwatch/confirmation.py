"""Finding out what became of one entry, after the service has accepted it.

On Kafka, input is assessed after the answer is given. An entry that took effect then shows in the
asset's work list, and one that was refused shows among the rejects.
"""

import asyncio
import json
import time
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple

from schemas.events import KEYS
from schemas.outputs import Reject

# Seconds. A judgement: several checkpoints, and less than the console waits for an answer.
_PATIENCE = 10.0
_PAUSE = 0.2


class Records(NamedTuple):
    """An asset's work list and the latest rejects, as the API gives them."""

    work: list[dict[str, Any]]
    rejects: list[Reject]


async def confirm(
    item: dict[str, Any], before: Records, look: Callable[[], Awaitable[Records]]
) -> list[dict[str, Any]] | Reject | None:
    """The entries that `item` added or changed, or its reject. None if neither shows in time.

    The list is empty if it repeats an entry that was there already.
    """
    if any(_repeats(item, each) for each in before.work):
        return []
    deadline = time.monotonic() + _PATIENCE
    while True:
        now = await look()
        changed = [entry for entry in now.work if entry not in before.work]
        if any(_is_result(item, entry) for entry in changed):
            return changed
        for reject in now.rejects:
            if reject not in before.rejects and _is_echo(item, reject.input):
                return reject
        if time.monotonic() > deadline:
            return None
        await asyncio.sleep(_PAUSE)


def subject_of(entry: dict[str, Any]) -> str:
    """The kind of an entry's event, or the sensor of its measurement."""
    return str(entry["event"]["event"] if entry["event"] else entry["sensor"])


def _repeats(item: dict[str, Any], entry: dict[str, Any]) -> bool:
    """Whether the entry says already what a new item, or a correction of it, would say."""
    held = entry | (entry["event"] or {})
    if item.get("event") == "corrected" and item["of"] == entry["of"]:
        item = held | item["to"] | {"modes": item["to"].get("modes", held.get("modes")) or None}
    return entry["status"] == "current" and _substance(item) == _substance(held)


def _substance(keys: dict[str, Any]) -> list[Any]:
    return [keys.get(name) for name in ("time", "sensor", "value", "event", *KEYS)]


def _is_result(item: dict[str, Any], entry: dict[str, Any]) -> bool:
    named = item.get("of", item)
    status = item["event"] if "of" in item else "current"
    kind: str = named.get("event", named.get("sensor"))
    return (entry["status"], subject_of(entry)) == (status, kind)


def _is_echo(item: dict[str, Any], echo: str) -> bool:
    """A reject's echo may be cut short, so it is searched and not parsed."""
    keys = ("asset", "event" if "event" in item else "sensor")
    return all(f'"{key}": {json.dumps(item[key], ensure_ascii=False)}' in echo for key in keys)
