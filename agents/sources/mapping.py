"""From a source's tags and values to readings and events."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from schemas.feeds import Flag, Past
from schemas.sources import PLACEHOLDER, Rule

Item = dict[str, Any] | Flag | Past

# Characters of a flag's value that are compared. It is saved with the asset.
_LONGEST_FLAG = 100
# Bounds memory if a source keeps inventing tags. A judgement.
_MOST_TAGS_CACHED = 100_000


class Match(NamedTuple):
    """The rule that a tag matched, with the values of its placeholders."""

    rule: Rule
    names: dict[str, str]
    tag: str | None = None
    """Left out, the rule's own."""

    @property
    def is_flag(self) -> bool:
        """Whether the tag stands for events, and not for a sensor."""
        return bool(self.rule.event or self.rule.events)

    def fill(self, template: str, more: Mapping[str, Any] | None = None) -> str | None:
        """The template with its placeholders filled in; None if one is not known."""
        known = {**(more or {}), **self.names}
        if any(name not in known for name in PLACEHOLDER.findall(template)):
            return None
        return PLACEHOLDER.sub(lambda found: str(known[found[1]]), template)

    def item(
        self,
        time: Any,
        value: Any,
        *,
        quality: Any = None,
        is_change: bool = True,
        more: Mapping[str, Any] | None = None,
        historical: bool = False,
    ) -> Item | None:
        """The reading or flag that a value stands for, if any.

        `quality` is None for a good value. `is_change` is false for a value that may be old, such
        as the first after connecting. `more` has further values for placeholders. `historical`
        is for a value that its sender stored, and sends late.
        """
        rule, asset = self.rule, self.fill(self.rule.asset, more)
        if self.is_flag:
            if quality is not None or value is None:
                return None
            events = {normalised(key): event for key, event in (rule.events or {}).items()}
            said = normalised(value)
            event = rule.event or events.get(said)
            return Flag(asset, time, self.tag or rule.tag, said[:_LONGEST_FLAG], event, is_change)
        item = {"asset": asset, "time": time, "sensor": self.fill(rule.sensor, more)}
        item["value"] = value
        item |= {k: v for k, v in (("unit", rule.unit), ("quality", quality)) if v is not None}
        return Past(item) if historical else item


class Mapper:
    """Finds the first rule that matches a tag.

    >>> Mapper([Rule(tag="plant/+/{asset}/{sensor}")]).match("plant/a/p1/t").item(5, 2.5)
    {'asset': 'p1', 'time': 5, 'sensor': 't', 'value': 2.5}
    """

    def __init__(self, rules: list[Rule]) -> None:
        self._patterns = [(rule, re.compile(_pattern(rule.tag), re.DOTALL)) for rule in rules]
        self.match = lru_cache(_MOST_TAGS_CACHED)(self._match)

    def _match(self, tag: str) -> Match | None:
        for rule, pattern in self._patterns:
            if found := pattern.fullmatch(tag):
                return Match(rule, found.groupdict(), tag)
        return None


def _pattern(tag: str) -> str:
    def level(text: str) -> str:
        parts = PLACEHOLDER.split(text)
        pieces = (
            f"(?P<{part}>[^/]+?)" if n % 2 else re.escape(part) for n, part in enumerate(parts)
        )
        return "[^/]*" if text == "+" else "".join(pieces)

    if tag == "#":
        return ".*"
    return "/".join(map(level, tag.removesuffix("/#").split("/"))) + "(?:/.*)?" * tag.endswith("/#")


def normalised(value: Any) -> str:
    """One spelling for 1, 1.0, true and True."""
    text = str(value).strip().lower().removesuffix(".0")
    return {"true": "1", "false": "0"}.get(text, text)


def from_float32(value: float) -> float:
    """Keep the 7 digits that a 32-bit float holds, or 24.1 would read as 24.100000381."""
    return float(f"{value:.7g}")
