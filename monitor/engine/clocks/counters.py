"""A counter that starts again at a replacement, on an elapsed clock.

Its rows would be sorted into the life that has just ended, or be taken for corrections of it. So
they are refused. `RowOrder` finds them within a file or a request, before it is sorted; `Counters`
finds them by what each asset has had already.
"""

from collections import defaultdict
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

from monitor.asset import Asset
from monitor.engine.refusals import Refused
from monitor.saved import NEVER, State
from monitor.wording import Reason
from schemas.events import kind_of
from schemas.log import NOW, Row
from schemas.times import TimeScale

RESTARTED = "counter_restarted"
"""The `fault` in the evidence of the alert."""
LABELS = {RESTARTED: "its counter started again"}
# A count is "about" another within this share of it: a replacement's is often rounded.
_MARGIN = 0.01
_sensor = itemgetter(1)


def restart_refusal(row: Row, reached: float, scale: TimeScale) -> Refused:
    count = f"{scale.show(reached):,.12g}"
    return Refused(
        row,
        "unset_clock",
        f"its counter seems to have started again at a replacement, after reaching {count}; time "
        f"must go on rising, so add {count} to the new counts, or give the new part its own asset "
        "name (to change an old entry, use a 'corrected' event)",
    )


def is_replacement(row: Row) -> bool:
    return row[1] is None and "event" in row[3] and kind_of(row[3]).renews


def _ends_a_life(replaced: float, reached: float) -> bool:
    """Whether a replacement is stamped with the old counter's last count or the new one's first."""
    return replaced >= reached * (1 - _MARGIN) or replaced <= reached * _MARGIN


@dataclass(slots=True)
class _Series:
    """One sensor's rows so far."""

    last: float
    rows: int = 1
    rising: bool = True
    replaced: float | None = None
    """The time of a replacement that has come since its last row."""


class RowOrder:
    """Finds a sensor whose times rise, and then step back just after a `replaced` row.

    Every row of that asset is refused from there on. Rows in any other order are left alone.
    """

    def __init__(self, scale: TimeScale) -> None:
        self.scale = scale
        self._series: dict[str, dict[str, _Series]] = defaultdict(dict)
        self._restarted: dict[str, float] = {}
        self.unexplained: dict[str, float] = {}
        """The count from which an asset's rising times fell far back, with no `replaced` there."""

    def sift(self, rows: list[Row]) -> tuple[list[Row], list[Refused]]:
        """Take the next rows in the order given. Returns those that may stay, and the others."""
        refused = []
        for row in rows:
            name, sensor, time, _ = row
            if time == NOW:
                continue
            sensors = self._series[name]
            if sensor is None:
                if is_replacement(row):
                    for each in sensors.values():
                        each.replaced = time
            elif (series := sensors.get(sensor)) is None:
                sensors[sensor] = _Series(time)
            else:
                if time < series.last:
                    self._step_back(name, series, time)
                series.last, series.replaced = time, None
                series.rows += 1
            if name in self._restarted:
                refused.append(restart_refusal(row, self._restarted[name], self.scale))
        gone = {id(each.row) for each in refused}
        return [row for row in rows if id(row) not in gone] if gone else rows, refused

    def _step_back(self, name: str, series: _Series, time: float) -> None:
        replaced, last = series.replaced, series.last
        # One row shows no direction: the file may have its newest first.
        rose = series.rising and (series.rows > 1 or (replaced or 0.0) > last)
        if rose and replaced is not None and _ends_a_life(replaced, last):
            self._restarted.setdefault(name, max(replaced, last))
        elif rose and time < last / 2:
            self.unexplained.setdefault(name, last)
        series.rising = False


