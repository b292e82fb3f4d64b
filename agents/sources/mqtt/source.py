"""MQTT with bare values or JSON."""

from typing import Any

from agents.clock import OwnStamp
from agents.pipeline import Pipeline
from agents.sources.mapping import Match, normalised
from agents.sources.mqtt.filters import disjoint_filters, topic_filter
from agents.sources.mqtt.session import Message, MqttSession
from schemas.feeds import Flag
from schemas.inputs import Unreadable, respelt
from schemas.payloads import MOST_ROWS, TIME_KEYS, parse
from schemas.quality import is_good
from schemas.sensors import SensorSpec
from schemas.sources import MqttSource
from schemas.times import unix_seconds

# Seconds. A retained value still stands, so it is dated no further back than this. It is dated a
# little back, so that a change from a clock that is behind is not late.
_OLDEST_RETAINED = 60.0


class Mqtt(MqttSession):
    """Maps each message to readings or events, by its topic and the shape of its payload."""

    def __init__(self, name: str, pipeline: Pipeline, spec: MqttSource) -> None:
        super().__init__(name, pipeline, spec)
        self.rules = spec.map
        self._gone: set[str | None] = set()
        """The assets whose device is offline. Its retained values no longer stand."""

    def filters(self) -> list[str]:
        return disjoint_filters(topic_filter(rule.tag) for rule in self.rules)

    def items(self, message: Message) -> list[Any]:
        match = self.mapper.match(message.topic)
        if match is None or not (message.payload or match.rule.event):
            return []
        payload = parse(message.payload)
        if isinstance(payload, Unreadable):
            if message.payload.lstrip()[:1] in (b"{", b"["):
                return [] if message.retained else [payload]
            payload = payload.text.strip()
        if isinstance(payload, list) and len(payload) > MOST_ROWS:
            return [Unreadable(message.topic, f"it has over {MOST_ROWS:,} rows; send fewer")]
        parts = payload if isinstance(payload, list) else [payload]
        if parts is payload and not all(isinstance(part, dict) for part in parts):
            parts = [{"values": payload}]
        items = [item for part in parts for item in self._items(match, part, message) if item]
        return self._still_true(items, message) if message.retained else items

    def _still_true(self, items: list[Any], message: Message) -> list[Any]:
        """Of a retained message: flags, and the values of sensors that send only changes."""
        kept: list[Any] = []
        for item in items:
            if isinstance(item, Flag):
                time = self._recent(item.time, message)
                kept.append(item._replace(time=time, is_change=False, retained=True))
            elif isinstance(sensor := item.get("sensor"), str) and "event" not in item:
                spec = self._sensors(item["asset"]).get(sensor)
                gone = item["asset"] in self._gone and item.get("quality") is None
                if spec and spec.by_exception and not gone:
                    kept.append(item | {"time": self._recent(item["time"], message)})
        return kept

    def _recent(self, stamp: Any, message: Message) -> Any:
        scale, oldest = self.pipeline.plant.scale, message.arrived - _OLDEST_RETAINED
        try:
            return stamp if scale.elapsed or scale.parse(stamp)[1] > oldest else oldest
        except ValueError:
            return stamp

    def _sensors(self, asset: str | None) -> dict[str, SensorSpec]:
        spec = self.pipeline.plant.find(asset) if asset else None
        return self.pipeline.plant.types[spec.type].sensors if spec else {}

    def _item(
        self, match: Match, time: Any, value: Any, quality: Any = None, more: Any = None
    ) -> Any:
        if not match.rule.event:
            return match.item(time, value, quality=quality, more=more)
        # Each message is this event, whatever it holds.
        event = {"asset": match.fill(match.rule.asset, more), "time": time}
        return event | {"event": match.rule.event} if quality is None else None

    def _offline(self, match: Match, payload: Any, message: Message) -> list[Any]:
        """A device's will ends the hold on its values. Its own time is that of connecting."""
        rule, more = match.rule, payload if isinstance(payload, dict) else None
        asset = match.fill(rule.asset, more)
        if normalised(_dig(more, rule.value_key) if more else payload) != normalised(rule.offline):
            self._gone.discard(asset)
            return []
        if sensors := self._sensors(asset).items():
            if len(self._gone) > self.pipeline.plant.max_assets:
                self._gone.clear()
            self._gone.add(asset)
        time = self._time(None, message)
        gone = {"asset": asset, "time": time, "value": None, "quality": "offline"}
        return [gone | {"sensor": name} for name, spec in sensors if spec.by_exception]

    def _items(self, match: Match, payload: Any, message: Message) -> list[Any]:
        rule = match.rule
        if rule.offline:
            return self._offline(match, payload, message)
        if not isinstance(payload, dict):
            return [self._item(match, self._time(None, message), payload)]
        keys = (rule.time_key,) if rule.time_key else TIME_KEYS
        stamp = next((found for key in keys if (found := _dig(payload, key)) is not None), None)
        time, asset = self._time(stamp, message), match.fill(rule.asset, payload)
        if "event" in payload and not match.is_flag:
            return [
                {k: v for k, v in payload.items() if k not in keys} | {"asset": asset, "time": time}
            ]
        known = respelt(payload)
        quality = None if is_good(known.get("quality")) else known["quality"]
        own = {key: known[key] for key in ("unit", "values") if key in known}
        if match.is_flag or match.fill(rule.sensor, payload):
            item = self._item(match, time, _dig(payload, rule.value_key), quality, payload)
            return [item | own if isinstance(item, dict) and "sensor" in item else item]
        # With no sensor named, each key that is one of the asset's sensors is a reading.
        sensors = self._sensors(asset)
        wide = [
            match.item(time, value, quality=quality, more={**payload, "sensor": key})
            for key, value in payload.items()
            if key in sensors
        ]
        return wide or [{**payload, "asset": asset, "time": time}]

    def _time(self, stamp: Any, message: Message) -> Any:
        if self.pipeline.plant.scale.elapsed:
            return stamp
        if stamp is None:
            self.must_commit = True
            return OwnStamp(message.arrived)
        return unix_seconds(stamp)


def _dig(payload: Any, path: str) -> Any:
    """The value at a key, or at a dotted path such as "data.value"."""
    if path in payload:
        return payload[path]
    for key in path.split("."):
        payload = payload.get(key) if isinstance(payload, dict) else None
    return payload
