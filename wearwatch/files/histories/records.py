"""A history's entries, as a fit needs them."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Self, get_args

from schemas.errors import option, quoted
from schemas.inputs import EventKind
from wearwatch import remarks
from wearwatch.files.formats.sources import Source


@dataclass(eq=False)
class Record:
    """A measurement or an event. A row that holds both gives two records."""

    line: int
    asset: str
    time: float
    """In seconds."""
    sensor: str | None = None
    value: Any = None
    """A level, or the name of a state."""
    event: str | None = None
    parts: list[str] = field(default_factory=list)
    """The parts that its row names. For an event, none means the whole asset."""
    keys: dict[str, Any] | None = None
    """For an event, all that was said of it."""

    @classmethod
    def of_event(cls, line: int, asset: str, time: float, keys: dict[str, Any]) -> Self:
        return cls(line, asset, time, event=keys["event"], parts=keys.get("modes", []), keys=keys)


def is_failure(record: Record) -> bool:
    keys = record.keys or {}
    return record.event == "failed" or keys.get("failed") is True or keys.get("fatal") is True


def unknown_events(records: list[Record], source: Source) -> dict[str, int]:
    """Warn of them, since a failure under another name would be taken for a life that went on."""
    counts = Counter(r.event for r in records if r.event and r.event not in get_args(EventKind))
    for name, count in counts.items():
        remarks.warn(
            "%s: left out %d event(s) called %s. If they are failures or replacements, say so with "
            f"{option('--failed')} or {option('--replaced')}.",
            *(source, count, quoted(name)),
        )
    return {"unknown event(s)": counts.total()}
