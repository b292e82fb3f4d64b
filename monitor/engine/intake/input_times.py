"""The time of a reading or an event, from its stamp or its arrival."""

from typing import Any

from monitor.engine.clocks.epochs import EPOCHS
from monitor.engine.clocks.timeless import MOMENT
from monitor.engine.intake.rejects import RefusedError
from schemas.errors import quoted
from schemas.faults import KeyPath, dotted
from schemas.inputs import CORRECTIONS
from schemas.log import NOW
from schemas.plant import Plant
from schemas.times import seconds, spoken, unix_seconds

# A reading's other keys are ignored, but to take one of these for "now" would misdate it.
_OTHER_TIME_KEYS = ("time", "timestamp", "time_stamp", "ts", "t", "date", "datetime", "_time")


class InputTimes:
    """A time that cannot be right raises RefusedError."""

    def __init__(self, plant: Plant) -> None:
        self._scale = plant.scale
        self.max_ahead = seconds(plant.max_ahead, plant.time_unit)
        self.live = False
        self.known: dict[object, float] = {}
        """The stamps of this batch that have passed, and that can mean only one time."""
        self._repeated_hours: dict[tuple[str, str | None], list[float]] = {}
        self._timeless: dict[tuple[str, str | None], int] = {}

    def begin_batch(self, *, live: bool) -> None:
        self.live = live
        self._timeless.clear()
        self.known.clear()

    def exact(self, path: KeyPath, stamp: Any, arrived: float | None) -> float:
        """A stamp among an event's keys, where neither arrival nor row order says what it means."""
        try:
            first, later = self._parse(stamp)
            if first != later:
                raise ValueError(f"{quoted(stamp)} is in the hour that repeats; give its offset")
            self._check_clock(first, arrived)
        except ValueError as error:
            raise RefusedError("bad_time", f"{dotted(path)}: {error}") from None
        except RefusedError as refusal:
            raise RefusedError(refusal.reason, f"{dotted(path)}: {refusal.detail}") from None
        return first

    def now(
        self, item: dict[str, Any], arrived: float | None, asset: str, sensor: str | None
    ) -> float:
        """The time of input that gives none."""
        for key, value in item.items():
            if value is not None and key.lower() in _OTHER_TIME_KEYS:
                raise RefusedError("malformed", f"it has no 'time'; rename the key {quoted(key)}")
        if arrived is None or not (self.live or item.get("event") in CORRECTIONS):
            raise RefusedError("malformed", "history needs the key 'time'; add it")
        if self._scale.elapsed:
            return NOW
        earlier = self._timeless[asset, sensor] = self._timeless.get((asset, sensor), -1) + 1
        # To the microsecond, as it will be shown, so that a correction can name it.
        return round(arrived + earlier * MOMENT, 6)

    def time(self, stamp: Any, arrived: float | None, asset: str, sensor: str | None) -> float:
        try:
            first, later = self._parse(stamp)
        except ValueError as error:
            raise RefusedError("bad_time", str(error)) from None
        time = first
        if later != first:
            time = self._in_repeated_hour(first, later, arrived, (asset, sensor))
        self._check_clock(time, arrived)
        if later == first and isinstance(stamp, str):
            self.known[stamp] = time
        return time

    def sure(self, stamp: Any, arrived: float | None) -> float | None:
        """As `time`, but None if it is refused, or could differ from one sensor to the next."""
        if time := self.known.get(stamp):
            return time
        try:
            first, later = self._parse(stamp)
            self._check_clock(first, arrived)
        except (ValueError, RefusedError):
            return None
        return first if first == later else None

    def _parse(self, stamp: Any) -> tuple[float, float]:
        return self._scale.parse(stamp if self._scale.elapsed else unix_seconds(stamp))

    def _check_clock(self, time: float, arrived: float | None) -> None:
        if arrived is None or self._scale.elapsed:
            return
        if self.live and EPOCHS[1970].start <= time <= EPOCHS[1970].end:
            raise RefusedError(
                "unset_clock",
                "it is stamped 1970, as by a clock that was never set or was reset; set the "
                "sender's clock, leave the time out to mean now, or send old history as a backfill",
            )
        if time > arrived + self.max_ahead:
            raise RefusedError(
                "future",
                f"it is {spoken(time - arrived, 'min')} ahead of its arrival; correct the "
                "sender's clock or the plant's timezone",
            )

    def _in_repeated_hour(
        self, first: float, second: float, arrived: float | None, key: tuple[str, str | None]
    ) -> float:
        """A live stamp means the moment nearer its arrival. In history, row order tells."""
        hour = second - first
        if arrived is not None and arrived < second + hour / 2:
            return first if arrived < second - min(self.max_ahead, hour / 2) else second
        seen = self._repeated_hours.get(key)
        if seen is None or abs(first - seen[0]) >= hour:
            self._repeated_hours[key] = [first, first, False]
            return first
        earliest, last, folded = seen
        seen[1:] = first, folded or first < last
        return second if seen[2] or first == last == earliest else first

    @property
    def went_by_order(self) -> bool:
        """Whether any time was in an hour that repeats, and so depended on the rows before."""
        return bool(self._repeated_hours)

    def forget_order(self) -> None:
        """The next row begins a new file or request."""
        self._repeated_hours.clear()
