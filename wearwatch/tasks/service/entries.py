"""An asset's entries in a terminal: their ids, their wording, and finding the one that is meant."""

import json
from hashlib import blake2b
from typing import Any

from monitor.wording import printable
from schemas.errors import InputError, quoted
from schemas.events import Key, kind_of
from schemas.outputs import Current
from schemas.plant import Plant
from schemas.times import Stamp
from wearwatch import terminal
from wearwatch.confirmation import subject_of

Entry = dict[str, Any]
"""One item of GET /api/v1/work."""

# As many as an error message can list and still be read.
_MOST_CHOICES = 10


def id_of(entry: Entry) -> str:
    """A short name that, unlike a row number, stays the same when other entries come or go."""
    content = json.dumps([entry[key] for key in ("time", "sensor", "value", "event")])
    return blake2b(content.encode(), digest_size=3).hexdigest()


def now_line(current: Current) -> str:
    """Today's numbers, to print under an alert's reason."""
    return f"Now: {current.summary}"


class Entries:
    """Words one asset's entries, in its plant's units."""

    def __init__(self, plant: Plant, asset: str) -> None:
        spec = plant.find(asset)
        self.asset = asset
        self.sensors = plant.types[spec.type].sensors if spec else {}
        self.time_unit = plant.time_unit

    def when(self, stamp: Stamp) -> str:
        return terminal.when(stamp, self.time_unit)

    def what(self, entry: Entry) -> str:
        if event := entry["event"]:
            return printable(self._event(event))
        values = entry["value"] if isinstance(entry["value"], list) else [entry["value"]]
        sensor = self.sensors.get(entry["sensor"])
        unit = f" {sensor.unit}" if sensor and sensor.unit else ""
        return f"{entry['sensor']} {', '.join(map(_value, values))}{unit}"

    def table(self, entries: list[Entry]) -> str:
        rows = [
            (id_of(e) if e["of"] else "-", self.when(e["time"]), self.what(e), self._remarks(e))
            for e in entries
        ]
        return terminal.table([("id", "time", "entry", "remarks"), *rows])

    def find(self, entries: list[Entry], name: str) -> Entry:
        """The one entry with this id, sensor or kind of event that can still be put right."""
        names = (name, name.replace("-", "_"))
        named = [entry for entry in entries if id_of(entry) == name or subject_of(entry) in names]
        choices = [entry for entry in named if entry["of"]]
        if len(choices) == 1:
            return choices[0]
        if choices:
            raise InputError(
                f"{len(choices)} entries of {self.asset} match {quoted(name)}; give the id of one. "
                f"The latest are:\n{self.table(choices[-_MOST_CHOICES:])}"
            )
        cause = f"{self.asset} has no entry {quoted(name)}"
        if named:
            cause = f"the entry {quoted(name)} was {self._status(named[-1])}"
        raise InputError(f"{cause}; see 'wearwatch record list {self.asset}'")

    def _event(self, event: dict[str, Any]) -> str:
        """Such as "x-inspection (seal), found seal=2"."""
        covered = ", ".join(event.get("modes") or filter(None, [event.get("sensor")]))
        words = [event["event"].replace("_", "-") + (f" ({covered})" if covered else "")]
        for key in kind_of(event).keys:
            if key.name in event:
                words += self._details(key, event[key.name])
        return ", ".join(filter(None, words))

    def _details(self, key: Key, value: Any) -> list[str]:
        name = key.name.replace("_", " ")
        match key.holds:
            case "parts" | "sensor":
                return []
            case "findings":
                return [f"{name} {mode}={_value(found)}" for mode, found in value.items()]
            case "flag" | "truth":
                return [key.listed[value] if key.listed else f"{name}: {key.answers[value]}"]
            case "time":
                return [f"{name} {self.when(value)}"]
        return [f"{name} {_value(value)}"]

    def _remarks(self, entry: Entry) -> str:
        event = entry["event"] or {}
        made = _signed(event.get("who") and f"by {event['who']}", event.get("note"))
        return "; ".join(filter(None, (printable(made), self._status(entry))))

    def _status(self, entry: Entry) -> str:
        if entry["status"] == "current":
            return "" if entry["of"] else "made before an upgrade, and cannot be corrected"
        by = entry["correction"] or {}
        words = [entry["status"], by.get("who") and f"by {by['who']}"]
        words += [f"at {self.when(by['time'])}"] if by else []
        return printable(_signed(" ".join(filter(None, words)), by.get("note")))


def _signed(act: str | None, note: str | None) -> str:
    return ": ".join(filter(None, (act, note)))


def _value(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.10g}"
