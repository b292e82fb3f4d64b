"""What a sender is told of input that is not taken."""

import json
from typing import Any

from monitor.engine.refusals import Refused
from monitor.wording import printable
from schemas.events import with_times
from schemas.inputs import Unreadable
from schemas.log import NOW, Row
from schemas.outputs import Reject, RejectReason
from schemas.plant import Plant

# Characters of a rejected row that are kept: enough for any ordinary one.
_LONGEST_ECHO = 300


class RefusedError(Exception):
    def __init__(self, reason: RejectReason, detail: str, row: Row | None = None) -> None:
        self.reason, self.detail, self.row = reason, detail, row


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
    if isinstance(value, str):
        return {**item, "sensor": sensor, "value": None, "quality": value}
    return {**item, "sensor": sensor, "values" if isinstance(value, list) else "value": value}