class Counters:
    """Watches each asset from a replacement until its count has gone on past it."""

    def __init__(self) -> None:
        self._reached: dict[str, float] = {}
        self._restarted: dict[str, float] = {}
        """The first count of each counter that has started again."""
        self._coming: dict[str, float] = {}

    def safe_after(self, rows: list[Row], names: set[str], *, sent: bool) -> float:
        """A time after which these rows need no check. `sent` is false for a file's."""
        events = None in map(_sensor, rows)  # Seldom, and this is the quickest way to tell.
        replacements = {row[0]: row[2] for row in rows if is_replacement(row)} if events else {}
        # A request is sorted, so the new counts in it come before the replacement.
        self._coming = replacements if sent else {}
        return NEVER if replacements or not names.isdisjoint(self._reached) else -NEVER

    def check(self, asset: Asset, row: Row, time: float) -> Refused | None:
        name = asset.name
        reached = self._reached.get(name)
        if reached is not None and time > reached:
            self._go_on(asset, time, reached)
        elif name not in self._restarted and (reached := self._restarts(asset, row, time)):
            self._reached[name], self._restarted[name] = reached, time
        if name in self._restarted and time < self._reached[name] and not _repeats(asset, row):
            if time > self._restarted[name]:
                _raise_fault(asset, self._reached[name])
            return restart_refusal(row, self._reached[name], asset.type.scale)
        if is_replacement(row) and _is_whole(asset, row[3]) and _ends_a_life(time, asset.latest):
            self._reached[name] = max(time, asset.latest)
        return None

    def _restarts(self, asset: Asset, row: Row, time: float) -> float | None:
        """If this reading shows that the counter has started again, the count that it reached."""
        channel = asset.channels.get(row[1] or "")
        if channel is None or time > channel.rhythm.last:
            return None
        # Any other reading that is only a little behind is merely late.
        far_back, reached = time < channel.rhythm.last / 2, self._reached.get(asset.name)
        if reached is None:
            coming = self._coming.get(asset.name, NOW)
            if not (far_back and coming != NOW and _ends_a_life(coming, asset.latest)):
                return None
            reached = max(coming, asset.latest)
        if time < reached and (far_back or channel.manual) and not _repeats(asset, row):
            return reached
        return None

    def _go_on(self, asset: Asset, time: float, reached: float) -> None:
        self._restarted.pop(asset.name, None)
        asset.ledger.clear_fault(RESTARTED, time, "Its count is rising again.")
        if time > reached * (1 + _MARGIN):
            del self._reached[asset.name]

    def drop(self, name: str) -> None:
        self._reached.pop(name, None)
        self._restarted.pop(name, None)

    def save(self, name: str) -> State:
        """What is kept with an asset's state. For most, nothing."""
        if name not in self._reached:
            return {}
        return {"counter": [self._reached[name], self._restarted.get(name)]}

    def load(self, name: str, state: State) -> None:
        if "counter" in state:
            self._reached[name], restarted = state["counter"]
            if restarted is not None:
                self._restarted[name] = restarted


def _is_whole(asset: Asset, replacement: dict[str, Any]) -> bool:
    return set(replacement.get("modes", asset.type.mode_index)) >= asset.type.mode_index.keys()


def _repeats(asset: Asset, row: Row) -> bool:
    """Whether this very reading has been applied already."""
    _, sensor, time, value = row
    channel = asset.channels.get(sensor or "")
    if channel is None or time > channel.rhythm.last or isinstance(value, str):
        return False
    if channel.manual:
        return any((e.sensor, e.content) == (sensor, value) for e in asset.entries.log.at(time))
    # An automatic sensor's old stamp is only looked up, and never applied.
    return asset.read(channel.name, time, value) == "repeat"


def _raise_fault(asset: Asset, reached: float) -> None:
    """Its time stands still while its input is refused, so no other alert would ever come."""
    if not asset.ledger.find("sensor_fault"):
        count = asset.type.scale.show(reached)
        text = (
            f"Check the counter of {asset.name}: it started again at a replacement, so its input "
            f"is refused until {count:,.12g} is added to the new counts."
        )
        evidence = {"fault": RESTARTED, "reached": count}
        asset.ledger.open("sensor_fault", asset.now, Reason(text, evidence))
