"""What a sender is told of input that is not taken."""

import json
import math
from typing import Any

from monitor.engine.refusals import Refused
from monitor.wording import printable
from schemas.events import with_times
from schemas.inputs import Unreadable
from schemas.log import NOW, OFF_SCALE, Row
from schemas.outputs import Reject, RejectReason
from schemas.plant import Plant
from schemas.sensors import SensorSpec

# Characters of a rejected row that are kept: enough for any ordinary one.
_LONGEST_ECHO = 300


class RefusedError(Exception):
    def __init__(self, reason: RejectReason, detail: str, row: Row | None = None) -> None:
        self.reason, self.detail, self.row = reason, detail, row


class OutOfRangeError(RefusedError):
    def __init__(self, value: float, detail: str) -> None:
        super().__init__("out_of_range", detail)
        self.value = value

    def for_log(self, sensor: SensorSpec) -> str:
        """What its row says. A fire or an empty pipe can take a reading off the scale.

        A value that is further out than the range is wide is a code for an error, such as -9999.
        """
        if sensor.alarm and sensor.range and not sensor.manual:
            low, high = sensor.range
            if high < self.value <= high + (high - low):
                return "above_range"
            if low - (high - low) <= self.value < low:
                return "below_range"
        return self.reason


def reject(item: Any, reason: RejectReason, detail: str, number: int | None) -> Reject:
    if isinstance(item, Unreadable):
        text = item.text
    else:
        try:
            text = json.dumps(item, ensure_ascii=False, default=str)
        except (RecursionError, ValueError):
            text = "(too large to show)"
    if len(text) > _LONGEST_ECHO:
        text = text[: _LONGEST_ECHO - 1] + "…"
    detail, text = printable(detail, "�"), printable(text, "�")
    return Reject(reason=reason, detail=detail, input=text, row=number)


def reject_row(plant: Plant, refused: Refused, number: int | None) -> Reject:
    """The reject for a row that the engine would not apply."""
    return reject(item_of(plant, refused.row), refused.reason, refused.detail, number)


def item_of(plant: Plant, row: Row) -> dict[str, Any]:
    """A row as it could have been sent."""
    asset, sensor, time, value = row
    show = plant.scale.show
    item: dict[str, Any] = {"asset": asset} | ({} if time == NOW else {"time": show(time)})
    if sensor is None:
        return item | with_times(value, lambda _, each: show(each))
    if value in OFF_SCALE and (ends := _range_of(plant, asset, sensor)):
        below, above = math.nextafter(ends[0], -math.inf), math.nextafter(ends[1], math.inf)
        value = above if value == "above_range" else below
    if isinstance(value, str):
        return {**item, "sensor": sensor, "value": None, "quality": value}
    return {**item, "sensor": sensor, "values" if isinstance(value, list) else "value": value}


def _range_of(plant: Plant, asset: str, sensor: str) -> tuple[float, float] | None:
    found = plant.find(asset)
    if found is None or sensor not in plant.types[found.type].sensors:
        return None
    return plant.types[found.type].sensors[sensor].range
